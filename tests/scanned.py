"""A simulated star with an unseen companion, and its scans worked out without the package."""

from functools import cache

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.time import Time
from binaries import KM_S, fit

import astrobinorb as abo

PLACE = SkyCoord(120 * u.deg, 35 * u.deg)
MAS_YR = u.mas / u.yr
TRUTH = {
    "mass1": 1.0 * u.M_sun,
    "mass2": 0.6 * u.M_sun,
    "flux_ratio": 0.0,
    "parallax": 10 * u.mas,
    "period": 500 * u.day,
    "eccentricity": 0.35,
    "inclination": 62 * u.deg,
    "omega": 100 * u.deg,
    "node": 220 * u.deg,
    "pm_ra_cosdec": 40 * MAS_YR,
    "pm_dec": -25 * MAS_YR,
    "gamma": 7 * KM_S,
    "t_periastron": Time(57500, format="mjd", scale="tt"),
}
MASS1 = abo.Normal(1.0 * u.M_sun, 0.03 * u.M_sun)
ERRORS = {
    "s": {"scan_err": 0.05 * u.mas, "scan_forecast": PLACE},
    "p": {"position_err": 0.1 * u.mas},
    "1": {"rv1_err": 0.1 * KM_S},
    "2": {"rv2_err": 0.2 * KM_S},
}


def star(**changes):
    return abo.PhotocentreOrbit.from_physical(**TRUTH | changes)


def campaign(data="s", **changes):
    errors = {name: error for kind in data for name, error in ERRORS[kind].items()}
    seasons = {"seasons": 5, "per_season": 3, "season_length": 0.8 * u.yr}
    return abo.Campaign(start=Time(2015, format="jyear"), **seasons, **errors | changes)


def observe(data="s", seed=1, **changes):
    return abo.simulate(star(**changes), campaign(data), seed=seed)


@cache
def scan_fit():
    return fit(observe(), fixed={"flux_ratio": 0}, priors=abo.Priors(mass1=MASS1))


def anomalies(mjd, period, e, periastron):
    mean = eccentric = 2 * np.pi * (mjd - periastron) / period
    for _ in range(30):
        eccentric = eccentric - (eccentric - e * np.sin(eccentric) - mean) / (
            1 - e * np.cos(eccentric)
        )
    true = 2 * np.arctan2(
        np.sqrt(1 + e) * np.sin(eccentric / 2), np.sqrt(1 - e) * np.cos(eccentric / 2)
    )
    return true, 1 - e * np.cos(eccentric)


def along_scan(mjd, angle, period, e, periastron, axis, inclination, omega1, node):
    """The photocentre's offset, by rotating the orbit. Angles are in radians."""
    true, radius = anomalies(mjd, period, e, periastron)
    to_node, across = np.cos(true + omega1), np.sin(true + omega1) * np.cos(inclination)
    return axis * radius * (to_node * np.cos(angle - node) + across * np.sin(angle - node))
