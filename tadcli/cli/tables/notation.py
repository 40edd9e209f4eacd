"""From the Unicode that a terminal shows to ASCII LaTeX that needs no package."""

import re
import unicodedata

#: A word of more characters than this may be broken in LaTeX, as a file's path must be.
LONG_WORD = 32

_GREEK = {
    letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {letter: _GREEK[letter.lower()].title() for letter in "ΓΔΘΛΞΠΣΦΨΩ"}
_SYMBOLS = (
    _GREEK
    | {"·": r"\cdot", "−": "-", "×": r"\times", "±": r"\pm", "∞": r"\infty", "√": r"\surd"}
    | {"≤": r"\le", "≥": r"\ge", "≈": r"\approx", "≠": r"\ne", "→": r"\to", "…": r"\ldots"}
    | {"⟨": r"\langle", "⟩": r"\rangle", "†": r"^\dagger", "₋": "_-", "½": r"\frac12"}
)
_POWER = "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+"
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_TEXT = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}", "`": r"\`{}"}
    | {
        "–": r"\textendash{}",
        "—": r"\textemdash{}",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "ß": r"\ss{}",
        "\n": " ",
    }
    | {sign: f"${sign}$" for sign in "<>|"}
    | {sign: f"${command}$" for sign, command in _SYMBOLS.items()}
)
#: The rewritings of a formula, in order.
_FORMULA = (
    (r"(?<=\d)e\+?(-?)0*(\d+)", r"×10^{\1\2}"),
    (r"(?<![A-Za-z_{])(?!log|ln|exp)([A-Z]?[a-z]{2,}|Re|Im|Tr|SU)( ?)", r"\\mathrm{\1}\2"),
    (r"\} (?=[\w\\])", r"}\\,"),
    (r"\b(log|ln|exp)\b", r"\\\1"),
    (r"_([a-z]{3,})", r"_{\\mathrm{\1}}"),
    (r"(?<=[^\W\d_])([0-9]+)_([a-z]+)", r"^{(\1)}_{\2}"),
    (r"_([A-Za-z0-9]+|[α-ω])", r"_{\1}"),
    (r"(?<=[abw])([0-9]+)", r"^{(\1)}"),
    (r"(?<=[A-Za-zα-ω])([0-9]+)", r"_{\1}"),
    (r"Σ", r"\\sum{}"),
    (r"([%&#])", r"\\\1"),
)


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", lambda c: ascii(c[0])[1:-1], text)


def _power(superscripts: str) -> str:
    digits = superscripts.translate(_LOWERED)
    return f"^{digits}" if len(digits) == 1 else f"^{{{digits}}}"


def _character(character: str) -> str:
    """One character of text. One that LaTeX's own fonts lack is shown by its Unicode number."""
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character)
    if re.fullmatch(_POWER, character):
        return f"${_power(character)}$"
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _word(word: str) -> str:
    parts = re.findall(r"[^/]{0,11}/|[^/]{1,11}", word) if len(word) > LONG_WORD else [word]
    joined = r"\hspace{0pt}".join("".join(map(_character, part)) for part in parts)
    # Two hyphens, as in an option's name, would be set as one dash.
    return re.sub("-(?=-)", "-{}", joined)


def latex_text(text: str) -> str:
    """LaTeX that prints the text as it stands."""
    return " ".join(map(_word, unicodedata.normalize("NFC", printable(text)).split(" ")))


def latex_formula(formula: str) -> str:
    """A formula for maths mode: g0² is g_{0}^2, a2 is a^{(2)}, and words are upright."""
    for pattern, replacement in _FORMULA:
        formula = re.sub(pattern, replacement, formula)
    formula = re.sub(_POWER, lambda found: _power(found[0]), formula)
    return re.sub(
        r"([^\x00-\x7f])(?=([^\W\d_])?)",
        lambda found: (
            _SYMBOLS.get(found[1], rf"\mbox{{{_character(found[1])}}}") + " " * bool(found[2])
        ),
        formula,
    )
