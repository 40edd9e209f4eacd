"""Counter-based random numbers (Philox4x32-10).

A number depends only on the key, the sweep, the link and the count of the draw. So there is no
state to save, and it does not matter which rank or thread asks, or in what order.
"""

import hashlib
from collections.abc import Sequence
from itertools import count, islice

from tadcli.lattice.elementary import ONE_BITS, log, on_circle
from tadcli.lattice.lanes import LANES, Real, Scalar, Words, sqrt

_LOW = 0xFFFFFFFF
_MULTIPLIERS = 0xD2511F53, 0xCD9E8D57
_KEY_STEPS = 0x9E3779B9, 0xBB67AE85


def derive_key(*labels: object) -> int:
    """The key of the stream with these labels, such as a seed, a coupling and a purpose."""
    digest = hashlib.sha256(repr(labels).encode()).digest()
    return int.from_bytes(digest[:8], "little") >> 1


def philox(counter: Sequence[Words], key: Words) -> list[Words]:
    """Four random words for four counter words. Only the low 32 bits of each count."""
    a, b, c, d = counter
    key_low, key_high = key, key >> 32
    for _ in range(10):
        first, second = (a & _LOW) * _MULTIPLIERS[0], (c & _LOW) * _MULTIPLIERS[1]
        a, b, c, d = (second >> 32) ^ b ^ key_low, second, (first >> 32) ^ d ^ key_high, first
        key_low, key_high = key_low + _KEY_STEPS[0], key_high + _KEY_STEPS[1]
    return [word & _LOW for word in (a, b, c, d)]


def uniforms(key: Scalar, sweep: Scalar, link: Scalar, draw: Scalar | int) -> list[Real]:
    """Four numbers in (0, 1), in steps of 2^−32. `link` is 4 × the site's label + the axis."""
    link_words, sweep_words = Words.of(link), Words.of(sweep)
    place = (Words.of(draw) * LANES) + Words.of(list(range(LANES)))
    high_bits = (link_words >> 32) | ((sweep_words >> 32) << 12)
    words = philox((link_words, place, sweep_words, high_bits), Words.of(key))
    return [((word << 20) | ONE_BITS).as_real() - (1 - 2.0**-33) for word in words]


def gaussians(key: Scalar, sweep: Scalar, link: Scalar, how_many: int) -> list[Real]:
    """Numbers of unit variance, by the Box–Muller transform."""
    stream = (u for draw in count() for u in uniforms(key, sweep, link, draw))
    numbers: list[Real] = []
    while len(numbers) < how_many:
        radial, angular = islice(stream, 2)
        point = on_circle(angular) * sqrt(-2 * log(radial))
        numbers += [point.re, point.im]
    return numbers[:how_many]
