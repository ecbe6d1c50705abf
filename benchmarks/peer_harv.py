"""harv's rejection sampler on a few velocities. It needs Python 3.12."""

import os
import time
from typing import Any

import numpy as np

from .survey_stars import AMPLITUDE, GAMMA, HIGHEST_ECCENTRICITY, PERIODS


def _sampler() -> Any:
    import jax

    jax.config.update("jax_enable_x64", True)  # single precision cannot hold a phase
    import harv
    import numpyro.distributions as dist
    from unxt import Q

    prior = harv.models.StandardRV().default_prior(
        period_min=Q(PERIODS[0], "day"),
        period_max=Q(PERIODS[1], "day"),
        sigma_v0=Q(GAMMA, "km/s"),
        rv_semiamp=harv.QuantityDistribution(dist.Normal(0.0, AMPLITUDE), "km/s"),
        eccentricity=dist.Uniform(0.0, HIGHEST_ECCENTRICITY),
    )
    return harv.RejectionSampler(prior, harv.RVModel())


def timed_runs(
    stars: list[list[np.ndarray]], trials: int, core: int
) -> list[tuple[float, np.ndarray]]:
    """On one core, return the seconds for each of its stars, and the samples' P, e and K.

    Each is run twice with one seed, and only the second run is timed: it has nothing to compile.
    """
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [sorted(os.sched_getaffinity(0))[core]])
    sampler, found = _sampler(), []
    import harv
    from unxt import Q

    for days, velocity, error in (rows.T for rows in stars[core]):
        data = harv.RVData(
            time=Q(days - days[0], "day"), rv=Q(velocity, "km/s"), rv_err=Q(error, "km/s")
        )
        for _ in range(2):
            begun = time.perf_counter()
            samples = sampler.run(data, n_prior_samples=trials, seed=core)
            columns = [
                np.asarray(samples[n].value) for n in ("period", "eccentricity", "rv_semiamp")
            ]
            seconds = time.perf_counter() - begun
        found.append((seconds, np.abs(columns)))
    return found
