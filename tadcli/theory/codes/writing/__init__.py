"""Each code's input lines for a run. They hold numbers and the code's words, and no user's text."""

from tadcli.theory.codes import CodeName
from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing import chroma, grid, milc, openqcd, pyquda

_WRITERS = {
    "milc": milc.lines,
    "chroma": chroma.lines,
    "grid": grid.lines,
    "openqcd": openqcd.lines,
    "fastsum": openqcd.fastsum_lines,
    "pyquda": pyquda.lines,
}


def input_text(code: CodeName, coded: CodedRun) -> str:
    """What to paste into the code's input."""
    return "\n".join(_WRITERS[code](coded))
