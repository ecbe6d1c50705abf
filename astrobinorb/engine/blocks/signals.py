"""The blocks for any hierarchy and any effects: rows that are sums of some orbits' signals.

A binary's own blocks, such as `PositionBlock`, give the same sums several times as fast.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..hierarchy import BINARY, SINGLE, Axis, Hierarchy
from ..linear_terms import GAMMA_DIFFERENCE, PHOTOCENTRE, PRIMARY, Signal
from ..perturbations import Perturbations
from .base import FLIPPED, SWAPPED, Block
from .catalogue import EntryBlock
from .compiled_bases import BASES, CONSTANT, COSINE, COSINE_DELAY, SINE, SINE_DELAY, X, Y
from .rows import RowBlock

#: For each amplitude that some rows measure: along which axis, and with what factor in each row.
Measured = Mapping[str, tuple[Axis, np.ndarray]]
_BASES_ALONG = {
    "sky": (X, X, Y, Y),
    "velocity": (COSINE, SINE),
    "delay": (COSINE_DELAY, SINE_DELAY),
}


class RowKind(NamedTuple):
    """What `Block` has as constants of each class."""

    noun: str
    turning: str = ""
    repeats: int = 1


@dataclass(frozen=True, kw_only=True)
class SignalRows(RowBlock):
    """``signals`` has the amplitudes that the rows measure, by name, and ``axes`` their axes.

    A position is two rows here, along the axes of its error ellipse.
    """

    kind: RowKind
    hierarchy: Hierarchy
    signals: Mapping[str, Signal]
    axes: Mapping[str, Axis]

    @property
    def noun(self) -> str:  # type: ignore[override]
        """The word for one of the user's rows."""
        return self.kind.noun

    @property
    def turning(self) -> str:  # type: ignore[override]
        """As in `Block`."""
        return self.kind.turning

    @property
    def repeats(self) -> int:  # type: ignore[override]
        """As in `Block`."""
        return self.kind.repeats

    def measures(self, amplitude: str) -> np.ndarray:
        """Return which rows measure one amplitude."""
        if amplitude not in self.signals:
            return np.zeros(len(self.time), bool)
        columns = [self.names.index(term) for term in self.signals[amplitude].terms]
        return np.asarray(self.factors[:, columns].any(axis=1))

    @cached_property
    def channels(self) -> np.ndarray:
        """A number for each row: the same for those of one star, or of one pair."""
        measured = np.reshape([*map(self.measures, self.signals)], (-1, len(self.time)))
        return np.unique(measured, axis=1, return_inverse=True)[1].ravel()

    @property
    def signal_group(self) -> np.ndarray:
        return self.channels if self.turning == FLIPPED and self.signals else super().signal_group

    @cached_property
    def _closest_stars(self) -> dict[str, np.ndarray]:
        """The rows of each of the closest pair's two semi-amplitudes."""
        names = [f"{orbit}K{star}" for orbit in self.hierarchy.orbits[:1] for star in (1, 2)]
        return {name: self.measures(name) for name in names}

    @cached_property
    def _has_one_star_each(self) -> bool:
        """Whether a swap gives a row to the other star. Otherwise it changes the row's sign."""
        return self.turning == SWAPPED and not np.any(sum(self._closest_stars.values()) == 2)

    @cached_property
    def swappable_star(self) -> np.ndarray:
        stars = self._closest_stars
        if not (self._has_one_star_each and stars and self.signals.keys() >= stars.keys()):
            return np.full(len(self.time), -1)
        first, second = stars.values()
        return first + 2 * second - 1

    @property
    def can_turn(self) -> np.ndarray:
        return self.swappable_star >= 0 if self._has_one_star_each else super().can_turn

    def turned(self, rows: np.ndarray) -> Self:
        if not self._has_one_star_each:
            return super().turned(rows)
        if not (rows := rows & self.can_turn).any():
            return self
        star, factors = self.swappable_star ^ rows, self.factors.copy()
        for number, name in enumerate(self._closest_stars):
            for term in self.signals[name].terms:
                factors[:, self.names.index(term)] = star == number
        if GAMMA_DIFFERENCE in self.names:
            factors[:, self.names.index(GAMMA_DIFFERENCE)] = star == 1
        return replace(self, factors=factors).holding(self.measured)


