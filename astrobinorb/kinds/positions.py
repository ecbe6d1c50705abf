"""Positions of the secondary on the sky, relative to the primary."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..engine.detection.nested import NullModels
from ..engine.hierarchy import CLOSE_PAIR as PAIR_AS_BODY
from ..engine.hierarchy import Observable
from ..engine.trees import ends_of
from ..exceptions import InputError
from ..models.triple import SIDES
from ..settings import Settings
from ..utils.messages import Places
from ..utils.sky import errors_to_east_north, to_polar
from .base import Curves
from .columns import (
    agreed,
    assemble,
    complete_rows,
    finite,
    labels,
    marked,
    positive,
    require_columns,
)
from .coordinates import Coordinate, polar_coordinates
from .planar import Planar, correlation_in

if TYPE_CHECKING:
    from ..engine.blocks import Block

CARTESIAN = ("east", "north", "east_err", "north_err")
#: The column that says which pair a position is of, with its words in a triple; and the one that
#: says whether a triple's close pair is the primary or the secondary of the outer pair.
PAIR, PAIRS, CLOSE_PAIR = "pair", ("inner", "outer"), "close_pair"
POLAR = ("sep", "pa", "sep_err", "pa_err")
#: The column that marks measures of the angle alone. Their separations are stand-ins of no weight.
ANGLE_ONLY = "angle_only"


class Positions(Planar):
    """East and north offsets in arcsec."""

    name, noun, output = "astrometry", "position", "east"
    columns, measured, unit = (*CARTESIAN, "correlation"), CARTESIAN[:2], u.arcsec
    covariance_name, jitter_prior = "astrometry_covariance", "position_jitter"
    scale_prior, marks = "position_error_scale", (PAIR, CLOSE_PAIR, ANGLE_ONLY)
    file_version = 1
    null_models = NullModels(zero_point=("north", "east"))
    #: Whether the `pair_labels` name two bodies of the model's hierarchy, as in "Aa,B".
    names_bodies = False

    @classmethod
    def _canonical(cls, table: Table, places: Places, covariance: u.Quantity | None) -> QTable:
        polar = _is_polar(table, places)
        names = POLAR if polar else CARTESIAN
        needed = ("time", *(names if covariance is None else names[:2]))
        table, places = complete_rows(table, places, needed, covariance is not None)

        first = finite(table, names[0], u.arcsec, places)
        second = finite(table, names[1], u.rad if polar else u.arcsec, places)
        east, north = first, second
        if polar:
            places.require(first > 0, "sep", table["sep"], "is not positive")
            east, north = first * np.sin(second), first * np.cos(second)

        errors: dict[str, np.ndarray] = {}
        if "correlation" in table.colnames:
            errors["correlation"] = correlation_in(table, places)
        for name in names[2:]:
            if name in table.colnames:
                errors[name] = positive(
                    table, name, u.rad if name == "pa_err" else u.arcsec, places
                )
        if polar and errors:
            require_columns(table, POLAR, places)
            rotated = errors_to_east_north(
                errors["sep_err"], first * errors["pa_err"], errors.get("correlation", 0.0), second
            )
            errors = dict(zip(cls.columns[2:], rotated, strict=True))
            problem = "makes the error ellipse a line, given the other errors"
            places.require(np.abs(rotated[2]) < 1, "pa_err", table["pa_err"], problem)
        if covariance is not None:
            sigma = np.sqrt(np.diag(covariance.value))
            correlation = np.diag(covariance.value, 1)[::2] / (sigma[::2] * sigma[1::2])
            implied = {"east_err": sigma[::2], "north_err": sigma[1::2], "correlation": correlation}
            errors = agreed(errors, implied, cls.covariance_name, places)

        columns = {
            "east": east * u.arcsec,
            "north": north * u.arcsec,
            "east_err": errors["east_err"] * u.arcsec,
            "north_err": errors["north_err"] * u.arcsec,
            "correlation": errors.get("correlation", np.zeros(len(table))),
        }
        if ANGLE_ONLY in table.colnames:
            columns[ANGLE_ONLY] = marked(table, ANGLE_ONLY)
        return assemble(table, places, columns | _pairs(table, places), used=names)

    @property
    def pair_labels(self) -> list[str]:
        """Each row's label, or ""."""
        return labels(self.table[PAIR]) if PAIR in self.table.colnames else [""] * len(self)

    @property
    def needs_hierarchy(self) -> bool:
        ends = set(map(ends_of, set(self.pair_labels)))
        return len(ends) > 1 and None not in ends

    def prepare(self, settings: Settings) -> None:
        super().prepare(settings)
        self.names_bodies = settings.hierarchy is not None

    @property
    def third_star_rows(self) -> np.ndarray:
        return _outer_rows(self.table)

    @property
    def pair_is_secondary(self) -> bool:
        """Whether outer positions are of the close pair about star 3."""
        stated = self.table.columns.get(CLOSE_PAIR, np.full(len(self), ""))
        sides = {side or SIDES[0] for side in labels(stated[self.third_star_rows])}
        if len(sides) > 1:
            raise InputError(
                "some outer positions have the close pair as the primary, and some as the secondary"
            )
        return sides == {SIDES[1]}

    @property
    def stars(self) -> Any:
        if self.needs_hierarchy:
            return np.array(self.pair_labels)
        outer = self.third_star_rows
        return np.array(PAIRS)[outer.astype(int)] if outer.any() else ""

    @classmethod
    def has_own_headings(cls, table: Table) -> bool:
        return "time" in table.colnames and bool({"east", "sep"} & set(table.colnames))

    @classmethod
    def has_errors(cls, table: Table) -> bool:
        return bool({*CARTESIAN[2:], *POLAR[2:]} & set(table.colnames))

    @classmethod
    def shown(cls, table: QTable) -> dict[str, Any]:
        sep, pa = to_polar(table["east"].value, table["north"].value)
        numbers = {"sep": sep * u.arcsec, "pa": np.degrees(pa) * u.deg} | super().shown(table)
        return numbers | {"correlation": np.round(table["correlation"], 4) + 0.0}

    def observables(self) -> dict[Observable, np.ndarray]:
        if self.names_bodies:
            given = np.array(self.pair_labels)
            each = {label: label.split(",")[::-1] for label in np.unique(given).tolist()}
            return {
                Observable("sky", *ends): 1.0 * (given == label) for label, ends in each.items()
            }
        if not (outer := self.third_star_rows).any():
            return {Observable("sky", "2", "1"): np.ones(len(self))}
        bodies = (PAIR_AS_BODY, "3") if self.pair_is_secondary else ("3", PAIR_AS_BODY)
        return {Observable("sky", "2", "1"): 1.0 * ~outer, Observable("sky", *bodies): 1.0 * outer}

    @classmethod
    def expected(cls, table: QTable, curves: Curves) -> Any:
        return np.column_stack([curves["north"], curves["east"]])

    def coordinates(
        self, misses: np.ndarray, values: Mapping[str, u.Quantity]
    ) -> dict[str, Coordinate]:
        found = super().coordinates(misses, values)
        covariance = self.variance_at(values)[:, 1] * self.unit**2
        found["sep"], found["pa"] = polar_coordinates(found["east"], found["north"], covariance)
        # The separation of an angle alone is a stand-in, and so are east and north.
        measured = np.where(marked(self.table, ANGLE_ONLY), np.nan, 1.0)
        for name in ("east", "north", "sep"):
            found[name] = Coordinate(*(column * measured for column in found[name]))
        return found

    @property
    def count(self) -> int:
        return self.value.size - int(marked(self.table, ANGLE_ONLY).sum())

    @property
    def constant_terms(self) -> np.ndarray:
        return self.unit_shifts

    def block(self, centre: float, fixed: Mapping[str, float], settings: Settings) -> "Block":
        from ..engine.blocks import PositionBlock

        alone = marked(self.table, ANGLE_ONLY)
        return PositionBlock(
            **self._arrays(centre, fixed), stand_ins=alone if alone.any() else None
        )


