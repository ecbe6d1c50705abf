"""The fixed grid of Lucy (2018, Sections 4 and 5.1) in vectorised NumPy.

Like ours it uses both cores, forms the sums over epochs once for each cell, and draws nothing in
cells that cannot matter.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from .harness import CORES
from .plain_data import PlainData

_CELLS_AT_ONCE = 2_000  # so that the temporary arrays stay in the processor's cache
_DRAWS = 20
_NEGLIGIBLE_CHI2 = 50


def _anomaly(mean: np.ndarray, e: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return cos E and sin E by Halley's method."""
    mean = mean - 2 * np.pi * np.rint(mean / (2 * np.pi))
    anomaly = mean + np.copysign(0.85 * e, mean)
    while True:
        sine, cosine = np.sin(anomaly), np.cos(anomaly)
        miss, slope = anomaly - e * sine - mean, 1 - e * cosine
        step = -miss * slope / (slope * slope - 0.5 * miss * e * sine)
        if np.abs(step).max() < 1e-4:
            keep = 1 - 0.5 * step * step
            return cosine * keep - sine * step, sine * keep + cosine * step
        anomaly += step


def _explained(
    xx: np.ndarray, xy: np.ndarray, yy: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Return the fall in chi^2 from fitting two basis functions, given their sums."""
    return (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)


class _Sums:
    """The sums over epochs at some cells, each a row of (period, e, tau)."""

    def __init__(self, data: PlainData, cells: np.ndarray) -> None:
        period, e, tau = cells.T[:, :, None]
        days, split = np.concatenate([data.position_time, data.spectrum_time]), len(data.north)
        cosine, sine = _anomaly(2 * np.pi * (days / period - tau), e)
        x, y = cosine - e, np.sqrt(1 - e * e) * sine
        radius = 1 - e * cosine[:, split:]
        c, s = x[:, split:] / radius + e, y[:, split:] / radius
        x, y, weight = x[:, :split], y[:, :split], data.position_weight

        self.xx, self.xy, self.yy = (x * x) @ weight, (x * y) @ weight, (y * y) @ weight
        measured = np.column_stack([data.north, data.east]) * weight[:, None]
        self.x, self.y = (x @ measured).T, (y @ measured).T
        self.position_gain = _explained(self.xx, self.xy, self.yy, self.x, self.y).sum(axis=0)

        # From here on, the first axis is the star.
        weights, values = np.zeros((2, 2, len(data.spectrum_time)))
        np.add.at(weights, (data.star, data.spectrum), data.rv_weight)
        np.add.at(values, (data.star, data.spectrum), data.rv_weight * data.rv)
        self.w, self.v = weights.sum(axis=1)[:, None], values.sum(axis=1)[:, None]
        self.c, self.s, self.cv, self.sv = weights @ c.T, weights @ s.T, values @ c.T, values @ s.T
        self.cc, self.cs, self.ss = (weights @ product.T for product in (c * c, c * s, s * s))

    def most_gain(self) -> np.ndarray:
        """Return the fall in chi^2, less a constant, if each star had its own omega and gamma."""
        mean_c, mean_s = self.c / self.w, self.s / self.w
        centred = (
            self.cc - mean_c * self.c,
            self.cs - mean_c * self.s,
            self.ss - mean_s * self.s,
            self.cv - mean_c * self.v,
            self.sv - mean_s * self.v,
        )
        return np.nan_to_num(self.position_gain + _explained(*centred).sum(axis=0), nan=-np.inf)


def _draw(data: PlainData, cells: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """Return draws of shape (lambda, psi, cell), or shapes that broadcast to it."""
    sums, rng = _Sums(data, cells), np.random.default_rng(seed)
    determinant = sums.xx * sums.yy - sums.xy**2
    first, second = rng.standard_normal((2, 2, _DRAWS, len(cells)))
    best = (sums.xx * sums.y - sums.xy * sums.x) / determinant
    F, G = with_y = best[:, None] + second * np.sqrt(sums.xx / determinant)
    A, B = (sums.x[:, None] - sums.xy * with_y) / sums.xx + first / np.sqrt(sums.xx)
    omega = (np.arctan2(B - F, A + G) + np.arctan2(-B - F, A - G)) / 2
    axis = (np.hypot(A + G, B - F) + np.hypot(A - G, B + F)) / 2

    cos_w, sin_w = np.cos(omega), np.sin(omega)
    linear = sums.c[:, None] * cos_w - sums.s[:, None] * sin_w
    with_data = sums.cv[:, None] * cos_w - sums.sv[:, None] * sin_w
    square = sums.cc[:, None] * cos_w**2 + sums.ss[:, None] * sin_w**2
    square -= 2 * sums.cs[:, None] * cos_w * sin_w
    precision = sums.w.sum() - (linear**2 / square).sum(axis=0)
    pull = sums.v.sum() - (linear * with_data / square).sum(axis=0)
    gain = sums.position_gain + (with_data**2 / square).sum(axis=0) + pull**2 / precision
    log_weight = (gain - np.log(precision * square[0] * square[1])) / 2 - np.log(determinant)

    noise = rng.standard_normal((3, _DRAWS, *omega.shape))
    gamma = pull / precision + noise[0] / np.sqrt(precision)
    one, two = (
        (with_data[star] - linear[star] * gamma) / square[star]
        + noise[star + 1] / np.sqrt(square[star])
        for star in (0, 1)
    )
    return {
        "log_weight": np.where(one * two < 0, log_weight, -np.inf),  # the stars move oppositely
        "period": cells[:, 0],
        "eccentricity": cells[:, 1],
        "semimajor_axis": axis,
        "gamma": gamma,
        "K1": np.abs(one),
        "K2": np.abs(two),
    }


def sample_grid(data: PlainData, periods: np.ndarray, side: int) -> list[dict[str, np.ndarray]]:
    """Return the weighted cloud, in pieces, for ``side`` cubed cells and periods in days."""
    middle = (np.arange(side) + 0.5) / side
    axes = periods[0] * (periods[1] / periods[0]) ** middle, 0.99 * middle, middle
    cells = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    with ThreadPoolExecutor(CORES) as pool:
        pieces = np.array_split(cells, -(-len(cells) // _CELLS_AT_ONCE))
        gain = np.concatenate(list(pool.map(lambda some: _Sums(data, some).most_gain(), pieces)))
        kept = cells[gain > gain.max() - _NEGLIGIBLE_CHI2]
        pieces = np.array_split(kept, -(-len(kept) * _DRAWS // _CELLS_AT_ONCE))
        return list(pool.map(partial(_draw, data), pieces, range(len(pieces))))


def mean_and_deviation(cloud: list[dict[str, np.ndarray]], name: str) -> tuple[float, float]:
    """Return the weighted mean and standard deviation of one quantity."""
    top = max(piece["log_weight"].max() for piece in cloud)
    moments = np.zeros(3)
    for piece in cloud:
        weights = np.exp(piece["log_weight"] - top)
        moments += [np.sum(weights * piece[name] ** power) for power in range(3)]
    _, mean, square = moments / moments[0]
    return mean, np.sqrt(square - mean**2)
