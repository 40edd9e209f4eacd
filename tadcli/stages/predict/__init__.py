"""`predict`: the self-consistent tadpole factors at infinite volume, without a simulation.

There is a row for each coupling that has a solution; the others are the result's `failures`.
"""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from tadcli.card import Card
from tadcli.prediction.atlas import OutsideAtlasError
from tadcli.runtime.progress import Reporter
from tadcli.series.self_consistent import NoSolutionError
from tadcli.series.truncation import expansion_parameter_at, unchecked
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import as_given, couplings
from tadcli.stages.predict.from_series import predicted_row
from tadcli.stages.predict.predictor import Predictor
from tadcli.stages.predict.rows import action_for, factor_row, unimproved_row, with_loops
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import has_unit_u_t, usual_scheme
from tadcli.theory.coupling import Coupling


def _tune_command(card: Card, coupling: Coupling, card_arguments: Sequence[str]) -> str:
    action, (key, beta) = card.action, as_given(card, coupling)
    words = [*card_arguments] or ["CARD"] if action.name == "custom" else ["--action", action.name]
    words += ["--tadpole", action.tadpole] * (action.tadpole != usual_scheme(action.name))
    words += ["--colours", str(action.colours)] * (action.colours != 3)
    words += ["--unit-u-t"] * (card.predict.unit_u_t and not has_unit_u_t(action.name))
    words += [f"--{key}", f"{beta:.12g}"]
    if (
        coupling.chi != 1
        or coupling.chi_is_bare != coupling.beta_is_bare
        or action.name == "custom"
    ):
        words += ["--chi0" if coupling.chi_is_bare else "--chi", f"{coupling.chi:.12g}"]
    return shlex.join(["tadcli", "tune", *words])


@dataclass
class _Answers:
    card: Card
    predictor: Predictor
    reporter: Reporter
    card_arguments: Sequence[str]

    def row(self, coupling: Coupling) -> Row:
        """Raises NoSolutionError, with the reason."""
        section = self.card.predict
        if section.series or section.fit or "order" in section.model_fields_set:
            return self._from_series(coupling)
        try:
            return self._from_atlas(coupling)
        except OutsideAtlasError as outside:
            reason = f"It is outside the atlas ({outside})"
        try:
            row = self._from_series(coupling)
        except NoSolutionError as cause:
            raise NoSolutionError(f"{cause}. {reason}") from None
        self.reporter.warn(
            f"The answer at {coupling} is from the series alone, and its error is a bound. "
            f"{reason}. For three or four digits, run\n"
            f"  {_tune_command(self.card, coupling, self.card_arguments)}"
        )
        return row

    def _from_atlas(self, coupling: Coupling) -> Row:
        action, found = self.predictor.action, self.predictor.from_atlas(coupling)
        row = factor_row(action, coupling, found.u, found.covariance)
        if found.has_rival:
            self.reporter.warn(
                f"At {coupling} there is a second solution, with lower factors. This one joins "
                "weak coupling. A bare beta0 has only one."
            )
        if own := self.predictor.own_b3:
            self.reporter.note(f"The atlas is used, not {own[0].origin}. For that, add --series.")
        y = expansion_parameter_at(
            replace(action, chi=row["chi"]), found.series, found.g0_squared, row["u_s"], row["u_t"]
        )
        of_series = {"order": found.series.order, "b3_from": None, "b3_chi": None, "y": y}
        return row | {"source": "atlas", **of_series, "checked": True}

    def _from_series(self, coupling: Coupling) -> Row:
        prediction = self.predictor.from_series(coupling)
        row, reasons = predicted_row(prediction), list(unchecked(prediction))
        if reasons:
            self.reporter.warn(
                f"{coupling} is outside the range that simulations have checked, so its error may "
                f"be too small: {'; '.join(reasons)}."
            )
        own = self.predictor.own_b3
        if (
            self.card.predict.fit
            and own
            and not any(prediction.third_order is each for each in own)
        ):
            self.reporter.warn(
                f"At {coupling} the b3 of {own[0].origin} is not used, as "
                f"{self.predictor.why_own_b3_is_unused(prediction)}."
            )
        return row | {"checked": not reasons}


def run(card: Card, job: Job, card_arguments: Sequence[str] = ()) -> Result:
    """`card_arguments` are the words that name this card in a command that is advised."""
    wanted = couplings(card)
    action = action_for(card, job, wanted)
    answer: Callable[[Coupling], Row]
    if card.quarks:
        # The atlas and the shipped series are quenched.
        from tadcli.stages.predict.quarks import predict_with_quarks

        answer = partial(predict_with_quarks, card, job)
    elif action.tadpole == "none":
        if card.predict.fit:
            job.reporter.warn(f'{card.predict.fit} is not used: with tadpole = "none", u is 1.')
        answer = partial(unimproved_row, action)
    else:
        answer = _Answers(card, Predictor(card, job, action), job.reporter, card_arguments).row
    rows, failures = [], []
    for coupling in wanted:
        try:
            rows.append(answer(coupling))
        except NoSolutionError as cause:
            larger = "beta0" if coupling.beta_is_bare else "beta, or the bare beta0"
            other_way = (
                "fit ensembles of your own near it with `tadcli fit --data`."
                if card.quarks
                else f"simulate it:\n  {_tune_command(card, coupling, card_arguments)}"
            )
            key, given = as_given(card, coupling)
            as_typed = f" (beta10 = {given:g})" if key == "beta10" else ""
            failures.append(
                f"There is no solution at {coupling}{as_typed}: {cause}. "
                f"Use a larger {larger}, or {other_way}"
            )
    rows, loops = with_loops(action, rows)
    return job.finish("predict", card, rows, {"loops": loops}, failures)
