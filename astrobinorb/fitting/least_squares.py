"""Least squares about a point of the cloud: the best fit, and how sharply it is defined."""

from collections.abc import Callable

import astropy.units as u
import numpy as np

from .base import Quantities

#: Least squares: the steps to try first, the share of a range that gives a derivative, and the
#: delta chi^2 of a last step.
_GAUSS_STEPS, _NUDGE, _SETTLED = 3, 1e-6, 0.01


def polish(
    misfit: Callable[[Quantities], np.ndarray],
    start: Quantities,
    cloud: Quantities,
    limits: dict[str, tuple[float, float]] | None = None,
) -> Quantities:
    """Minimise a sum of squares over the names in ``cloud``, within ``limits`` or its extent."""
    names = [name for name, values in cloud.items() if np.ptp(values.value) > 0]
    if not names:
        return start
    origin = np.array([start[name].value for name in names])
    extent = np.array([(cloud[name].value.min(), cloud[name].value.max()) for name in names]).T
    scale = extent[1] - extent[0]

    def moved(step: np.ndarray) -> Quantities:
        values = zip(names, origin + step * scale, strict=True)
        return start | {name: u.Quantity(value, start[name].unit) for name, value in values}

    low, high = extent if limits is None else np.array([limits[name] for name in names]).T
    # Rounding can leave the start a hair outside.
    bounds = np.minimum((low - origin) / scale, 0), np.maximum((high - origin) / scale, 0)
    return moved(_least_squares(lambda step: misfit(moved(step)), bounds))


def _least_squares(
    misfit: Callable[[np.ndarray], np.ndarray], bounds: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """Minimise from zero. Near a minimum two of Gauss's steps do, in a third of SciPy's time."""
    x = np.zeros(len(bounds[0]))
    for _ in range(_GAUSS_STEPS):
        here, nudges = misfit(x), np.where(x + _NUDGE < bounds[1], _NUDGE, -_NUDGE)
        slopes = np.transpose([misfit(x + nudge) - here for nudge in np.diag(nudges)]) / nudges
        step = np.linalg.lstsq(slopes, -here, rcond=None)[0]
        if not np.all((bounds[0] <= (x := x + step)) & (x <= bounds[1])):
            break
        if np.sum((slopes @ step) ** 2) < _SETTLED:
            return x
    from scipy.optimize import least_squares

    return least_squares(misfit, 0 * x, bounds=bounds, max_nfev=40).x


def conditional_errors(
    misfit: Callable[[Quantities], np.ndarray], best: Quantities, cloud: Quantities
) -> Quantities:
    """Return the change of each quantity in ``cloud`` that by itself would add 1 to chi^2."""
    here, found = misfit(best), {}
    for name, values in cloud.items():
        # Towards the cloud's middle, so as not to pass a bound.
        nudge = _NUDGE * np.copysign(np.ptp(values), values.mean() - best[name])
        if change := np.linalg.norm(misfit(best | {name: best[name] + nudge}) - here):
            found[name] = abs(nudge) / change
    return found
