"""orbitize!'s samplers, each for a bounded time on both cores."""

import time
from functools import partial

import astropy.units as u
import emcee
import numpy as np
import ptemcee
from orbitize import priors, read_input, sampler, system

from astrobinorb.engine.elements import axis_au

from .chains import Rate, chain_rate
from .harness import CORES, Case, DisagreementError, on_each_core

_WALKERS, _TEMPERATURES, _FEWEST_STEPS = 40, 4, 10
_ORBITS_AT_ONCE = 10_000
_FEWEST_ACCEPTED = 10


def _system(case: Case) -> system.System:
    """Return the case with our priors, as nearly as orbitize!'s parameters allow."""
    given, spectra = case.options["priors"], case.observations.velocities is not None
    table = read_input.read_file(str(case.path))
    if not spectra:
        table = table[table["quant_type"] != "rv"]
    mass = [1.0, 0.0] if spectra else u.Quantity(given.total_mass.arguments).to_value(u.M_sun)
    parallax = u.Quantity(given.parallax.arguments).to_value(u.mas)
    found = system.System(
        1, table, mass[0], parallax[0], mass[1], parallax[1], fit_secondary_mass=spectra
    )
    masses = np.array([0.01, 100] if spectra else [mass[0], mass[0]])
    sizes = axis_au(masses, case.options["period"].to_value(u.day))
    own = {
        "sma1": priors.LogUniformPrior(*sizes),
        "ecc1": priors.UniformPrior(0, 0.99),
        "m0": priors.LogUniformPrior(0.01, 100),
        "sigma_defrv": 0.0,
    }
    found.sys_priors = [
        own.get(label, prior) for label, prior in zip(found.labels, found.sys_priors, strict=True)
    ]
    return found


def _starts(case: Case) -> dict[str, np.ndarray]:
    """Return draws from our posterior under orbitize!'s names, which it must find to fit."""
    posterior, orbit = case.fit(), _system(case)
    draws = posterior.draws(10_000)
    _, distinct = np.unique(draws["period"], return_index=True)
    draws = draws[np.random.default_rng(0).permutation(distinct)]
    names = {
        "sma1": ("physical_axis", "au"),
        "ecc1": ("eccentricity", ""),
        "inc1": ("inclination", "rad"),
        "aop1": ("omega", "rad"),
        "pan1": ("node", "rad"),
        "plx": ("parallax", "mas"),
        "mtot": ("total_mass", "Msun"),
        "m0": ("mass1", "Msun"),
        "m1": ("mass2", "Msun"),
        "gamma_defrv": ("gamma", "km/s"),
    }
    found = {
        label: u.Quantity(draws[name]).to_value(unit)
        for label, (name, unit) in names.items()
        if label in orbit.labels
    }
    for label in ("aop1", "pan1"):
        found[label] = found[label] % (2 * np.pi)
    since = draws["t_periastron"].mjd - orbit.tau_ref_epoch
    found["tau1"] = since / draws["period"].to_value(u.day) % 1

    some = np.array([found.get(label, 0 * since)[:200] for label in orbit.labels])
    model = np.stack([orbit.compute_model(one)[0] for one in some.T], axis=-1)
    table = orbit.data_table
    chi2 = 0.0
    for axis, column in enumerate(("quant1", "quant2")):
        miss = model[:, axis] - np.array(table[column])[:, None]
        miss = (miss + 180) % 360 - 180 if axis else miss
        chi2 += np.nansum((miss / np.array(table[f"{column}_err"])[:, None]) ** 2) / 200
    ours = sum(posterior.goodness_of_fit.mean_chi2.values())
    # Not exactly: its errors are in separation and angle, and ours in east and north.
    if not abs(chi2 - ours) < 2 + 0.05 * ours:
        raise DisagreementError(f"orbitize! gives our orbits chi^2 = {chi2:.1f}, not {ours:.1f}")
    return found


def _rejection(case: Case, seconds: float, seed: int) -> tuple[int, float]:
    np.random.seed(seed)  # noqa: NPY002 - orbitize! draws from NumPy's global state
    ofti, accepted, begun = sampler.OFTI(_system(case)), 0, time.perf_counter()
    while (spent := time.perf_counter() - begun) < seconds:
        accepted += len(ofti.reject(ofti.prepare_samples(_ORBITS_AT_ONCE))[0])
    return accepted, spent


def _rejection_rate(case: Case, seconds: float) -> Rate:
    counts, times = zip(*on_each_core(partial(_rejection, case, seconds)), strict=True)
    if (count := sum(counts)) >= _FEWEST_ACCEPTED:
        return Rate(count / np.mean(times), False)
    from scipy.special import gammaincinv

    return Rate(gammaincinv(count + 1, 0.95) / np.mean(times), True)  # Poisson upper limit


@np.errstate(invalid="ignore")  # its priors take the log of values outside their range
def _markov(
    case: Case, starts: dict[str, np.ndarray], temperatures: int, seconds: float, seed: int
) -> Rate:
    # These are the samplers that MCMC.run_sampler builds, less its process pool, which only
    # slows a run on one core, and with a clock to stop them.
    np.random.seed(seed)  # noqa: NPY002
    mcmc = sampler.MCMC(_system(case), num_temps=temperatures, num_walkers=_WALKERS)
    own = np.column_stack([starts[label] for label in mcmc.sampled_param_idx])[seed:2000:CORES]
    own = own[[np.isfinite(priors.all_lnpriors(row, mcmc.priors)) for row in own]]
    own = own[: temperatures * _WALKERS].reshape(temperatures, _WALKERS, -1)
    shape = own.shape[1:]
    if temperatures > 1:
        tempered = ptemcee.Sampler(
            *shape, mcmc._logl, priors.all_lnpriors, ntemps=temperatures, logpargs=[mcmc.priors]
        )
        positions = (state[0][0] for state in tempered.sample(own, 10**6, storechain=False))
    else:
        ensemble = emcee.EnsembleSampler(*shape, mcmc._logl, kwargs={"include_logp": True})
        positions = (s.coords for s in ensemble.sample(own[0], iterations=None, store=False))
    steps, begun = [], time.perf_counter()
    for position in positions:
        steps.append(position.copy())
        if (spent := time.perf_counter() - begun) > seconds and len(steps) >= _FEWEST_STEPS:
            break
    return chain_rate(np.array(steps), spent)


def orbitize_rates(case: Case, seconds: float) -> dict[str, Rate]:
    """Return the effective samples a second of each sampler that can fit the case."""
    starts, rates = _starts(case), {}
    if case.observations.velocities is None:
        rates["OFTI"] = _rejection_rate(case, seconds)
    for name, temperatures in (("ensemble MCMC", 1), ("tempered MCMC", _TEMPERATURES)):
        first, *others = on_each_core(partial(_markov, case, starts, temperatures, seconds))
        rates[name] = sum(others, first)
    return rates
