"""The lengths that set the scale, in fm, and where each can be trusted."""

#: The flow's w0. Without quarks it is a convention, which makes Sommer's r0 = 0.5 fm.
_W0_FM, _W0_FM_WITH_QUARKS = 0.170, 0.1715
W0_OVER_R0 = 0.34
#: Below this w0/a_s the flow has hardly smoothed the field, and the potential is the better guide.
SMALLEST_W0_OVER_A = 0.7
#: A box of fewer w0 than this, which is 1.2 fm, distorts the scales by a per cent or more.
SMALLEST_SIDE_OVER_W0 = 7.0


def usual_w0_fm(has_quarks: bool) -> float:
    return _W0_FM_WITH_QUARKS if has_quarks else _W0_FM


def yardstick_for(w0_over_a: float) -> str:
    """The observable that sets the scale at this spacing."""
    return "flow" if w0_over_a >= SMALLEST_W0_OVER_A else "potential"


def rough_anisotropy(chi: float) -> float:
    """a_s/a_t within about 10% at real couplings, from the rescaled χ of any action."""
    return chi * (1 + 0.2 * (chi - 1) / max(chi, 1))
