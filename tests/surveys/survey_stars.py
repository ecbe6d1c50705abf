"""Stars with a few velocities."""

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

import astrobinorb as abo

KM_S = u.km / u.s
DAYS = np.array([0, 372.31, 29.84, 760.17, 3.23, 61.06, 375.12, 401.79, 731.45, 1102.28])


def visits(count, K1=0.0, period=33.0, error=0.2, scatter=1.0, days=DAYS):
    table = QTable({"time": Time(57000 + days[:count], format="mjd")})
    values = 12 + K1 * np.sin(2 * np.pi * days[:count] / period + 1)
    table["rv"] = np.random.default_rng(count).normal(values, scatter * error) * KM_S
    table["rv_err"], table["component"] = error * KM_S, 1
    return abo.Observations(velocities=table)
