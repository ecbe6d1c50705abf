"""Each rival model is weighed with its own noise, fitted by restricted maximum likelihood.

Each block's fitted white noise may shrink or grow as a whole, and a jitter may be added to it.
Terms that rows share keep within their priors, but may vanish.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..noise.shared import ENDINGS, Shared, shared_name
from ..noise.terms import MOST_CYCLES
from ..noise.white import UNSCALED, Noise, jitter_name, scale_name
from ..residuals.linearised import Linearised, LinearRows
from ..space import Coordinates

#: The least and the greatest value of each parameter of the noise, by name.
Ranges = Mapping[str, tuple[float, float]]

#: Each parameter is tried at this many values, which with its last one fill two vectors, and
#: again between the best one's neighbours ...
_GRID = np.linspace(0, 1, 31)
#: ... until a step changes the log likelihood by less than this. A sweep must gain as much.
_RESOLVED = 0.1
_MOST_ZOOMS, _MOST_SWEEPS = 4, 6
#: Noise below this share of what it is added to changes nothing.
NEGLIGIBLE = 0.02
#: The fitted white noise may grow by this factor. Any more is left to the added jitter.
_MOST_GROWTH = 100.0
#: Spots are a rival if the star goes round so often during the data, and in at least this many
#: days.
_FAST, _SHORTEST_ROTATION = 2 * MOST_CYCLES, 2.0
#: They imitate an orbit with its period to within this factor, and last for this many cycles or
#: more.
_NEAR_ITS_PERIOD, _LEAST_CYCLES = 1.5, 0.3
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
        yield _Parameter(b, size, fit.noise[size][0], NEGLIGIBLE * min(low, error), high)
        if not term.is_periodic:
            yield from (_Parameter(b, name, fit.noise[name][0], *ranges[name]) for name in others)
    if not np.allclose(block.white_variance(fit.noise), block.variance, atol=0):
        yield _Parameter(b, _SHARE, 1.0, NEGLIGIBLE**2, _MOST_GROWTH)
    if block.covariance is None:
        least = NEGLIGIBLE * min(error, np.sqrt(block.variance.min()))
        yield _Parameter(b, _ADDED, 0.0, least, max(np.abs(block.value).max(), error))
    else:  # a jitter would need the matrix factorised afresh, so all the errors grow instead
        yield _Parameter(b, _ADDED, 0.0, NEGLIGIBLE, max(np.sqrt(fit.chi2), 1.0))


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
    """Return a model with the noise that suits it best, found one parameter at a time.

    The terms are marginalised, since the noise of a model's residuals is too small.
    """
    fit, given = replace(fit, blocks=[*map(_with_scale_groups, fit.blocks)]), fit.noise
    varied = [one for b in range(len(fit.blocks)) for one in _parameters(fit, b, ranges)]
    values: list[dict[str, np.ndarray]] = [{} for _ in fit.blocks]
    for one in varied:
        values[one.b][one.name] = np.array([one.start])

    def noise_at(one: _Parameter, trials: np.ndarray) -> Noise:
        return _block_noise(fit.blocks[one.b], given, ranges, values[one.b] | {one.name: trials})

    for _ in range(_MOST_SWEEPS if len(varied) > 1 else 1):
        delta_chi2 = 0.0
        for one in varied:
            low, high, best = one.low, one.high, values[one.b][one.name]
            for _ in range(_MOST_ZOOMS):
                trials = np.append(best, low * (high / low) ** _GRID)
                logs = fit.log_evidence(one.b, noise_at(one, trials), len(trials))
                best, peak = trials[[logs.argmax()]], int(logs[1:].argmax()) + 1
                delta_chi2 += logs.max() - logs[0]
                sides = [max(peak - 1, 1), min(peak + 1, len(_GRID))]
                if logs[peak] - logs[sides].mean() < _RESOLVED:
                    break
                low, high = trials[sides]
            values[one.b][one.name] = best
            fit = replace(fit, noise={**fit.noise, **noise_at(one, best)})
        if delta_chi2 < _RESOLVED:
            break
    return fit


def _with_spots(
    fit: Linearised,
    ranges: Ranges,
    stars: Mapping[int, np.ndarray],
    rotations: tuple[float, float],
    cycles: float,
) -> tuple[Linearised, Ranges]:
    """Let each star oscillate as spots make it, with a period in the range of ``rotations``."""
    ranges, period = dict(ranges), float(np.sqrt(np.prod(rotations)))
    for b, star in stars.items():
        block = fit.blocks[b]
        if block.covariance is not None or np.ptp(block.time) < _FAST * period:
            continue
        noise: dict[str, np.ndarray] = {}
        for rows in [star == one for one in np.unique(star)]:
            size = float(np.sqrt(np.mean(block.value[rows] ** 2 + block.variance[rows])))
            likely = size, period, cycles
            term = Shared(shared_name(block.noun, len(block.shared)), rows, None, likely, size)
            limits = (size, 2 * size), rotations, (_LEAST_CYCLES, MOST_CYCLES)
            ranges |= zip(term.names, limits, strict=True)
            noise |= zip(term.names, np.array(likely)[:, None], strict=True)
            block = replace(block, shared=(*block.shared, term))
        fit = fit.with_block(b, block, noise)
    return fit, ranges


class Rival(NamedTuple):
    """A model that lacks an orbit, and the most steps of frequency that count as trials against it.

    Spots that were put at the orbit's period have profited from the search as the orbit has. So
    against them only the frequencies within their own peak count.
    """

    fit: Linearised
    steps: float = np.inf


def likeliest(rivals: Sequence[Rival]) -> Linearised:
    """Return the one whose noise suits the data best."""
    return min((rival.fit for rival in rivals), key=lambda fit: fit.restricted_misfit)


def rivals_without_orbit(
    fit: Linearised, ranges: Ranges, stars: Mapping[int, np.ndarray], period: float
) -> list[Rival]:
    """Return a model that lacks an orbit of this period: `refitted`, and then with spots.

    Spots imitate the orbit if the star rotates with its period. At any other, a sharp periastron
    may pick out the nights on which they were strongest. ``stars`` has a number for each row's
    star, for those blocks that spots can move.
    """
    span = max((float(np.ptp(fit.blocks[b].time)) for b in stars), default=0.0)
    near = period / _NEAR_ITS_PERIOD, period * _NEAR_ITS_PERIOD
    tries = [_with_spots(fit, ranges, stars, near, MOST_CYCLES / 2)]
    if span / _FAST > _SHORTEST_ROTATION:
        quiet = {b: star for b, star in stars.items() if not _oscillates(fit.blocks[b])}
        tries.append(_with_spots(fit, ranges, quiet, (_SHORTEST_ROTATION, span / _FAST), 1.0))
    rivals = [Rival(refitted(fit, ranges))]
    for spotted in [refitted(*one) for one in tries if one[0] is not fit]:
        added = [name for name in spotted.noise if name not in fit.noise]
        periods, cycles = (
            [spotted.noise[name][0] for name in added if name.endswith(ending)]
            for ending in ENDINGS[1:]
        )
        lives = [n for own, n in zip(periods, cycles, strict=True) if near[0] <= own <= near[1]]
        rivals.append(Rival(spotted, span / (min(lives) * period) if lives else np.inf))
    return rivals


def _oscillates(block: LinearRows) -> bool:
    return any(term.fades for term in block.shared)


def delta_chi2_of(richer: Linearised, simpler: Linearised) -> float:
    """Return the statistic of the test, which is distributed as chi^2 if the simpler model holds.

    It is the fall in chi^2 at the simpler model's noise, plus twice the rise in the richer model's
    restricted log likelihood when it has its own. For one unknown scale that is the F test. The
    plain likelihood ratio would reward a model that passes exactly through a few precise rows.
    """
    pairs = zip(simpler.blocks, richer.blocks, strict=True)
    blocks = [replace(noisy.with_columns(own.factors), value=own.value) for noisy, own in pairs]
    same_noise = replace(richer, blocks=blocks, noise=simpler.noise)
    by_terms = simpler.chi2 - same_noise.chi2
    return by_terms + same_noise.restricted_misfit - richer.restricted_misfit
