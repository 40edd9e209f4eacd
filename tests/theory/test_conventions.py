import pytest

from tadcli.theory.actions import named_action
from tadcli.theory.conventions import convention_doubt


@pytest.mark.parametrize(
    ("name", "key", "given", "meant", "is_grave"),
    [
        ("symanzik", "beta", 2.4, "beta0", True),
        ("morningstar-peardon", "beta", 1.9, "beta0", True),
        ("luscher-weisz-1loop", "beta", 8.0, "beta10", True),
        ("luscher-weisz-1loop", "beta0", 7.4, "beta10", True),
        ("luscher-weisz", "beta10", 4.5, "beta", True),
        ("wilson", "beta10", 6.0, "beta", True),
        ("wilson", "beta0", 6.0, "beta", False),
    ],
)
def test_the_convention_that_was_probably_meant_is_named(name, key, given, meant, is_grave):
    doubt = convention_doubt(named_action(name), key, given)
    assert (f"give it as {meant}" in doubt.message, doubt.is_grave) == (True, is_grave)


@pytest.mark.parametrize(
    ("action", "key", "given"),
    [
        (named_action("wilson"), "beta", 5.5),
        (named_action("wilson", colours=2), "beta", 2.2),
        (named_action("wilson", colours=4), "beta", 10.5),
        (named_action("wilson"), "beta", 30.0),
        (named_action("morningstar-peardon"), "beta0", 1.9),
        (named_action("symanzik"), "beta", 5.2),
        (named_action("luscher-weisz-1loop"), "beta10", 6.8),
        (named_action("iwasaki", tadpole="none"), "beta", 2.13),
        (named_action("dbw2", tadpole="none"), "beta", 0.7),
    ],
)
def test_usual_couplings_raise_no_doubt(action, key, given):
    assert convention_doubt(action, key, given) is None
