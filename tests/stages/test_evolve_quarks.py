"""Hybrid Monte Carlo with sea quarks, as `evolve` runs it."""

import math

import pytest
from gvar import gvar

from tadcli.card.reading import read_card
from tadcli.errors import InputError, TadcliError
from tadcli.stages import evolve, status, twoloop
from tadcli.stages.common.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TINY = ["lattice.size=4x4x4x4", "evolve.thermalise=4", "evolve.measure=plaquette"]
HISQ = ["action.name=milc-hisq", "evolve.beta10=6", "evolve.u0=0.86372"]
CLOVER = [
    "action.name=wilson",
    "evolve.beta=5.6",
    "quarks.action=clover",
    "quarks.flavours=2",
    "action.tadpole=plaquette",
]


def row(out, *settings):
    return evolve.run(read_card(None, settings), Job(out)).rows[0]


def test_a_chain_goes_on_with_the_same_bits_and_only_with_the_same_quarks(tmp_path):
    settings = [*TINY, *HISQ, "evolve.interval=2"]
    whole = row(tmp_path / "whole", *settings, "evolve.measurements=4")
    row(tmp_path, *settings, "evolve.measurements=1")
    assert repr(row(tmp_path, *settings, "evolve.measurements=4")) == repr(whole)
    assert (whole["mass_3"], whole["epsilon_3"]) == (0.635, pytest.approx(-0.229, abs=1e-4))
    assert 0 < whole["acceptance"] <= 1 and whole["exp_minus_dh"] > 0
    for change, message in (
        ("quarks.1.mass=0.02", "quarks differ"),
        ("hmc.steps=9", "hmc.steps was"),
    ):
        with pytest.raises(InputError, match=message):
            row(tmp_path, *settings, change)
    card = read_card(None, [*settings, "evolve.measurements=4"])
    assert len(status.run(card, Job(tmp_path)).rows) == 1


def test_a_smeared_factor_is_tuned_even_if_the_gauge_action_has_none(tmp_path):
    quarks = ["quarks.bare_mass=0.2", "quarks.csw=1/u0_smeared^3", "quarks.stout_rho=0.1"]
    found = row(tmp_path, *TINY, *CLOVER, *quarks, "evolve.tune_rounds=2", "evolve.measurements=20")
    assert found["u0_smeared_in"] == pytest.approx(found["u0_smeared"], abs=0.01)
    assert found["u0_smeared"] ** 4 == pytest.approx(
        (found["stout_plaquette_ss"] + found["stout_plaquette_st"]) / 2
    )
    assert found["plaquette_ss"] < found["stout_plaquette_ss"]


def test_a_failure_names_its_cause_and_leaves_the_checkpoint_whole(tmp_path):
    settings = [*TINY, *HISQ, "hmc.steps=1", "hmc.length=1.5", "evolve.thermalise=0"]
    before = row(tmp_path, *settings, "evolve.measurements=2")
    with pytest.raises(TadcliError, match="acceptance near zero"):
        row(tmp_path, *settings, "evolve.measurements=60")
    assert (
        row(tmp_path, *settings, "evolve.measurements=2")["field_sha256"] == before["field_sha256"]
    )


@pytest.mark.parametrize(
    "theory",
    [
        HISQ,
        pytest.param(
            [
                "action.name=clqcd",
                "evolve.beta10=6.2",
                "evolve.tune_rounds=1",
                "evolve.tune_measurements=2",
            ],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_two_ranks_give_the_bits_of_one(tadcli, theory):
    settings = [
        *TINY,
        *theory,
        "lattice.size=4x4x4x6",
        "evolve.thermalise=2",
        "evolve.measurements=1",
    ]
    alone = row(tadcli.folder / "alone", *settings)
    (shared,) = tadcli.rows("evolve", "--threads", 1, *(f"--set={it}" for it in settings), ranks=2)
    for key in ("field_sha256", "exp_minus_dh"):
        assert shared[key] == alone[key]


def hisq(beta10, u0, epsilon):
    return [
        "action.name=milc-hisq",
        f"evolve.beta10={beta10}",
        f"evolve.u0={u0}",
        f"quarks.3.epsilon={epsilon}",
        "lattice.size=6x6x6x6",
        "evolve.thermalise=30",
        "evolve.measurements=160",
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "expected", "error"),
    [
        # tmLQCD's sample input.
        pytest.param(
            [
                *CLOVER,
                "quarks.kappa=0.138",
                "quarks.csw=1.76",
                "lattice.size=4x4x4x4",
                "evolve.measurements=1500",
            ],
            0.5905,
            3e-4,
            id="clover",
        ),
        # arXiv:1805.03560, on 12³×24.
        pytest.param(
            [
                *CLOVER,
                "quarks.action=wilson",
                "quarks.kappa=0.156",
                "lattice.size=12x12x12x24",
                "evolve.measurements=200",
            ],
            0.56991,
            2e-5,
            id="wilson",
        ),
        # Runs of MILC's su3_rhmc_hisq.
        pytest.param(hisq(6.0, 0.86372, -0.2308), 0.55683, 5.1e-4, id="hisq-6.0"),
        pytest.param(hisq(5.8, 0.85535, -0.358197), 0.53532, 7.9e-4, id="hisq-5.8"),
    ],
)
def test_the_plaquette_is_that_of_other_codes(tmp_path, settings, expected, error):
    found = row(tmp_path, *settings, "evolve.measure=plaquette")
    plaquette, own_error = found["u0"] ** 4, 4 * found["u0"] ** 3 * found["u0_err"]
    assert abs(plaquette - expected) < 3 * math.hypot(error, own_error) < 0.004
    assert abs(found["exp_minus_dh"] - 1) < 3.5 * found["exp_minus_dh_err"]


@pytest.mark.slow
@pytest.mark.parametrize(("side", "measurements"), [(6, 600), (8, 250)])
def test_at_weak_coupling_the_quarks_add_their_two_loop_term(tmp_path, side, measurements):
    """Many flavours make the term large. The next order is extrapolated away in g²."""
    gauge = [
        "action.name=wilson",
        "action.tadpole=plaquette",
        f"lattice.size={[side] * 4}",
        "lattice.twist=0",
    ]
    quarks = ['quarks={action="staggered", flavours=64, mass=0.5}']
    series = [*gauge, *quarks, "twoloop.observable=plaquette", "twoloop.volume=lattice"]
    (exact,) = twoloop.run(read_card(None, series), Job(tmp_path)).rows
    term = (exact["quarks_ss"] + exact["quarks_st"]) / 2
    inverse_ratios = []
    for g2 in (0.3, 0.15):
        chain = [
            *gauge,
            f"evolve.beta={6 / g2}",
            f"evolve.measurements={measurements}",
            "evolve.thermalise=30",
            "evolve.measure=plaquette",
        ]
        with_quarks, quenched = (
            gvar(found["u0"], found["u0_err"]) ** 4
            for found in (
                row(tmp_path / f"quarks{g2}", *chain, *quarks, "hmc.length=0.2"),
                row(tmp_path / f"quenched{g2}", *chain),
            )
        )
        inverse_ratios.append(term * g2**2 / (with_quarks - quenched))
    limit = 2 * inverse_ratios[1] - inverse_ratios[0]
    assert abs(limit.mean - 1) < 3 * limit.sdev < 0.2
