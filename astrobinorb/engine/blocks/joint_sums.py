"""All the blocks' sums as one Gram matrix, in which a term that several share counts once."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..densities import Density
from ..gram import Solution, chi2_at
from ..sampling.target import Columns
from . import Block
from .base import Noise


def centred(blocks: list[Block]) -> tuple[list[Block], dict[str, float]]:
    """Return the blocks less rough values of their steady terms, and those.

    A star's proper motion can be a million times its errors, and chi^2 would cancel badly.
    """
    names = list(dict.fromkeys(name for block in blocks for name in block.steady))
    if not (moving := [block for block in blocks if block.steady]):
        return blocks, {}
    columns = [
        np.transpose(
            [*(b.steady.get(n, 0 * b.value) for n in names), b.value] / np.sqrt(b.row_variance)
        )
        for b in moving
    ]
    design = np.vstack(columns)
    scale = np.linalg.norm(design[:, :-1], axis=0) + 1e-300
    solution = np.linalg.lstsq(design[:, :-1] / scale, design[:, -1], rcond=1e-10)[0] / scale
    centre = dict(zip(names, solution.tolist(), strict=True))
    return [
        replace(b, value=b.value - sum(centre[name] * factor for name, factor in b.steady.items()))
        for b in blocks
    ], centre


class Sums(NamedTuple):
    """Each block's own Gram matrix, and the joint one with the nuisance terms solved."""

    grams: list[np.ndarray]
    solved: Solution
    log_norm: np.ndarray


class Terms:
    """The terms of centred blocks: first the nuisance, which is solved, and then those ``kept``.

    ``priors`` may have one for any of the nuisance terms.
    """

    def __init__(
        self,
        blocks: list[Block],
        centre: Mapping[str, float],
        kept: list[str],
        priors: Mapping[str, Density],
    ) -> None:
        self.blocks, self._centre, self.kept = blocks, centre, kept
        steady = dict.fromkeys(name for block in blocks for name in block.steady)
        self._nuisance = [name for name in steady if name not in kept]
        self._priors = {name: priors[name] for name in self._nuisance if name in priors}
        self._names = self._nuisance + kept
        # Each block's terms that the model has, and their places in the joint matrix.
        self._places = []
        for block in blocks:
            own = [j for j, name in enumerate(block.terms) if name in self._names]
            joint = [self._names.index(block.terms[j]) for j in own]
            self._places.append((np.array([*own, -1]), np.array([*joint, -1])))

    def _guide(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not self._priors:
            return None
        pairs = [
            (prior.centre - self._centre[name], prior.spread**-2) if prior else (0.0, 0.0)
            for name, prior in zip(
                self._nuisance, map(self._priors.get, self._nuisance), strict=True
            )
        ]
        means, precisions = np.transpose(pairs)
        return means, precisions

    def sums(self, orbit: np.ndarray, noise: Noise) -> Sums:
        """Return the sums at some packed orbits."""
        size, grams, log_norm = len(self._names) + 1, [], np.zeros(orbit.shape[1])
        joint = np.zeros((size, size, orbit.shape[1]))
        for block, (own, places) in zip(self.blocks, self._places, strict=True):
            gram, more = block.term_sums(orbit, noise)
            grams.append(gram if len(own) == len(gram) else gram[np.ix_(own, own)])
            for row, sums in zip(places, grams[-1], strict=True):
                for column, values in zip(places, sums, strict=True):
                    joint[row, column] += values  # in place: fancy indexing would copy thrice
            log_norm += more
        return Sums(grams, Solution(joint, len(self._nuisance), self._guide()), log_norm)

    def finish(
        self, sums: Sums, kept: np.ndarray, rng: np.random.Generator
    ) -> tuple[Columns, np.ndarray]:
        """Draw the nuisance, given the ``kept`` terms. Return it with chi^2, and a log weight."""
        shifts = sums.solved.draw(rng.standard_normal((len(self._nuisance), kept.shape[1])), kept)
        found = {n: self._centre[n] + v for n, v in zip(self._nuisance, shifts, strict=True)}
        log_weight = np.zeros(kept.shape[1]) + sums.solved.undo_guide(shifts)
        log_weight += sum(prior.log_pdf(found[name]) for name, prior in self._priors.items())
        values, found["log_likelihood"] = np.concatenate([shifts, kept]), sums.log_norm
        for block, gram, (_, places) in zip(self.blocks, sums.grams, self._places, strict=True):
            chi2, name = chi2_at(gram, values[places[:-1]]), f"{block.noun}_chi2"
            found[name] = found.get(name, 0) + chi2
            found["log_likelihood"] = found["log_likelihood"] - chi2 / 2
        return found, log_weight
