"""One fit from start to finish: a case goes to the engine, and a posterior comes back.

Importing this loads numba.
"""

from dataclasses import replace

import astropy.units as u
import numpy as np

from .engine.fixed_grid import sample_grid
from .engine.orbit.fit import sample_orbit
from .engine.orbit.robust import sample_robustly
from .engine.parallel import Workers, available_cores
from .engine.problem import Cloud, NoSolutionError
from .engine.sampler import sample
from .exceptions import InputError
from .fitting.base import FitSetup
from .fitting.orbit import OrbitSetup
from .posterior import Posterior
from .posterior.diagnostics import diagnose
from .settings import checked_seed
from .utils.progress import Progress
from .version import __version__


def run(setup: FitSetup, threads: int | None, progress: bool) -> Posterior:
    """Fit a case. The posterior carries its warnings; the caller issues them."""
    seed = checked_seed(setup.settings.seed)
    with Progress(progress) as bar, Workers(seed, threads or available_cores(), bar) as workers:
        if setup.settings.grid is not None and isinstance(setup, OrbitSetup):
            setup = _with_period_range(setup, workers)
        try:
            cloud, row_probabilities = _sample(setup, workers)
        except NoSolutionError:
            raise InputError(
                "nothing within the priors and ranges fits these data: check units and limits"
            ) from None
    weights = np.exp(cloud.draws.log_weight - cloud.draws.log_weight.max())
    fit_info = {"seed": seed, "version": __version__, **cloud.notes}
    fit_info["log_mean_weight"] = float(cloud.log_evidence)
    fit_info["log_mean_weight_error"] = float(cloud.log_evidence_error)
    parameters = setup.parameters(cloud.draws.columns)
    posterior = Posterior(
        setup, parameters, weights / weights.sum(), cloud.effective_samples, fit_info
    )
    posterior._row_probabilities = row_probabilities
    if messages := tuple(diagnose(posterior)):
        for result in (posterior, *posterior.modes):
            result.warnings = messages
    return posterior


def _sample(setup: FitSetup, workers: Workers) -> tuple[Cloud, np.ndarray | None]:
    """Return the cloud, and from a robust fit each row's probabilities of being wrong."""
    settings = setup.settings
    if settings.grid is not None:
        shape, (psi, amplitudes) = settings.grid_shape(setup.grid_dimensions), settings.draws
        return sample_grid(setup.problem(), shape, (psi, amplitudes), workers), None
    if isinstance(setup, OrbitSetup):
        if settings.robust:
            return sample_robustly(setup.problem(), settings.effective_samples, workers)
        return sample_orbit(setup.problem(), settings.effective_samples, workers), None
    problem = setup.problem()
    cloud = sample(problem, problem.search(workers), settings.effective_samples, workers)
    cloud.notes["search_incomplete"] = problem.search_incomplete
    return cloud, None


def _with_period_range(setup: OrbitSetup, workers: Workers) -> OrbitSetup:
    """Give the fixed grid a factor of 3 around the best period, unless it was given a range."""
    setup.settings.grid_shape(setup.grid_dimensions)
    if setup.constraints.period_given:
        return setup
    problem = setup.problem()
    peaks = problem.search(workers)
    period = problem.space.decode(peaks.centre[[peaks.log_mass.argmax()]]).period[0]
    settings = replace(setup.settings, period=period * np.sqrt([1 / 3, 3]) * u.day)
    return OrbitSetup(setup.model, setup.observations, settings)
