"""What every command that simulates checks first."""

from collections.abc import Sequence

from tadcli import limits
from tadcli.errors import InputError
from tadcli.stages.common.job import Job
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.quarks import SMEARED_FACTORS, measured_smearing


def require_simulable(theories: Sequence[CoupledAction], job: Job) -> None:
    """For one action at several couplings. It raises before anything is stored."""
    colours, quarks = theories[0].action.colours, theories[0].quarks
    if colours > limits.SIMULATED_COLOURS:
        raise InputError(
            f"[action] colours = {colours} cannot be simulated: the limit is "
            f"{limits.SIMULATED_COLOURS}. `tadcli predict` has the series for any N."
        )
    for theory in theories:
        # This raises for a mass that is missing.
        theory.bare_quarks((1.0, 1.0), dict.fromkeys(SMEARED_FACTORS, 1.0))
    measured_smearing(quarks)
    for warning in dict.fromkeys(filter(None, (quark.smearing_warning for quark in quarks))):
        job.reporter.warn(warning)
