"""Simulated observations of a known orbit, and the binary and campaign of Lucy's paper."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import resources
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .engine import elements
from .exceptions import InputError
from .kinds import Measurements
from .kinds.columns import instruments
from .kinds.positions import Positions
from .kinds.velocities import Velocities
from .models.orbits import KM_S, CombinedOrbit, KeplerOrbit
from .observations import Observations, dataset_of
from .priors import PRIOR_UNITS, SIGNED
from .settings import checked_seed, whole_number
from .utils.epochs import from_days, to_days
from .utils.limits import check_rows

#: The epochs, the errors and any covariance of each kind that is to be observed.
_Plan = list[tuple[type[Measurements], QTable, u.Quantity | None]]


@dataclass(frozen=True, kw_only=True)
class Campaign:
    """Observing seasons, one a year, with the epochs drawn at random within each.

    Positions and spectra have different epochs. A spectrum gives both stars' velocities.

    Parameters
    ----------
    start : `~astropy.time.Time`, optional
        When the first season opens; J2000 by default.
    seasons : int, optional
    season_length : `~astropy.units.Quantity` ['time'], optional
    per_season : int, optional
        How many positions, and how many spectra, each season has.
    position_err : `~astropy.units.Quantity` ['angle'], optional
        The error of each coordinate. Without it there are no positions.
    rv1_err, rv2_err : `~astropy.units.Quantity` ['speed'], optional
        The error of each star's velocity. Without it that star has none.

    Examples
    --------
    >>> import astropy.units as u
    >>> campaign = Campaign(seasons=5, per_season=4, rv1_err=0.2 * u.km / u.s)
    >>> len(simulate(paper_binary(), campaign, seed=1).velocities)
    20
    """

    start: Time = field(default_factory=lambda: from_days(0.0))
    seasons: int = 10
    season_length: u.Quantity = field(default_factory=lambda: 0.3 * u.yr)
    per_season: int = 1
    position_err: u.Quantity | None = None
    rv1_err: u.Quantity | None = None
    rv2_err: u.Quantity | None = None

    def __post_init__(self) -> None:
        if to_days(self.start).ndim:
            raise InputError("start must be a single instant")
        for name in ("seasons", "per_season"):
            object.__setattr__(self, name, whole_number(getattr(self, name), name, 1))
        check_rows(self.seasons * self.per_season, "the campaign")
        units = {"season_length": u.day, "position_err": u.arcsec, "rv1_err": KM_S, "rv2_err": KM_S}
        for name, unit in units.items():
            if (value := getattr(self, name)) is None and name != "season_length":
                continue
            suitable = isinstance(value, u.Quantity) and value.unit.is_equivalent(unit)
            if not (suitable and value.isscalar and 0 < value.value < np.inf):
                raise InputError(f"{name} must be positive, in a unit such as {unit}: {value!r}")
        if self.position_err is None and self.rv1_err is None and self.rv2_err is None:
            raise InputError("the campaign measures nothing: give position_err, rv1_err or rv2_err")

    def _epochs(self, rng: np.random.Generator) -> np.ndarray:
        opening = np.repeat(np.arange(self.seasons), self.per_season) * u.yr.to(u.day)
        within = rng.random(opening.size) * self.season_length.to_value(u.day)
        return np.sort(to_days(self.start) + opening + within)

    def _tables(self, rng: np.random.Generator) -> dict[type[Measurements], QTable]:
        """Return the epochs and errors of each kind."""
        tables: dict[type[Measurements], QTable] = {}
        if self.position_err is not None:
            table = tables[Positions] = QTable({"time": from_days(self._epochs(rng))})
            table["east_err"] = table["north_err"] = self.position_err
            table["correlation"] = 0.0
        errors = {1: self.rv1_err, 2: self.rv2_err}
        if errors := {star: error.to(KM_S) for star, error in errors.items() if error is not None}:
            days = self._epochs(rng)
            table = tables[Velocities] = QTable({"time": from_days(np.repeat(days, len(errors)))})
            table["rv_err"] = np.tile(u.Quantity(list(errors.values())), days.size)
            table["component"] = np.tile(list(errors), days.size)
        return tables


def simulate(
    model: KeplerOrbit,
    campaign: Campaign | Observations,
    *,
    nuisance: Mapping[str, u.Quantity] | None = None,
    seed: int | None = None,
) -> Observations:
    """Observe an orbit, with normally distributed errors.

    Parameters
    ----------
    model : `VisualOrbit`, `SpectroscopicOrbit` or `CombinedOrbit`
        The true orbit. Only what it predicts is observed.
    campaign : `Campaign` or `Observations`
        Seasons and precisions; or observations whose epochs, errors, correlations and instruments
        are used again.
    nuisance : dict of `~astropy.units.Quantity`, optional
        Zero points and extra scatter, named as in a `Posterior`. The speeds ``offset_NAME`` (of
        instrument NAME, against the first) and ``gamma_difference`` (of the secondary) are added
        to the velocities. ``rv_jitter`` (a speed) and ``position_jitter`` (an angle), which may
        end in ``_NAME`` too, add scatter that the errors do not show. ``rv_slope`` and
        ``rv_curvature`` add a trend, and an error scale such as ``rv1_error_scale`` or
        ``position_error_scale_NAME`` multiplies the noise of its rows.
    seed : int, optional
        The same seed gives the same observations.

    Returns
    -------
    `Observations`

    Examples
    --------
    >>> simulate(paper_binary(), paper_campaign(), seed=1)
    <Observations: 10 positions, 20 velocities (10 primary, 10 secondary), 2000.2 to 2009.1>
    """
    if not isinstance(model, KeplerOrbit):
        raise InputError(f"simulate needs an orbit model, not {model!r:.60}")
    if len(model) != 1:
        raise InputError("a model set cannot be observed: give one orbit")
    for name in model.param_names:
        if not np.isfinite(getattr(model, name).value):
            raise InputError(f"the orbit's {name} is not a finite number")
    rng = np.random.default_rng(checked_seed(seed))
    plan: _Plan
    if isinstance(campaign, Campaign):
        plan = [(kind, table, None) for kind, table in campaign._tables(rng).items()]
    elif isinstance(campaign, Observations):
        plan = [(type(part), part.table.copy(), part.covariance) for part in dataset_of(campaign)]
    else:
        raise InputError(f"campaign must be a Campaign or Observations, not {campaign!r:.60}")

    if not (plan := [entry for entry in plan if entry[0].output in model.outputs]):
        raise InputError(f"the campaign measures nothing that a {type(model).__name__} predicts")
    if not isinstance(nuisance, Mapping | None):
        raise InputError(f"nuisance must be a dict of names and values, not {nuisance!r:.60}")
    nuisance = nuisance or {}
    for kind, table, covariance in plan:
        scale = _error_scales(kind, table, nuisance)
        curves = dict(zip(model.outputs, model(table["time"]), strict=True))
        noise = kind.noise(table, rng) if covariance is None else _correlated(kind, covariance, rng)
        truth = kind.as_columns(kind.expected(table, curves))
        for name, error in zip(kind.measured, noise, strict=True):
            table[name] = truth[name] + scale * error
    _add_nuisance(plan, nuisance, rng)
    found: dict[str, Any] = {kind.name: table for kind, table, _ in plan}
    found |= {kind.covariance_name: matrix for kind, _, matrix in plan if matrix is not None}
    return Observations(**found)


def _one_value(nuisance: Mapping[str, Any], name: str, unit: u.UnitBase, signed: bool) -> float:
    try:
        value = u.Quantity(nuisance[name]).to_value(unit)
    except (TypeError, ValueError):
        value = np.nan
    if np.ndim(value) or not np.isfinite(value):
        wanted = f"in a unit such as {unit}" if unit != u.one else "with no unit"
        raise InputError(f"{name} must be one value {wanted}")
    if value < 0 and not signed:
        raise InputError(f"{name} cannot be negative: {nuisance[name]}")
    return float(value)


def _error_scales(kind: type[Measurements], table: QTable, nuisance: Mapping) -> np.ndarray:
    scale = np.ones(len(table))
    for name, rows in kind.scale_groups(table).items():
        if name in nuisance:
            scale[rows] = _one_value(nuisance, name, u.one, signed=False)
    return scale


def _add_nuisance(plan: _Plan, nuisance: Mapping[str, Any], rng: np.random.Generator) -> None:
    """Add the offsets, the trend and the jitters."""
    # For each name that suits these tables: its columns, its factor in each row, and its prior.
    targets: dict[str, tuple[list[u.Quantity], np.ndarray, str]] = {}
    scales: list[str] = []
    for kind, table, _ in plan:
        columns = [table[name] for name in kind.measured]
        if jitter := kind.jitter_prior:
            targets[jitter] = columns, np.ones(len(table), bool), jitter
            for name, rows in instruments(table).items():
                targets[f"{jitter}_{name}"] = columns, rows, jitter
        targets |= {name: (columns, rows, "rv_offset") for name, rows in kind.shifts(table).items()}
        targets |= {name: (columns, term, name) for name, term in kind.drifts(table).items()}
        scales += kind.scale_groups(table)

    for name in sorted(set(nuisance) - set(scales), key=str):
        if name not in targets:
            known = ", ".join([*targets, *scales])
            raise InputError(f"nuisance has {name!r}; this campaign takes {known}")
        columns, factor, prior = targets[name]
        value, scatter = (
            _one_value(nuisance, name, PRIOR_UNITS[prior], prior in SIGNED),
            prior not in SIGNED,
        )
        if scatter and prior != name and prior in nuisance:
            raise InputError(f"{name} cannot go with a jitter that all instruments share")
        for column in columns:
            if scatter:
                column[factor] += value * rng.standard_normal(factor.sum()) * PRIOR_UNITS[prior]
            else:
                column += value * factor * KM_S


def _correlated(kind: type[Measurements], covariance: u.Quantity, rng: np.random.Generator) -> Any:
    noise = np.linalg.cholesky(covariance.value) @ rng.standard_normal(len(covariance))
    return noise.reshape(-1, len(kind.measured)).T * kind.unit


def paper_binary() -> CombinedOrbit:
    """Return the model binary of Lucy's paper (Section 2.2), with tau counted from J2000.

    Returns
    -------
    `CombinedOrbit`

    Examples
    --------
    >>> print(f"{paper_binary().mass1:.2f}")
    1.27 solMass
    """
    period, axis, parallax, ratio = 10 * u.yr, 0.3, 0.05, 0.7
    total = elements.total_mass(axis / parallax, period.to_value(u.day)) * u.M_sun
    return CombinedOrbit.from_physical(
        period=period,
        tau=0.4,
        eccentricity=0.6,
        inclination=70 * u.deg,
        omega=250 * u.deg,
        node=120 * u.deg,
        parallax=parallax * u.arcsec,
        mass1=total / (1 + ratio),
        mass2=total * ratio / (1 + ratio),
    )


def paper_campaign() -> Campaign:
    """Return the observing campaign of Lucy's paper (Section 2.3), starting at J2000.

    Returns
    -------
    `Campaign`

    Examples
    --------
    >>> paper_campaign().position_err
    <Quantity 0.05 arcsec>
    """
    return Campaign(position_err=0.05 * u.arcsec, rv1_err=0.5 * KM_S, rv2_err=0.5 * 2**0.5 * KM_S)


def example_observations() -> Observations:
    """Return the bundled example: `paper_binary`, simulated once with `paper_campaign`.

    Returns
    -------
    `Observations`

    Examples
    --------
    >>> len(example_observations().astrometry)
    10
    """
    with resources.as_file(resources.files(__package__) / "data" / "example.ecsv") as path:
        return Observations.read(path)
