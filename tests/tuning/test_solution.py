"""The planner and the fit of `tune`, driven by a model whose answer is known."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.signal import lfilter

from tadcli.series.boosted import BoostedSeries
from tadcli.theory.actions import Orbit, custom_action, named_action
from tadcli.theory.coupling import Coupling
from tadcli.theory.paths import rectangle
from tadcli.theory.quarks import Quark
from tadcli.tuning.plan import CannotTuneError, first_plan, next_plan
from tadcli.tuning.report import Tuned, reconciled
from tadcli.tuning.scatter import scatter
from tadcli.tuning.solution import solve
from tadcli.tuning.target import Round, Target
from tadcli.tuning.volume import lattice_of, volume_effect

SERIES = BoostedSeries(np.array([[-0.08, -0.08], [0.003, 0.003]]), np.zeros((2, 2)))


def target_of(name="wilson", beta=3.0, is_bare=True, tadpole="plaquette", chi=1.0):
    action = named_action(name, tadpole=tadpole)
    return Target(action, Coupling(beta, chi, is_bare, is_bare), SERIES)


@dataclass
class Model:
    """An isotropic action whose u0 is `returned(v)`, and which fluctuates as its slope implies."""

    target: Target
    returned: object
    memory: float = 0.6
    noise: float = 0.08

    def finish(self, current, random):
        (v,), count = current.factors, current.wanted - len(current.samples)
        white = random.normal(size=(2, count + 50)) * math.sqrt(1 - self.memory**2)
        shared, own = lfilter([1], [1, -self.memory], white)[:, 50:] / math.sqrt(current.volume)
        slope = (self.returned(v + 1e-6) - self.returned(v - 1e-6)) / 2e-6
        mean = self.returned(v) + volume_effect(self.target, np.array([v]), current).shift[0]
        derivative = slope / self.noise * (shared + 0.5 * own)
        current.samples = (
            current.samples + np.transpose([mean + self.noise * shared, derivative]).tolist()
        )
        current.updates = current.length

    def tune(self, precision, guess=0.9, seed=0):
        random, rounds = np.random.default_rng(seed), []
        plan = first_plan(self.target, np.array([guess]), 1.0, precision)
        while plan:
            rounds = [*rounds[: len(rounds) - bool(plan.next.updates)], plan.next]
            self.finish(plan.next, random)
            tuned = solve(self.target, rounds)
            plan = next_plan(self.target, rounds, tuned, precision)
        return tuned, rounds


def steep(v):
    return 1 - 0.14 * (v / 0.86) ** 10


@pytest.mark.parametrize("seeds", [20, pytest.param(300, marks=pytest.mark.slow)])
def test_the_pulls_have_unit_width(seeds, monkeypatch):
    monkeypatch.setattr(Target, "has_stable_vacuum", lambda target, factors: True)
    model, truth = Model(target_of(), steep), brentq(lambda v: steep(v) - v, 0.5, 1)
    results = [model.tune(1e-4, seed=seed)[0] for seed in range(seeds)]
    pulls = [
        (it.factors[0] - truth) / it.errors("statistics", "self_consistency")[0] for it in results
    ]
    assert max(it.errors()[0] for it in results) <= 1e-4
    assert abs(np.mean(pulls)) < 3 / math.sqrt(seeds)
    assert np.std(pulls) == pytest.approx(1, abs=2.5 / math.sqrt(2 * seeds))


def test_a_poor_guess_is_mended_on_the_pilot_lattice():
    def flat_at_first(v):
        return 0.55 + 0.15 * np.exp(60 * (0.7 - v))

    tuned, rounds = Model(target_of(), flat_at_first, noise=0.02).tune(1e-3, guess=0.85)
    assert tuned.factors[0] == pytest.approx(0.7, abs=3e-3)
    assert max(each.factors[0] for each in rounds if not each.is_pilot) < 0.74


def test_rounds_away_from_the_solution_lower_the_error():
    model, random = Model(target_of(), steep), np.random.default_rng(1)
    rounds = [Round([8] * 4, [v], 50, 1, 400) for v in (0.859, 0.861, 0.86)]
    for each in rounds:
        model.finish(each, random)
    together, last = (
        solve(model.target, used).errors("statistics") for used in (rounds, rounds[2:])
    )
    assert together < 0.75 * last


def test_a_smaller_precision_takes_a_larger_lattice():
    model = Model(target_of(), steep, noise=0.004)
    coarse, fine = (model.tune(precision)[1][-1].size[0] for precision in (2e-4, 5e-6))
    assert coarse == 8 < fine


def test_samples_from_before_the_chain_relaxed_are_left_out():
    model, slow = Model(target_of(), steep, memory=0.95), Round([8] * 4, [0.86], 50, 1, 2000)
    model.finish(slow, np.random.default_rng(2))
    found = scatter([slow])
    assert found.tau == pytest.approx(19.5, rel=0.5)
    assert 50 < 2000 - len(found.samples[0]) < 400


@pytest.mark.parametrize(
    ("target", "returned", "reason"),
    [
        (target_of("iwasaki", 1.0), lambda v: 0.8 - 0.1 * v, "vacuum is unstable"),
        (target_of("luscher-weisz", 4.5, False), lambda v: 0.9 + 1.5 * (v - 0.9), "two solutions"),
        (target_of(), lambda v: 0.95 - 0.1 * v - 0.1 * (v > 0.83), "bulk transition"),
    ],
)
def test_a_run_without_an_answer_says_why(target, returned, reason):
    with pytest.raises(CannotTuneError, match=reason):
        Model(target, returned).tune(2e-4)


def test_the_derivatives_are_those_of_the_bare_action():
    (loops,) = target_of("wilson", 3.0).derivatives(np.array([0.8]))
    assert [c for _, c in loops] == pytest.approx([-4 * 3.0 / 0.8**5] * 6)
    assert target_of("wilson", 6.0, False, chi=2.0).derivatives(np.array([0.8, 0.9])) == [[], []]
    assert target_of("morningstar-peardon", chi=5.0).derivatives(np.array([0.8, 1.1]))[1] == []


def test_the_lattice_follows_chi_and_holds_the_loops():
    factors = np.array([0.9, 0.9])
    assert lattice_of(target_of(is_bare=False, chi=2.6), factors, 8) == [8, 8, 8, 20]
    assert lattice_of(target_of(is_bare=False, chi=0.5), factors, 8) == [16, 16, 16, 8]
    long = custom_action([Orbit(rectangle(1, 2), 1.0), Orbit(rectangle(1, 2, 7), 1e-3)])
    assert min(lattice_of(Target(long, target_of().coupling, SERIES), factors[:1], 6)) > 8


def test_the_lattice_follows_an_anisotropy_that_is_hidden_in_the_loops():
    hidden = [Orbit(rectangle(1, 2), 0.25, "spatial"), Orbit(rectangle(1, 4), 4.0, "spatial")]
    target = Target(custom_action(hidden), target_of(is_bare=False).coupling, SERIES)
    assert lattice_of(target, np.array([0.8, 1.0]), 8) == [8, 8, 8, 32]


def test_a_precise_extrapolation_is_no_answer_until_it_is_simulated():
    model, far = Model(target_of(), steep, noise=0.01), Round([8] * 4, [0.864], 50, 1, 4000)
    model.finish(far, np.random.default_rng(3))
    tuned = solve(model.target, [far])
    assert tuned.errors()[0] < 1e-3 < abs(tuned.factors[0] - 0.864)
    following = next_plan(model.target, [far], tuned, 1e-3).next
    assert following.factors == pytest.approx(tuned.factors, abs=1e-6)


def test_a_root_is_that_of_the_mean_plaquette():
    plaquettes = np.random.default_rng(4).uniform(0.01, 0.05, (2, 50))
    target = target_of(chi=2.0)
    samples = np.transpose(target.of_plaquettes(*plaquettes))
    assert target.plaquettes(target.mean(samples)) == pytest.approx(plaquettes.mean(axis=1))


def test_the_biases_of_gauge_fixing_and_of_a_stored_langevin_step_are_in_the_error():
    target, errors = target_of(beta=6.0, is_bare=False, tadpole="landau"), []
    for more in ({}, {"link_tolerance": 2e-4}, {"step": 0.03}):
        each = Round([8] * 4, [0.86], 50, 1, 100, **more)
        Model(target, lambda v: 0.86).finish(each, np.random.default_rng(5))
        errors.append(solve(target, [each]).errors("method")[0])
    assert errors[:2] == pytest.approx([2e-5, 2e-4])
    assert errors[2] > 1e-4


@pytest.mark.parametrize(("heat", "has_answer"), [(3, True), (8, False)])
def test_a_chain_that_wanders_between_two_phases_gives_no_answer(heat, has_answer):
    model, each, random = (
        Model(target_of(), steep),
        Round([8] * 4, [0.86], 50, 1, 400),
        np.random.default_rng(6),
    )
    model.finish(each, random)
    each.actions = random.normal(20, math.sqrt(12 * heat / each.volume), 400).tolist()
    with nullcontext() if has_answer else pytest.raises(CannotTuneError, match="bulk transition"):
        assert next_plan(model.target, [each], solve(model.target, [each]), 1e-3) is None


def test_a_chain_that_still_drifts_gives_no_answer():
    model, each = Model(target_of(), steep, memory=0), Round([8] * 4, [0.86], 50, 1, 1000)
    model.finish(each, np.random.default_rng(7))
    assert next_plan(model.target, [each], solve(model.target, [each]), 2e-3) is None
    each.samples = (each.samples + np.outer(np.linspace(-5e-3, 1e-3, 1000), [1, 0])).tolist()
    assert next_plan(model.target, [each], solve(model.target, [each]), 2e-3) is not None


def test_with_quarks_rounds_that_disagree_widen_the_error():
    plain = target_of(beta=6.0, is_bare=False)
    target = Target(plain.action, plain.coupling, SERIES, (Quark("staggered", 4, 0.1),))
    noise = np.random.default_rng(1).normal(size=(3, 100, 1)) * [1e-3, 0]

    def error(drift):
        means = np.array([-drift, 0, drift])[:, None, None] + [0.87, 0]
        rounds = [Round([8] * 4, [0.87], 30, 1, 100, samples=it.tolist()) for it in means + noise]
        return solve(target, [replace(it, updates=130) for it in rounds]).errors("statistics")[0]

    assert error(0) < 1e-4 and error(1e-3) == pytest.approx(1e-3 / math.sqrt(3), rel=0.2)


def test_two_runs_that_contradict_each_other_give_no_answer():
    target = target_of(beta=6.0, is_bare=False)
    first, again, other = (
        Tuned(target, *Model(target, lambda v, u=u: u).tune(2e-4, seed=seed))
        for u, seed in ((0.87, 1), (0.87, 2), (0.872, 3))
    )
    assert reconciled(first, again) is first
    with_quarks = Target(target.action, target.coupling, SERIES, (Quark("staggered", 4, 0.1),))
    apart = 4 * np.hypot(first.solution.errors(), again.solution.errors())
    moved = again._replace(solution=again.solution._replace(factors=first.solution.factors + apart))
    assert reconciled(first._replace(target=with_quarks), moved).solution.errors() > apart / 2
    with pytest.raises(CannotTuneError, match=r"u0 is 0\.8[67]\d* on 8x8x8x8 and 0\.87"):
        reconciled(first, other)
