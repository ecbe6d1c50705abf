"""Every mix of data and every option, each with a known truth.

``tests/test_every_option.py`` runs each pair once, and ``every_option.py`` some of them many times.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import QTable
from astropy.time import Time

import astrobinorb as abo
from astrobinorb.calibration.trial import Trial
from astrobinorb.calibration.truth import Truth
from astrobinorb.io.dataset import Dataset
from astrobinorb.kinds import Accelerations, CatalogueOrbit, CatalogueVelocities, Measurements
from astrobinorb.kinds.accelerations import GEOMETRY
from astrobinorb.observations import dataset_of, observations_from
from astrobinorb.utils.messages import Places

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
PARALLAX, MASS1 = 40 * u.mas, 1.1 * u.M_sun
CLOSE = {"eccentricity": 0.3, "tau": 0.3, "inclination": 72 * u.deg}
CLOSE |= {"omega": 40 * u.deg, "node": 200 * u.deg}
WIDE = {"period": 7 * u.yr, "eccentricity": 0.2, "tau": 0.6, "inclination": 110 * u.deg}
WIDE |= {"omega": 250 * u.deg, "node": 150 * u.deg}

#: A mix has a letter for each kind of data: p, positions; o, outer positions; 1, 2, 3, a star's
#: velocities; r, relative velocities; s, scans; c, a catalogue's orbit; v, its single-lined
#: one; a, accelerations; t, timings. With C the positions and velocities have a covariance matrix,
#: and with T they are of a triple.
MIXES = {
    "positions": "p",
    "one star": "1",
    "both stars": "12",
    "positions, one star": "p1",
    "positions, both stars": "p12",
    "relative velocities": "1r",
    "positions, relative velocities": "p1r",
    "covariances": "p12C",
    "scans": "s",
    "scans, one star": "s1",
    "scans, positions": "sp",
    "scans, positions, both stars": "sp12",
    "catalogue orbit": "c",
    "catalogue orbit, both stars": "c12",
    "catalogue's single-lined orbit, positions": "vp",
    "accelerations, one star": "a1",
    "timings": "t",
    "timings, one star": "t1",
    "timings, positions": "tp",
    "timings, scans": "ts",
    "triple, timings": "tT",
    "triple, one star": "1T",
    "triple, positions": "poT",
    "triple, positions, all stars": "po123T",
    "triple, relative velocities": "1r3T",
    "triple, covariances": "o12CT",
    "triple, scans, one star": "s1T",
    "triple, catalogue orbit, one star": "c1T",
}
_ERRORS: dict[str, dict[str, Any]] = {
    "p": {"position_err": 0.2 * u.mas},
    "o": {"outer_position_err": 0.3 * u.mas},
    "s": {"scan_err": 0.08 * u.mas, "scan_forecast": SkyCoord(120 * u.deg, 35 * u.deg)},
    **{star: {f"rv{star}_err": 0.2 * KM_S} for star in "123"},
}


def period_of(data: str) -> u.Quantity:
    """Return the closest pair's period. Accelerations see only long ones."""
    return 45 * u.day if "T" in data else 9 * u.yr if "a" in data else 520 * u.day


def model_of(data: str, **changes: Any) -> Any:
    """Return the true orbit, with any changes to the closest pair's elements."""
    close = CLOSE | {"period": period_of(data)} | changes
    shared = {"mass1": MASS1, "mass2": 0.6 * u.M_sun, "parallax": PARALLAX, "gamma": 7 * KM_S}
    if "T" in data:
        return abo.TripleOrbit.from_physical(mass3=0.5 * u.M_sun, inner=close, outer=WIDE, **shared)
    if set(data) & set("sca"):
        motion = {"pm_ra_cosdec": 40 * MAS_YR, "pm_dec": -25 * MAS_YR}
        light = 0.05 if "2" in data else 0.0  # a star whose lines are seen is not dark
        return abo.PhotocentreOrbit.from_physical(flux_ratio=light, **close, **shared, **motion)
    return abo.CombinedOrbit.from_physical(**close, **shared)


def _entry(kind: Any, errors: dict[str, u.Quantity], years: list[float], **at: Any) -> Measurements:
    """Return a template for `simulate`. ``at`` has the values that give the errors a meaning."""
    numbers = {name: (at.get(name, 0 * error), error) for name, error in errors.items()}
    time = Time(Time(years, format="jyear", scale="tt"), format="jd")
    return kind.of(numbers, np.eye(len(numbers)), time, Places.rows(kind.name, 1))


