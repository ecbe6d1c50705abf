"""One orbit's part of a hierarchy's rows, in the forms that the search for a binary takes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..blocks import Block, RowBlock, ScanBlock, SignalRows, TimingBlock, VelocityBlock
from ..blocks.compiled_bases import BASES, CONSTANT
from ..linear_terms import Signal

#: The share of the weight that the search may do without.
_NEGLIGIBLE = 0.01
#: Rows of frequency, e and tau, under the start of each orbit's names.
Known = dict[str, np.ndarray]


def packed_rows(rows: Iterable[np.ndarray]) -> np.ndarray:
    """Return some orbits as one point, in the form that the kernels take."""
    return np.reshape([[*row, np.sqrt(1 - row[1] ** 2)] for row in rows], (-1, 1))


def with_only(block: SignalRows, orbits: Sequence[str]) -> SignalRows:
    """Return a block that has only some orbits' terms, and takes only those orbits packed."""
    numbers = [block.hierarchy.orbits.index(orbit) for orbit in orbits]
    bases = {CONSTANT: CONSTANT} | {
        BASES * old + basis: BASES * new + basis
        for new, old in enumerate(numbers)
        for basis in range(1, BASES + 1)
    }
    kept = [j for j, basis in enumerate(block.bases) if basis in bases]
    if (perturbations := block.perturbations) is not None:
        perturbations = replace(
            perturbations, orbits=tuple(perturbations.orbits[n] for n in numbers)
        )
    return replace(
        block,
        names=tuple(block.names[j] for j in kept),
        bases=tuple(bases[block.bases[j]] for j in kept),
        factors=np.ascontiguousarray(block.factors[:, kept]),
        signals={name: one for name, one in block.signals.items() if one.orbit in orbits},
        perturbations=perturbations,
    )


def terms_of(blocks: Sequence[SignalRows], orbit: str) -> set[str]:
    """Return the names of one orbit's terms."""
    signals = [signal for block in blocks for signal in block.signals.values()]
    return {term for signal in signals if signal.orbit == orbit for term in signal.terms}


def less(block: SignalRows, packed: np.ndarray, fitted: set[str], taken: set[str]) -> SignalRows:
    """Fit the nuisance and the ``fitted`` terms at given orbits, and subtract those ``taken``."""
    used = np.array([name in fitted or name in block.nuisance for name in block.names])
    design = block.design(packed)[0, :, :-1][:, used]
    error = np.sqrt(block.variance + block.likely_excess)
    scale = np.linalg.norm(design / error[:, None], axis=0) + 1e-300
    best = (
        np.linalg.lstsq(design / error[:, None] / scale, block.value / error, rcond=1e-7)[0] / scale
    )
    share = np.isin(np.array(block.names)[used], list(taken))
    return replace(block, value=block.value - design @ (best * share))


def _shared(block: RowBlock, rows: np.ndarray) -> dict:
    arrays = {name: getattr(block, name)[rows] for name in ("time", "value")}
    arrays["variance"] = (block.variance + block.likely_excess)[rows]
    return arrays | {"jitter_group": np.zeros(rows.sum(), np.int64)}


def _on_sky(block: SignalRows, signals: list[Signal]) -> Iterator[Block]:
    """Yield scans for each set of rows that have the same of one orbit's signals."""
    each = [block.factors[:, [*map(block.names.index, signal.terms[:2])]] for signal in signals]
    shown = np.array([direction.any(axis=1) for direction in each])
    for own in np.unique(shown, axis=1).T[::-1] if signals else ():
        if own.any():
            first = own.argmax()
            yield _scans(block, signals[first], each[first], (own == shown.T).all(axis=1))


def _scans(block: SignalRows, signal: Signal, direction: np.ndarray, rows: np.ndarray) -> Block:
    """Return some rows as scans: a coordinate of a position is one too."""
    # Early, rough rows would only lengthen the scan of an inner orbit's periods.
    if signal.orbit != block.hierarchy.orbits[-1]:
        order = np.argsort(weight := rows / block.variance, kind="stable")
        rows[order[np.cumsum(weight[order]) < _NEGLIGIBLE * weight.sum()]] = False
    nuisance = {name: factor[rows] for name, factor in block.nuisance.items()}
    return ScanBlock.of(direction[rows], nuisance, **_shared(block, rows))


def _velocities(block: RowBlock, stars: list[Signal]) -> Block:
    own = {s.shape: block.factors[:, block.names.index(s.terms[0])] != 0 for s in stars}
    rows = np.any(list(own.values()), axis=0)
    zero_points = np.reshape(list(block.nuisance.values()), (-1, len(rows))).T[rows]
    return VelocityBlock(
        star=own.get("secondary", ~rows)[rows].astype(np.int64),
        zero_points=np.ascontiguousarray(zero_points),
        drifts=int(np.sum(~np.isin(zero_points, (0, 1)).all(axis=0))),
        **_shared(block, rows),
    )


def tabulable(blocks: Sequence[Block]) -> Iterator[Block]:
    """Yield a binary's blocks in the forms that the periodogram's tables take."""
    for block in blocks:
        if isinstance(block, SignalRows) and (
            "velocity" in block.axes.values() or len(block.signals) > 1
        ):
            yield from as_binary([block], "")
        else:
            yield block


def as_binary(blocks: Sequence[SignalRows], orbit: str, wobbles: bool = True) -> Iterator[Block]:
    """Yield the rows that one orbit moves, as if no other did.

    Without ``wobbles``, those leave out the positions of any outer pair.
    """
    for block in blocks:
        names = [name for name, s in block.signals.items() if s.orbit == orbit]
        names = [name for name in names if wobbles or not block.hierarchy.is_wobble(name)]
        own, axes = [block.signals[name] for name in names], {block.axes[name] for name in names}
        # A difference of two stars' velocities has no periodogram of its own.
        stars = sum(block.measures(name) for name in names)
        if "velocity" in axes and np.max(stars) == 1:
            yield _velocities(block, own)
        if "delay" in axes:
            yield TimingBlock.of(block.nuisance, **_shared(block, np.ones(len(block.time), bool)))
        yield from _on_sky(block, [signal for signal in own if signal.shape == "sky"])
