"""What identifies this code, to users and to caches."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"


@cache
def source_digest(*subpackages: str) -> str:
    """A digest of the named subpackages, or of all: two checkouts can share a version number."""
    root = Path(__file__).parent
    digest = hashlib.sha256()
    for name in subpackages or (".",):
        for path in sorted((root / name).rglob("*.py")):
            digest.update(path.relative_to(root).as_posix().encode())
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def build_id() -> str:
    return f"{__version__}+{source_digest()}"