def _catalogue_orbit(period: u.Quantity) -> Measurements:
    errors = dict.fromkeys(("parallax", *"ABFG"), 1e-4 * u.arcsec)
    errors |= dict.fromkeys(("pm_ra_cosdec", "pm_dec"), 0.05 * MAS_YR)
    return _published(CatalogueOrbit, errors, period)


def _single_lined_orbit(period: u.Quantity) -> Measurements:
    errors = dict.fromkeys("CH", 0.005 * u.au) | {"gamma": 0.1 * KM_S}
    return _published(CatalogueVelocities, errors, period)


def _published(kind: Any, errors: dict[str, u.Quantity], period: u.Quantity) -> Measurements:
    errors |= {
        "eccentricity": 0.01 * u.one,
        "period": period / 520,
        "t_periastron": period * 3 / 520,
    }
    at = {"eccentricity": CLOSE["eccentricity"] * u.one, "period": period}
    return _entry(kind, errors, [2016.0] * len(errors), **at)


def accelerations(with_scans: bool = True) -> Measurements:
    """Return a row of the Hipparcos-Gaia catalogue, with or without the dates of its scans."""
    sizes = {"hip": 0.8, "hg": 0.03, "gaia": 0.05}
    errors = {f"pm{a}_{mission}": s * MAS_YR for mission, s in sizes.items() for a in ("ra", "dec")}
    years = [1991.25] * 2 + [2003.6] * 2 + [2016.0] * 3
    entry = _entry(Accelerations, errors | {"parallax": 5e-5 * u.arcsec}, years)
    rng, scans = np.random.default_rng(0), {}
    for mission, year in (("Hipparcos 2007", 1991.25), ("Gaia", 2016.0)):
        days, angle = 365.25 * (year - 2000 + rng.uniform(-1.4, 1.4, 60)), rng.uniform(0, 6.28, 60)
        scans[mission] = np.array([days, angle, rng.uniform(-0.7, 0.7, 60), np.ones(60)]).tolist()
    entry.table.meta[GEOMETRY] = scans if with_scans else {}
    return entry


def timings(roughness: float = 1.0) -> Measurements:
    """Return a template of twelve years of minima, of which a third are secondary."""
    epoch, period, rng = 2455300.25, 0.71, np.random.default_rng(0)
    cycles = np.sort(rng.choice(6000, 70, replace=False)) + 0.5 * (np.arange(70) % 3 == 0)
    table = QTable({"time": Time(epoch, period * cycles, format="jd", scale="tdb")})
    table["delay"] = table["delay_err"] = roughness * 2 * u.s
    table["secondary"], table.meta["ephemeris"] = cycles % 1 > 0, (epoch, period)
    return dataset_of(abo.Observations(timings=table)).parts["timings"]


def _correlated(errors: u.Quantity) -> u.Quantity:
    """Return a covariance in which neighbours in the table share much of their errors."""
    steps = np.arange(len(errors))
    return np.outer(errors, errors) * 0.5 ** np.abs(steps[:, None] - steps)


@cache
def plan_of(data: str, roughness: float = 1.0) -> abo.Observations:
    """Return the epochs and the errors of a mix; those of its series times ``roughness``."""
    parts: list[Measurements] = []
    if errors := {name: e for kind in data for name, e in _ERRORS.get(kind, {}).items()}:
        errors = {n: e if n == "scan_forecast" else roughness * e for n, e in errors.items()}
        seasons, each = (20, 1) if "a" in data else (10, 3)
        start = Time(2010, format="jyear")
        campaign = abo.Campaign(
            start=start, seasons=seasons, per_season=each, season_length=0.8 * u.yr, **errors
        )
        seen = abo.simulate(model_of(data), campaign, seed=0)
        more: dict[str, Any] = {"scans": seen.scans}
        if "r" in data:
            more["relative_velocities"] = table = QTable(
                {"time": seen.velocities["time"][::2][:14]}
            )
            table["time"] += 20 * u.day
            table["relative_rv"] = table["relative_rv_err"] = roughness * 0.4 * KM_S
        if "C" in data:
            more["astrometry_covariance"] = _correlated(seen.astrometry["east_err"].repeat(2))
            more["velocity_covariance"] = _correlated(seen.velocities["rv_err"])
            del seen.astrometry["correlation"]
        parts += dataset_of(abo.Observations(seen.astrometry, seen.velocities, **more))
    parts += [timings(roughness)] if "t" in data else []
    orbits = {"c": _catalogue_orbit, "v": _single_lined_orbit}
    parts += [make(period_of(data)) for kind, make in orbits.items() if kind in data]
    parts += [accelerations()] if "a" in data else []
    return joined(parts)


