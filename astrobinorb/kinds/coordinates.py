"""A measured number beside the model, as a table of residuals lists it."""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..utils.sky import angle_error, errors_along_across, to_polar


class Coordinate(NamedTuple):
    """For each row: the measurement, that less the model, and its error as the fit has used it."""

    observed: u.Quantity
    residual: u.Quantity
    error: u.Quantity


def polar_coordinates(
    east: Coordinate, north: Coordinate, covariance: u.Quantity
) -> tuple[Coordinate, Coordinate]:
    """Return the separation, and the position angle in degrees. Their errors are of first order."""
    unit = east.observed.unit
    separation, angle = to_polar(east.observed.value, north.observed.value)
    modelled = to_polar(*((one.observed - one.residual).value for one in (east, north)))
    correlation = (covariance / (east.error * north.error)).to_value(u.one)
    along, across = errors_along_across(east.error.value, north.error.value, correlation, angle)
    angle_residual = (angle - modelled[1] + np.pi) % (2 * np.pi) - np.pi
    return (
        Coordinate(separation * unit, (separation - modelled[0]) * unit, along * unit),
        Coordinate(*np.degrees([angle, angle_residual, angle_error(across, separation)]) * u.deg),
    )
