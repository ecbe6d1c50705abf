"""Real stars, fitted with no starting guess, beside their published values.

ASTROBINORB_REFERENCE_DATA must name the folder of data files.
"""

import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from pages import arguments, write_table

import astrobinorb as abo
from astrobinorb.posterior.display import rounded

DARK = {"flux_ratio": 0}


class Star(NamedTuple):
    """``published`` has each quantity's value, error (NaN if we have none) and unit."""

    name: str
    credit: str
    files: list[str]
    published: dict[str, tuple[float, float, str]]
    read: dict[str, Any] | None = None
    priors: dict[str, Any] | None = None
    fit: dict[str, Any] | None = None


def mass(value: float, error: float) -> abo.Normal:
    """Return a prior in solar masses."""
    return abo.Normal(value * u.M_sun, error * u.M_sun)


STARS = [
    Star(
        "GJ 765.2",
        "Balega et al. 2007, A&A 464, 635",
        ["gl765.inp"],
        {"parallax": (31.0, np.nan, "mas")},
    ),
    Star(
        "Gaia BH3",
        "Gaia Collaboration 2024, A&A 686, L2",
        ["absolute/gaia_bh3/epochast.dat", "absolute/gaia_bh3/epochrv.dat"],
        {
            "period": (4253.1, 98.5, "d"),
            "eccentricity": (0.7291, 0.0048, ""),
            "mass2": (32.70, 0.82, "solMass"),
        },
        priors={"mass1": mass(0.76, 0.05)},
        fit={"fixed": DARK},
    ),
    Star(
        "Gaia BH1",
        "El-Badry et al. 2023, MNRAS 518, 1057",
        [
            "absolute/gaia_dr3_nss/gaia_bh1_bh2_dr3_nss_two_body_orbit.csv",
            "absolute/gaia_dr3_nss/GaiaBH1.RV.rv",
        ],
        {
            "period": (185.59, 0.05, "d"),
            "inclination": (126.6, 0.4, "deg"),
            "mass2": (9.62, 0.18, "solMass"),
        },
        read={"select": "4373465352415301632"},
        priors={"mass1": mass(0.93, 0.05)},
        fit={"fixed": DARK},
    ),
    Star(
        "Gaia-4",
        "Stefánsson et al. 2025, AJ 169, 107",
        ["absolute/gaia_dr4_prerelease/gaia4_epoch_astrometry.csv"],
        {
            "period": (571.3, 1.4, "d"),
            "omega1": (180.3, 5, "deg"),
            "mass2": (11.8, 0.7, "jupiterMass"),
        },
        priors={"mass1": mass(0.644, 0.024)},
        fit={"fixed": DARK},
    ),
    Star(
        "HIP 1349",
        "ESA 1997, SP-1200",
        ["absolute/hipparcos_1997/001349.html"],
        {"photocentre_axis": (19.94, np.nan, "mas"), "inclination": (80.5, np.nan, "deg")},
        fit={"fixed": {"period": 411.449 * u.day, "eccentricity": 0.5671}},
    ),
    Star(
        "HIP 111805",
        "Tokovinin & Latham 2017, ApJ 838, 54",
        ["triples/HIP111805.in3"],
        {
            "inner_period": (1.50119, 0.0004, "yr"),
            "outer_period": (30.127, 0.031, "yr"),
            "outer_eccentricity": (0.324, 0.004, ""),
        },
    ),
    Star(
        "ζ Aquarii",
        "Tokovinin 2016, ApJ 831, 151",
        ["triples/ZetaAqr.in2"],
        {"inner_period": (25.95, 0.05, "yr"), "outer_period": (540, 15, "yr")},
    ),
    Star(
        "HD 164922",
        "Fulton et al. 2016, ApJ 830, 46",
        ["triples/164922_fixed.txt"],
        {
            "inner_period": (75.765, 0.057, "d"),
            "inner_K1": (2.22, 0.30, "m/s"),
            "outer_period": (1201.1, 5.5, "d"),
            "outer_K1": (7.15, 0.31, "m/s"),
        },
        read={
            "columns": {"time": "time", "rv": "mnvel", "rv_err": "errvel", "instrument": "tel"},
            "units": {"rv": "m/s"},
        },
        fit={"companions": 2},
    ),
    Star(
        "KIC 11754974",
        "Murphy et al. 2018, MNRAS 474, 4322",
        ["timings/kic11754974.csv"],
        {"period": (343.24, 0.50, "d"), "a1_sini": (131.1, 1.2, "lsec")},
    ),
    Star(
        "KIC 5705575",
        "Murphy et al. 2018, MNRAS 474, 4322",
        ["timings/kic5705575.csv", "timings/kic5705575_rv.csv"],
        {"period": (537.7, 0.9, "d"), "a1_sini": (165.2, 1.4, "lsec")},
    ),
    Star(
        "WR 140",
        "Thomas et al. 2021, MNRAS 504, 5221",
        [f"wr140/{name}.txt" for name in ("relative_astrometry", "primary_vels", "secondary_vels")],
        {"period": (2895, np.nan, "d"), "eccentricity": (0.8993, np.nan, "")},
        read={
            "format": "spinos",
            "coordinates": "east-north",
            "component": [1, 2],
            "time_format": "jd-2400000",
        },
    ),
]


def rows_of(star: Star, folder: Path, seed: int) -> list[list[str]]:
    """Fit a star, and return a row for each published quantity."""
    observations = abo.Observations.read([folder / f for f in star.files], **star.read or {})
    priors, rows = abo.Priors(**star.priors or {}), []
    posterior = abo.fit(observations, noise="auto", seed=seed, priors=priors, **star.fit or {})
    print(
        star.name,
        posterior.effective_samples,
        *posterior.noise["name"],
        *posterior.warnings,
        sep="\n  ",
    )
    for name, (value, error, unit) in star.published.items():
        low, median, high = u.Quantity(posterior.quantile(name, [0.1587, 0.5, 0.8413])).to_value(
            unit
        )
        ours = (high - low) / 2
        apart = abs(median - value) / np.hypot(ours, np.nan_to_num(error))
        theirs = f"{value:g}" + f" ± {error:g}" * bool(np.isfinite(error))
        quantity = f"``{name}``" + f" ({unit})" * bool(unit)
        title = star.name + " (warns)" * bool(posterior.warnings)
        shown = "{} ± {}".format(*rounded(median, ours, ours))
        rows.append(
            [title, quantity, shown, theirs, f"{apart:.1f}", "the same" if rows else star.credit]
        )
    return rows


def main() -> None:
    """Fit them all, and write the table."""
    args, folder = arguments(__doc__, trials=1), Path(os.environ["ASTROBINORB_REFERENCE_DATA"])
    warnings.simplefilter("ignore")
    rows = [["Star", "Quantity", "Ours", "Published", "Errors apart", "By"]]
    rows += [row for star in STARS for row in rows_of(star, folder, args.seed)]
    write_table(args.output / "stars.inc", "Real stars", rows)


if __name__ == "__main__":
    main()
