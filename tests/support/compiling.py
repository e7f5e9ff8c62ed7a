"""Fills the compile cache from one process, where the estimators share the work on their kernels.

The tests pass without it, but then several of their processes compile the same kernels at once.
"""

from grid_dtd.settings import METHODS, Settings
from grid_dtd.stages.compiling import compile_kernels


def compile_methods(*methods):
    for method in methods:
        compile_kernels(Settings(method=method), lambda: True)


if __name__ == "__main__":
    compile_methods(*METHODS)
