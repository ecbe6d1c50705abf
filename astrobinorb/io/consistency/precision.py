"""Whether the stated errors, and the digits of the dates, suit the measurements."""

import warnings

import astropy.units as u
import numpy as np

from ...exceptions import DataWarning, InputError
from ...kinds import Measurements
from ...kinds.clocks import Ephemeris
from ...kinds.columns import scale_unknown
from ...kinds.timings import Timings
from ...utils.messages import days_or_years, source_of
from ..questions import hint

#: Errors so many times the whole scatter are in another unit: the nearest two are 24 times apart.
_TOO_LARGE = 10.0
#: With so many rows, chance gives that to under one constant star in a million.
_LEAST_ROWS = 8
#: A minimum whose error is this share of the period could be in the next half cycle.
_UNCOUNTABLE = 0.25
#: Steps in days that dates are often rounded to, with the distinct gaps that rule out chance.
_ROUNDINGS = {1.0: 2, 0.25: 5, 0.1: 5}
#: In days: a date is on a step to this, and the default range of periods starts here.
_ON_A_STEP, _SHORTEST_PERIOD = 1e-7, 1.0


def _values_and_errors(part: Measurements) -> tuple[np.ndarray, np.ndarray]:
    """Return a column for each coordinate, and one error for each row."""
    values = np.column_stack([part.table[name].to_value(part.unit) for name in part.measured])
    errors = [part.table[name].value for name in part.columns if name.endswith("_err")]
    return values, np.min(errors, axis=0)


def errors_over_scatter(values: np.ndarray, error: float) -> float:
    """Return how many times the rows' scatter their usual error is, if that is too many; else 0."""
    scatter = np.sqrt(np.mean(values.var(axis=0)))
    return error / scatter if len(values) >= _LEAST_ROWS and 0 < _TOO_LARGE * scatter < error else 0


def check_errors(part: Measurements) -> None:
    """Refuse or warn of errors that are too large to be in the unit that they were given."""
    if not (stated := ~scale_unknown(part.table)).any():
        return
    values, errors = (array[stated] for array in _values_and_errors(part))
    error, source = np.median(errors), source_of(part.origins[0])
    ephemeris = Ephemeris.of(part.table) if isinstance(part, Timings) else None
    if ephemeris and (days := u.s.to(u.day, error)) > _UNCOUNTABLE * ephemeris.period:
        raise InputError(
            f"{source}: the errors are about {days:.3g} d, for a period of {ephemeris.period:.4g} "
            f"d. State their unit, as in {hint('units', 's', 'delay_err')}"
        )
    if excess := errors_over_scatter(values, error):
        warnings.warn(
            f"{source}: the errors are {excess:.0f} times the whole scatter of the "
            f"{part.name.replace('_', ' ')}, which would hide any orbit. If they have another "
            "unit than the one that was assumed, put it in their heading or in units (--unit)",
            DataWarning,
            stacklevel=2,
        )


def check_dates(part: Measurements, stored_step: float) -> None:
    """Warn of dates that are rounded so far that the rounding outweighs the errors."""
    time = part.table["time"]
    days = (time.jd1 - time.jd1[0]) + time.jd2
    if not (step := max(rounding(days), stored_step)) or not np.ptp(days):
        return
    values, errors = _values_and_errors(part)
    blur, error = step / np.sqrt(12), np.median(errors)
    if scale_unknown(part.table).all():  # the scale that is fitted takes up the rounding
        return
    if isinstance(part, Timings) and "cycle" in part.table.colnames:
        matters, effect = u.day.to(u.s, blur) > error, "every minimum by more than its error"
    else:
        longest = 2 * np.pi * blur * np.sqrt(np.mean(values.var(axis=0))) / error
        matters = longest > _shortest_period(days, values)
        effect = f"an orbit of under {days_or_years(longest, 2)} by more than the errors"
    if matters:
        what = "whole days" if step == 1 else f"rounded to {step:.2g} d"
        warnings.warn(
            f"{source_of(part.origins[0])}: the dates are {what}, which shifts {effect}. Give the "
            "time of day in full, in double precision; or else fit a jitter",
            DataWarning,
            stacklevel=2,
        )


def rounding(days: np.ndarray) -> float:
    """Return the step of `_ROUNDINGS` that all the gaps are multiples of, or else 0."""
    gaps = np.diff(np.unique(days))
    # Dates at even steps of several days are the centres of bins, and were not rounded.
    if len(gaps) and np.ptp(gaps) < _ON_A_STEP and gaps[0] > max(_ROUNDINGS) + _ON_A_STEP:
        return 0.0
    for step, least in _ROUNDINGS.items():
        if len(gaps) >= least and np.all(np.abs(gaps - step * np.rint(gaps / step)) < _ON_A_STEP):
            return step
    return 0.0


def _shortest_period(days: np.ndarray, values: np.ndarray) -> float:
    """Return the period at which the rows seem to change, if they follow a smooth curve."""
    order = np.argsort(days, kind="stable")
    gaps, changes = np.diff(days[order]), np.linalg.norm(np.diff(values[order], axis=0), axis=1)
    gaps, changes, size = gaps[gaps > 0], changes[gaps > 0], np.sqrt(values.var(axis=0).sum())
    # Rows at random phases differ by more than the size, and so tell nothing of the period.
    if len(gaps) < _LEAST_ROWS or not 0 < np.median(changes) < size / 2:
        return _SHORTEST_PERIOD
    return max(2 * np.pi * size / np.median(changes / gaps), _SHORTEST_PERIOD)
