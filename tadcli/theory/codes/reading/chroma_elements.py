"""What Chroma's gauge and fermion actions have in common."""

from xml.etree.ElementTree import Element

from tadcli.errors import InputError
from tadcli.theory.codes.reading.found import coupling

__all__ = ["Element", "anisotropy", "is_true", "text_of"]


def text_of(element: Element, path: str) -> str | None:
    return (element.findtext(path) or "").strip() or None


def is_true(text: str | None) -> bool:
    return (text or "").lower() in ("true", "1")


def anisotropy(action: Element) -> tuple[float, float]:
    """Its xi_0 and nu, which count only if anisoP is true."""
    if not is_true(text_of(action, "AnisoParam/anisoP")):
        return 1.0, 1.0
    if text_of(action, "AnisoParam/t_dir") != "3":
        raise InputError("has an anisotropy whose t_dir is not 3, the last direction")
    xi, nu = (text_of(action, f"AnisoParam/{key}") for key in ("xi_0", "nu"))
    return coupling("xi_0", xi), coupling("nu", nu or "1")
