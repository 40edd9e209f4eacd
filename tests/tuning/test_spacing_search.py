"""The search, on a made-up world whose truth is known and differs from what the search expects."""

import math
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from tadcli.observables.meters import MeterSettings
from tadcli.runtime.workspace import Workspace
from tadcli.theory.actions import named_action
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.tadpole import plaquette_factors
from tadcli.tuning.plan import CannotTuneError
from tadcli.tuning.spacing import search
from tadcli.tuning.spacing.conditions import Conditions, KnownLinks
from tadcli.tuning.spacing.readings import Reading
from tadcli.tuning.spacing.report import Found
from tadcli.tuning.spacing.runs import Run, box_for, held_at

PRECISION = search.Precision(0.01, 0.015, 1e-3)
NOISE = np.array([0.035, 0.11, 0.003, 0.003])


def truth(theory):
    """log w0, log ξ_R and log(1 − P) of a theory that holds its factors."""
    stiffness = np.zeros(2)
    for path, weight in theory.loops((1, 1)):
        stiffness[int(4 in path)] += (
            theory.coupling.beta * weight * (1 if len(path) == 4 else 1.9) / 3
        )
    b, c = math.log(math.sqrt(stiffness.prod()) / 5.6), math.log(stiffness[1] / stiffness[0]) / 2
    w0 = 7.5 * b - 8 * b**2 - 0.15 * c
    return np.array([w0, c * (1.15 - b), -0.8 - 1.4 * b + 0.25 * c, -0.8 - 1.4 * b - 0.65 * c])


def factors(theory):
    readings = truth(theory)
    if theory.action.tadpole != "landau":
        return np.array(plaquette_factors(*(1 - np.exp(readings[2:]))))
    return 1 - 0.16 * np.exp([[1.5, 0.1], [-0.6, 2.2]] @ (readings[2:] + 0.8))


@pytest.fixture
def solve(monkeypatch, tmp_path):
    def simulate(run, fields, *_):
        return SimpleNamespace(progress=SimpleNamespace(series=fields))

    def read(run, fields, response):
        rng = np.random.default_rng(zlib.crc32(repr((run.theory.coupling, run.seed)).encode()))
        values = truth(run.theory) + NOISE * rng.normal(size=(fields, 4)).mean(axis=0)
        noise = NOISE * [1, not run.theory.has_one_factor, 1, 1]
        values[1] *= not run.theory.has_one_factor
        if math.exp(values[0]) > run.size[0] / 6:
            values[0] = math.nan
        return Reading(values, np.diag(noise**2 / fields), fields, 0.5, 0.3)

    monkeypatch.setattr(Run, "simulate", simulate)
    monkeypatch.setattr(Run, "following", lambda run, *_: run)
    monkeypatch.setattr(Run, "announce", lambda *_: None)
    monkeypatch.setattr(search, "read", read)

    def solved(name, tadpole, spacing, xi_r, coupling=(1, 1, True, True), seed=1, off=1.0):
        rng = np.random.default_rng(seed)

        def links(theory, guess, error):
            errors = error * (1 - factors(theory)) / (1 - factors(theory)[0])
            found = factors(theory) + errors * rng.normal()
            return KnownLinks(found, errors, 1 - np.exp(truth(theory)[2:]))

        aim = Aim(
            CoupledAction(named_action(name, tadpole=tadpole), Coupling(*coupling)), spacing, xi_r
        )
        conditions, u = Conditions(aim, 0.17), np.array([0.85, 0.85 if aim.is_isotropic else 0.98])
        guess = aim.rough_answer(u)
        guess = aim.at(guess.coupling.beta * off, guess.coupling.chi)
        job = Workspace(tmp_path, 1)
        searching = search.Search(
            conditions, PRECISION, MeterSettings(), links, tmp_path, job, seed
        )
        return Found(conditions, searching.run(guess, u, 0.17), searching.rounds)

    return solved


def pulls(found):
    """How far the truth at the answer is from what the answer claims, in its errors."""
    theory, row = held_at(found.theory, found.u), found.columns()
    w0, xi = np.exp(truth(theory)[:2])
    misses = [(0.17 / w0 - row["a_fm"]) / row["a_fm_err"]]
    if row["xi_r_err"]:
        misses.append((xi - row["xi_r"]) / row["xi_r_err"])
    assert row["a_fm_err"] <= 0.01 * row["a_fm"] and row["xi_r_err"] <= 0.015 * row["xi_r"]
    return misses


@pytest.mark.parametrize(
    ("name", "tadpole", "spacing", "xi_r"),
    [
        ("wilson", "none", 0.12, None),
        pytest.param("wilson", "landau", 0.2, 3, marks=pytest.mark.slow),
        ("morningstar-peardon", "plaquette", 0.15, 4),
        ("symanzik", "landau", 0.2, 3),
        pytest.param("luscher-weisz", "landau", 0.27, 1, marks=pytest.mark.slow),
    ],
)
def test_the_answer_has_the_scales_and_returns_its_factors(solve, name, tadpole, spacing, xi_r):
    found = solve(name, tadpole, spacing, xi_r)
    row = found.columns()
    assert (row["a_fm"], row["xi_r"]) == pytest.approx((spacing, xi_r or 1), rel=1e-4)
    assert np.abs(pulls(found)).max() < 3
    if tadpole != "none":
        miss = factors(held_at(found.theory, found.u))[0] - found.u[0]
        assert row["u_s_self_consistency"] <= 1e-3
        # At a fixed β0 a miss is damped by a factor of about two.
        assert abs(miss) < 3 * 2.5 * row["u_s_self_consistency"]
        assert found.errors().u_s > row["u_s_self_consistency"]
    last = found.rounds[-1]
    assert not last.is_pilot
    assert np.abs(truth(last.run.theory)[0] - math.log(0.17 / spacing)) < 0.04


def test_a_given_coupling_stays_exactly_as_it_was_given(solve):
    found = solve("morningstar-peardon", "plaquette", None, 3, (2.9, 1, True, False))
    assert found.theory.parameters(found.u).beta0 == 2.9
    assert (found.errors().beta0, found.errors().u_t) == (0, 0)
    assert np.abs(pulls(found)).max() < 3
    found = solve("wilson", "plaquette", 0.18, None, (1, 2.5, True, False))
    assert found.theory.parameters(found.u).chi == 2.5
    assert np.abs(pulls(found)).max() < 3


def test_a_first_guess_that_shows_no_scale_is_recovered_from(solve):
    assert np.abs(pulls(solve("wilson", "none", 0.2, None, off=1.12))).max() < 3


@pytest.mark.slow
def test_a_spacing_that_no_coupling_has_is_refused(solve):
    with pytest.raises(CannotTuneError, match="have not settled"):
        solve("wilson", "none", 0.025, None)


@pytest.mark.slow
def test_the_errors_are_standard_deviations(solve):
    found = [pulls(solve("symanzik", "landau", 0.2, 3, seed=seed)) for seed in range(40)]
    assert np.sqrt(np.mean(np.square(found), axis=0)) == pytest.approx([1, 1], abs=0.3)


def test_a_box_is_a_hypercube_of_at_least_one_and_a_half_fm():
    assert box_for(0.17 / 0.2, 3) == (8, 8, 8, 24)
    assert box_for(0.17 / 0.3, 1) == (6, 6, 6, 6)
    assert box_for(0.93, 3, (8, 8, 8, 24)) == (8, 8, 8, 24)
    assert box_for(1.2, 3, (8, 8, 8, 24)) == (12, 12, 12, 34)
