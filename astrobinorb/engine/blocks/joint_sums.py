"""Several blocks' sums as one Gram matrix, in which a term that they share counts once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..densities import Density
from ..gram import Solution, chi2_at
from ..linear_terms import term_column
from ..noise.white import Noise
from ..sampling.target import Columns
from ..simd import LANES, load, store
from .base import Block


def centred(blocks: Sequence[Block], held: Collection[str] = ()) -> list[Block]:
    """Return the blocks less rough values of their nuisance terms, except any that are ``held``.

    A star's proper motion can be a million times its errors, and chi^2 would cancel badly.
    """
    nuisance = dict.fromkeys(name for block in blocks for name in block.nuisance)
    if not (names := [name for name in nuisance if name not in held]):
        return list(blocks)
    columns = [
        [*(block.nuisance.get(name, 0 * block.value) for name in names), block.value]
        / np.sqrt(block.row_variance)
        for block in blocks
        if block.nuisance
    ]
    design = np.hstack(columns).T
    scale = np.linalg.norm(design[:, :-1], axis=0) + 1e-300
    solution = np.linalg.lstsq(design[:, :-1] / scale, design[:, -1], rcond=1e-10)[0] / scale
    shifts = dict(zip(names, solution.tolist(), strict=True))

    def shifted(block: Block) -> Block:
        centre = {
            name: block.centre.get(name, 0.0) + shifts.get(name, 0.0) for name in block.nuisance
        }
        taken = sum(shifts.get(name, 0.0) * factor for name, factor in block.nuisance.items())
        return replace(block, value=block.value - taken, centre=centre)

    return [shifted(block) if block.nuisance else block for block in blocks]


def centre_of(blocks: Sequence[Block]) -> dict[str, float]:
    """Return what `centred` has taken off for each nuisance term."""
    return {name: block.centre.get(name, 0.0) for block in blocks for name in block.nuisance}


@kernel
def _add_into(gram: np.ndarray, own: np.ndarray, places: np.ndarray, joint: np.ndarray) -> None:
    """Add a Gram matrix's ``own`` rows and columns to these ``places`` in another."""
    for i in range(len(own)):
        for j in range(len(own)):
            for start in range(0, gram.shape[2], LANES):
                cell = places[i], places[j], start
                store(joint, cell, load(joint, cell) + load(gram, (own[i], own[j], start)))


class Sums(NamedTuple):
    """Each block's own Gram matrix, and the joint one with the nuisance terms solved."""

    grams: Sequence[np.ndarray]
    solved: Solution
    log_norm: np.ndarray


class JointSums:
    """The terms of centred blocks: first the nuisance, which is solved, and then those ``kept``.

    The nuisance is every other nuisance term, and ``priors`` may have one for any of those.
    """

    def __init__(
        self, blocks: Sequence[Block], kept: Sequence[str], priors: Mapping[str, Density]
    ) -> None:
        self._blocks, self._centre = blocks, centre_of(blocks)
        self._nuisance = [name for name in self._centre if name not in kept]
        self._priors = {name: priors[name] for name in self._nuisance if name in priors}
        self._names = [*self._nuisance, *kept]
        self._is_one_block = [list(block.terms) for block in blocks] == [self._names]
        # Each block's terms that the model has, and their places in the joint matrix.
        self._places = []
        for block in blocks:
            own = [j for j, name in enumerate(block.terms) if name in self._names]
            joint = [self._names.index(block.terms[j]) for j in own]
            self._places.append(
                (np.array([*own, len(block.terms)]), np.array([*joint, len(self._names)]))
            )
        self._proposal = self._proposal_from_priors() if self._priors else None

    def _proposal_from_priors(self) -> tuple[np.ndarray, np.ndarray]:
        means, precisions = np.zeros((2, len(self._nuisance)))
        for name, prior in self._priors.items():
            j = self._nuisance.index(name)
            means[j], precisions[j] = prior.centre - self._centre[name], prior.spread**-2
        return means, precisions

    def _joined(self, grams: Sequence[np.ndarray]) -> np.ndarray:
        if self._is_one_block:
            return grams[0]
        joint = np.zeros((len(self._names) + 1, len(self._names) + 1, grams[0].shape[-1]))
        for gram, (own, places) in zip(grams, self._places, strict=True):
            _add_into(np.ascontiguousarray(gram), own, places, joint)
        return joint

    def at(self, orbit: np.ndarray, noise: Noise) -> Sums:
        """Return the sums at some packed orbits."""
        grams, log_norms = zip(
            *(block.term_sums(orbit, noise) for block in self._blocks), strict=True
        )
        solved = Solution(self._joined(grams), len(self._nuisance), self._proposal)
        return Sums(grams, solved, reduce(np.add, log_norms))

    def finish(
        self, sums: Sums, kept: np.ndarray, rng: np.random.Generator, with_terms: bool
    ) -> tuple[Columns, np.ndarray | float]:
        """Draw the nuisance, given the ``kept`` terms. Return it with chi^2, and a log weight."""
        shifts = sums.solved.draw(rng.standard_normal((len(self._nuisance), *kept.shape[1:])), kept)
        found = {n: self._centre[n] + v for n, v in zip(self._nuisance, shifts, strict=True)}
        log_weight = sums.solved.undo_proposal(shifts)
        log_weight += sum(prior.log_pdf(found[name]) for name, prior in self._priors.items())
        values = np.concatenate([shifts, kept]) if self._nuisance else kept
        for block, gram, (own, places) in zip(self._blocks, sums.grams, self._places, strict=True):
            terms = np.zeros((len(block.terms), *values.shape[1:]))
            terms[own[:-1]] = values[places[:-1]]
            found[block.chi2_name] = chi2_at(gram, terms)
        for name, value in zip(self._names, values, strict=True) if with_terms else ():
            found[term_column(name)] = self._centre.get(name, 0.0) + value
        return found, log_weight