def names_pairs(column: Any) -> bool:
    """Return whether a column marks a triple's positions, and is not just any label."""
    return bool({label.lower() for label in labels(column)} & set(PAIRS))


def labels_bodies(column: Any) -> bool:
    """Return whether every cell of a column names two bodies, as "Aa,B" and "AB" do."""
    return all(map(ends_of, set(labels(column))))


def _outer_rows(table: Table) -> np.ndarray:
    if PAIR not in table.colnames:
        return np.zeros(len(table), bool)
    return np.array(labels(table[PAIR])) == PAIRS[1]


def _pairs(table: Table, places: Places) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    if PAIR in table.colnames and names_pairs(table[PAIR]):
        for name, allowed in ((PAIR, PAIRS), (CLOSE_PAIR, (*SIDES, ""))):
            if name in table.colnames:
                found[name] = cells = [label.lower() for label in labels(table[name])]
                problem = f"is neither {allowed[0]!r} nor {allowed[1]!r}"
                places.require(np.isin(cells, allowed), name, cells, problem)
    return found


def _is_polar(table: Table, places: Places) -> bool:
    present = set(table.colnames)
    if present >= {*CARTESIAN, *POLAR}:
        raise InputError(
            f"{places.source} has both east/north and sep/pa with their errors; keep one set"
        )
    if present >= set(POLAR) and present & {"east", "north"}:
        raise InputError(f"{places.source} has east or north beside sep/pa; keep one set")
    return not present & {"east", "north"} and bool(present & {"sep", "pa"})