@dataclass(frozen=True, kw_only=True)
class SignalEntry(EntryBlock):
    """A catalogue's entry, to which each orbit adds what it would in the ``plain`` block."""

    plain: EntryBlock
    hierarchy: Hierarchy
    signals: Mapping[str, Signal]

    @property
    def noun(self) -> str:  # type: ignore[override]
        """The word for one of its rows."""
        return self.plain.noun

    @cached_property
    def terms(self) -> tuple[str, ...]:
        return (*self.factors, *(term for one in self.signals.values() for term in one.terms))

    @property
    def orbits(self) -> list[str]:
        """Those that it shows. A published orbit is only one."""
        shown = {signal.orbit for signal in self.signals.values()}
        return [orbit for orbit in self.hierarchy.orbits if orbit in shown]

    def design(self, orbit: np.ndarray) -> np.ndarray:
        design = self._blank_design(orbit.shape[1])
        for name in self.orbits:
            first = 4 * self.hierarchy.orbits.index(name)
            alone = self.plain.design(orbit[first : first + 4])
            design[..., -1] += alone[..., -1] - self.plain.value
            for signal in [signal for signal in self.signals.values() if signal.orbit == name]:
                plain_terms = PRIMARY if signal.is_velocity else PHOTOCENTRE
                for term, plain_term in zip(signal.terms, plain_terms, strict=True):
                    column = self.plain.terms.index(plain_term)
                    design[..., self.terms.index(term)] = alone[..., column]
        return design


def _columns(
    signal: Signal, number: int, axis: Axis, factor: np.ndarray, direction: np.ndarray
) -> Iterator[tuple[str, int, np.ndarray]]:
    """Yield the name, the function and the factors of each term of a signal of orbit ``number``."""
    factors = [*direction.T * factor] * 2 if axis == "sky" else [factor, factor]
    bases = [basis + BASES * number for basis in _BASES_ALONG[axis]]
    return zip(signal.terms, bases, factors, strict=True)


def with_signals(
    plain: Block,
    hierarchy: Hierarchy,
    measured: Measured,
    perturbations: Perturbations | None = None,
) -> Block:
    """Return a block's measurements and nuisance terms, with the terms of these amplitudes."""
    signals = {name: hierarchy.signals[name] for name in measured}
    if isinstance(plain, EntryBlock):
        arrays = {one.name: getattr(plain, one.name) for one in fields(EntryBlock)}
        return SignalEntry(plain=plain, hierarchy=hierarchy, signals=signals, **arrays)
    terms, direction = plain.row_terms, plain.sky_directions
    kind = RowKind(plain.noun, plain.turning, terms.variance.shape[1])
    is_split = kind.repeats > plain.repeats  # as positions are, into their two coordinates
    rows = np.arange(len(plain.time)).repeat(kind.repeats // plain.repeats)
    columns = [(name, CONSTANT, factor) for name, factor in plain.nuisance.items()]
    for name, (axis, factor) in measured.items():
        number = hierarchy.orbits.index(signals[name].orbit)
        columns += _columns(signals[name], number, axis, factor.repeat(kind.repeats), direction)
    names, bases, factors = zip(*columns, strict=True) if columns else ((), (), ())
    covariance = plain.covariance
    if covariance is not None and is_split:
        from scipy.linalg import block_diag

        rotation = block_diag(*direction.reshape(-1, 2, 2))
        covariance = rotation @ covariance @ rotation.T
    return SignalRows(
        kind=kind,
        hierarchy=hierarchy,
        signals=signals,
        axes={name: axis for name, (axis, _) in measured.items()},
        perturbations=perturbations,
        time=plain.time[rows],
        value=terms.factors[..., -1].ravel(),
        variance=terms.variance.ravel(),
        covariance=covariance,
        jitter_group=plain.jitter_group[rows],
        scale_group=None if plain.scale_group is None else plain.scale_group[rows],
        stand_ins=plain.stand_ins_among(rows),
        shared=plain.shared,
        likely_excess=np.broadcast_to(plain.likely_excess, len(plain.time))[rows],
        direction=direction,
        factors=np.ascontiguousarray(np.reshape(factors, (-1, len(rows))).T),
        names=names,
        bases=bases,
    )


def general_block(
    kind: RowKind, nuisance: Mapping[str, np.ndarray], measured: Measured, **arrays: Any
) -> Block:
    """Return a binary's block for rows of one number each, given each nuisance term's factors."""
    alone = SignalRows(
        kind=kind,
        hierarchy=SINGLE,
        signals={},
        axes={},
        factors=np.reshape(list(nuisance.values()), (-1, len(arrays["time"]))).T,
        names=tuple(nuisance),
        bases=(CONSTANT,) * len(nuisance),
        **arrays,
    )
    return with_signals(alone, BINARY, measured)


def without_orbit(block: Block) -> Block:
    """Return a block with only its nuisance terms, and nothing taken off its values."""
    return with_signals(replace(block, value=block.measured, centre={}), SINGLE, {})
