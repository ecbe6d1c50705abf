"""Compiled draws from a bounded, heavy-tailed density whose distribution function is algebraic."""

import math

from ..compiled import helper, routine


@helper
def _level(offset: float) -> float:
    """Return 2 F - 1, F being the distribution function of Student's t with 2 degrees."""
    return offset / math.sqrt(2 + offset * offset)


@routine
def draw_between(
    deviate: float, centre: float, sigma: float, low: float, high: float, even_share: float
) -> tuple[float, float, float]:
    """Draw from Student's t with 2 degrees of freedom, or evenly.

    Return the draw, the density there, and the density at minus the draw.
    """
    scale = 0.9 * sigma
    below, above = _level((low - centre) / scale), _level((high - centre) / scale)
    if deviate < even_share:
        value = low + (high - low) * deviate / even_share
    else:
        level = below + (above - below) * (deviate - even_share) / (1 - even_share)
        value = centre + scale * level * math.sqrt(2 / max(1 - level * level, 1e-300))
        value = min(max(value, low), high)
    here, there = 2 + ((value - centre) / scale) ** 2, 2 + ((value + centre) / scale) ** 2
    peaked, even = 2 * (1 - even_share) / (scale * (above - below)), even_share / (high - low)
    density = peaked / (here * math.sqrt(here)) + even
    return value, density, peaked / (there * math.sqrt(there)) + even


@helper
def draw_tilt(
    deviate: float, centre: float, information: float, even_share: float, mirror: float
) -> tuple[float, float]:
    """Draw cos i about ``centre``, or with the chance ``mirror`` about minus that."""
    flip = deviate < mirror
    deviate = deviate / mirror if flip else (deviate - mirror) / (1 - mirror)
    value, here, there = draw_between(
        deviate, centre, 1 / math.sqrt(information), -1.0, 1.0, even_share
    )
    if flip:
        value, here, there = -value, there, here
    return value, (1 - mirror) * here + mirror * there
