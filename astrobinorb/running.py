"""One fit from start to finish: a case goes to the engine, and a posterior comes back.

Importing this loads numba.
"""

from dataclasses import replace

import astropy.units as u
import numpy as np

from .cases.base import Case
from .cases.orbit import OrbitCase
from .engine.fixed_grid import sample_grid
from .engine.orbit.fit import sample_orbit
from .engine.orbit.robust import sample_robustly
from .engine.parallel import Workers, available_cores
from .engine.problem import Cloud, NoSolutionError
from .engine.sampler import sample
from .exceptions import InputError
from .posterior import Posterior
from .posterior.concerns import concerns
from .progress import Progress
from .settings import checked_seed
from .version import __version__


def run(case: Case, threads: int | None, progress: bool) -> Posterior:
    """Fit a case. The posterior carries its warnings; the caller issues them."""
    seed = checked_seed(case.settings.seed)
    with Progress(progress) as bar, Workers(seed, threads or available_cores(), bar) as workers:
        if case.settings.grid is not None and isinstance(case, OrbitCase):
            case = _with_period_range(case, workers)
        try:
            cloud, row_probabilities = _sample(case, workers)
        except NoSolutionError:
            raise InputError(
                "nothing within the priors and ranges fits these data: check units and limits"
            ) from None
    weights = np.exp(cloud.draws.log_weight - cloud.draws.log_weight.max())
    fit_info = {"seed": seed, "version": __version__, **cloud.notes}
    fit_info["log_mean_weight"] = float(cloud.log_evidence)
    fit_info["log_mean_weight_error"] = float(cloud.log_evidence_error)
    parameters = case.parameters(cloud.draws.columns)
    posterior = Posterior(
        case, parameters, weights / weights.sum(), cloud.effective_samples, fit_info
    )
    posterior._row_probabilities = row_probabilities
    if messages := tuple(concerns(posterior)):
        for result in (posterior, *posterior.modes):
            result.warnings = messages
    return posterior


def _sample(case: Case, workers: Workers) -> tuple[Cloud, np.ndarray | None]:
    """Return the cloud, and from a robust fit each row's probabilities of being wrong."""
    settings = case.settings
    if settings.grid is not None:
        shape, (psi, amplitudes) = settings.grid_shape(case.grid_dimensions), settings.draws
        return sample_grid(case.problem(), shape, (psi, amplitudes), workers), None
    if isinstance(case, OrbitCase):
        if settings.robust:
            return sample_robustly(case.problem(), settings.effective_samples, workers)
        return sample_orbit(case.problem(), settings.effective_samples, workers), None
    problem = case.problem()
    cloud = sample(problem, problem.search(workers), settings.effective_samples, workers)
    cloud.notes["search_incomplete"] = problem.search_incomplete
    return cloud, None


def _with_period_range(case: OrbitCase, workers: Workers) -> OrbitCase:
    """Give the fixed grid a factor of 3 around the best period, unless it was given a range."""
    case.settings.grid_shape(case.grid_dimensions)
    if case.constraints.period_given:
        return case
    problem = case.problem()
    peaks = problem.search(workers)
    period = problem.chart.decode(peaks.centre[[peaks.log_mass.argmax()]]).period[0]
    settings = replace(case.settings, period=period * np.sqrt([1 / 3, 3]) * u.day)
    return OrbitCase(case.model, case.observations, settings)
