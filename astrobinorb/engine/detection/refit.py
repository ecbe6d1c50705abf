"""A model's highest likelihood over its noise, so that each rival is weighed with its own.

Each block's fitted white noise may shrink or grow as a whole, and a jitter may be added to it.
Terms that rows share keep within their priors, but may vanish.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..gram import Solution
from ..noise.shared import Shared, shared_name
from ..noise.terms import MOST_CYCLES
from ..noise.white import UNSCALED, Noise, jitter_name, scale_name
from ..residuals.linearised import Linearised, LinearRows
from ..space import Coordinates
from . import nested

#: The least and the greatest value of each parameter of the noise, by name.
Ranges = Mapping[str, tuple[float, float]]

#: Each parameter is tried at so many values, and again between the best one's neighbours ...
_GRID = np.linspace(0, 1, 32)
#: ... until a step changes the log likelihood by less than this. A sweep must gain as much.
_RESOLVED = 0.1
_MOST_ZOOMS, _MOST_SWEEPS = 4, 6
#: Noise below this share of what it is added to changes nothing.
_NEGLIGIBLE = 0.02
#: The fitted white noise may grow by this factor. Any more is left to the added jitter.
_MOST_GROWTH = 100.0
#: However little is known of shared noise, a gain counts by this share.
_LEAST_FREEDOM = 0.3
#: The relative step in its variance that gives derivatives.
_VARIANCE_STEP = 0.1
#: Spots can imitate an orbit that goes round so often during the data: with its period to within
#: this factor, for at least so many cycles.
_FAST, _NEAR_ITS_PERIOD, _LEAST_CYCLES = 2 * MOST_CYCLES, 1.5, 0.3
_SHARE, _ADDED = "share", "added"


def noise_ranges(space: Coordinates) -> Ranges:
    """Return the ranges of a fit's priors."""
    priors = [item for orbit in space.orbits.values() for item in orbit.noise.items()]
    return {name: prior.support() for name, prior in priors}


class _Parameter(NamedTuple):
    """One that is varied in block ``b``: a name in the noise, or else `_SHARE` or `_ADDED`."""

    b: int
    name: str
    start: float
    low: float
    high: float


def _parameters(fit: Linearised, b: int, ranges: Ranges) -> Iterator[_Parameter]:
    block = fit.blocks[b]
    error = float(np.sqrt(block.white_variance(fit.noise).min()))
    for term in block.shared:
        size, *others = term.names
        low, high = ranges[size]
        yield _Parameter(b, size, fit.noise[size][0], _NEGLIGIBLE * min(low, error), high)
        if not term.is_periodic:
            yield from (_Parameter(b, name, fit.noise[name][0], *ranges[name]) for name in others)
    if not np.allclose(block.white_variance(fit.noise), block.variance, atol=0):
        yield _Parameter(b, _SHARE, 1.0, _NEGLIGIBLE**2, _MOST_GROWTH)
    if block.covariance is None:
        least = _NEGLIGIBLE * min(error, np.sqrt(block.variance.min()))
        yield _Parameter(b, _ADDED, 0.0, least, max(np.abs(block.value).max(), error))
    else:  # a jitter would need the matrix factorised afresh, so all the errors grow instead
        yield _Parameter(b, _ADDED, 0.0, _NEGLIGIBLE, max(np.sqrt(fit.chi2), 1.0))


def _block_noise(block: LinearRows, given: Noise, ranges: Ranges, values: Noise) -> Noise:
    """Return one block's noise, from that ``given`` and the ``values`` of its parameters."""
    share, added = values.get(_SHARE, np.ones(1)), values[_ADDED]
    jitter, factor = (added, 1.0) if block.covariance is None else (0 * added, np.hypot(1, added))
    noise = {name: value for name, value in values.items() if name not in (_SHARE, _ADDED)}
    for group in range(block.jitter_group.max() + 1):
        name = jitter_name(block.noun, group)
        noise[name] = factor * np.hypot(share * given.get(name, 0.0), jitter)
    for group in [] if block.scale_group is None else np.unique(block.scale_group).tolist():
        name = scale_name(block.noun, group)
        fitted = given.get(name, np.ones(1))
        least = np.minimum(min(ranges.get(name, (1.0, 1.0))[0], 1.0), fitted)
        noise[name] = factor * np.sqrt(least**2 + share**2 * (fitted**2 - least**2))
    return noise


def _with_scale_groups(block: LinearRows) -> LinearRows:
    if block.covariance is None or block.scale_group is not None:
        return block
    return replace(block, scale_group=np.full(len(block.time), UNSCALED))


