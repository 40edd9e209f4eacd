import pytest
from plain_fields import vacuum

from tadcli.chains.matched_start import match_plaquette
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.theory.actions import Loop, named_action


@pytest.mark.parametrize(("chi", "plaquette"), [(1.0, 0.51), (1.0, 0.65), (3.0, 0.33)])
def test_the_start_has_the_plaquette_that_is_asked_for(chi, plaquette):
    field = vacuum((6, 6, 6, 6), 0)
    weights = [
        Loop(path, 3.8 * weight) for path, weight in named_action("symanzik", chi).weighted()
    ]
    match_plaquette(field, weights, plaquette, key=1)
    found = LoopMeter(field.layout, PLAQUETTES)(field)
    assert found["plaquette_ss"] == pytest.approx(plaquette, abs=0.003)
