"""Perturbation theory: Feynman rules, and the coefficients of the mean link and Wilson loops."""

from typing import Any

from tadcli.api.answers import Answer, Coefficients
from tadcli.api.calling import Call
from tadcli.api.keywords import ActionLike, Numbers


def _series_call(stage: str, keys: dict[str, Any]) -> Call:
    """A lattice's size or twist asks for that lattice, unless `volume` says otherwise."""
    call = Call([stage, "action", "lattice"], keys)
    if any(key.startswith("lattice.") for key in call.settings):
        call.settings.setdefault(f"{stage}.volume", "lattice")
    return call


def feynman(action: ActionLike = None, *, momenta: Any = None, **keys: Any) -> Answer:
    """The propagator at one momentum, or a vertex at an incoming momentum for each leg.

    There is a row for each component, with its `directions`, `real` and `imaginary` parts, and
    without the powers of g. With no momenta, the rows count the terms of each vertex. Other
    keywords are the keys of [feynman] and [action].
    """
    from tadcli.stages.feynman import run

    call = Call(["feynman", "action"], keys | {"action": action, "momenta": momenta})
    answer = call.run(run, Answer)
    if call.out is None:
        for row in answer.result.details["counts"]:
            row["file"] = None
    return answer


def oneloop(action: ActionLike = None, *, chi: Numbers = None, **keys: Any) -> Coefficients:
    """a1_s and a1_t of the Landau mean link u = 1 + a1 g², with g² = 2N/β, at the rescaled χ.

    `observable="plaquette"`, or a loop's sides such as `(2, 1)`, gives w1 in W = 1 + w1 g². The
    volume is infinite unless a `size` or `twist` is given. Other keywords are the keys of
    [oneloop] and [action].

    `observable="coupling"` gives `eta1` in ξ/χ = 1 + η1 g², and for an isotropic action
    `lambda_ratio` and `q_star`. With a measured `plaquette` it also gives `alpha_v`.
    """
    from tadcli.stages.oneloop import run

    return _series_call("oneloop", keys | {"action": action, "chi": chi}).run(run, Coefficients)


def twoloop(action: ActionLike = None, *, chi: Numbers = None, **keys: Any) -> Coefficients:
    """a1, a2 and b2 in u = 1 + a1 g² + a2 g⁴ = 1 + a1 g0² + b2 g0⁴, or w1 and w2 of a loop.

    Each is a gvar with its direction in its name, as in `a2_s` and `w2_st`.
    It takes the keywords of `oneloop`, the keys of [twoloop], and sea quarks, as in
    `quarks=[{"action": "hisq", "flavours": 4}]`.
    """
    from tadcli.stages.twoloop import run

    return _series_call("twoloop", keys | {"action": action, "chi": chi}).run(run, Coefficients)


def nspt(
    action: ActionLike = None,
    *,
    chi: Numbers = None,
    loops: int | None = None,
    target_error: float | None = None,
    **keys: Any,
) -> Coefficients:
    """The mean link and the plaquette to three `loops` or more, by stochastic perturbation theory.

    The columns are those of `twoloop`, and a3_s, b3_s, w3_ss and so on. The volume is infinite
    unless a `size` or `twist` is given. It runs for minutes to hours: `progress=True` shows how
    far it is, and with `out` it resumes. Other keywords are the keys of [nspt] and [action].
    """
    from tadcli.stages.nspt import run

    keys |= {"action": action, "chi": chi, "loops": loops, "target_error": target_error}
    return _series_call("nspt", keys).run(run, Coefficients)
