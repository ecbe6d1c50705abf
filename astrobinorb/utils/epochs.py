"""Conversion between `~astropy.time.Time` and the day counts that the numerical code uses."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from astropy.time import Time
from erfa import ErfaWarning
from numpy.typing import ArrayLike

from ..exceptions import InputError

J2000 = 2451545.0
MJD_ZERO = 2400000.5


@contextmanager
def quiet_leap_seconds() -> Iterator[None]:
    """Convert time scales with no download, and no warning for dates before or after UTC's table.

    Visual binaries have measures from 1830 and predictions for 2050. A missed leap second is far
    below what either can resolve.
    """
    from astropy.utils import iers

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore", ErfaWarning)
        warnings.simplefilter("ignore", iers.IERSStaleWarning)
        yield


def to_days(time: Time) -> np.ndarray:
    """Return days of Terrestrial Time since J2000."""
    if not isinstance(time, Time):
        raise InputError(
            f"epochs must be an astropy Time, not {type(time).__name__}: "
            "a bare number could be a JD, an MJD or a year"
        )
    if time.scale == "local":
        raise InputError("epochs in the time scale 'local' cannot be placed; use 'utc' or 'tdb'")
    uniform = time
    if time.scale != "tt":
        with quiet_leap_seconds():
            uniform = time.tt
    return np.asarray((uniform.jd1 - J2000) + uniform.jd2, dtype=float)


def from_days(days: ArrayLike, scale: str = "tt") -> Time:
    """Return the instants ``days`` of Terrestrial Time after J2000, as Julian dates."""
    with quiet_leap_seconds():
        return getattr(Time(J2000, days, format="jd", scale="tt"), scale).copy()


def nights_of(days: np.ndarray, gap: float, longest: float) -> np.ndarray:
    """Return a number for each epoch's night, which ends at a ``gap`` or after the ``longest``."""
    order = np.argsort(days, kind="stable")
    run = np.cumsum(np.diff(days[order], prepend=-np.inf) > gap)
    part = np.floor((days[order] - days[order][np.searchsorted(run, run)]) / longest)
    night = np.cumsum((np.diff(run, prepend=1) > 0) | (np.diff(part, prepend=0) > 0))
    return night[np.argsort(order)]
