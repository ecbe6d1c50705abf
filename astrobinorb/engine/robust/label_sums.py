"""The compiled sum over each row's four labels, for `contamination`."""

import math
from typing import NamedTuple

import numpy as np

from ..blocks.compiled_bases import FLUSH, Epochs, blank_bases, fill_bases, load_rows, offset_basis
from ..blocks.row_sums import SparseRows, add_products, fill_row, move_gram, residual_of
from ..compiled import helper, kernel
from ..simd import LANES, Vector, Vectors, exp, log, store, vectors

#: The first rows of the sums; then comes one for each labelling.
LOG_LIKELIHOOD, CHI2, OUTLIERS, LABELLED = range(4)
#: A label's chi^2 counts as no more than this above the best, so that a spectrum whose rows
#: disagree still has a likelihood.
_WORST = 600.0


class Rows(NamedTuple):
    """A block's rows, by time and with the two of a spectrum together.

    A label is 1 if turned, plus 2 if an outlier.
    """

    order: np.ndarray  # each one's number in the block
    epochs: Epochs
    paired: np.ndarray
    design: SparseRows  # for each row, each axis as given and then each as turned
    variance: np.ndarray  # (row, axis)
    broad: np.ndarray  # what an outlier adds to it
    rate: np.ndarray  # (row, label): the prior
    noise_group: np.ndarray  # (row, 2): its error scale and its jitter


@helper
def _weigh_labels(
    rates: np.ndarray, n: int, held: int, chi2: Vectors, norm: Vectors, shares: Vectors
) -> Vector:
    """Fill each label's likelihood times its prior, less a factor whose log is returned."""
    least = min(min(chi2[held, 0], chi2[held, 1]), min(chi2[held, 2], chi2[held, 3]))
    for label in range(4):
        likelihood = norm[label >> 1] * exp(-0.5 * min(chi2[held, label] - least, _WORST))
        shares[held, label] = rates[n, label] * likelihood
    return -0.5 * least


@helper
def _normalise(shares: Vectors, count: int) -> Vector:
    """Make probabilities of the shares of one spectrum's rows, and return their total."""
    given, turned = shares[0, 0] + shares[0, 2], shares[0, 1] + shares[0, 3]
    if count == 1:
        inverse = 1 / (given + turned)
        for label in range(4):
            shares[0, label] *= inverse
        return given + turned
    other_given, other_turned = shares[1, 0] + shares[1, 2], shares[1, 1] + shares[1, 3]
    total = given * other_given + turned * other_turned
    inverse = 1 / total
    for label in range(4):
        shares[0, label] *= (other_turned if label & 1 else other_given) * inverse
        shares[1, label] *= (turned if label & 1 else given) * inverse
    return total


@kernel
def sum_over_labels(
    rows: Rows,
    orbit: np.ndarray,
    shifts: np.ndarray,
    parameters: np.ndarray,
    white: np.ndarray,
    labellings: np.ndarray,
    sums: np.ndarray,
    probability: np.ndarray,
    gram: np.ndarray,
) -> None:
    """Fill ``sums`` for each orbit. Fill the last two as well, unless they are empty.

    ``white`` has the squares of the scales and jitters. The logs lack the stated errors' constant
    normalisation, and the labellings' lack their priors. ``probability`` has the shape (label, row,
    orbit), and ``gram`` is that of the rows as those probabilities weigh them.
    """
    epochs, design, axes, offset = (
        rows.epochs,
        rows.design,
        rows.variance.shape[1],
        offset_basis(orbit),
    )
    bases, noise, terms = blank_bases(orbit), vectors(len(white)), vectors(len(parameters))
    chi2, shares, norm = vectors((2, 4)), vectors((2, 4)), vectors(2)
    totals, products = vectors(len(sums)), vectors(len(sums))
    values, reweighted = vectors(len(gram)), vectors((len(gram), len(gram)))
    for start in range(0, orbit.shape[1], LANES):
        load_rows(white, start, noise)
        load_rows(parameters, start, terms)
        for m in range(len(sums)):
            totals[m], products[m] = 0.0, 1.0
        held = 0
        for batch in range(len(epochs.edges) - 1):
            fill_bases(epochs.time, batch, orbit, shifts, start, bases)
            for n in range(epochs.edges[batch], epochs.edges[batch + 1]):
                # Each label's chi^2, and the two normalisations relative to the stated error's.
                slot = epochs.slot[n]
                scale, jitter = noise[rows.noise_group[n, 0]], noise[rows.noise_group[n, 1]]
                for label in range(4):
                    chi2[held, label], norm[label >> 1] = 0.0, 1.0
                for axis in range(axes):
                    stated = rows.variance[n, axis]
                    ordinary = 1 / (stated * scale + jitter)
                    outlying = 1 / (stated + rows.broad[n] + jitter)
                    norm[0] *= stated * ordinary
                    norm[1] *= stated * outlying
                    for turned in range(2):
                        own = (2 * n + turned) * axes + axis
                        residual = residual_of(design, own, bases, slot, offset, terms)
                        chi2[held, turned] += residual * residual * ordinary
                        chi2[held, turned + 2] += residual * residual * outlying
                norm[0], norm[1] = math.sqrt(norm[0]), math.sqrt(norm[1])

                for m in range(len(labellings)):
                    label = labellings[m, rows.order[n]]
                    totals[LABELLED + m] -= 0.5 * chi2[held, label]
                    products[LABELLED + m] *= norm[label >> 1]
                totals[LOG_LIKELIHOOD] += _weigh_labels(rows.rate, n, held, chi2, norm, shares)
                held += 1
                if held > rows.paired[n]:
                    products[LOG_LIKELIHOOD] *= _normalise(shares, held)
                    for k in range(held):
                        row = n + 1 - held + k
                        totals[CHI2] += shares[k, 0] * chi2[k, 0] + shares[k, 1] * chi2[k, 1]
                        totals[OUTLIERS] += shares[k, 2] + shares[k, 3]
                        for label in range(len(probability)):
                            store(probability, (label, rows.order[row], start), shares[k, label])
                        for turned in range(2 if len(gram) else 0):
                            for axis in range(axes):
                                own = (2 * row + turned) * axes + axis
                                weight = shares[k, turned] * (1 / rows.variance[row, axis])
                                weight += shares[k, turned + 2] * (1 / rows.broad[row])
                                fill_row(design, own, bases, slot, offset, values)
                                add_products(design, own, values, weight, reweighted)
                    held = 0
                if n % FLUSH == FLUSH - 1 or n == len(rows.order) - 1:
                    for m in range(len(sums)):
                        if m == LOG_LIKELIHOOD or m >= LABELLED:
                            totals[m] += log(products[m] + 1e-300)
                            products[m] = 1.0
        for m in range(len(sums)):
            store(sums, (m, start), totals[m])
        move_gram(reweighted, start, gram)
