"""Whether a triple's data show two orbits, one with a trend, or only one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, logsumexp

from .. import tuning
from ..blocks import RowBlock
from ..blocks.row_sums import BASES, CONSTANT, COSINE, COSINE_DELAY, X
from ..gram import Solution
from ..linear_terms import INNER, ORBITS, OUTER
from ..residuals.linearised import Linearised
from ..residuals.significance import freedom_share
from ..sampling.optimise import climb
from .one_of_two import terms_of
from .short_periods import Rival, rival_of
from .stopping_rule import Found
from .two_orbits import TripleSearch
from .unknown_errors import false_alarm, scaled_misfit

TWO, TREND, ONE = "two orbits", "trend", "one orbit"
#: Without an orbit, the noise that rows share may be larger by these factors.
_GROWTHS = (1.0, 1.5, 2.5, 5.0)
#: A period below the range is only named, not claimed, so noise may give it with this chance.
_WORTH_NAMING = 0.01
#: That chance allows for errors of any size. Residuals that come out at the stated errors, of the
#: decade that they could span, are worth this factor more. They do if chi^2 has this p-value.
_AT_STATED_ERRORS, _GOOD_FIT = 10.0, 0.01


class Detection(NamedTuple):
    """What is seen, and each model's gain over one orbit in twice the log likelihood."""

    verdict: str
    trend_gain: float
    orbit_gain: float
    false_alarm: float


def _without(block: RowBlock, dropped: set[str], powers: int = 0) -> RowBlock:
    """Return the block with some terms left out, or so many powers of time in their place."""
    columns, time = [], block.time / max(np.abs(block.time).max(), 1e-9)
    for name, basis, factor in zip(block.names, block.bases, block.factors.T, strict=True):
        if name not in dropped:
            columns.append((name, basis, factor))
        elif basis - BASES in (X, COSINE, COSINE_DELAY):
            columns += [(f"{name} {n}", CONSTANT, factor * time**n) for n in range(powers)]
    names, bases, factors = zip(*columns, strict=True) if columns else ((), (), ())
    return replace(block, names=names, bases=bases, factors=np.reshape(factors, (-1, len(time))).T)


def _misfit(blocks: Sequence[RowBlock], packed: np.ndarray) -> np.ndarray:
    return np.sum([_block_misfit(block, packed) for block in blocks], axis=0)


def _block_misfit(block: RowBlock, packed: np.ndarray) -> np.ndarray:
    """Return -2 log likelihood, with its shared noise grown as suits each orbit."""
    misfits, ones = [], np.ones(packed.shape[1])
    for growth in _GROWTHS if block.shared else _GROWTHS[:1]:
        noise = {n: v * ones for t in block.shared for n, v in zip(t.names, t.likely, strict=True)}
        noise |= {term.name: growth * noise[term.name] for term in block.shared}
        gram, log_norm = block.term_sums(packed, noise)
        misfits.append(scaled_misfit(Solution(gram).chi2, block.value.size) - 2 * log_norm)
    return np.min(misfits, axis=0)


def _best_of_one(search: TripleSearch, blocks: list[RowBlock], orbit: str, found: Found) -> float:
    """Return the least misfit of blocks that have only this orbit's terms."""
    space = replace(search.space.orbits[orbit], noise={})

    def score(x: np.ndarray) -> np.ndarray:
        return -_misfit(blocks, np.tile(space.decode(x).packed, (2, 1))) / 2

    rows = np.vstack([search.best_orbits(found.peaks), found.singles])
    rows[:, 0] = np.clip(rows[:, 0], 1 / space.periods[1], 1 / space.periods[0])
    return -2 * float(score(climb(score, search.starts(orbit, rows), lambda _: 20.0).centre).max())


def _detect(search: TripleSearch, found: Found) -> Detection:
    """Judge the highest peak. Each model keeps that one's noise, and may widen the errors more."""
    points = search.space.decode(found.peaks.centre[:1])
    blocks = [block.with_noise(points.noise) for block in search.blocks]
    two, rows = float(_misfit(blocks, points.packed)[0]), sum(b.value.size for b in blocks)
    present = {name for block in blocks for name in block.names}
    own = {orbit: terms_of(blocks, orbit) for orbit in ORBITS}

    def best_without(dropped: str, powers: int = 0) -> float:
        fewer = [_without(block, own[dropped], powers) for block in blocks]
        return _best_of_one(search, fewer, INNER if dropped == OUTER else OUTER, found)

    # An orbit that a catalogue names is not in doubt.
    alone = {orbit: best_without(orbit) for orbit in ORBITS if orbit not in search.published}
    weaker = min(alone, key=alone.__getitem__)
    trend = best_without(OUTER, powers=3) if OUTER in alone else alone[weaker]
    one, freedom = alone[weaker], 1 - (len(present) + search.space.dimensions) / rows
    if any(block.shared for block in blocks):
        freedom = freedom_share(Linearised.at(search.problem, found.peaks))
    steps = (
        np.ptp(np.concatenate([block.time for block in blocks]))
        / search.space.orbits[weaker].periods[0]
    )
    chance = false_alarm(one - two, freedom, len(own[weaker]) + 1, steps)
    drifts = false_alarm(one - trend, freedom, 3 * len(own[OUTER]) // 2) < tuning.FALSE_ALARM
    if drifts:
        chance = false_alarm(trend - two, freedom, 3, 1.0)
    verdict = TWO if chance < tuning.FALSE_ALARM else TREND if drifts else ONE
    return Detection(verdict, one - trend, max(one - two, 0.0), float(chance))


def _fits_stated_errors(search: TripleSearch) -> bool:
    """Return whether the highest peak leaves only the stated errors, with no noise fitted."""
    points = search.space.decode(search.found.peaks.centre[:1])
    if points.noise:
        return False
    chi2 = sum(Solution(block.sums(points.packed)[0]).chi2[0] for block in search.blocks)
    fitted = sum(len(block.names) for block in search.blocks) + search.space.dimensions
    freedom = sum(block.value.size for block in search.blocks) - fitted
    return freedom > 0 and bool(chdtrc(freedom, chi2) > _GOOD_FIT)


def _worth_naming(below: TripleSearch) -> bool:
    """Return whether the best orbit below the range is more than a better peak of noise."""
    limit = _WORTH_NAMING * (_AT_STATED_ERRORS if _fits_stated_errors(below) else 1.0)
    return _detect(below, below.found).false_alarm < limit


def _rival_below_range(search: TripleSearch, found: Found, verdict: str) -> Rival | None:
    """Return what inner periods below the range would add to the search's peaks, if anything."""
    if (below := search.below_range(found)) is None:
        return None
    peaks = below.found.peaks
    best = below.space.decode(peaks.centre[[peaks.log_mass.argmax()]])
    log_odds = logsumexp(peaks.log_mass) - logsumexp(found.peaks.log_mass)
    spaces = (one.space.orbits[INNER] for one in (below, search))
    rival = rival_of(best.elements[f"{INNER}period"][0], log_odds, *spaces)
    real = verdict == TWO or rival.probability > 1 - tuning.FALSE_ALARM
    return rival if real or _worth_naming(below) else None


def second_orbit_notes(search: TripleSearch, found: Found) -> dict[str, Any]:
    """Return the verdict, and any inner period below the range that may be the true one."""
    detection = _detect(search, found)
    rival = search.problem.look_below and _rival_below_range(search, found, detection.verdict)
    return {"second_orbit": detection._asdict()} | (rival.notes if rival else {})
