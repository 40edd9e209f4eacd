"""What the headings of a user's table stand for, in the many ways that people spell them."""

import re
import unicodedata

COUPLINGS = ("beta", "beta0", "beta10")
FACTORS = ("u_s", "u_t", "u0")
PLAQUETTES = ("plaquette_ss", "plaquette_st", "plaquette")
MEASURED = FACTORS + PLAQUETTES
FLAGS = ("tunnelled", "self_consistent", "thermalised")

_SPACE, _TIME = ("s", "ss", "space", "spatial", "sp"), ("t", "st", "ts", "time", "temporal", "tau")
_PLAQUETTE, _LINK = ("plaquette", "plaq", "plq", "plaquettes", "p"), ("u", "u0", "link", "meanlink")


def _with_direction(names: tuple[str, ...], directions: tuple[str, ...]) -> list[str]:
    return [it for name in names for way in directions for it in (name + way, way + name)]


# Spellings are in lower case, with only letters and digits, and with Greek letters written out.
_NUMBERS = {
    "beta": ("beta", "2ng2", "6g2", "2ncg2"),
    "beta0": ("beta0", "barebeta", "betabare", "2ng02"),
    "beta10": ("beta10", "10g2", "beta10g2", "betapl", "betamilc"),
    "chi": ("chi",),
    "chi0": ("chi0", "xi0", "gammag", "bareanisotropy"),
    "u_correlation": ("ucorrelation", "correlation"),
    "u0": ("u0", "uo", "u0p", "u0l", "u", "tadpolefactor", "meanlink"),
    "u_s": _with_direction(_LINK, _SPACE),
    "u_t": _with_direction(_LINK, _TIME),
    "plaquette": (*_PLAQUETTE, "u04", "avplaq", "avgplaq", "meanplaquette", "averageplaquette"),
    "plaquette_ss": (*_with_direction(_PLAQUETTE, _SPACE), "us4"),
    "plaquette_st": _with_direction(_PLAQUETTE, _TIME),
    "tunnelled": ("tunnelled", "tunneled"),
    "thermalised": ("thermalised", "thermalized"),
    "self_consistent": ("selfconsistent",),
}
#: Columns that describe an ensemble. They are kept as text, to be compared with the card.
DESCRIPTIONS = {
    "xi": ("xi", "xir", "xig", "aniso", "anisotropy", "asat"),
    "colours": ("colours", "colors", "nc", "ncol", "group", "gaugegroup"),
    "action": ("action", "glue", "gaugeaction", "gluons"),
    "quarks": ("quarks", "sea", "seaquarks", "fermions", "quarkaction", "fermionaction"),
    "flavours": ("flavours", "flavors", "nf"),
    "stout_rho": ("stoutrho", "rhostout"),
    "scheme": ("tadpole", "scheme", "tadpolescheme"),
    "size": ("size", "lattice", "volume", "latticesize", "l3t", "l3xt"),
    "spatial_extent": ("l", "ns", "nx", "la"),
    "time_extent": ("nt", "ta"),
    "twist": ("twist", "twists"),
    "source": ("source",),
}
# Which may as well be something else, such as a Polyakov line, beside a column that is clearer.
_VAGUE = ("p", "u", "up", "sp", "pt", "ps")
_ERRORS = (
    *("err", "error", "errors", "sigma", "unc", "uncertainty", "std", "stderr", "stddev", "sd"),
    *("sdev", "sem", "se", "stat", "staterr", "errstat", "d", "delta", "e", "pm"),
)
_SYSTEMATIC = ("sys", "syst", "syserr", "errsys", "systerr", "systematic")
_GREEK = {"β": "beta", "χ": "chi", "ξ": "xi", "γ": "gamma", "σ": "sigma", "δ": "delta", "τ": "tau"}
_LETTERS = str.maketrans(_GREEK | {"ρ": "rho", "±": "pm"})
_COLUMNS = {
    spelling: f"{column}_{kind}"
    for kind, words in (("err", _ERRORS), ("sys", _SYSTEMATIC))
    for column in MEASURED
    for spelling in _with_direction(tuple(_NUMBERS[column]), words)
    # Shorter ones, such as dp or use, are more likely something else.
    if len(spelling) > 3 or spelling[:2] == "du" or spelling in ("dp", "dps", "dpt")
} | {name: column for column, names in (_NUMBERS | DESCRIPTIONS).items() for name in names}


def _folded(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading).casefold().replace("+/-", "±")
    return re.sub(r"[\W_]", "", plain.translate(_LETTERS))


def _column(heading: str, last_measured: str | None) -> str | None:
    """`last_measured` is the quantity just before it, whose error it may be."""
    name = _folded(heading)
    if name in _ERRORS + _SYSTEMATIC:
        return last_measured and f"{last_measured}_{'err' if name in _ERRORS else 'sys'}"
    # Both "u0(err)" and "u0 (plaquette)" head a column of u0, unless that is the one before.
    bracketed = re.fullmatch(r"(.+?)\s*(?:[(\[].*[)\]]|(?:±|\+/-).*)", heading)
    outside = bracketed and _COLUMNS.get(_folded(bracketed[1]))
    if outside and outside != last_measured and _COLUMNS.get(name) not in _NUMBERS:
        return outside
    return _COLUMNS.get(name)


def columns_of(headings: list[str]) -> list[str | None]:
    """The name of each column, or None for one that is not known."""
    columns: list[str | None] = []
    for heading in headings:
        before = re.sub("_(err|sys)$", "", columns[-1] or "") if columns else None
        columns.append(_column(heading, before if before in MEASURED else None))
    pairs = list(zip(map(_folded, headings), columns, strict=True))
    if any(column in FACTORS and name not in _VAGUE for name, column in pairs):
        vague = {column for name, column in pairs if name in _VAGUE}
        clear = {column for name, column in pairs if name not in _VAGUE}
        lost = {f"{column}{end}" for column in vague - clear for end in ("_err", "_sys")}
        return [None if name in _VAGUE or column in lost else column for name, column in pairs]
    return columns
