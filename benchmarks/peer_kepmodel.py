"""kepmodel's periodogram and one best fit of scans, as in ESA's notebook on Gaia BH3."""

import time
from contextlib import suppress

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .gaia_sources import PERIODS, sources
from .harness import CORES

_FREQUENCIES = 10_000


def plain_rows(scans: QTable) -> np.ndarray:
    """Return scans in the form of `sources`."""
    offsets = [scans[name].to_value(u.mas) for name in ("along_scan", "along_scan_err")]
    angle = scans["scan_angle"].to_value(u.deg)
    return np.column_stack([scans["time"].jd, *offsets, angle, scans["parallax_factor"]])


def seconds_a_source(count: int, core: int) -> float:
    """Return the mean time for one core's share of the simulated catalogue."""
    own = list(sources(count))[core::CORES]
    best_period(next(sources(1)))  # importing is not counted
    begun = time.perf_counter()
    for rows in own:
        with suppress(Exception):  # the fit of a single star need not converge
            best_period(rows)
    return (time.perf_counter() - begun) / len(own)


def best_period(rows: np.ndarray) -> float:
    """Return the best fit's period in days."""
    import spleaf
    from kepmodel.astro import AstroModel

    date, offset, error, angle, factor = np.ascontiguousarray(rows.T)
    days, east, north = date - 2457936.875, np.sin(np.radians(angle)), np.cos(np.radians(angle))
    model = AstroModel(days, offset, north, east, err=spleaf.term.Error(error))
    terms = {"ra": east, "dec": north, "mura": days / 365.25 * east, "mudec": days / 365.25 * north}
    for name, term in (terms | {"parallax": factor}).items():
        model.add_lin(term, name)
    model.fit()
    lowest, highest = 2 * np.pi / PERIODS[1], 2 * np.pi / PERIODS[0]
    step = (highest - lowest) / (_FREQUENCIES - 1)
    frequency, power = model.periodogram(lowest, step, _FREQUENCIES)
    model.add_keplerian_from_period(2 * np.pi / frequency[power.argmax()])
    model.fit()
    model.set_keplerian_param("0", param=["P", "Tp", "as", "e", "w", "i", "bigw"])
    model.get_param_error()
    return float(model.get_param("kep.0.P"))
