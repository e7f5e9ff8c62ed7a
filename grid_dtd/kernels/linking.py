"""Making each entry call its own copies of the kernels, whatever else the process has compiled.

Numba links a kernel into each caller as a weak symbol, and optimizes it again there, which may
reorder a sum. The first copy to be loaded then serves all. A process that compiled the kernels and
one that found them in the cache would differ in the last bit.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.compiler import Compiler


class SelfContained(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        library = self.state.targetctx.codegen().create_library("entry")
        optimize = getattr(library, "_optimize_final_module", None)
        if self.state.library is not None or optimize is None:
            return

        def optimize_with_private_copies() -> None:
            for function in library._final_module.functions:
                if function.linkage == Linkage.linkonce_odr:
                    function.linkage = Linkage.private  # the JIT would find an internal one
            optimize()

        library._optimize_final_module = optimize_with_private_copies
        library.enable_object_caching()
        self.state.library = library
