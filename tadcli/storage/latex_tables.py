"""The rows of a LaTeX table, as plain text whose cells are separated by &."""

import re

_BEGIN = r"\\begin\{(?:tabular[x*]?|longtable|array|ruledtabular)\}"
_END = r"\\end\{(?:tabular[x*]?|longtable|array|ruledtabular)\}"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_ROW_END = r"\\\\\*?(?:\[[^\]\n]*\])?|\\tabularnewline|\\cr\b"
_SYMBOLS = "beta|chi|xi|gamma|sigma|delta|Delta|tau|rho"
# In this order.
_REPLACEMENTS = (
    (rf"\\(?:cline|cmidrule|noalign|footnote|cite|label|[hv]?phantom)(?:\(\w*\))?{_GROUP}", ""),
    (rf"\\multi(?:column|row){_GROUP}{_GROUP}", ""),
    (r"\\pm(?![a-zA-Z])", "±"),
    (r"\\[,;:! ]|[$~]|\\[()]", ""),
    (r"\s*\\(?:times|cdot)\s*10\^\{?([-+]?\d+)\}?", r"e\1"),
    (r"\\times(?![a-zA-Z])", "x"),
    (rf"\\({_SYMBOLS})(?![a-zA-Z])", r"\1"),
    (r"\\[a-zA-Z]+\*?|[{}\\]", ""),
)


def is_latex(text: str) -> bool:
    return bool(re.search(rf"{_BEGIN}|&.*\\\\\s*(?:\\\w+\s*)*$", text, re.MULTILINE))


def latex_rows(text: str) -> list[tuple[int, str]]:
    """Each with the number of the line on which it starts. Text around the tables is left out."""

    def only_line_breaks(found: re.Match[str]) -> str:
        return r"\\" + "\n" * found[0].count("\n")

    text = re.sub(r"(?<!\\)%.*", "", text)
    if re.search(_BEGIN, text):
        start = rf"(?:{_BEGIN}\s*)+(?:\[\w\])?(?:{_GROUP}){{0,2}}"
        text = re.sub(rf"(?s)(?:\A|{_END}).*?(?:{start}|\Z)", only_line_breaks, text)
    rows, number = [], 1
    for row in re.split(_ROW_END, text):
        plain = row
        for pattern, replacement in _REPLACEMENTS:
            plain = re.sub(pattern, replacement, plain)
        blank = plain[: len(plain) - len(plain.lstrip())]
        rows.append((number + blank.count("\n"), " ".join(plain.split())))
        number += row.count("\n")
    return rows
