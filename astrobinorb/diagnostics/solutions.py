"""A posterior with several solutions, or one that a range has cut short."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from ..posterior.display import rounded
from ..posterior.findings import Finding
from ..posterior.result import ONE_SOLUTION, Result
from ..priors import SIGNED
from ..utils.statistics import SIGMA_LEVELS, pressed_on_edges, weighted_quantile

#: So many solutions are described, and so many of the quantities in which they differ are named.
_MOST_DESCRIBED, _MOST_NAMED = 3, 8
#: Two solutions differ in a quantity if its medians lie so many combined sigma apart.
_APART = 2.0
#: Solutions are told apart by these, as far as they differ in them.
_TELLING = ("period", "eccentricity", "inclination", "node")
#: A solution with less probability is too light to matter; an edge must cut more of the whole.
_SLIGHT, _PRESSED = 0.01, 0.05
#: The median over the 84% point, both from the cut, of a normal distribution whose peak lies half a
#: sigma inside that cut. The farther out the peak, the smaller is this ratio.
_CUT_AT_PEAK = 0.519


def _median_and_sigma(mode: Result, name: str) -> tuple[float, float]:
    low, median, high = weighted_quantile(mode.values(name).value, mode.weights, SIGMA_LEVELS[1:4])
    return median, (high - low) / 2


def _sigmas_apart(modes: list[Result], name: str) -> float:
    """Return how far the other solutions lie from the first in one quantity, at the most."""
    medians, sigmas = np.transpose([_median_and_sigma(mode, name) for mode in modes])
    gaps = medians[1:] - medians[0]
    if modes[0].values(name).unit == u.deg:
        gaps = (gaps + 180) % 360 - 180
    return float(np.max(np.abs(gaps) / (np.hypot(sigmas[1:], sigmas[0]) + 1e-300)))


def _value_of(mode: Result, name: str) -> str:
    """Return a solution's median, with the digits that its own error calls for."""
    (median, sigma), unit = _median_and_sigma(mode, name), mode.values(name).unit
    if unit == u.yr and median < 1:
        median, sigma, unit = median * unit.to(u.day), sigma * unit.to(u.day), u.day
    return f"{name} {rounded(median, sigma, sigma)[0]} {unit}".strip().replace("solMass", "M_sun")


def several_solutions(result: Result) -> Iterator[Finding]:
    """Say what the leading solutions differ in."""
    if result.modes[0].probability >= ONE_SOLUTION:
        return
    modes = result.modes[:_MOST_DESCRIBED]
    apart = {name: _sigmas_apart(modes, name) for name in result.main_names}
    differing = [name for name in apart if apart[name] > _APART] or [
        max(apart, key=apart.__getitem__)
    ]
    telling = [name for end in _TELLING for name in differing if name.endswith(end)] or differing
    shown = [name for name in telling if name.endswith("period")] or telling[:2]
    each = [
        f"{mode.probability:.1%} at {' and '.join(_value_of(mode, name) for name in shown)}"
        for mode in modes
    ]
    others = [name for name in differing if name not in shown]
    rest = f"They differ in {', '.join(others)} as well." if others else "They agree in the rest."
    if len(others) > _MOST_NAMED:
        rest = f"They differ in {len(others)} more quantities."
    yield Finding(
        f"there are {len(result.modes)} separate solutions; the most probable have "
        f"{', '.join(each)}. {rest} Quote each solution: see modes. More data would choose "
        "between them.",
        "several_solutions",
    )


def _cuts_the_peak(result: Result, name: str, edge: u.Quantity) -> bool:
    """Return whether the data alone would put a quantity at or beyond an edge of its range."""
    distances = np.abs(result.values(name) - edge).value
    half, most = weighted_quantile(distances, result.weights, SIGMA_LEVELS[2:4])
    return bool(half < _CUT_AT_PEAK * most)


def range_edges(result: Result) -> Iterator[Finding]:
    """Name the quantities whose range ends within their posterior.

    A prior that was stated is meant to cut, so that is a remark unless it cuts the peak.
    """
    for name, limits in result.setup.ranges.items():
        low, high = limits.to_value(result.values(name).unit)
        pressed = np.zeros(2)
        for mode in result.modes:
            if mode.probability < _SLIGHT or low == high:
                break
            values = mode.values(name).value
            pressed += mode.probability * pressed_on_edges(values, mode.weights, low, high)
        signed = name.startswith((*SIGNED, "offset_"))
        for side, edge, share in zip(("lower", "upper"), limits, pressed, strict=True):
            natural = edge in (0, 180 * u.deg) and result.setup.observations and not signed
            if share <= _PRESSED or natural:
                continue
            if name in result.setup.believed_ranges and not _cuts_the_peak(result, name, edge):
                yield Finding(
                    f"the {side} end of the prior on {name}, {edge:.4g}, shortens its interval.",
                    "range_edge",
                    is_remark=True,
                )
            else:
                yield Finding(
                    f"{name} leans on the {side} edge of its range, {edge:.4g}, so it and all that "
                    "follows from it depend on that limit. Widen the range, or give a prior that "
                    "you believe.",
                    "range_edge",
                )
