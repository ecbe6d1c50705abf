"""The verdict on a plainly single star's scans, from one array of Gram matrices.

Nineteen in twenty of a catalogue's sources are such. This is the test of `first_orbit`, for scans
whose only fitted noise is its jitter. Wherever more has to be weighed, it gives no verdict.
"""

import numpy as np

from ..blocks import ScanBlock
from ..gram import Solution
from .first_orbit import OrbitTest
from .nested import Extension, Goodness, NullFit, Verdict, freedom_share
from .refit import NEGLIGIBLE
from .scan_artefacts import suspects, visits_of

#: The jitters that are tried after none, as places within their range in the logarithm.
_JITTERS = np.linspace(0, 1, 63)
#: Fewer visits than this may leave some terms degenerate, which only the general test allows for.
_LEAST_VISITS = 15


class _Model:
    """The model with some of the terms, at each jitter and at its likeliest."""

    def __init__(self, grams: np.ndarray, log_determinant: np.ndarray, terms: list[int]) -> None:
        self._grams = grams[np.ix_([*terms, -1], [*terms, -1])]
        solution = Solution(self._grams)
        self.chi2 = solution.chi2
        self._restricted_misfit = log_determinant + self.chi2 - 2 * solution.log_volume
        self.best = self._restricted_misfit.argmin()

    def gain_over(self, simpler: "_Model") -> float:
        """Do as `refit.delta_chi2_of`."""
        by_noise = self._restricted_misfit[simpler.best] - self._restricted_misfit[self.best]
        return float(simpler.chi2[simpler.best] - self.chi2[simpler.best] + by_noise)

    def estimates(self, start: dict[str, float]) -> dict[str, tuple[float, float]]:
        """Return each term's value and error, given what was taken off the data."""
        gram = self._grams[..., self.best]
        covariance = np.linalg.inv(gram[:-1, :-1])
        values = covariance @ gram[:-1, -1] + list(start.values())
        errors = np.sqrt(np.diag(covariance))
        return dict(zip(start, zip(values.tolist(), errors.tolist(), strict=True), strict=True))


def _suits(test: OrbitTest, block: ScanBlock) -> bool:
    has_more = test.priors or test.space.noise or test.noise or block.covariance is not None
    return not has_more and block.nuisance.keys().isdisjoint(test.kinds[0].drifts[0])


def single_star_verdict(test: OrbitTest, block: ScanBlock, orbit: np.ndarray) -> Verdict | None:
    """Judge one packed orbit, if the scans fit a single star with no bad transit."""
    (kind,), visit = test.kinds, visits_of(block.time)
    if not _suits(test, block) or visit.max() + 1 < _LEAST_VISITS:
        return None
    acceleration, count, error = kind.drifts[0], len(block.nuisance), np.sqrt(block.variance)
    design = block.design(orbit)[0]
    columns = np.column_stack([*acceleration.values(), design]) / error[:, None]
    drift = list(range(len(acceleration)))
    star = list(range(len(drift), len(drift) + count))
    residuals = np.abs(block.null_residuals)
    goodness = Goodness(block.null_chi2, len(error) - count, float(np.max(residuals / error)))
    if not goodness.fits(kind.error_allowance) or len(block.nuisance_basis) < count:
        return None
    if next(suspects(columns[:, [*drift, *star, -1]], visit), None) is not None:
        return None

    least = NEGLIGIBLE * error.min()
    jitters = np.append(0.0, least * (max(residuals.max(), error.min()) / least) ** _JITTERS)
    growth = 1 + jitters**2 / block.variance[:, None]
    products = (columns[:, :, None] * columns[:, None]).reshape(len(error), -1)
    grams = (products.T @ (1 / growth)).reshape(columns.shape[1], columns.shape[1], -1)
    log_determinant = np.log(growth).sum(axis=0)
    single, accelerating, orbiting = (
        _Model(grams, log_determinant, terms)
        for terms in (star, [*star, *drift], list(range(len(drift), columns.shape[1] - 1)))
    )
    if Extension(len(drift)).margin(drift_gain := accelerating.gain_over(single)) > 0:
        return None
    freedom = len(error) - count - len(block.orbit_terms)
    extension = test.extension(freedom_share(max(freedom, 1), test.space.orbit_dimensions))
    if not (margin := extension.margin(gain := orbiting.gain_over(single))) < 0:
        return None
    start = {name: block.centre.get(name, 0.0) for name in block.nuisance}
    nulls = [
        NullFit(0.0, single.estimates(start)),
        NullFit(drift_gain, accelerating.estimates(start | dict.fromkeys(acceleration, 0.0))),
    ]
    name = kind.names[0]
    return Verdict(
        name,
        name,
        goodness,
        nulls,
        orbit_gain=max(gain, 0.0),
        false_alarm=extension.false_alarm(gain),
        margin=margin,
        as_stated=False,
    )
