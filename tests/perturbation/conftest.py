import pytest

from tadcli.theory.actions import Orbit, custom_action


@pytest.fixture(scope="session")
def lopsided():
    """Makes an action with no symmetry, non-planar loops, and counterterms in d_s and d_t."""

    def action(chi=1.3, colours=3, tadpole="landau"):
        orbits = [
            Orbit((1, 2, -1, -2), 1.0),
            Orbit((1, 2, 4, -1, -2, -4), 0.11, "none"),
            Orbit((2, 4, 4, 3, -2, -4, -3, -4), 0.05, "none"),
            Orbit((1, 1, 3, -1, -1, -3), -0.04, "none"),
        ]
        return custom_action(orbits, chi, colours, tadpole)

    return action
