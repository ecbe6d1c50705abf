"""emcee at its best: differential evolution, a compiled likelihood, and a start at the answer."""

import math
import time
from functools import partial

import astropy.units as u
import emcee
import numba
import numpy as np

from astrobinorb.utils.epochs import to_days

from .chains import Rate, chain_rate
from .harness import CORES, Case, on_each_core
from .plain_data import PlainData, plain_data, require_same_median

WALKERS = 100
_FEWEST_STEPS = 300
# After the first four coordinates, which are chosen to stay regular at e = 0.
_PLAIN = {
    "semimajor_axis": "arcsec",
    "inclination": "rad",
    "node": "rad",
    "gamma": "km/s",
    "K1": "km/s",
    "K2": "km/s",
}


@numba.njit(fastmath=True, inline="always")
def _anomaly(mean: float, e: float) -> tuple[float, float]:
    """Return cos E and sin E by Halley's method, to about 1e-12."""
    mean -= 2 * math.pi * math.floor(mean / (2 * math.pi) + 0.5)
    anomaly = mean + math.copysign(0.85 * e, mean)
    for _ in range(30):
        sine, cosine = math.sin(anomaly), math.cos(anomaly)
        miss, slope = anomaly - e * sine - mean, 1 - e * cosine
        step = -miss * slope / (slope * slope - 0.5 * miss * e * sine)
        anomaly += step
        if abs(step) < 1e-4:
            break
    keep = 1 - 0.5 * step * step
    return cosine * keep - sine * step, sine * keep + cosine * step


@numba.njit(fastmath={"contract", "reassoc", "arcp"})
def _log_posterior(walkers: np.ndarray, data: PlainData) -> np.ndarray:
    found, curve = np.full(len(walkers), -np.inf), np.empty(len(data.spectrum_time))
    for index in range(len(walkers)):
        log_period, h, k, longitude, axis, tilt, node, gamma, k1, k2 = walkers[index]
        e, omega = h * h + k * k, math.atan2(k, h)
        if e >= 0.99 or min(axis, k1, k2) <= 0 or not 0 < tilt < math.pi:
            continue
        rate, start = 2 * math.pi * math.exp(-log_period), longitude - omega
        cos_w, sin_w, cos_n, sin_n = (
            math.cos(omega),
            math.sin(omega),
            math.cos(node),
            math.sin(node),
        )
        flat, cos_i, chi2 = math.sqrt(1 - e * e), math.cos(tilt), 0.0
        for row in range(len(data.position_time)):
            cosine, sine = _anomaly(start + rate * data.position_time[row], e)
            along = axis * ((cosine - e) * cos_w - flat * sine * sin_w)
            across = axis * ((cosine - e) * sin_w + flat * sine * cos_w) * cos_i
            north = along * cos_n - across * sin_n - data.north[row]
            east = along * sin_n + across * cos_n - data.east[row]
            chi2 += data.position_weight[row] * (north * north + east * east)
        for row in range(len(curve)):
            cosine, sine = _anomaly(start + rate * data.spectrum_time[row], e)
            curve[row] = flat * (flat * cosine * cos_w - sine * sin_w) / (1 - e * cosine)
        for row in range(len(data.rv)):
            amplitude = k2 if data.star[row] else -k1
            miss = gamma + amplitude * curve[data.spectrum[row]] - data.rv[row]
            chi2 += data.rv_weight[row] * miss * miss
        # Uniform in the Thiele-Innes constants, as ours is.
        found[index] = 3 * math.log(axis * math.sin(tilt)) - chi2 / 2
    return found


def _starts(case: Case, origin: float) -> np.ndarray:
    """Return draws from our posterior, in the sampler's coordinates."""
    draws = case.fit(period=case.narrow).draws(10_000)
    period, omega = draws["period"].to_value(u.day), draws["omega"].to_value(u.rad)
    longitude = omega + 2 * np.pi * (origin - to_days(draws["t_periastron"])) / period
    longitude = longitude[0] + (longitude - longitude[0] + np.pi) % (2 * np.pi) - np.pi
    root = np.sqrt(u.Quantity(draws["eccentricity"]).value)
    columns = [np.log(period), root * np.cos(omega), root * np.sin(omega), longitude]
    columns += [draws[name].to_value(unit) for name, unit in _PLAIN.items()]
    return np.random.default_rng(0).permutation(np.unique(np.column_stack(columns), axis=0))


def _run(data: PlainData, starts: np.ndarray, seconds: float, seed: int) -> tuple[Rate, np.ndarray]:
    own = starts[seed::CORES][:WALKERS]
    _log_posterior(own, data)  # compiling is not counted
    sampler = emcee.EnsembleSampler(
        *own.shape, _log_posterior, args=[data], moves=emcee.moves.DEMove(), vectorize=True
    )
    state = emcee.State(own, random_state=np.random.RandomState(seed).get_state())
    steps, begun = [], time.perf_counter()
    for now in sampler.sample(state, iterations=None, store=False):
        steps.append(now.coords.copy())
        if (spent := time.perf_counter() - begun) > seconds and len(steps) >= _FEWEST_STEPS:
            break
    chain = np.array(steps)
    return chain_rate(chain, spent), np.median(chain[len(chain) // 2 :], axis=(0, 1))


def emcee_rate(case: Case, seconds: float) -> Rate:
    """Return the effective samples a second of one ensemble on each core, added together."""
    data = plain_data(case.observations)
    middle = data.spectrum_time.mean()  # there, the phase hardly depends on the period
    data = data._replace(
        origin=data.origin + middle,
        position_time=data.position_time - middle,
        spectrum_time=data.spectrum_time - middle,
    )
    starts = _starts(case, data.origin)
    rates, medians = zip(*on_each_core(partial(_run, data, starts, seconds)), strict=True)
    names = ["log P", "sqrt(e) cos omega", "sqrt(e) sin omega", "mean longitude", *_PLAIN]
    limits = np.quantile(starts, [0.16, 0.5, 0.84], axis=0).T
    for name, median, ours in zip(names, np.mean(medians, axis=0), limits, strict=True):
        require_same_median("emcee", name, median, ours, 0.25)
    return sum(rates[1:], rates[0])
