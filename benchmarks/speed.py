"""Our speed beside each peer's. Each peer is imported only by the benchmark that needs it."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from astrobinorb import Observations
from astrobinorb.engine.compiled_kepler import solve_kepler

from .chains import Rate
from .harness import Case, DisagreementError, Effort, load_case, timed
from .report import Line, compared, multiple

_DEFAULT_SAMPLES = 10_000
_KEPLER_BLOCK = 4096


@cache
def _emcee(folder: Path, name: str, seconds: float) -> Rate:
    from .peer_emcee import emcee_rate

    return emcee_rate(load_case(folder, name), seconds)


def _our_rate(case: Case, effort: Effort, **options: Any) -> Rate:
    fit = partial(case.fit, effective_samples=effort.effective_samples, **options)
    seconds, posterior = timed(fit, effort.repeats)
    return Rate(posterior.effective_samples / seconds, False)


def _rates(name: str, ours: Rate, peer: str, theirs: Rate) -> Line:
    ratio, work = ours.per_second / theirs.per_second, f"Effective samples, {name}"
    return compared(work, str(ours), f"{peer}, {theirs}", ratio, theirs.at_most)


def beside_emcee(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare effective samples a second on well-measured orbits."""
    for name in ("gl765", "hip111170"):
        case = load_case(folder, name)
        ours = _our_rate(case, effort, period=case.narrow)
        yield _rates(name, ours, "emcee", _emcee(folder, name, effort.emcee_seconds))


def default_fit(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare our whole search with emcee's sampling alone."""
    for name in ("lucy", "gl765", "hip111170", "circular", "eccentric"):
        case = load_case(folder, name)
        ours, posterior = timed(case.fit, effort.repeats)
        low, high = posterior.quantile("period", [0.16, 0.84])
        if not low < case.period < high or posterior.effective_samples < _DEFAULT_SAMPLES:
            raise DisagreementError(
                f"the default fit of {name} misses the reference period or size"
            )
        rate = _emcee(folder, name, effort.emcee_seconds)
        theirs = _DEFAULT_SAMPLES / rate.per_second
        beside = f"emcee, {'at least ' * rate.at_most}{theirs:.3g} s"
        yield compared(f"Default fit, {name}", f"{ours:.3g} s", beside, theirs / ours, rate.at_most)


def beside_orbitize(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare effective samples a second on incomplete orbits."""
    from .peer_orbitize import orbitize_rates

    for name in ("gj504", "betapic", "hd4747"):
        case = load_case(folder, name)
        ours, rates = _our_rate(case, effort), orbitize_rates(case, effort.orbitize_seconds)
        for sampler in sorted(rates, key=lambda sampler: -rates[sampler].per_second):
            yield _rates(name, ours, f"orbitize! {sampler}", rates[sampler])


def beside_kepmodel(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare our whole posterior of Gaia BH3 with kepmodel's periodogram and one best fit."""
    from .peer_kepmodel import best_period, plain_rows

    case = load_case(folder, "bh3")
    ours, posterior = timed(case.fit, effort.repeats)
    low, high = posterior.quantile("period", [0.16, 0.84]).to_value(u.day)
    each_ccd = Observations.read(case.path, average_transits=False)
    for rows, scans in (("each CCD", each_ccd.scans), ("transits", case.observations.scans)):
        theirs, period = timed(partial(best_period, plain_rows(scans)), effort.repeats)
        if not low < period < high:
            raise DisagreementError(f"kepmodel's period, {period:.0f} days, is not ours")
        beside = f"kepmodel on {rows}, {theirs:.3g} s"
        yield compared("Default fit, bh3", f"{ours:.3g} s", beside, theirs / ours)


def harder_fits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare robust fits of clean data with ordinary ones, and a triple with a binary."""
    for name in ("lucy", "gl765"):
        fit = load_case(folder, name).fit
        robust, ordinary = (timed(partial(fit, robust=r), effort.repeats)[0] for r in (True, False))
        yield multiple(f"Robust fit, {name}", robust, "ordinary", ordinary)
    fits = (load_case(folder, name).fit for name in ("hip111805", "hip111170"))
    triple, binary = (timed(fit, effort.repeats)[0] for fit in fits)
    yield multiple("Default fit, the triple hip111805", triple, "hip111170", binary)


def kepler_equation(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the solvers on one core, in blocks that fit the processor's cache."""
    import kepler

    rng = np.random.default_rng(1)
    phase, e = rng.random(_KEPLER_BLOCK), 0.99 * rng.random(_KEPLER_BLOCK)
    mean, (cosine, sine) = 2 * np.pi * phase, np.empty((2, _KEPLER_BLOCK))
    blocks = range(effort.kepler_solves // _KEPLER_BLOCK)

    def nanoseconds(solve: Any, *arguments: np.ndarray) -> float:
        def repeat() -> None:
            for _ in blocks:
                solve(*arguments)

        return 1e9 * timed(repeat, effort.repeats)[0] / effort.kepler_solves

    ours, theirs = (
        nanoseconds(solve_kepler, phase, e, cosine, sine),
        nanoseconds(kepler.solve, mean, e),
    )
    difference = np.abs(cosine + 1j * sine - np.exp(1j * kepler.solve(mean, e))).max()
    if not difference < 1e-13:
        raise DisagreementError(f"kepler.py's anomalies differ from ours by {difference:.1e}")
    beside = f"kepler.py, {theirs:.3g} ns"
    yield compared("Kepler's equation, one core", f"{ours:.3g} ns", beside, theirs / ours)
