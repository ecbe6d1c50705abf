"""A measured number beside the model, as a table of residuals lists it."""

from typing import NamedTuple

import astropy.units as u
import numpy as np

from ..utils.sky import to_polar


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
    sin, cos = np.sin(angle), np.cos(angle)
    shared = 2 * covariance * sin * cos
    along = np.sqrt((east.error * sin) ** 2 + (north.error * cos) ** 2 + shared)
    across = np.sqrt((east.error * cos) ** 2 + (north.error * sin) ** 2 - shared).value
    # An error larger than the separation leaves the angle wholly unknown.
    angle_error = across / np.maximum(separation, across / np.pi)
    angle_residual = (angle - modelled[1] + np.pi) % (2 * np.pi) - np.pi
    return (
        Coordinate(separation * unit, (separation - modelled[0]) * unit, along),
        Coordinate(*np.degrees([angle, angle_residual, angle_error]) * u.deg),
    )
