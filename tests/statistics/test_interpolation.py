import numpy as np
import pytest

from tadcli.statistics.interpolation import interpolate


def decay(node):
    return np.array([np.exp(-node / 3), 0.0])


@pytest.mark.parametrize("position", [0.1, 2.5, 4.9, 9.7])
def test_the_error_covers_the_truth_and_only_allowed_nodes_are_used(position):
    table = {node: decay(node) for node in range(11)}
    value, error = interpolate(table.__getitem__, position, 8, range(11))
    assert abs(value - decay(position)[0]) < error < 1e-4


def test_a_node_needs_no_other():
    assert interpolate({3: decay(3)}.__getitem__, 3.0, 6)[0] == decay(3)[0]
