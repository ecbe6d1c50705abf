"""When to observe next: the worth of a measurement, on the dates when the star is up."""

import bisect
import re
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..exceptions import InputError, UnconstrainedError
from ..fitting.base import FitSetup, Quantities
from ..utils.epochs import to_days
from ..utils.visibility import is_up
from .prediction import in_pieces, position_of

if TYPE_CHECKING:
    from astropy.coordinates import EarthLocation

#: Dates that are a whole step apart may fall short of it by rounding, by this many days.
_ROUNDING = 1e-6
_MEASUREMENTS = {
    "position_err": (u.arcsec, ("east", "north"), "positions"),
    "rv_err": (u.km / u.s, ("rv1", "rv2"), "velocities"),
}
#: The same in a hierarchy whose stars have labels.
_LABELLED = {"position_err": re.compile(r"[A-Z]\w*_(east|north)"), "rv_err": re.compile("rv_")}


def precisions(position_err: u.Quantity | None, rv_err: u.Quantity | None) -> dict[str, u.Quantity]:
    """Return those of the two that are given, checked."""
    given = {}
    for label, error in (("position_err", position_err), ("rv_err", rv_err)):
        if error is None:
            continue
        unit = _MEASUREMENTS[label][0]
        suitable = isinstance(error, u.Quantity) and error.unit.is_equivalent(unit)
        if not (suitable and error.isscalar and 0 < error.value < np.inf):
            raise InputError(
                f"{label} must be one positive value, in a unit such as {unit}: {error}"
            )
        given[label] = error
    if not given:
        raise InputError("give position_err, rv_err or both")
    return given


def _signals(outputs: Quantities, errors: dict[str, u.Quantity]) -> np.ndarray:
    """Return the predictions over their errors, of shape (dates, measurements, draws)."""
    signals = []
    for label, error in errors.items():
        _, names, data = _MEASUREMENTS[label]
        measured = [outputs[name] for name in names if name in outputs]
        if not (
            measured := measured or [v for n, v in outputs.items() if _LABELLED[label].match(n)]
        ):
            raise UnconstrainedError(f"{label} has no use here: the fit has no {data} to go by")
        signals += [(values / error).to_value(u.one).T for values in measured]
    return np.stack(signals, axis=1)


def ranked_dates(
    setup: FitSetup, draws: Quantities, target: u.Quantity, time: Time, errors: dict[str, Any]
) -> QTable:
    """Return the dates, best first, with the error on ``target`` that each would leave.

    ``errors`` comes from `precisions`. The forecast is that of the best estimate that is linear in
    the new measurements, so a full fit does no worse.
    """
    # Far tails, such as a light alias, would otherwise set the variance.
    values = np.clip(target.value, *np.quantile(target.value, [0.002, 0.998]))
    values = values - values.mean()
    variance = values.var()
    if np.ptp(values) == 0:
        raise InputError("that quantity is fixed, so no measurement can improve it")
    left = []
    for piece in in_pieces(time):
        signal = _signals(setup.predict(draws, piece), errors)
        signal = np.clip(signal, *np.quantile(signal, [0.002, 0.998], axis=2, keepdims=True))
        signal -= signal.mean(axis=2, keepdims=True)
        covariance = signal @ signal.transpose(0, 2, 1) / len(values) + np.eye(signal.shape[1])
        cross = signal @ values / len(values)
        explained = (cross * np.linalg.solve(covariance, cross[..., None])[..., 0]).sum(axis=1)
        left.append(np.maximum(variance - explained, 0))
    after = np.concatenate(left)
    table = QTable({"time": time.reshape(-1), "error": np.sqrt(after) * target.unit})
    table["reduction"] = 1 - np.sqrt(after / variance)
    return table[np.argsort(after, kind="stable")]


def when_up(setup: FitSetup, time: Time, sky_position: Any, site: "EarthLocation | None") -> Time:
    """Return the times at which the star is up at a site; or, with none, anywhere on the ground."""
    from astropy.coordinates import EarthLocation

    if site is not None and not (isinstance(site, EarthLocation) and site.isscalar):
        raise InputError(f"site must be one EarthLocation, not {site!r:.60}")
    if (star := position_of(setup, sky_position)) is None:
        raise InputError(
            "the data do not say where the star is: give sky_position (--sky-position)"
        )
    time, place = time.reshape(-1), None if site is None else (site.lat.rad, site.lon.rad)
    if not (up := is_up(star.icrs.ra.rad, star.icrs.dec.rad, to_days(time), place)).any():
        why = "too near the Sun" if site is None else "under 30 degrees high, or the sky is bright,"
        raise InputError(f"the star is {why} on all of these dates")
    return time[up]


def distinct(ranked: QTable, apart: u.Quantity) -> QTable:
    """Return the `ranked_dates`, less any that is closer than ``apart`` to a better one."""
    is_time = isinstance(apart, u.Quantity) and apart.isscalar and apart.unit.is_equivalent(u.day)
    if not (is_time and 0 <= apart.value < np.inf):
        raise InputError(f"apart must be one time that is not negative, such as 30 d, not {apart}")
    least, rows = apart.to_value(u.day) - _ROUNDING, []
    kept: list[float] = []
    for row, day in enumerate(to_days(ranked["time"]).tolist()):
        place = bisect.bisect(kept, day)
        if all(abs(day - other) >= least for other in kept[max(place - 1, 0) : place + 1]):
            kept.insert(place, day)
            rows.append(row)
    return ranked[rows]
