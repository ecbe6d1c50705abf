"""Detection limits: the chance that a star's data would have shown a companion."""

import warnings
from numbers import Real
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .exceptions import DataWarning, InputError
from .fitting.orbit import OrbitSetup
from .fitting.selection import model_for
from .observations import Observations, dataset_of
from .posterior import Posterior, orbit_result
from .priors import Priors
from .quantities import unit_of
from .settings import Settings, whole_number
from .utils.limits import check_limit

if TYPE_CHECKING:
    from .fitting.sensitivity import Trials

_KINDS = ("velocities", "scans")
#: By default, so many periods up to so many time spans, and masses from a tenth of Jupiter's up.
_PERIODS, _SPANS = 40, 30
_MASSES = np.geomspace(1e-4, 30, 45)
_MOST_PERIODS, _MOST_MASSES = 2000, 2000
#: A parallax from the scans serves if it is so many times its error.
_MEASURED = 5.0
#: How the codes begin of the warnings that a fit's residuals are not as its noise says.
_NOISE_IN_DOUBT = "poor_fit", "pattern_", "second_period", "missing_effect"
#: Fewer rows than this have no test of their own.
_FEWEST = 3


def _positive(values: Any, name: str, unit: u.UnitBase, most: int) -> np.ndarray:
    try:
        found = np.ravel(u.Quantity(values).to_value(unit))
    except (TypeError, ValueError):
        raise InputError(f"{name} needs a unit such as {unit}, not {values!r:.60}") from None
    if not (len(found) and np.all(np.isfinite(found) & (found > 0))):
        raise InputError(f"{name} must be positive and finite, not {values!r:.60}")
    if most == 1 and len(found) > 1:
        raise InputError(f"{name} must be one value, not {len(found)}")
    check_limit(len(found), most, f"values of {name}", "ask for fewer")
    return found.astype(float)


def can_have_sensitivity(observations: Observations) -> bool:
    """Return whether the data are one star's velocities, its scans, or both."""
    parts = dataset_of(observations).parts
    stars = parts["velocities"].amplitudes.keys() if "velocities" in parts else {"K1"}
    third = any(part.third_star_rows.any() for part in parts.values())
    return parts.keys() <= set(_KINDS) and set(stars) == {"K1"} and not third


def _setup(observations: Any, priors: Priors | None) -> OrbitSetup:
    if not isinstance(observations, Observations):
        raise InputError(
            f"sensitivity needs Observations or a Posterior, not a {type(observations).__name__}"
        )
    if not can_have_sensitivity(observations):
        raise InputError(
            "sensitivity is to an unseen companion, so it takes only the primary's velocities, "
            f"scans, or both; these are {observations!r}. For a further companion, give the "
            "posterior of their fit"
        )
    return OrbitSetup(model_for(observations)(), observations, Settings.among({"priors": priors}))


def _parallax(setup: OrbitSetup) -> float:
    """Return the single star's, in arcsec, or else that of the priors."""
    if (prior := setup.constraints.densities.get("parallax")) is not None:
        return prior.centre
    (scans,) = setup.layout.photocentre
    design = scans.whiten(np.column_stack([scans.constant_terms, scans.value]), {})
    row = np.linalg.pinv(design[:, :-1])[list(scans.astrometric_terms).index("parallax")]
    value, error = row @ design[:, -1], np.linalg.norm(row)
    if value < _MEASURED * error:
        found = (np.array([value, error]) * unit_of("parallax")).to(u.mas)
        raise InputError(
            f"the scans give a parallax of {found[0]:.2g} +/- {found[1]:.2g}, too rough to turn a "
            "mass into an angle: give a prior on parallax"
        )
    return float(value)


def _is_single(setup: OrbitSetup) -> bool:
    """Return whether each kind of data passes by itself for a single star's."""
    from .fitting.detection import orbit_test  # it loads numba

    for part in setup.layout.parts:
        if len(part) < _FEWEST:
            continue
        alone = Observations(**{part.name: part.table})
        # The test of scans fits a jitter of its own, whatever the priors.
        names = (part.jitter_prior, part.scale_prior) if part.amplitudes else ("parallax",)
        priors = Priors(**{name: getattr(setup.settings.priors, name) for name in names})
        own = _setup(alone, priors)
        verdict = (own.verdict_without_orbit() or {}).get("verdict")
        if part.amplitudes and own.layout.noise:  # then only a fit could say more
            verdict = orbit_test(own.problem(), own.layout, own.settings).null_verdict.name
        if verdict != part.null_models.names[0]:
            return False
    return True


