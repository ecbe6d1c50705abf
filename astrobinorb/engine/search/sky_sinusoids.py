"""How well sinusoids fit scans, at many evenly spaced frequencies.

On the sky, even at e = 0.9 one sinusoid in each coordinate holds most of an orbit's signal.
"""

import numpy as np

from ..compiled import kernel
from ..simd import LANES, SINGLE_LANES, aligned, cosine_and_sine_of, load, single_vectors, store
from .sinusoids import waves_at
from .table_scan import NORMAL_COLUMNS, ScanData, add_group, explained_by, functions_at


def spectral_window(weight: np.ndarray, time: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    """Return the size of the sum of ``weight`` times exp(2 pi i f t), for evenly spaced f."""
    width = int(np.sqrt(len(frequency))) + 1  # laid out in a square, this is a product of matrices
    firsts, along = (
        waves_at(frequency[::width], time),
        waves_at(frequency[:width] - frequency[0], time),
    )
    weighted = weight.astype(np.float32) * (firsts[0] + 1j * firsts[1])
    return np.abs(weighted @ (along[0] + 1j * along[1]).T).ravel()[: len(frequency)]


@kernel
def _scan_sinusoids(
    data: ScanData,
    lowest: float,
    step: float,
    along: np.ndarray,
    table: np.ndarray,
    delta_chi2: np.ndarray,
) -> None:
    """Do as `table_scan.scan`, but with a frequency in each lane, and ``table`` as room.

    That gets a row for each epoch. ``along`` has the same for the frequencies from zero.
    """
    count, normal, absorbed = len(along), single_vectors((4, NORMAL_COLUMNS)), single_vectors(4)
    bins, firsts = np.empty(count, np.uint32), np.empty((2, count))
    for n in range(count):
        bins[n] = n
    for start in range(0, len(delta_chi2), SINGLE_LANES):
        for n in range(0, count, LANES):
            cosine, sine = cosine_and_sine_of((lowest + start * step) * load(data.time, n))
            store(firsts, (0, n), cosine)
            store(firsts, (1, n), sine)
        for n in range(count):
            cosine, sine = functions_at(along, n)
            store(table, (n, 0, 0), firsts[0, n] * cosine - firsts[1, n] * sine)
            store(table, (n, 1, 0), firsts[1, n] * cosine + firsts[0, n] * sine)
        for group in range(len(data.role)):
            add_group(
                data,
                group,
                table,
                bins,
                data.weights,
                data.edges[group],
                count,
                0.0,
                absorbed,
                normal,
            )
        store(delta_chi2, start, explained_by(normal, 4))


def circular_delta_chi2(data: ScanData, frequency: np.ndarray) -> np.ndarray:
    """Return the chi^2 that a sinusoid in each coordinate explains, in the scans of one block."""
    step = (frequency[-1] - frequency[0]) / max(len(frequency) - 1, 1)
    waves = waves_at(step * np.arange(SINGLE_LANES), data.time[: data.edges[1]])
    along, delta_chi2 = aligned(waves.transpose(2, 0, 1)), np.empty(len(frequency), np.float32)
    _scan_sinusoids(data, frequency[0], step, along, aligned(along), delta_chi2)
    return delta_chi2.astype(float)
