from tadcli.dirac.spectrum import Range


def test_a_range_soon_forgets_one_exceptional_field():
    usual = Range(0.02, 30.0)
    settled = usual.with_margins()
    spectrum = settled.following(Range(-1e-9, 30.0), 1)
    assert spectrum.low == settled.low / 4
    for trajectory in range(2, 10):
        spectrum = spectrum.following(usual, trajectory)
        assert spectrum.holds(usual)
    assert spectrum.low >= settled.low / 2


def test_a_range_follows_a_spectrum_that_has_moved():
    for met in (Range(1e-5, 100.0), Range(1.0, 5.0)):
        spectrum = Range(0.02, 30.0).with_margins()
        for trajectory in range(30):
            spectrum = spectrum.following(met, trajectory)
        assert met.low / 16 <= spectrum.low <= met.low / 4
        assert met.high < spectrum.high < 2.5 * met.high
