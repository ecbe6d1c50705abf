"""Patterns in the residuals that the fit's noise does not describe, and that narrow its bars."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import fdtrc, ndtr, stdtr

from .. import thresholds
from ..blocks import VelocityBlock
from ..blocks.basis_functions import term_functions
from ..blocks.compiled_bases import COSINE, SINE
from ..gram import Solution
from ..linear_terms import PRIMARY, SECONDARY
from .linearised import Linearised, RowGroups

#: What a pattern is, with the noun of its block and any figures.
Pattern = dict[str, Any]
BY_NIGHT, IN_TIME, BLEND, HARMONIC, SECOND_PERIOD = "night", "time", "blend", "harmonic", "period"

#: Residuals are cut at this many times their median: a few bad rows are no pattern.
_CLIPPED = 4.0
#: The widths in km/s of the lines that may blend: from the sharpest that stars have, in steps of
#: this factor. And the secondary's pull for each of the primary's.
_SHARPEST, _WIDER, _PULLS = 2.0, 1.5, (0.3, 1.0, 3.0)
#: Lines of one width still pull each other when they are this many widths apart.
_REACH = 3
#: A whole blend that changes chi^2 by less cannot show.
_LEAST_PULL = 1.0
#: Those trials are worth this many independent ones.
_BLEND_TRIALS = 3
#: In that test, this many rows that share noise count as one.
_ALIKE_IF_SHARED = 3.0
_LEAST_FREEDOM = 4


def _clipped(fit: Linearised, b: int, groups: RowGroups, sound: np.ndarray) -> np.ndarray:
    """Return each sound row's residuals over its like's scatter: north and east for a position."""
    block = fit.blocks[b]
    misses = fit.residuals(b).reshape(len(sound), -1)
    if block.per_row > 1:
        misses = np.einsum("na,nac->nc", misses, block.direction.reshape(len(sound), -1, 2))
    misses /= np.sqrt(block.white_variance(fit.noise).reshape(len(sound), -1).mean(axis=1))[:, None]
    misses, like = misses[sound], (groups.instrument * (groups.star.max() + 1) + groups.star)[sound]
    for label in np.unique(like):
        reach = _CLIPPED * np.median(np.abs(misses[like == label])) + 1e-300
        misses[like == label] = np.clip(misses[like == label] / reach, -1, 1)
    return misses


def _night_sums(misses: np.ndarray, night: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each night's first row, its number of rows, and their sum over that number's root."""
    _, first, night, count = np.unique(night, True, True, True)
    sums = np.column_stack([np.bincount(night, column) for column in misses.T])
    return first, count, sums / np.sqrt(count)[:, None]


def _by_night(misses: np.ndarray, night: np.ndarray) -> Iterator[Pattern]:
    """Compare the scatter between the nights that have several rows with that within them."""
    _, count, sums = _night_sums(misses, night)
    within, between = np.sum(misses**2) - np.sum(sums**2), np.sum(sums[count > 1] ** 2)
    nights, repeats = (misses.shape[1] * np.sum(n) for n in (count > 1, count - 1))
    if nights >= _LEAST_FREEDOM and within > 1e-9 * between:
        ratio = between / nights / (within / repeats)
        if (
            ratio > thresholds.NIGHTS_MATTER
            and fdtrc(nights, repeats, ratio) < thresholds.FALSE_ALARM
        ):
            yield {"pattern": BY_NIGHT, "factor": float(np.sqrt(ratio))}


def _in_time(misses: np.ndarray, night: np.ndarray, time: np.ndarray) -> Iterator[Pattern]:
    """Correlate each night with the next, the more the nearer it is."""
    first, _, sums = _night_sums(misses, night)
    if len(first) <= 2 * _LEAST_FREEDOM:
        return
    gaps, sums = np.diff(time[first]), sums / (np.sqrt(np.mean(sums**2)) + 1e-300)
    weight = np.exp(-gaps / (2 * np.median(gaps)))
    total = weight @ np.sum(sums[1:] * sums[:-1], axis=1)
    correlation = total / weight.sum() / sums.shape[1]
    chance = ndtr(-total / np.sqrt(weight @ weight * sums.shape[1]))
    if correlation > thresholds.NEIGHBOURS_MATTER and chance < thresholds.FALSE_ALARM / 2:
        yield {"pattern": IN_TIME, "correlation": float(min(correlation, 1.0))}


def shared_patterns(fit: Linearised, b: int, groups: RowGroups, sound: np.ndarray) -> list[Pattern]:
    """Return what one block's rows have in common, if it was taken to have nothing."""
    block = fit.blocks[b]
    if block.covariance is not None or block.shared or fit.freedom < _LEAST_FREEDOM:
        return []
    misses, night, star = _clipped(fit, b, groups, sound), groups.night[sound], groups.star[sound]
    found, time = list(_by_night(misses, night)), block.time[:: block.per_row][sound]
    if block.per_row == 1 and block.direction.size:  # the scans' directions turn between visits
        misses = misses * block.direction[sound]
    for own in [star == one for one in np.unique(star)]:
        found += _in_time(misses[own], night[own], time[own])
    return list({pattern["pattern"]: pattern for pattern in found}.values())


