"""Sparse bilinear maps on batches of points: the one compiled kernel of the integrand.

Plane waves, vertices and tensor contractions all have the form out_i = Σ c · first_j · second_k.
A batch is a complex array shaped (components, points), with a multiple of `POINTS` points.
"""

from functools import cache, partial
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.perturbation.vector_code import LANES, Kernel, Recorder, aligned_vectors

Batch = NDArray[np.complex128]

POINTS = LANES


def _record(code: Recorder) -> None:
    """A block is `POINTS` points of one component: two vectors of (real, imaginary) pairs."""
    blocks, row_count, rows = code.integer("blocks"), code.integer("filled"), code.integers("rows")
    starts, places = code.integers("starts"), code.integers("places")
    coefficients, out = code.doubles("coefficients"), code.vectors("out")
    counts = code.integer("first_count"), code.integer("second_count")
    batches, a = (code.vectors("first"), code.vectors("second")), code.vectors("scratch")
    b = a.after(counts[0] * 2)
    for block in code.range(blocks):
        for batch, count, parts in zip(batches, counts, (a, b), strict=True):
            for row in code.range(count):
                pairs = batch.after((row * blocks + block) * 2)
                parts[row * 2], parts[row * 2 + 1] = pairs[0].interleaved(pairs[1])
        for row in code.range(row_count):
            re_re, im_im, re_im, im_re = (code.register() for _ in range(4))
            start = starts[row]
            terms, weights = places.after(start * 2), coefficients.after(start)
            for term in code.range(starts[row + 1] - start):
                left, right = a.after(terms[term * 2]), b.after(terms[term * 2 + 1])
                re, im = weights[term] * left[0], weights[term] * left[1]
                re_re.value += re * right[0]
                im_im.value += im * right[1]
                re_im.value += re * right[1]
                im_re.value += im * right[0]
            pairs = out.after((rows[row] * blocks + block) * 2)
            pairs[0], pairs[1] = (re_re.value - im_im.value).interleaved(re_im.value + im_re.value)


@cache
def _kernel() -> Kernel:
    return Kernel(_record)


class Bilinear:
    """out[rows[t]] += coefficients[t] · first[left[t]] · second[right[t]], like terms merged."""

    def __init__(
        self, size: int, rows: ArrayLike, left: ArrayLike, right: ArrayLike, coefficients: ArrayLike
    ) -> None:
        *indices, weights = map(np.ravel, np.broadcast_arrays(rows, left, right, coefficients))
        terms, merged_into = np.unique(np.transpose(indices), axis=0, return_inverse=True)
        merged = np.bincount(merged_into.ravel(), weights).astype(float)
        terms, merged = terms[merged != 0].astype(np.int64), merged[merged != 0]
        filled, starts = np.unique(terms[:, 0], return_index=True)
        tables = {"rows": filled, "starts": np.append(starts, len(terms)), "coefficients": merged}
        tables["places"] = np.ascontiguousarray(2 * terms[:, 1:])
        self._apply = partial(_kernel(), filled=len(filled), **tables)
        self._size, self._filled = size, len(filled)
        self._inputs = terms[:, 1:].max(axis=0, initial=0)

    @classmethod
    def contraction(cls, subscripts: str) -> "Bilinear":
        """`einsum` of two flattened tensors whose indices all run over the four axes."""
        first, second, result = subscripts.replace("->", ",").split(",")
        letters = sorted(set(first + second))
        values = dict(
            zip(letters, np.transpose(list(product(range(4), repeat=len(letters)))), strict=True)
        )
        rows, left, right = (
            sum(values[letter] * 4**place for place, letter in enumerate(reversed(indices)))
            for indices in (result, first, second)
        )
        return cls(4 ** len(result), rows, left, right, 1.0)

    def __call__(self, first: NDArray, second: NDArray) -> Batch:
        first, second = np.ascontiguousarray(first, complex), np.ascontiguousarray(second, complex)
        points = first.shape[1]
        # The kernel checks no bounds.
        if (
            points % POINTS
            or second.shape[1] != points
            or any(self._inputs >= (len(first), len(second)))
        ):
            raise ValueError(
                f"Batches shaped {first.shape} and {second.shape} do not fit this map."
            )
        out = (np.empty if self._filled == self._size else np.zeros)((self._size, points), complex)
        if self._filled and points:
            self._apply(
                blocks=points // POINTS,
                first=first,
                second=second,
                first_count=len(first),
                second_count=len(second),
                scratch=aligned_vectors(2 * (len(first) + len(second))),
                out=out,
            )
        return out
