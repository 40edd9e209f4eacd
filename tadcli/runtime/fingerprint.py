"""A digest of source code, for whatever is cached from it."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def source_fingerprint(*packages: str) -> str:
    """Changes whenever a file in one of tadcli's named subpackages does."""
    digest = hashlib.sha256()
    for package in packages:
        for file in sorted((_PACKAGE / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]