def joined(parts: list[Measurements]) -> abo.Observations:
    """Return the observations that some kinds of measurement make."""
    return observations_from(Dataset(parts={part.name: part for part in parts}))


@dataclass(frozen=True)
class Case:
    """A mix of data with an option: the truth, and how it is fitted."""

    data: str
    elements: dict[str, Any] = field(default_factory=dict)
    nuisance: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    roughness: float = 1.0

    @property
    def closest(self) -> str:
        """How the names of the closest pair's elements begin."""
        return "inner_" if "T" in self.data else ""

    def trial(self, seed: int, effective_samples: int) -> "MixTrial":
        """Return one simulation and its fit, over a factor of ten in each period."""
        model, reach = model_of(self.data, **self.elements), np.array([0.3, 3])
        options, priors = {"effective_samples": effective_samples} | self.options, dict(self.priors)
        if "T" in self.data:
            options["companions"] = 2
            priors["outer_period"] = abo.LogUniform(*WIDE["period"] * reach)
        if not set("cv") & set(self.data) and f"{self.closest}period" not in options.get(
            "fixed", ()
        ):
            priors.setdefault(
                f"{self.closest}period", abo.LogUniform(*period_of(self.data) * reach)
            )
        options["priors"] = abo.Priors(**priors)
        truth = Truth.from_priors(model, self.nuisance, options["priors"])
        return MixTrial(truth, plan_of(self.data, self.roughness), options, seed)


@dataclass(frozen=True)
class MixTrial(Trial):
    """For a robust fit, it spoils some rows of each series in time."""

    def spoilt(self) -> tuple[abo.Observations, dict[str, list[tuple[str, int]]]]:
        """Return the measurements, and the table and row of each fault of each kind."""
        rng, parts = np.random.default_rng([self.seed, 3]), []
        faults: dict[str, list[tuple[str, int]]] = {"outlier": [], "flipped": [], "swapped": []}
        for part in dataset_of(super().observe()):
            if part.joins and part.covariance is None:
                table = part.table.copy()
                for kind, rows in _spoil(part, table, rng).items():
                    faults[kind] += [(part.name, int(row)) for row in rows]
                part = part.checked(table, Places.rows(part.name, len(table)))
            parts.append(part)
        return joined(parts), faults

    def observe(self) -> abo.Observations:
        """Return this trial's measurements."""
        spoil = self.options.get("robust") or "noise" in self.options
        return self.spoilt()[0] if spoil else super().observe()


def _spoil(part: Measurements, table: QTable, rng: np.random.Generator) -> dict[str, list[int]]:
    """Move a row by 10 to 50 errors (two among scans), and turn another where that can happen."""
    first, second = rng.choice(len(table), 2, replace=False)
    moved, value = [first, second] if part.name == "scans" else [first], part.measured[0]
    sizes = rng.choice([-1, 1], len(moved)) * rng.uniform(10, 50, len(moved))
    table[value][moved] += sizes * table[f"{value}_err"][moved]
    if part.name == "astrometry":
        for name in part.measured:
            table[name][second] *= -1
        return {"outlier": moved, "flipped": [second]}
    if part.name == "relative_velocities":
        second = next(row for row in np.argsort(-np.abs(part.value)) if row != first)
        table[value][second] *= -1
        return {"outlier": moved, "swapped": [second]}
    if part.name == "velocities" and len(part.amplitudes) == 2:
        # The spectrum in which the two stars are farthest apart, so that the swap can be seen.
        pairs = np.transpose([np.flatnonzero(table["component"] == star) for star in (1, 2)])
        pairs = pairs[(pairs != first).all(axis=1)]
        pair = pairs[np.ptp(part.value[pairs], axis=1).argmax()]
        table["component"][pair] = 2, 1
        return {"outlier": moved, "swapped": list(pair)}
    return {"outlier": moved}


