"""Digests of source code, for whatever is cached from it."""

import hashlib
import re
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

_PACKAGE = Path(__file__).parents[1]
# Parsing the files would add a tenth of a second to every start. Text that only looks like an
# import does no harm.
_IMPORT = re.compile(r"^([ \t]*)(?:from +([\w.]+) +)?import +(\([^)]*\)|(?:\\\n|.)*)", re.MULTILINE)


class _Source(NamedTuple):
    modified: int
    digest: str
    #: Each name that may be a module, and whether it is imported as the file is loaded.
    imports: list[tuple[str, bool]]


@cache
def source_fingerprint(*packages: str) -> str:
    """Changes whenever a file in one of tadcli's named subpackages does."""
    digest = hashlib.sha256()
    for package in packages:
        for file in sorted((_PACKAGE / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def import_fingerprint(module: str) -> str | None:
    """A digest of a loaded module's source, and of all that it imports, directly or not.

    Outside packages count by their version. None if the source cannot be found, or has changed
    while this process ran, so that it may not be the code in memory.
    """
    own_file = getattr(sys.modules.get(module), "__file__", None)
    if own_file is None:
        return None
    parts, waiting = {"python": sys.version}, [(module, Path(own_file))]
    while waiting:
        name, file = waiting.pop()
        if name in parts:
            continue
        try:
            source = _source(name, file)
            if file.stat().st_mtime_ns != source.modified:
                return None
        except OSError:
            return None
        parts[name] = source.digest
        for imported, at_load in source.imports:
            top = imported.partition(".")[0]
            version = getattr(sys.modules.get(top), "__version__", None)
            if top in ("tadcli", module.partition(".")[0]) or (at_load and version is None):
                waiting += [(imported, found) for found in _files(imported)]
            elif at_load:
                parts[top] = str(version)
    return hashlib.sha256(repr(sorted(parts.items())).encode()).hexdigest()[:32]


@cache
def _source(module: str, file: Path) -> _Source:
    modified, text = file.stat().st_mtime_ns, file.read_bytes()
    package = module if file.stem == "__init__" else module.rpartition(".")[0]
    imports = _imports(text.decode(errors="replace"), package)
    return _Source(modified, hashlib.sha256(text).hexdigest(), list(imports))


def _imports(text: str, package: str) -> Iterator[tuple[str, bool]]:
    for indent, origin, listed in _IMPORT.findall(re.sub(r"#.*", "", text)):
        names = re.findall(r"([\w.]+)(?:\s+as\s+\w+)?", listed)
        if origin.startswith(".") and package:
            origin = resolve_name(origin, package)
        for name in [origin, *(f"{origin}.{name}" for name in names)] if origin else names:
            if name.partition(".")[0] not in sys.stdlib_module_names:
                yield name, not indent


@cache
def _files(module: str) -> list[Path]:
    """The source file of a module whose top package is loaded; empty if the name is no module."""
    top, *below = module.split(".")
    loaded = sys.modules.get(top)
    if not below:
        return [Path(file)] if (file := getattr(loaded, "__file__", None)) else []
    stems = [Path(folder, *below) for folder in getattr(loaded, "__path__", ())]
    files = [file for stem in stems for file in (stem / "__init__.py", stem.with_suffix(".py"))]
    return [file for file in files if file.is_file()][:1]
