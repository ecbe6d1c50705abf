"""Our speed beside each peer's. Each peer is imported only by the benchmark that needs it."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np

from astrobinorb import Observations
from astrobinorb.engine.orbit.solver import solve_kepler

from .chains import Rate
from .harness import Case, DisagreementError, Effort, load_case, timed
from .peer_numpy_grid import mean_and_deviation, sample_grid
from .plain_data import plain_data
from .report import Line, compared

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


def _rates(name: str, ours: Rate, peer: str, theirs: Rate, target: float) -> Line:
    ratio, work = ours.per_second / theirs.per_second, f"Effective samples, {name}"
    return compared(work, str(ours), f"{peer}, {theirs}", ratio, target, theirs.at_most)


def beside_emcee(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare effective samples a second on well-measured orbits."""
    for name in ("gl765", "hip111170"):
        case = load_case(folder, name)
        ours = _our_rate(case, effort, period=case.narrow)
        yield _rates(name, ours, "emcee", _emcee(folder, name, effort.emcee_seconds), 50)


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
        yield compared(
            f"Default fit, {name}", f"{ours:.3g} s", beside, theirs / ours, 3, rate.at_most
        )


def beside_orbitize(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare effective samples a second on incomplete orbits."""
    from .peer_orbitize import orbitize_rates

    for name in ("gj504", "betapic", "hd4747"):
        case = load_case(folder, name)
        ours, rates = _our_rate(case, effort), orbitize_rates(case, effort.orbitize_seconds)
        best, *others = sorted(rates, key=lambda sampler: -rates[sampler].per_second)
        yield _rates(name, ours, f"orbitize! {best}", rates[best], 500)
        for sampler in others:
            line = _rates(name, ours, f"orbitize! {sampler}", rates[sampler], 500)
            yield line._replace(target="", met="")


def beside_kepmodel(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare our whole posterior of Gaia BH3 with kepmodel's periodogram and one best fit."""
    from .peer_kepmodel import best_period

    case = load_case(folder, "bh3")
    ours, posterior = timed(case.fit, effort.repeats)
    low, high = posterior.quantile("period", [0.16, 0.84]).to_value(u.day)
    each_ccd = Observations.read(case.path, average_transits=False)
    for rows, scans in (("each CCD", each_ccd.scans), ("transits", case.observations.scans)):
        theirs, period = timed(partial(best_period, scans), effort.repeats)
        if not low < period < high:
            raise DisagreementError(f"kepmodel's period, {period:.0f} days, is not ours")
        beside = f"kepmodel on {rows}, {theirs:.3g} s"
        yield compared("Default fit, bh3", f"{ours:.3g} s", beside, theirs / ours, 3)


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
    yield compared("Kepler's equation, one core", f"{ours:.3g} ns", beside, theirs / ours, 15)


def fixed_grid(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the paper's scheme with the same in NumPy."""
    case, side = load_case(folder, "lucy"), effort.grid_cells
    ours, posterior = timed(partial(case.fit, period=case.narrow, grid=side), effort.repeats)
    data, periods = plain_data(case.observations), case.narrow.to_value(u.day)
    theirs, cloud = timed(partial(sample_grid, data, periods, side), effort.repeats)
    tolerance = 1.5 / np.sqrt(posterior.effective_samples)  # both draw at random in each cell
    units = {"period": "d", "eccentricity": "", "semimajor_axis": "arcsec"}
    weighted = posterior.cloud()
    for name, unit in (units | dict.fromkeys(("gamma", "K1", "K2"), "km/s")).items():
        values = u.Quantity(weighted[name]).to_value(unit)
        mean = posterior.weights @ values
        deviation = np.sqrt(posterior.weights @ (values - mean) ** 2)
        offset = np.abs(np.subtract(mean_and_deviation(cloud, name), [mean, deviation])).max()
        if not offset < tolerance * deviation:
            raise DisagreementError(f"NumPy's {name} is {offset / deviation:.2f} sigma from ours")
    work = f"Fixed grid of {side} cells a side, lucy"
    yield compared(work, f"{ours:.3g} s", f"NumPy, {theirs:.3g} s", theirs / ours, 10)


def two_threads(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare two threads with one, in a fit that mostly searches and two that mostly sample."""
    case = load_case(folder, "hip111170")
    sampling = {"period": case.narrow, "effective_samples": effort.effective_samples}
    longer = sampling | {"effective_samples": 10 * effort.effective_samples}
    for work, options in (("default fit", {}), ("narrow range", sampling), ("long fit", longer)):
        one, two = (
            timed(partial(case.fit, threads=n, **options), effort.repeats)[0] for n in (1, 2)
        )
        beside = f"one thread, {one:.3g} s"
        yield compared(f"Two threads, {work}, {case.name}", f"{two:.3g} s", beside, one / two, 1.7)
