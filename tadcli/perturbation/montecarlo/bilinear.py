"""Sparse bilinear maps on batches of points: the one compiled kernel of the integrand.

Plane waves, vertices and tensor contractions all have the form out_i = Σ c · first_j · second_k.
A batch is a complex array shaped (components, points), with a multiple of `POINTS` points.
"""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.perturbation.simd import LANES, broadcast, load, multiply_add, store
from tadcli.runtime.jit import compiler

Batch = NDArray[np.complex128]

POINTS = LANES


@compiler()
def _split(batch: Batch, begin: int, out: NDArray) -> None:
    """A vector of real parts and then one of imaginary parts, for each component."""
    for row in range(len(batch)):
        for lane in range(LANES):
            value = batch[row, np.uint64(begin + lane)]
            out[np.uint64(2 * LANES * row + lane)] = value.real
            out[np.uint64(2 * LANES * row + LANES + lane)] = value.imag


@compiler()
def _apply(
    starts: NDArray, places: NDArray, coefficients: NDArray, first: Batch, second: Batch, out: Batch
) -> None:
    a, b = np.empty(2 * LANES * len(first)), np.empty(2 * LANES * len(second))
    sums = np.empty(4 * LANES)
    for begin in range(0, out.shape[1], LANES):
        _split(first, begin, a)
        _split(second, begin, b)
        for row in range(len(out)):
            re_re = im_im = re_im = im_re = zero = broadcast(0.0)
            for term in range(starts[row], starts[row + 1]):
                c, j, k = broadcast(coefficients[term]), places[term, 0], places[term, 1]
                re, im = (
                    multiply_add(c, load(a, j), zero),
                    multiply_add(c, load(a, j + LANES), zero),
                )
                re_re = multiply_add(re, load(b, k), re_re)
                im_im = multiply_add(im, load(b, k + LANES), im_im)
                re_im = multiply_add(re, load(b, k + LANES), re_im)
                im_re = multiply_add(im, load(b, k), im_re)
            store(sums, 0, multiply_add(broadcast(-1.0), im_im, re_re))
            store(sums, LANES, multiply_add(broadcast(1.0), im_re, re_im))
            for lane in range(LANES):
                out[row, np.uint64(begin + lane)] = complex(sums[lane], sums[LANES + lane])


class Bilinear:
    """out[rows[t]] += coefficients[t] · first[left[t]] · second[right[t]], like terms merged."""

    def __init__(
        self, size: int, rows: ArrayLike, left: ArrayLike, right: ArrayLike, coefficients: ArrayLike
    ) -> None:
        *indices, weights = map(np.ravel, np.broadcast_arrays(rows, left, right, coefficients))
        terms, merged_into = np.unique(np.transpose(indices), axis=0, return_inverse=True)
        merged = np.bincount(merged_into.ravel(), weights).astype(float)
        terms, self._coefficients = terms[merged != 0], merged[merged != 0]
        self._starts = np.searchsorted(terms[:, 0], np.arange(size + 1)).astype(np.uint64)
        self._places = np.ascontiguousarray(2 * LANES * terms[:, 1:], np.int64)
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
        out = np.empty((len(self._starts) - 1, points), complex)
        _apply(self._starts, self._places, self._coefficients, first, second, out)
        return out