def refitted(fit: Linearised, ranges: Ranges) -> Linearised:
    """Return a model with the noise that suits it best, found one parameter at a time."""
    fit, given = replace(fit, blocks=[*map(_with_scale_groups, fit.blocks)]), fit.noise
    varied = [one for b in range(len(fit.blocks)) for one in _parameters(fit, b, ranges)]
    values: list[dict[str, np.ndarray]] = [{} for _ in fit.blocks]
    for one in varied:
        values[one.b][one.name] = np.array([one.start])

    def noise_at(one: _Parameter, trials: np.ndarray) -> Noise:
        return _block_noise(fit.blocks[one.b], given, ranges, values[one.b] | {one.name: trials})

    for _ in range(_MOST_SWEEPS if len(varied) > 1 else 1):
        gain = 0.0
        for one in varied:
            low, high, best = one.low, one.high, values[one.b][one.name]
            for _ in range(_MOST_ZOOMS):
                trials = np.append(best, low * (high / low) ** _GRID)
                logs = fit.log_likelihood(one.b, noise_at(one, trials), len(trials))
                best, peak = trials[[logs.argmax()]], logs[1:].argmax() + 1
                gain += logs.max() - logs[0]
                sides = [max(peak - 1, 1), min(peak + 1, len(_GRID))]
                if logs[peak] - logs[sides].mean() < _RESOLVED:
                    break
                low, high = trials[sides]
            values[one.b][one.name] = best
            fit = replace(fit, noise={**fit.noise, **noise_at(one, best)})
        if gain < _RESOLVED:
            break
    return fit


def _with_spots(
    fit: Linearised, ranges: Ranges, stars: Mapping[int, np.ndarray], period: float
) -> tuple[Linearised, Ranges]:
    """Let each star oscillate at about a period, as spots make it, if that is short enough.

    ``stars`` has a number for each row's star, for those blocks that spots can move.
    """
    ranges = dict(ranges)
    for b, star in stars.items():
        block = fit.blocks[b]
        if block.covariance is not None or np.ptp(block.time) < _FAST * period:
            continue
        noise: dict[str, np.ndarray] = {}
        for rows in [star == one for one in np.unique(star)]:
            size = float(np.sqrt(np.mean(block.value[rows] ** 2 + block.variance[rows])))
            likely = size, period, MOST_CYCLES / 2
            term = Shared(shared_name(block.noun, len(block.shared)), rows, None, likely, size)
            near = period / _NEAR_ITS_PERIOD, period * _NEAR_ITS_PERIOD
            limits = (size, 2 * size), near, (_LEAST_CYCLES, MOST_CYCLES)
            ranges |= zip(term.names, limits, strict=True)
            noise |= zip(term.names, np.array(likely)[:, None], strict=True)
            block = replace(block, shared=(*block.shared, term))
        fit = fit.with_block(b, block, noise)
    return fit, ranges


def refitted_without_orbit(
    fit: Linearised, ranges: Ranges, stars: Mapping[int, np.ndarray], period: float
) -> Linearised:
    """Do as `refitted` for a model without an orbit that spots on the ``stars`` may imitate."""
    (spotted, wider), plain = _with_spots(fit, ranges, stars, period), refitted(fit, ranges)
    if spotted is fit:
        return plain
    return min(plain, refitted(spotted, wider), key=lambda one: one.misfit)


def freedom_of(richer: Linearised, simpler: Linearised, further_parameters: int = 0) -> float:
    """Return `Extension.freedom` for two `refitted` models. One may have more than its terms.

    Of white noise, the terms take up one measurement each. Of shared noise, they take the share of
    the Fisher information on its variance that the restricted likelihood lacks. That is worked out
    with the ``simpler`` model's noise, which is the right one if the alarm is false.
    """
    white = nested.freedom_share(richer.freedom + richer.width, richer.width + further_parameters)
    sizes = [t.name for block in simpler.blocks for t in block.shared if not t.is_periodic]
    if not sizes:
        return white
    factors = 1 + _VARIANCE_STEP * np.array([-1.0, 0.0, 1.0])
    noise = {**simpler.noise, **{name: simpler.noise[name] * factors**0.5 for name in sizes}}
    pairs = zip(simpler.blocks, richer.blocks, strict=True)
    grams, log_norms = zip(
        *(noisy.with_columns(own.factors).sums_for(noise, 3) for noisy, own in pairs), strict=True
    )
    volume = 2 * Solution(sum(grams, (richer.fixed.T @ richer.fixed)[..., None])).log_volume
    information = np.diff(2 * np.sum(log_norms, axis=0), 2)[0] / _VARIANCE_STEP**2
    # The share of the terms' own variance that is due to the shared noise.
    weight = np.clip((volume[2] - volume[0]) / (2 * _VARIANCE_STEP * richer.width), 0, 1)
    taken = -np.diff(volume, 2)[0] / _VARIANCE_STEP**2 + weight * further_parameters
    shared = np.clip(1 - taken / max(information, 1e-300), _LEAST_FREEDOM, 1)
    return float(min(white, weight * shared + (1 - weight) * white))
