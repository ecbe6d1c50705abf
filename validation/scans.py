"""The rank test for scans on a real scan law, and how often a single star is given an orbit.

ASTROBINORB_REFERENCE_DATA must name a folder that has GOST's forecast absolute/gost/gost_dr4.csv.
"""

import os
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time
from joblib import Parallel, delayed
from pages import arguments, uniformity, write_table
from ranks import draw, rank_test, trial_of

import astrobinorb as abo
from astrobinorb.calibration.trial import Trial, trial_seeds
from astrobinorb.calibration.truth import Truth
from astrobinorb.engine.elements import projected_axis_au

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
SCAN_ERROR = 0.1 * u.mas
PRIORS: dict[str, Any] = {
    "period": abo.LogUniform(10 * u.day, 10 * u.yr),
    "eccentricity": abo.Uniform(0, 0.95),
    "photocentre_axis": abo.LogUniform(0.02 * u.mas, 2 * u.mas),
    "parallax": abo.Uniform(8 * u.mas, 12 * u.mas),
}
NAMES = ["period", "eccentricity", "t_periastron", "omega", "node", "inclination"]
NAMES += ["photocentre_axis", "parallax", "pm_ra_cosdec", "pm_dec", "astrometric_mass_function"]
NAMES += ["gamma", "K1"]


def scanning(**others: Any) -> abo.Campaign:
    """Return the forecast's transits, with any other measurements."""
    forecast = Path(os.environ["ASTROBINORB_REFERENCE_DATA"], "absolute/gost/gost_dr4.csv")
    return abo.Campaign(scan_forecast=forecast, scan_err=SCAN_ERROR, **others)


def binary(campaign: abo.Campaign, tilt: Any, seed: int) -> Trial:
    """Return a star with a dark companion, from the priors. ``tilt`` is any on the inclination."""
    rng = np.random.default_rng([seed, 2])
    values = {name: draw(prior, rng) for name, prior in PRIORS.items()}
    values["inclination"] = draw(tilt, rng) if tilt else np.arccos(rng.uniform(-1, 1)) * u.rad
    values |= {name: rng.uniform(0, 360) * u.deg for name in ("omega", "node")}
    values |= {name: rng.normal(0, 30) * MAS_YR for name in ("pm_ra_cosdec", "pm_dec")}
    priors = abo.Priors(geometry="isotropic", inclination=tilt, **PRIORS)
    if campaign.rv1_err is not None:
        size = values["photocentre_axis"] / values["parallax"] * np.sin(values["inclination"])
        per_speed = projected_axis_au(1, values["period"].to_value(u.day), values["eccentricity"])
        values["K1"], priors = size.to(u.one) / per_speed * KM_S, replace(priors, flux_ratio=0)
    return trial_of(Truth(abo.PhotocentreOrbit(tau=rng.random(), **values)), campaign, priors, seed)


def verdict(campaign: abo.Campaign, jitter: u.Quantity, seed: int) -> str:
    """Return what a default fit makes of a single star."""
    star = abo.PhotocentreOrbit(parallax=5 * u.mas, pm_ra_cosdec=20 * MAS_YR)
    options = {"effective_samples": 100}
    return (
        Trial(Truth(star, {"scan_jitter": jitter}), campaign, options, seed)
        .fit()
        .detection["verdict"]
    )  # type: ignore[index]


def main() -> None:
    """Run both tests, and write their tables."""
    args, scans = arguments(__doc__, trials=400), scanning()
    both = scanning(start=Time("2021-01-01"), seasons=4, per_season=4, rv1_err=0.02 * KM_S)
    kinds = {
        "Scans": partial(binary, scans, None),
        "With velocities": partial(binary, both, None),
        "Nearly face-on": partial(binary, both, abo.Uniform(0.5 * u.deg, 10 * u.deg)),
    }
    seeds, columns = trial_seeds(args.seed, 5 * args.trials), []
    for number, make in enumerate(kinds.values()):
        own = seeds[number::5][: args.trials // (4 if number else 1)]  # joint fits take longer
        result, faults = rank_test(make, own, args.workers, PRIORS["period"])
        print(result, f"Faults: {result.trials[faults]['seed'].tolist()}", sep="\n", flush=True)
        ranks = result.ranks
        columns.append(
            [f"{uniformity(ranks[n]):.2g}" if n in ranks.colnames else "--" for n in NAMES]
        )
        columns[-1] += [len(own), result.failed, result.missed_periods, len(faults)]
    labels = [f"``{name}``" for name in NAMES]
    labels += ["Binaries", "Failed fits", "Periods missed", "Missed by a fault of the search"]
    rows = [["", *kinds], *zip(labels, *columns, strict=True)]
    rows[0][0] = "Quantity"  # type: ignore[index]
    write_table(args.output / "scan_ranks.inc", "Kolmogorov-Smirnov p-values, and counts", rows)

    verdicts = ("single star", "acceleration", "variable", "orbit")
    rows = [["Errors", *map(str.capitalize, verdicts)]]
    for number, (title, jitter) in enumerate({"As stated": 0, "Twice as large": 3**0.5}.items(), 3):
        calls = (delayed(verdict)(scans, jitter * SCAN_ERROR, seed) for seed in seeds[number::5])
        counts = Counter(Parallel(args.workers or -1)(calls))
        rows.append([title, *(counts[name] for name in verdicts)])
    write_table(args.output / "scan_verdicts.inc", "The verdicts on simulated single stars", rows)


if __name__ == "__main__":
    main()
