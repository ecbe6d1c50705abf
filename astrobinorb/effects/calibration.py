"""Positions from instruments whose plate scales and north angles differ.

An instrument measures s exp(i theta) times the true north + i east, with s its plate scale and
theta its north angle. That is linear in s cos(theta) - 1 and s sin(theta), given the orbit.
"""

from collections.abc import Iterator, Mapping

import astropy.units as u
import numpy as np

from ..engine.densities import Density
from ..exceptions import InputError
from ..kinds.columns import instruments
from ..kinds.positions import Positions
from ..kinds.row_effect import LinearTerm, Probe, RowEffect, Values
from ..quantities import Declaration, declare
from ..utils.messages import listing

_SCALE, _ANGLE = "plate_scale_", "north_angle_"
#: The widths of the default priors. Calibrations are seldom off by over a percent or a degree.
_SCALE_WIDTH, _DEGREES_WIDTH = 0.02, 2.0
#: An instrument with fewer positions is not tested: its error could be any one row's.
_FEWEST_TESTED = 3


def _turned(positions: np.ndarray) -> np.ndarray:
    """Return rows of north and east, turned by a right angle towards the east."""
    return np.column_stack([-positions[:, 1], positions[:, 0]])


class Calibration(RowEffect):
    """The effect "calibration": each instrument's positions are scaled and turned.

    ``plate_scale_NAME`` is its separations over the reference instrument's, and
    ``north_angle_NAME`` its position angles less those, in degrees. Their default priors are 1 +/-
    0.02 and 0 +/- 2.

    Parameters
    ----------
    argument : str, optional
        The reference instrument, as in "calibration=NACO". By default that whose positions have
        the greatest weight.

    Examples
    --------
    >>> Calibration("NACO")
    calibration=NACO
    """

    name, kind, takes_argument = "calibration", Positions, True
    words = "a plate scale and a north angle for each instrument"
    needs_prediction = is_noise = always_tested = True

    def _reference(self, part: Positions) -> str:
        weights = {n: np.sum(1 / part.row_variance[r]) for n, r in instruments(part.table).items()}
        return self.argument or max(weights, key=lambda name: np.float32(weights[name]))

    def _others(self, part: Positions) -> dict[str, np.ndarray]:
        reference = self._reference(part)
        return {n: rows[:, None] for n, rows in instruments(part.table).items() if n != reference}

    def prepare(self, part: Positions) -> None:
        if len(names := list(instruments(part.table))) < 2:
            raise InputError(f"{self} has no use here: it needs positions of several instruments")
        if self._reference(part) not in names:
            raise InputError(f"{self} must name one of the instruments: {listing(names)}")

    def linear_terms(self, part: Positions, predicted: np.ndarray) -> dict[str, LinearTerm]:
        scale, angle = (Density("normal", sigma=width) for width in (_SCALE_WIDTH, _DEGREES_WIDTH))
        terms = {}
        for name, rows in self._others(part).items():
            terms[_SCALE + name] = LinearTerm(rows * predicted, scale)
            terms[_ANGLE + name] = LinearTerm(rows * np.radians(_turned(predicted)), angle)
        return terms

    def quantities_from(self, terms: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        found: dict[str, np.ndarray] = {}
        for name in [name.removeprefix(_SCALE) for name in terms if name.startswith(_SCALE)]:
            factor = 1 + terms[_SCALE + name] + 1j * np.radians(terms[_ANGLE + name])
            found |= {_SCALE + name: np.abs(factor), _ANGLE + name: np.angle(factor, deg=True)}
        return found

    def terms_from(self, quantities: Mapping[str, float]) -> Mapping[str, float]:
        terms: dict[str, float] = {}
        for name in {name.removeprefix(_SCALE).removeprefix(_ANGLE) for name in quantities}:
            angle = np.radians(quantities.get(_ANGLE + name, 0.0))
            factor = quantities.get(_SCALE + name, 1.0) * np.exp(1j * angle)
            terms |= {_SCALE + name: factor.real - 1, _ANGLE + name: np.degrees(factor.imag)}
        return {name: terms[name] for name in quantities}

    def added(
        self, part: Positions, predicted: np.ndarray, values: Values, origin: float
    ) -> np.ndarray:
        added = np.zeros(predicted.shape)
        for name, rows in instruments(part.table).items():
            scale = values.get(_SCALE + name, 1 * u.one).to_value(u.one)
            angle = values.get(_ANGLE + name, 0 * u.deg).to_value(u.rad)
            seen = scale * (np.cos(angle) * predicted + np.sin(angle) * _turned(predicted))
            added[rows] = (seen - predicted)[rows]
        return added

    def remark(self, part: Positions) -> str:
        return f"The scale and the north of the positions are those of {self._reference(part)}."

    @classmethod
    def probes(cls, part: Positions, predicted: np.ndarray) -> Iterator[Probe]:
        own = instruments(part.table)
        tested = [name for name, rows in own.items() if rows.sum() >= _FEWEST_TESTED]
        for name in tested[len(own) == len(tested) == 2 :] if len(own) > 1 else ():
            columns = np.stack([predicted, _turned(predicted)], axis=-1) * own[name][:, None, None]
            cause = f"the positions of {name} have another scale or another north than the rest"
            yield Probe(cls(), columns, cause)


declare(
    "Calibration",
    [
        Declaration(_SCALE[:-1], u.one, "Plate scale", "s", per_instrument=True),
        Declaration(_ANGLE[:-1], u.deg, "North angle", r"\theta", signed=True, per_instrument=True),
    ],
)