def _beside_the_orbit(fit: Linearised, b: int, columns: np.ndarray) -> np.ndarray:
    """Return the Gram matrix of more terms and the residuals, with the orbit at its best."""
    return Solution(fit.with_columns(b, columns).gram, fit.width).remainder[..., 0]


def _blend(fit: Linearised, b: int, source: VelocityBlock, repeats: float) -> Iterator[Pattern]:
    """Look for each star's velocity being drawn towards the other's, where they are alike."""
    shape = term_functions(fit.orbit, source.time, (COSINE, SINE))[0, :, :2]
    one, two = (shape @ [fit.terms[name] for name in names] for names in (PRIMARY, SECONDARY))
    stars = np.unique(source.star)
    # A star whose lines are not measured is taken to move as fast as the other.
    apart = (two - one) * (1 if len(stars) == 2 else 2)
    count = int(np.log(np.abs(apart).max() / _SHARPEST + 1e-300) / np.log(_WIDER))
    if count < 1:
        return
    widths = _SHARPEST * _WIDER ** np.arange(count)
    pulls = apart[:, None] * np.exp(-((apart[:, None] / widths) ** 2) / 2)
    gram = _beside_the_orbit(
        fit,
        b,
        np.hstack([pulls * (source.star == 0)[:, None], -pulls * (source.star == 1)[:, None]]),
    )
    mixes = np.vstack([np.hstack([np.eye(count), pull * np.eye(count)]) for pull in _PULLS])
    size = np.einsum("ti,ij,tj->t", mixes, gram[:-1, :-1], mixes)
    if size.max() < _LEAST_PULL:  # no row is near conjunction
        return
    drawn = mixes @ gram[:-1, -1] / np.sqrt(np.maximum(size, _LEAST_PULL))
    freedom, best = fit.freedom / repeats - 1, max(drawn.max(), 0.0)
    ratio = best / np.sqrt(max(gram[-1, -1] - best**2, 1e-300) / freedom)
    if (chance := float(_BLEND_TRIALS * stdtr(freedom, -ratio))) < thresholds.FALSE_ALARM:
        reach = _REACH * float(widths[drawn.argmax() % count])
        share = float(np.mean(np.abs(apart) < reach))
        yield {"pattern": BLEND, "chance": chance, "reach": reach, "share": share}


def _harmonic(fit: Linearised, b: int, source: VelocityBlock, repeats: float) -> Iterator[Pattern]:
    """Two circular orbits in 2:1 pass for one ellipse, but lack its higher harmonics.

    If the ratio is not exact, the second harmonic also turns.
    """
    if (block := fit.blocks[b]).shared:  # shared noise may have taken these up
        fit, repeats = fit.with_block(b, replace(block, shared=())), _ALIKE_IF_SHARED
    turn, elapsed = (
        np.exp(2j * np.pi * fit.orbit[0] * source.time),
        source.time / np.ptp(source.time),
    )
    waves = np.column_stack([turn**3, turn**4, turn**2 * elapsed]) * (1 - 2 * source.star)[:, None]
    gram = _beside_the_orbit(fit, b, np.hstack([waves.real, waves.imag]))
    count, left = len(gram) - 1, float(Solution(gram[..., None]).chi2[0])
    freedom, delta_chi2 = fit.freedom / repeats - count, gram[-1, -1] - left
    if freedom >= _LEAST_FREEDOM and delta_chi2 > thresholds.HARMONIC_SHARE * gram[-1, -1]:
        chance = fdtrc(count, freedom, delta_chi2 / count / max(left / freedom, 1e-300))
        if chance < thresholds.FALSE_ALARM / 2:
            yield {"pattern": HARMONIC, "chance": float(chance)}


def orbital_patterns(fit: Linearised, b: int, repeats: float, eccentric: bool) -> list[Pattern]:
    """Return what in a binary's velocities goes with its phase. This many rows count as one."""
    source = fit.blocks[b].source
    if type(source) is not VelocityBlock or fit.freedom / repeats <= _LEAST_FREEDOM:
        return []
    found = list(_blend(fit, b, source, repeats))
    # The two look alike, but two stars' lines that are seen to be near are sure to blend.
    if (
        eccentric
        and fit.orbit[0, 0] * np.ptp(source.time) > 1
        and not (found and np.ptp(source.star))
    ):
        found += _harmonic(fit, b, source, repeats)
    return sorted(found, key=lambda pattern: pattern["chance"])[:1]
