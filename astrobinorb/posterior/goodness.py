"""Tests of a fit: the goodness of fit of Appendix C, and the check of a given parallax."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..fitting.base import FitSetup, Quantities
from ..fitting.orbit import OrbitSetup
from ..utils.statistics import SIGMA_LEVELS, weighted_mean, weighted_quantile

if TYPE_CHECKING:
    from ..engine.densities import Density

#: Below this a fit counts as poor.
SMALL_P_VALUE = 1e-3
#: A large cloud's chances are read from a table of so many, this far apart in chi^2 / sqrt(n).
_TABULATED, _TABLE_STEP = 4000, 0.01
_SCALED = (
    "The errors were scaled to match the scatter, so the p-value does not test them or the model: "
    "look at the residuals."
)
_JITTER = (
    "The fitted jitter widens the errors until they match the scatter, so an ordinary p-value "
    "does not confirm the model or the errors. A small one still shows a misfit that the jitter "
    "could not absorb."
)
_AUTO = (
    "That is with the noise that was added, which was chosen to match the scatter: so it does not "
    "confirm the model."
)
_ROBUST = "Flips and swaps are undone, and outliers are left out of the test."
_NO_FREEDOM = "There are no more measurements than parameters, so the fit cannot be tested."


@dataclass(frozen=True, kw_only=True)
class GoodnessOfFit:
    """How well the model fits, by the test in Appendix C of Lucy's paper.

    Attributes
    ----------
    chi2_B : float
        The posterior mean of chi^2, less the number of parameters. Read it as a minimum chi^2.
    dof : int
        The number of measurements less the number of parameters.
    p_value : float
        The chance of a larger ``chi2_B`` if the model and the errors are right; NaN if ``dof``
        is not positive.
    mean_chi2 : dict
        The posterior mean of each data set's chi^2, such as ``"astrometry"`` and ``"velocities"``.
    predictive_p_value : float
        The posterior predictive p-value of Section 6.4, in the limit of many repetitions.
    note : str
        What the p-value means in this fit, if that is not the usual.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> test = abo.fit(abo.example_observations(), seed=1).goodness_of_fit
    >>> test.dof, test.p_value > 0.01
    (30, True)
    """

    chi2_B: float
    dof: int
    p_value: float
    mean_chi2: dict[str, float]
    predictive_p_value: float
    note: str = ""

    @property
    def psi2_B(self) -> float:
        """The paper's name for ``chi2_B`` when the measurements are correlated (Appendix C.1)."""
        return self.chi2_B

    def __str__(self) -> str:
        if self.dof <= 0:
            return "There are no degrees of freedom, so chi2_B is not tested"
        return (
            f"chi2_B = {self.chi2_B:.1f} for {self.dof} degrees of freedom, p = {self.p_value:.2g}"
        )


def is_poor(test: GoodnessOfFit) -> bool:
    """Return whether a fit is poor. With no degree of freedom, it is if no draw comes near."""
    return bool((test.p_value if test.dof > 0 else test.predictive_p_value) < SMALL_P_VALUE)


def goodness_of_fit(setup: FitSetup, parameters: Quantities, weights: np.ndarray) -> GoodnessOfFit:
    """Apply the test to a cloud."""
    from scipy.special import chdtrc

    means = {n: weighted_mean(parameters[f"chi2_{n}"].value, weights) for n in setup.data_sets}
    rejected = parameters["rejected"].value if "rejected" in parameters else np.zeros(len(weights))
    chi2_b = sum(means.values()) - setup.fitted_count  # Eq. (C.4)
    dof = setup.measurements - round(weighted_mean(rejected, weights)) - setup.fitted_count
    # Whatever the parameters, the chi^2 of data simulated from them is chi^2 with n degrees.
    chi2 = np.maximum(parameters["chi2"].value, 0)
    if rejected.any() or len(chi2) < _TABULATED:
        worse = chdtrc(setup.measurements - rejected, chi2)
    else:
        steps = _TABLE_STEP * np.sqrt(setup.measurements) * np.arange(_TABULATED)
        table = np.append(chdtrc(setup.measurements, chi2.min() + steps), 0.0)
        worse = table[np.minimum(np.rint((chi2 - chi2.min()) / steps[1]), _TABULATED).astype(int)]
    notes = {
        _AUTO: bool(setup.settings.noise_terms),
        _JITTER: setup.has_jitter and not setup.settings.noise_terms,
        _SCALED: setup.has_error_scale and not setup.settings.noise_terms,
        _ROBUST: setup.settings.robust,
        _NO_FREEDOM: dof <= 0,
    }
    return GoodnessOfFit(
        chi2_B=chi2_b,
        dof=int(dof),
        p_value=float(chdtrc(dof, max(chi2_b, 0))) if dof > 0 else np.nan,
        mean_chi2=means,
        predictive_p_value=weighted_mean(worse, weights),
        note=" ".join(note for note, applies in notes.items() if applies),
    )


def strain(fit_info: dict, setup: OrbitSetup, parameters: Quantities, weights: np.ndarray) -> float:
    """Return the delta chi^2 of the constraints from the shared masses, if significant; else 0."""
    from scipy.special import chdtrc

    if fit_info.get("ties", 0) <= 0:
        return 0.0
    best = (
        weighted_mean(parameters["log_likelihood"].value, weights)
        + (setup.fitted_count + len(setup.layout.noise)) / 2
    )
    cost = max(2 * (fit_info["untied_log_likelihood"] - best), 0.0)
    free = max(setup.measurements - setup.fitted_count - fit_info["ties"], 1)
    chi2 = weighted_mean(parameters["chi2"].value, weights)
    scatter = max((chi2 - setup.fitted_count - cost) / free, 1.0)
    return cost if chdtrc(fit_info["ties"], cost / scatter) < SMALL_P_VALUE else 0.0


def compare_parallax(given: "Density", orbital: np.ndarray, weights: np.ndarray) -> dict[str, Any]:
    """Compare a normal prior with the cloud's orbital parallaxes, both in arcsec."""
    from scipy.special import ndtr

    low, median, high = weighted_quantile(orbital, weights, SIGMA_LEVELS[1:4])
    spread = np.hypot(given.sigma, high - median if given.mean > median else median - low)
    sigma = float((median - given.mean) / spread)
    return {
        "given": given.mean * u.arcsec,
        "orbital": median * u.arcsec,
        "sigma": sigma,
        "p_value": float(2 * ndtr(-abs(sigma))),
    }