def _series(data: str) -> list[Measurements]:
    """Return a mix's series in time; for a catalogue's entry alone, some that it lacks."""
    return [part for part in dataset_of(plan_of(data)) if part.joins] or _series("s")


def _jitter(data: str) -> Case:
    sizes = {p.jitter_prior: 2 * np.sqrt(p.row_variance.mean()) * p.unit for p in _series(data)}
    priors = {name: abo.LogUniform(size / 100, 30 * size) for name, size in sizes.items()}
    return Case(data, nuisance={} if data == "c" else sizes, priors=priors)


def _error_scale(data: str) -> Case:
    scales = {name: 2.5 * u.one for part in _series(data) for name in part.scale_groups(part.table)}
    priors = {part.scale_prior: abo.LogUniform(0.1, 30) for part in _series(data)}
    return Case(data, nuisance={} if data == "c" else scales, priors=priors)


def _auto(data: str) -> Case:
    """Give every series a jitter, and some wrong rows, of which the fit is not told."""
    sizes = {name: 2 * size for name, size in _jitter(data).nuisance.items()}
    return Case(data, nuisance=sizes, options={"noise": "auto"})


def _eclipse(data: str) -> Case:
    """Time an eclipse before the data, far better than they do. `Trial` puts it on the truth."""
    eclipse = abo.Normal(Time(2005, format="jyear"), period_of(data).to(u.day) / 20_000)
    return Case(data, priors={"t_conjunction": eclipse})


def _separate_gamma(data: str) -> Case:
    shifts = {"gamma_difference": 1.5 * KM_S} if set(data) & set("2r") else {}
    shifts |= {"gamma3_difference": -1 * KM_S} if "3" in data else {}
    return Case(data, nuisance=shifts, options={"separate_gamma": True})


def _trend(data: str) -> Case:
    slope = {"rv_slope": 0.3 * KM_S / u.yr} if "1" in data else {}
    return Case(data, nuisance=slope, options={"trend": 1})


def _period_change(data: str) -> Case:
    curvature = {"delay_curvature": 3 * u.s / u.yr**2} if "t" in data else {}
    return Case(data, nuisance=curvature, options={"period_change": True})


def _parallax(data: str, **options: Any) -> Case:
    priors = {"parallax": abo.Normal(PARALLAX, 0.1 * u.mas)}
    if data in ("p", "p1", "vp", "tp", "poT"):  # then a mass gives the data a parallax of their own
        name, mass = "total_mass", (2.2 if "T" in data else 1.7) * u.M_sun
        priors[name] = abo.Normal(mass, 0.05 * u.M_sun)
    return Case(data, priors=priors, options=options)


def _fixed(data: str, name: str, value: Any) -> Case:
    case = Case(data, elements={name: value})
    priors = {"mass1": abo.Normal(MASS1, 0.03 * u.M_sun)} if data in ("1", "t", "t1") else {}
    return replace(case, priors=priors, options={"fixed": {case.closest + name: value}})


def _grid(data: str) -> Case:
    """Make the data so rough that the posterior spans many cells."""
    near = abo.Uniform(*period_of(data) * np.array([0.9, 1.1]))
    case = Case(data, options={"grid": 60, "draws": (4, 4)}, roughness=15 + 45 * ("p" in data))
    return replace(case, priors={f"{case.closest}period": near})


OPTIONS: dict[str, Callable[[str], Case]] = {
    "default": Case,
    "robust": lambda data: Case(data, options={"robust": True}),
    "noise": _auto,
    "jitter": _jitter,
    "error scale": _error_scale,
    "t_conjunction": _eclipse,
    "separate_gamma": _separate_gamma,
    "trend": _trend,
    "acceleration": lambda data: Case(data, options={"acceleration": 2}),
    "period_change": _period_change,
    "compare_models": lambda data: Case(data, options={"compare_models": True}),
    "prior on parallax": _parallax,
    "compare_parallax": lambda data: _parallax(data, compare_parallax=True),
    "circular": lambda data: _fixed(data, "eccentricity", 0.0),
    "fixed period": lambda data: _fixed(data, "period", period_of(data)),
    "fixed inclination": lambda data: _fixed(data, "inclination", CLOSE["inclination"]),
    "grid": _grid,
}