def _first_companion(observations: Observations, priors: Priors | None) -> "Trials":
    from .fitting.sensitivity import FirstCompanion  # it loads numba

    setup = _setup(observations, priors)
    parallax = _parallax(setup) if setup.layout.photocentre else 0.0
    if not (single := _is_single(setup)):
        message = (
            f"{setup.title} does not pass for a single star, so all its scatter is taken as white "
            "noise, and nothing is excluded that could be the cause of it. Fit it with "
            "noise='auto', and give sensitivity the posterior"
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return FirstCompanion(setup, parallax, single)


def _further_companion(posterior: Posterior, priors: Priors | None) -> "Trials":
    from .fitting.further_companion import FurtherCompanion  # it loads numba

    if priors is not None:
        raise InputError("a posterior has its own priors: leave priors out, or fit again with them")
    result = orbit_result(posterior, "sensitivity")
    layout, mode = (setup := result.setup).layout, result.modes[0]
    if not (parts := [part for part in layout.parts if part.name in _KINDS]):
        kinds = " and ".join(setup.data_sets)
        raise InputError(f"sensitivity needs velocities or scans, and this fit has only {kinds}")
    if causes := sorted({w.code for w in result.warnings if w.code.startswith(_NOISE_IN_DOUBT)}):
        message = (
            f"the fit of {setup.title} warns of {' and '.join(causes)}, so its noise is not that "
            "of the residuals and these chances may be wrong: first follow that warning's advice"
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    trusted = np.ones(layout.rows, bool) if result.trusted is None else result.trusted
    masks = zip(layout.parts, layout.measurements_in(trusted), strict=True)
    kept = np.concatenate([mask for part, mask in masks if part in parts])
    parallax = float(mode.median("parallax").to_value(u.arcsec)) if layout.photocentre else 0.0
    if layout.photocentre and parallax <= 0:
        raise InputError("the parallax is not positive, so no mass gives an angle: give a prior")
    cloud = setup.free_among(mode.quantities)
    return FurtherCompanion(setup, parallax, parts, kept, result.best_values, cloud)


def sensitivity(
    observations: Observations | Posterior,
    *,
    mass1: u.Quantity,
    period: u.Quantity | None = None,
    mass2: u.Quantity | None = None,
    eccentricity: float | None = None,
    priors: Priors | None = None,
    seed: int = 0,
) -> QTable:
    """Return the chance that these data would show a dark companion of each period and mass.

    Where the chance is high and the star shows none, such a companion is excluded. To show one is
    to get a `Posterior.detection` other than "constant" or "single star"; with velocities and scans
    together, to get no warning that no motion is detected. Beside a fit's orbits, it is to pass
    the test for one more. The orbits are oriented at random.

    Parameters
    ----------
    observations : `Observations` or `Posterior`
        The primary's velocities, scans, or both. Or a fit that has some: the companion is then
        sought beside its orbits and effects, in the noise that it has found.
    mass1 : `~astropy.units.Quantity` ['mass']
        The star's own mass; or that of all the stars that the companion would go round.
    period : `~astropy.units.Quantity` ['time'], optional
        The periods to try. By default 40, up to 30 times the time span.
    mass2 : `~astropy.units.Quantity` ['mass'], optional
        The companions' masses. By default 45, from 0.0001 to 30 M_sun.
    eccentricity : float, optional
        That of every orbit. By default it is uniform, short of collisions, as in a fit's prior.
    priors : `Priors`, optional
        Those of the fit: a jitter's widens the test, and a parallax's replaces that of the scans.
        A posterior has its own.
    seed : int, optional
        For the 4,000 trials at each period, which give each chance to 0.01.

    Returns
    -------
    `~astropy.table.QTable`
        A row for each ``period`` (days) and ``mass2`` (M_sun), with the ``probability`` of
        detection. ``meta`` has the ``mass1``, any ``parallax`` (arcsec), and the ``jitter`` that
        was added to each kind of data because the star scatters more than its errors allow.

    Warns
    -----
    DataWarning
        If the star already varies, or if a fit's noise does not describe its residuals.

    See Also
    --------
    astrobinorb.plotting.sensitivity : Draws the table.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.table import QTable
    >>> from astropy.time import Time
    >>> import astrobinorb as abo
    >>> visits = QTable({"time": Time([57001.2, 57004.3, 57031.2, 57390.3], format="mjd")})
    >>> visits["rv"], visits["rv_err"] = [[12.1, 12.0, 12.2, 12.1], [0.1] * 4] * u.km / u.s
    >>> visits["component"] = 1
    >>> star = abo.Observations(velocities=visits)
    >>> table = abo.sensitivity(star, mass1=1 * u.M_sun, period=20 * u.day, mass2=0.5 * u.M_sun)
    >>> print(f"{table['probability'][0]:.1f}")
    1.0
    """
    (primary,) = _positive(mass1, "mass1", u.M_sun, 1)
    masses = _MASSES if mass2 is None else _positive(mass2, "mass2", u.M_sun, _MOST_MASSES)
    if eccentricity is not None and not (isinstance(eccentricity, Real) and 0 <= eccentricity < 1):
        raise InputError(f"eccentricity must be one number from 0 to under 1: {eccentricity!r:.60}")
    seed = whole_number(seed, "seed", 0)
    if isinstance(observations, Posterior):
        trials = _further_companion(observations, priors)
    else:
        trials = _first_companion(observations, priors)
    setup, parallax = trials.setup, trials.parallax
    days = np.geomspace(setup.constraints.default_periods[0], _SPANS * setup.layout.span, _PERIODS)
    days = days if period is None else _positive(period, "period", u.day, _MOST_PERIODS)

    # Every period has the same trials, so that the chances change smoothly.
    chances = [
        trials.chances(one, primary, masses, eccentricity, np.random.default_rng(seed))
        for one in days
    ]
    units = {part.name: part.unit for part in setup.layout.parts}
    meta = {
        "name": setup.observations.name,
        "mass1": primary * u.M_sun,
        "eccentricity": eccentricity,
    }
    meta |= {"parallax": parallax * u.arcsec} if parallax else {}
    meta["jitter"] = {name: size * units[name] for name, size in trials.jitters.items()}
    columns = {
        "period": days.repeat(len(masses)) * u.day,
        "mass2": np.tile(masses, len(days)) * u.M_sun,
        "probability": np.ravel(chances),
    }
    return QTable(columns, meta=meta)
