"""The failures that a user can cause or mend. Each carries its exit code."""


class TadcliError(Exception):
    """The job failed: no convergence, a damaged file, a full disk."""

    exit_code = 1


class InputError(TadcliError, ValueError):
    """The card, the command line or an argument is wrong."""

    exit_code = 2


class DamagedFileError(TadcliError):
    """A stored file is truncated, fails its checksum or is not what it claims to be."""


class ConvergenceError(TadcliError):
    """An iteration ended without reaching its tolerance."""


class Interrupted(TadcliError):
    """A signal or the time limit stopped the job; running it again resumes."""

    exit_code = 75
