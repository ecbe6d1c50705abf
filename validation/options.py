"""Coverage with trends, inclinations, eclipses, unknown errors and geocentric epochs."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.table import QTable
from astropy.time import Time
from pages import arguments, write_table

import astrobinorb as abo
from astrobinorb.calibration.result import EXPECTED, Coverage
from astrobinorb.calibration.trial import Trial, run_trials, trial_seeds
from astrobinorb.calibration.truth import Truth
from astrobinorb.utils.epochs import quiet_leap_seconds

KM_S = u.km / u.s
ON_THE_ECLIPTIC = SkyCoord(0 * u.deg, 0 * u.deg)
SPECTRA = {"seasons": 4, "per_season": 6, "rv1_err": 0.5 * KM_S}
BOTH_STARS = SPECTRA | {"rv2_err": 0.8 * KM_S}
POSITIONS = {"seasons": 12, "per_season": 2, "position_err": 20 * u.mas}


def eclipsing() -> abo.SpectroscopicOrbit:
    """Return a close pair that is seen nearly edge-on."""
    return abo.SpectroscopicOrbit.from_physical(
        mass1=1.3 * u.M_sun,
        mass2=0.9 * u.M_sun,
        inclination=82 * u.deg,
        period=6.31 * u.day,
        eccentricity=0.2,
        tau=0.3,
        omega=70 * u.deg,
    )


def weighted(rng: np.random.Generator) -> abo.Observations:
    """Return a century of positions by three observers, and spectra; all with weights only."""
    positions = QTable({"time": Time(np.sort(rng.uniform(1900, 2000, 60)), format="jyear")})
    positions["east"] = positions["north"] = 0 * u.arcsec
    positions["weight"] = rng.choice([1, 2, 4], 60)
    positions["instrument"] = np.repeat(["A", "B", "C"], 20)
    spectra = QTable({"time": Time(np.repeat(rng.uniform(1985, 2005, 24), 2), format="jyear")})
    spectra["rv"], spectra["component"] = 0 * KM_S, [1, 2] * 24
    return abo.Observations(positions, spectra)


@dataclass(frozen=True)
class Geocentric(Trial):
    """Dates the spectra as the observer's clock did, by astropy's own light time, and converts."""

    def observe(self) -> abo.Observations:
        """Return the measurements, read from their geocentric epochs."""
        table, centre = super().observe().velocities, EarthLocation(0 * u.m, 0 * u.m, 0 * u.m)
        barycentric = table["time"].tdb
        with quiet_leap_seconds():
            for _ in range(2):
                delay = table["time"].light_travel_time(ON_THE_ECLIPTIC, location=centre)
                table["time"] = barycentric - delay
        return abo.Observations.read(
            table, to_barycentric="geocentric", sky_position=ON_THE_ECLIPTIC
        )


def experiments() -> Iterator[tuple[str, tuple[Any, Any], dict[str, Any]]]:
    """Yield a title, the truth with its campaign, and the options."""
    one, both = (eclipsing(), abo.Campaign(**SPECTRA)), (eclipsing(), abo.Campaign(**BOTH_STARS))
    visual = abo.paper_binary(), abo.Campaign(**POSITIONS)
    combined = abo.paper_binary(), abo.Campaign(**BOTH_STARS | POSITIONS)
    slope, tilt = {"rv_slope": 30 * KM_S / u.yr}, abo.Normal(82 * u.deg, 1 * u.deg)
    yield "A slope", one, {"trend": 1, "nuisance": slope}
    curved = {"rv_slope": 0.2 * KM_S / u.yr, "rv_curvature": -0.1 * KM_S / u.yr**2}
    yield "A curvature, with positions", combined, {"trend": 2, "nuisance": curved}
    yield "Inclination, double-lined", both, {"priors": abo.Priors(inclination=tilt)}
    mass1 = abo.Normal(1.3 * u.M_sun, 0.05 * u.M_sun)
    yield "Inclination, single-lined", one, {"priors": abo.Priors(inclination=tilt, mass1=mass1)}
    priors = abo.Priors(inclination=abo.Normal(70 * u.deg, 0.3 * u.deg))
    yield "Inclination, with positions", combined, {"priors": priors}
    yield "Fixed inclination, positions only", visual, {"fixed": {"inclination": 70 * u.deg}}
    for title, year in (("among", 2002.0), ("a century before", 1902.0)):
        eclipse = abo.Normal(Time(year, format="jyear"), 30 * u.s)
        yield f"An eclipse {title} the spectra", both, {"priors": abo.Priors(t_conjunction=eclipse)}
    scales = {"position_error_scale_A": 60, "position_error_scale_B": 30}
    scales |= {"position_error_scale_C": 5, "rv1_error_scale": 0.3, "rv2_error_scale": 0.9}
    unknown = abo.paper_binary(), weighted(np.random.default_rng(0))
    yield "Weights, or no errors", unknown, {"nuisance": scales}
    options = {"priors": abo.Priors(rv_error_scale=abo.LogUniform(0.1, 30))}
    yield "Errors three times too small", one, options | {"nuisance": {"rv1_error_scale": 3}}


def geocentric(trials: int, seed: int, workers: int | None) -> Coverage:
    """Return the coverage for precise velocities, in which the light time is up to 40 sigma."""
    campaign = abo.Campaign(**SPECTRA | {"rv1_err": 0.01 * KM_S, "season_length": 1 * u.yr})
    truth, options = Truth(eclipsing()), {"effective_samples": 1000}
    planned = [Geocentric(truth, campaign, options, one) for one in trial_seeds(seed, trials)]
    return Coverage(list(run_trials(planned, workers)), seed, [])


def coverage_row(title: str, result: Coverage, trials: int) -> list[Any]:
    """Return the range of the coverages of all the main quantities, and the worst of them."""
    print(title, result, sep="\n", end="\n\n", flush=True)
    summary, ranges, misses = result.summary(), [], []
    for column, share in EXPECTED.items():
        ranges.append(f"{summary[column].min():.3f} to {summary[column].max():.3f}")
        misses.append((summary[column] - share) / np.sqrt(share * (1 - share) / trials))
    level, worst = np.unravel_index(np.abs(misses).argmax(), np.shape(misses))
    farthest = f"{misses[level][worst]:+.1f} (``{summary['name'][worst]}``)"
    warned = np.count_nonzero(result.trials["warnings"] != "")
    return [title, *ranges, farthest, result.failed, warned]


def main() -> None:
    """Run the experiments, and write the table."""
    args = arguments(__doc__, trials=300)
    run = {"trials": args.trials, "seed": args.seed, "workers": args.workers}
    rows: list[list[Any]] = [
        ["Option", "1 sigma", "2 sigma", "Worst, in errors", "Failed", "Warned"]
    ]
    for title, set_up, options in experiments():
        rows.append(coverage_row(title, abo.coverage(*set_up, **run, **options), args.trials))
    rows.append(coverage_row("Geocentric epochs", geocentric(**run), args.trials))
    title = f"Coverage of all the main quantities in {args.trials} trials: ideally 0.683 and 0.954"
    write_table(args.output / "options.inc", title, rows)


if __name__ == "__main__":
    main()
