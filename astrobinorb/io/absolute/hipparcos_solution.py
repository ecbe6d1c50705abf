"""Putting a catalogue's solution back into Hipparcos's residuals, and checking them against it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...exceptions import DataWarning, InputError
from ...kinds.scans import HIPPARCOS, RESIDUALS_ONLY, Scans
from ...utils.messages import Places
from ..dataset import Dataset

_EPOCH = 1991.25
#: A refit returns the solution if it moves no parameter by this share of its error. Rounding in
#: the files moves them by up to 0.03.
_SAME = 0.1
#: The DVD does not mark the rows that the catalogue rejected. They are at most this share.
_MOST_REJECTED = 0.1


class Abscissae(NamedTuple):
    """Years from 1991.25, the scan's direction, its parallax factor, and residuals in mas."""

    years: np.ndarray
    east: np.ndarray
    north: np.ndarray
    factor: np.ndarray
    residual: np.ndarray
    error: np.ndarray
    places: Places

    def take(self, rows: np.ndarray) -> "Abscissae":
        """Return some of the rows."""
        columns: list[Any] = [column[rows] for column in self]
        return Abscissae(*columns)

    def terms(self, count: int) -> np.ndarray:
        """Return the catalogue's first ``count`` terms: position, parallax, then the motion's."""
        t = self.years
        motion = (t, (t**2 - 0.81) / 2, (t**2 - 1.69) * t / 6)
        steps = [power * along for power in motion for along in (self.east, self.north)]
        return np.array([self.east, self.north, self.factor, *steps][:count])

    def refit(self, count: int) -> float:
        """Return how many of its errors a refit moves the worst of the first ``count`` terms."""
        design = (self.terms(count) / self.error).T
        covariance = np.linalg.pinv(design.T @ design)
        change = covariance @ design.T @ (self.residual / self.error)
        return float(np.max(np.abs(change) / np.sqrt(np.diag(covariance) + 1e-300)))


@dataclass
class Solution:
    """What the residuals are from: the values of `Abscissae.terms` after the position's.

    The catalogue fitted ``count`` terms, and perhaps something ``special`` too. ``lacking`` are the
    DVD's catalogues that were not found. ``surplus`` marks the files that have too many rows.
    """

    values: list[float]
    count: int
    special: str = ""
    lacking: Sequence[str] = ()
    unmarked: bool = False
    surplus: bool = False


def _without_rejected(scans: Abscissae, count: int) -> Abscissae:
    """Drop the worst rows one by one, if that makes the refit return the solution."""
    worst_last = np.argsort(np.abs(scans.residual / scans.error), kind="stable")
    for kept in range(len(worst_last), int((1 - _MOST_REJECTED) * len(worst_last)), -1):
        if (fewer := scans.take(np.sort(worst_last[:kept]))).refit(count) < _SAME:
            return fewer
    return scans


def _doubts(scans: Abscissae, solution: Solution, reduction: str) -> list[str]:
    """Return the reasons why the scans may not be the star's whole motion."""
    found, miss = [], scans.refit(solution.count)
    if reduction == "1997" and solution.count > 5:  # its residuals keep the curvature
        design = (scans.terms(solution.count) / scans.error).T
        curvature = np.linalg.lstsq(design, scans.residual / scans.error, rcond=None)[0][5:]
        residual = scans.residual - curvature @ scans.terms(solution.count)[5:]
        miss = scans._replace(residual=residual).refit(solution.count)
    if miss > _SAME:
        cause = "the file may be damaged, or the catalogue rejected other rows"
        if solution.surplus:
            cause = "it is one of the files with surplus rows, which pair residuals wrongly"
        elif solution.special:
            cause = f"the catalogue fitted {solution.special} as well"
        found.append(f"a refit misses the catalogue's solution by {miss:.1f} sigma: {cause}")
    elif solution.special:
        found.append(f"the catalogue fitted {solution.special} as well")
    if solution.special == "components":
        found.append("the scans may not follow the photocentre")
    if solution.lacking:
        lost = "parallax and proper motion" if not solution.values else ""
        lost = " and ".join(filter(None, [lost, "acceleration" * (solution.count > 5)]))
        found.append(
            f"the file holds residuals only, so the star's {lost} cannot be put back; give the "
            f"DVD's {' and '.join(solution.lacking)} with it or in its folder"
        )
    return found


def as_dataset(scans: Abscissae, solution: Solution, star: str, reduction: str) -> Dataset:
    """Return the star's whole motion along each scan, and warn of what is in doubt."""
    source, given = scans.places.source, len(scans.years)
    if given <= solution.count:
        raise InputError(f"{source} has only {given} scans that were not rejected")
    if solution.unmarked:
        scans = _without_rejected(scans, solution.count)
    if doubts := _doubts(scans, solution, reduction):
        warnings.warn(f"{source}: {'; '.join(doubts)}", DataWarning, stacklevel=2)
    motion = np.array(solution.values) @ scans.terms(2 + len(solution.values))[2:]
    table = QTable({"time": Time(_EPOCH + scans.years, format="jyear", scale="tt")})
    table["time"].format = "jd"
    table["along_scan"], table["along_scan_err"] = (
        (scans.residual + motion) * u.mas,
        scans.error * u.mas,
    )
    table["scan_angle"] = np.arctan2(scans.east, scans.north) * u.rad
    table["parallax_factor"], table["instrument"] = scans.factor, f"{HIPPARCOS} {reduction}"
    if not solution.values:
        table[RESIDUALS_ONLY] = True
    dataset = Dataset(star)
    if dropped := given - len(table):
        dataset.meta["columns"] = {"RES": f"the {dropped} largest left out, as by the catalogue"}
    dataset.add(Scans.checked(table, scans.places))
    return dataset
