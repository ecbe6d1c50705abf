"""Linear least squares at many grid points at once (Section 4 and Appendix A).

A *Gram matrix* holds the weighted products of a design matrix's columns, with the data as its last
column, so it has all that chi^2 depends on. The grid points run along the last axis.
"""

import math

import numpy as np

from .compiled import helper, kernel
from .simd import LANES, Vectors, load, store, vectors

# Just above rounding error: keeps a parameter that the data do not fix from dividing by zero.
_RIDGE = 1e-13


@kernel
def _quadratic_form(gram: np.ndarray, draws: np.ndarray, chi2: np.ndarray) -> None:
    size, values = len(draws), vectors(len(draws))
    for start in range(0, gram.shape[2], LANES):
        for m in range(len(chi2)):
            total = load(gram, (size, size, start))
            for i in range(size):
                values[i] = load(draws, (i, m, start))
                half = 0.5 * load(gram, (i, i, start)) * values[i] - load(gram, (i, size, start))
                for j in range(i):
                    half += load(gram, (j, i, start)) * values[j]
                total += 2 * values[i] * half
            store(chi2, (m, start), total)


def chi2_at(gram: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """Return chi^2 at given linear parameters, without computing the model."""
    chi2 = np.empty(parameters.shape[1:])
    if not len(parameters):
        return np.broadcast_to(gram[0, 0], parameters.shape[1:]).copy()
    draws = np.ascontiguousarray(parameters).reshape(len(parameters), -1, gram.shape[-1])
    _quadratic_form(np.ascontiguousarray(gram), draws, chi2.reshape(draws.shape[1:]))
    return chi2


@helper
def eliminate(matrix: Vectors, size: int, count: int, room: Vectors) -> None:
    """Eliminate the first ``count`` parameters in an upper triangle of ``size`` rows.

    Their rows keep what solves for them. A ridge is added first, so that rounding error cannot
    make chi^2 fall at huge values of the parameters.
    """
    for j in range(size - 1):
        matrix[j, j] = matrix[j, j] * (1 + _RIDGE) + 1e-150
        room[j] = 0.1 * _RIDGE * matrix[j, j]
    for j in range(count):
        matrix[j, j] = max(matrix[j, j], room[j])
        for a in range(j + 1, size):
            ratio = matrix[j, a] / matrix[j, j]
            for b in range(a, size):
                matrix[a, b] -= ratio * matrix[j, b]


@kernel
def _factorise(gram: np.ndarray, order: np.ndarray, count: int, factor: np.ndarray) -> None:
    """Fill ``factor`` as by `eliminate`, with the rows and columns of ``gram`` in this order."""
    size = len(order)
    matrix, room = vectors((size, size)), vectors(size)
    for start in range(0, gram.shape[2], LANES):
        for i in range(size):
            for j in range(i, size):
                matrix[i, j] = load(gram, (order[i], order[j], start))
        eliminate(matrix, size, count, room)
        for i in range(size):
            for j in range(i, size):
                store(factor, (i, j, start), matrix[i, j])
                store(factor, (j, i, start), matrix[i, j])


@kernel
def _substitute(factor: np.ndarray, deviates: np.ndarray, values: np.ndarray) -> None:
    """Fill the first ``values``, one for each of the deviates, from the last to the first."""
    known = vectors(len(values))
    for start in range(0, factor.shape[2], LANES):
        for m in range(values.shape[1]):
            for j in range(len(deviates), len(values)):
                known[j] = load(values, (j, m, start))
            for j in range(len(deviates) - 1, -1, -1):
                pivot = load(factor, (j, j, start))
                total = load(factor, (j, len(values), start))
                total += math.sqrt(pivot) * load(deviates, (j, m, start))
                for k in range(j + 1, len(values)):
                    total -= load(factor, (j, k, start)) * known[k]
                known[j] = total / pivot
                store(values, (j, m, start), known[j])


def _factorised(gram: np.ndarray, order: np.ndarray, count: int) -> np.ndarray:
    factor = np.empty((len(order), len(order), gram.shape[-1]))
    _factorise(np.ascontiguousarray(gram, float), order, count, factor)
    return factor


class Solution:
    """The first ``count`` linear parameters (by default all), solved by Cholesky's method.

    Parameters
    ----------
    gram
        Shape (columns, columns, points).
    count
        How many parameters to solve for. The others are left in `remainder`.
    proposal
        Mean and precision of a Gaussian pseudo-measurement of each of the solved parameters.
    """

    def __init__(
        self,
        gram: np.ndarray,
        count: int | None = None,
        proposal: tuple[np.ndarray, np.ndarray] | None = None,
    ) -> None:
        self.count = len(gram) - 1 if count is None else count
        self._proposal = proposal
        if proposal is not None:
            gram = gram.copy()
            for j, (mean, precision) in enumerate(zip(*proposal, strict=True)):
                gram[j, j] += precision
                gram[j, -1] += precision * mean
                gram[-1, -1] += precision * mean**2
        self._factor = _factorised(gram, np.arange(len(gram)), self.count)

    @property
    def remainder(self) -> np.ndarray:
        """The Gram matrix of the other parameters, with the solved ones at their best values."""
        return self._factor[self.count :, self.count :]

    @property
    def chi2(self) -> np.ndarray:
        """The minimum of chi^2, if all the parameters were solved for."""
        return self._factor[-1, -1]

    @property
    def log_volume(self) -> np.ndarray:
        """The logarithm of the paper's C (Eq. 18) or D (Eq. A.1)."""
        solved = np.arange(self.count)
        return 0.5 * np.log(2 * np.pi / self._factor[solved, solved]).sum(axis=0)

    def draw(self, deviates: np.ndarray, given: np.ndarray | None = None) -> np.ndarray:
        """Turn standard normal deviates into draws of the solved parameters (Eq. A.3).

        ``deviates`` has shape (count, ..., points), and ``given`` holds the other parameters.
        """
        values = np.empty((len(self._factor) - 1, *deviates.shape[1:]))
        if given is not None:
            values[self.count :] = given
        if deviates.size:
            shape = -1, self._factor.shape[-1]
            own = np.ascontiguousarray(deviates, float).reshape(self.count, *shape)
            _substitute(self._factor, own, values.reshape(len(values), *shape))
        return values[: self.count]

    def conditional(self, j: int, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean and the sigma of parameter ``j``, given ``values`` of the later ones."""
        row = self._factor[j]
        total = row[-1] - np.einsum("kn,k...n->...n", row[j + 1 : len(values)], values[j + 1 :])
        return total / row[j], 1 / np.sqrt(row[j])

    def best(self) -> np.ndarray:
        """Return the parameters that minimise chi^2."""
        return self.draw(np.zeros((self.count, self._factor.shape[-1])))

    def undo_proposal(self, values: np.ndarray) -> np.ndarray | float:
        """Return the log weight that takes the proposal's influence back out of a draw."""
        if self._proposal is None:
            return 0.0
        pairs = zip(values, *self._proposal, strict=True)
        return sum(0.5 * precision * (value - mean) ** 2 for value, mean, precision in pairs)


def marginal(gram: np.ndarray, kept: list[int]) -> np.ndarray:
    """Return the Gram matrix of some parameters, with all the others at their best values."""
    others = [j for j in range(len(gram) - 1) if j not in kept]
    order, count = np.array([*others, *kept, len(gram) - 1]), len(others)
    return _factorised(gram, order, count)[count:, count:]
