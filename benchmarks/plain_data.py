"""A double-lined visual binary as plain arrays, for the peers that are written here."""

from typing import NamedTuple

import numpy as np

import astrobinorb as abo
from astrobinorb.utils.epochs import to_days

from .harness import DisagreementError


class PlainData(NamedTuple):
    """Days since ``origin``, arcsec and km/s. Both stars of a spectrum share one epoch."""

    origin: float
    position_time: np.ndarray
    north: np.ndarray
    east: np.ndarray
    position_weight: np.ndarray
    spectrum_time: np.ndarray
    spectrum: np.ndarray
    star: np.ndarray
    rv: np.ndarray
    rv_weight: np.ndarray


def plain_data(observations: abo.Observations) -> PlainData:
    """Return the arrays, with time counted from the first epoch, as our fixed grid counts tau."""
    positions, velocities = observations.astrometry, observations.velocities
    assert positions is not None
    assert velocities is not None
    error = positions["east_err"].value
    if not np.allclose(error, positions["north_err"].value) or (
        np.abs(positions["correlation"]).max() > 1e-6
    ):
        raise DisagreementError("the peers' likelihood needs round errors on the positions")
    days, spectrum = np.unique(to_days(velocities["time"]), return_inverse=True)
    origin = min(days.min(), to_days(positions["time"]).min())
    return PlainData(
        origin,
        to_days(positions["time"]) - origin,
        np.array(positions["north"].value),
        np.array(positions["east"].value),
        error**-2,
        days - origin,
        spectrum,
        np.array(velocities["component"], np.int64) - 1,
        np.array(velocities["rv"].value),
        velocities["rv_err"].value ** -2,
    )


def require_same_median(
    peer: str, name: str, median: float, ours: np.ndarray, tolerance: float
) -> None:
    """Compare a peer's median with our 16, 50 and 84% points, in standard deviations."""
    offset = abs(median - ours[1]) / ((ours[2] - ours[0]) / 2)
    if not offset < tolerance:
        raise DisagreementError(f"{peer} puts {name} {offset:.2f} sigma from ours")
