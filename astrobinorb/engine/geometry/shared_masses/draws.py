"""The geometry of orbits whose amplitudes are tied to each other, within one branch.

At each point, Gauss-Newton finds the best angles and sizes. The angles are drawn about those.
The sizes are then solved again and drawn, so that each draw keeps to a tie however tight it is, as
that between precise velocities and a nearly face-on orbit.
"""

from collections.abc import Iterator

import numpy as np

from ... import elements
from ...gram import Solution, chi2_at, marginal
from ...sampling.target import Columns
from .. import angles
from ..amplitudes.base import Physics, pull
from ..angle_draws import median_draw
from ..base import Drawn, Geometry
from .bounded_steps import draw_steps
from .branches import Branch
from .linearised import carried_over, linearised, misfit, stacked

#: In radians: the spread of an angle that the data leave free, and so about the longest step.
_ANGLE_SPREAD = 0.8
#: The search ends at a step that would gain less than this in chi^2, or after so many.
_ARRIVED, _MOST_STEPS = 0.5, 12
#: A point that cannot come within this of the others' chi^2 has no weight, and needs no more steps.
_HOPELESS = 300.0
#: What is left of a step after it has failed.
_RETREAT = 0.3
#: The first inclination is guided to the middle of its range with this precision in cos i, and
#: kept this many radians from face-on, where the amplitudes' ratios are infinite.
_START_PRECISION, _TILT_MARGIN = 10.0, 1e-4
#: What a start's chi^2 gains for each size that has the wrong sign.
_WRONG_SIGN = 1e3


class Tied(Geometry):
    """The terms are those of the physics' signals."""

    first_draws = 2

    def __init__(self, physics: Physics, branch: Branch) -> None:
        self._physics, self._branch = physics, branch
        self.terms = [term for signal in physics.signals.values() for term in signal.terms]
        #: The ways to start each orbit that are worth trying; at first, all.
        self._ways: dict[str, list[int]] | None = None
        self._sizes = {name: free.spread for name, free in physics.sizes.items()}
        # The last is drawn first.
        self._others = {name: free.spread for name, free in physics.numbers.items()}
        for orbit, side in branch.items():
            names = ["node"] * bool(side.tilts) + ["inclination"] * bool(np.ptp(side.tilts or 0))
            self._others |= {orbit + name: _ANGLE_SPREAD for name in [*names, "omega"]}
        width = len(self._sizes) + len(self._others)
        #: How many more terms there are than parameters behind them.
        self.ties = len(self.terms) - width
        self.point_cost, self.draw_cost = 500.0 * width * len(physics.signals), 600.0 * width

    def _shapes(self, values: Columns) -> Iterator[np.ndarray]:
        """Yield each signal's terms for an amplitude of 1."""
        on_sky = {}
        for shape, _, orbit, _ in self._physics.signals.values():
            omega = values.get(f"{orbit}omega", np.zeros(1))
            if shape == "number":
                yield np.ones(1)
            elif shape == "sky":
                if orbit not in on_sky:
                    tilt, node = values[f"{orbit}inclination"], values[f"{orbit}node"]
                    cos_i, omega, node = np.broadcast_arrays(np.cos(tilt), omega, node)
                    on_sky[orbit] = elements.thiele_innes(1.0, cos_i, omega, node)
                yield on_sky[orbit]
            else:
                yield np.array([np.cos(omega), -np.sin(omega)]) * (-1 if shape == "primary" else 1)

    def _terms(self, values: Columns) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return the terms, and the residuals from all the guides."""
        amplitudes, pulls = self._amplitudes(values)
        shapes = zip(amplitudes, self._shapes(values), strict=True)
        for orbit, prior in self._physics.inclinations.items():
            if prior.kind != "exact":
                pulls.append(pull(np.degrees(values[f"{orbit}inclination"]), prior))
        return [amplitude * term for amplitude, shape in shapes for term in shape], pulls

    def _amplitudes(self, values: Columns) -> tuple[list[np.ndarray], list[np.ndarray]]:
        found = self._physics.amplitudes(values)
        return [found[name] for name in self._physics.signals], list(self._physics.pulls(values))

    def _amplitude_gram(self, gram: np.ndarray, values: Columns, points: int) -> np.ndarray:
        """Return the Gram matrix of the signals' amplitudes, at the angles in ``values``."""
        matrix, row = np.zeros((len(gram), len(self._physics.signals) + 1, points)), 0
        for column, shape in enumerate(self._shapes(values)):
            matrix[row : row + len(shape), column] = shape.reshape(len(shape), -1)
            row += len(shape)
        matrix[-1, -1] = 1
        return carried_over(gram, matrix)

    def _resized(self, gram: np.ndarray, values: Columns, steps: int) -> Columns:
        """Return the values some steps nearer the best sizes. ``gram`` is the amplitudes'."""
        for _ in range(steps):
            step = Solution(linearised(self._amplitudes, gram, values, self._sizes)).best()
            values = values | {n: values[n] + s for n, s in zip(self._sizes, step, strict=True)}
        return values

    def _subset(self, gram: np.ndarray, terms: list[str | None]) -> np.ndarray:
        """Return the Gram matrix of four terms, with all others free. None is a missing one."""
        present = [j for j, term in enumerate(terms) if term is not None]
        found = np.zeros((5, 5, gram.shape[-1]))
        kept = [self.terms.index(term) for term in terms if term is not None]
        found[np.ix_([*present, 4], [*present, 4])] = marginal(gram, kept)
        return found

    def _first_angles(self, gram: np.ndarray, orbit: str) -> Iterator[Columns]:
        """Yield an orbit's angles from the velocities with each of its signals on the sky."""
        signals = [signal for signal in self._physics.signals.values() if signal.orbit == orbit]
        stars = {s.shape: s.terms for s in signals if s.shape in ("primary", "secondary")}
        both = [term for star in ("primary", "secondary") for term in stars.get(star, (None, None))]
        velocities = self._subset(gram, both) if stars else None
        skies, side = [s for s in signals if s.shape == "sky"], self._branch[orbit]
        tilts, first = side.tilts or (0.0, np.pi), None
        flags = bool(skies), "primary" in stars, "secondary" in stars
        guide = float(np.cos(tilts).mean()), _START_PRECISION, False
        setup = angles.Setup(*flags, 0.0, 0.0, 0.0, 0.0, 0.0, *guide)
        for signal in skies or [None]:  # type: ignore[list-item]
            sky = None if signal is None else self._subset(gram, list(signal.terms))
            out = np.nan_to_num(median_draw(sky, velocities, setup)[:, 0])
            omega, node = out[angles.OMEGA], np.arctan2(out[angles.EAST], out[angles.NORTH])
            first = omega + np.pi * side.flipped if first is None else first
            turn = np.pi * np.rint((first - omega) / np.pi)
            found = {f"{orbit}omega": omega + turn}
            if sky is not None:
                found[f"{orbit}inclination"] = self._inside(np.arccos(out[angles.COS_I]), tilts)
                # A photocentre may move with either star.
                usual = np.pi * signal.opposite
                for opposite in (0, np.pi) if len(skies) > 1 or len(stars) > 1 else (usual,):
                    yield found | {f"{orbit}node": node + turn + opposite}
            else:
                yield found

    @staticmethod
    def _inside(inclination: np.ndarray, tilts: tuple[float, float]) -> np.ndarray:
        return np.clip(np.clip(inclination, _TILT_MARGIN, np.pi - _TILT_MARGIN), *tilts)

    def _completed(
        self, gram: np.ndarray, values: Columns, fresh: bool
    ) -> tuple[Columns, np.ndarray]:
        """Return the values with the best sizes for their angles, and chi^2."""
        physics, amplitudes = self._physics, self._amplitude_gram(gram, values, gram.shape[-1])
        if fresh:
            best = dict(zip(physics.signals, Solution(amplitudes).best(), strict=True))
            values = values | physics.start(values, best)
        values = self._resized(amplitudes, values, physics.steps if fresh else 1)
        return values, misfit(self._terms, gram, values)

    def _start(self, orbits: Columns, gram: np.ndarray) -> tuple[Columns, np.ndarray, Columns]:
        """Return the best of the starts, its chi^2, and the omegas that divide the branches.

        The first call is at the peaks. Later ones try only the starts that won there.
        """
        options = {orbit: list(self._first_angles(gram, orbit)) for orbit in self._branch}
        first = {name: value for found in options.values() for name, value in found[0].items()}
        ways = self._ways or {orbit: list(range(len(found))) for orbit, found in options.items()}
        chosen = {orbit: np.full(gram.shape[-1], own[0]) for orbit, own in ways.items()}

        def judged(values: Columns) -> tuple[Columns, np.ndarray]:
            values, chi2 = self._completed(gram, values, fresh=True)
            wrong = sum(values[name] < free.low for name, free in self._physics.sizes.items())
            return values | {"chi2": chi2}, chi2 + _WRONG_SIGN * wrong

        usual = {n: v for orbit, own in ways.items() for n, v in options[orbit][own[0]].items()}
        best, lowest = judged(orbits | usual)
        for orbit, way in [(orbit, way) for orbit, own in ways.items() for way in own[1:]]:
            values, chi2 = judged(best | options[orbit][way])
            best = {name: np.where(chi2 < lowest, values[name], best[name]) for name in best}
            chosen[orbit][chi2 < lowest], lowest = way, np.minimum(chi2, lowest)
        self._ways = self._ways or {orbit: np.unique(own).tolist() for orbit, own in chosen.items()}
        return best, best.pop("chi2"), first

    def _stepped(self, values: Columns, steps: np.ndarray) -> Columns:
        names = [*self._sizes, *self._others]
        found = values | {
            name: values[name] + step for name, step in zip(names, steps, strict=True)
        }
        for orbit, side in self._branch.items():
            if side.tilts:
                found[f"{orbit}inclination"] = self._inside(
                    found[f"{orbit}inclination"], side.tilts
                )
        return found

    def _best(self, orbits: Columns, gram: np.ndarray) -> tuple[Columns, Solution, Columns]:
        """Return the best values, the solution for steps from them, and the dividing omegas."""
        values, chi2, dividing = self._start(orbits, gram)
        values = {name: np.array(column) for name, column in values.items()}
        spreads, rows, reach = self._sizes | self._others, np.arange(len(chi2)), np.ones(len(chi2))
        local = linearised(self._terms, gram, values, spreads)
        for _ in range(_MOST_STEPS):
            solution = Solution(local[..., rows])
            hopeful = (chi2[rows] - solution.chi2) * reach[rows] > _ARRIVED
            hopeful &= solution.chi2 < chi2.min() + _HOPELESS
            rows, steps = rows[hopeful], solution.best()[:, hopeful]
            if not rows.size:
                break
            trial = self._stepped({n: v[rows] for n, v in values.items()}, steps * reach[rows])
            trial, found = self._completed(gram[..., rows], trial, fresh=False)
            better, slight = found < chi2[rows], np.abs(found - chi2[rows]) < _ARRIVED / 4
            reach[rows] = np.where(
                better, np.minimum(reach[rows] / _RETREAT, 1), reach[rows] * _RETREAT
            )
            moved, trial = rows[better], {name: column[better] for name, column in trial.items()}
            if moved.size:
                chi2[moved] = found[better]
                for name in spreads:
                    values[name][moved] = trial[name]
                local[..., moved] = linearised(self._terms, gram[..., moved], trial, spreads)
            rows = rows[~slight]
        return values, Solution(local), dividing

    def _limits(self, name: str, values: Columns, dividing: Columns) -> tuple | None:
        """Return the least and the greatest step of one parameter."""
        if name.endswith("node"):
            return None
        if name.endswith("omega"):
            ends = dividing[name] - np.pi / 2, dividing[name] + np.pi / 2
            orbit = name.removesuffix("omega")
            shapes = {s.shape for s in self._physics.signals.values() if s.orbit == orbit}
            if not shapes & {"primary", "secondary"}:  # any half circle will do
                ends = values[name] - np.pi / 2, values[name] + np.pi / 2
        elif name.endswith("inclination"):
            ends = self._branch[name.removesuffix("inclination")].tilts  # type: ignore[assignment]
        else:
            ends = (self._physics.sizes | self._physics.numbers)[name][:2]  # type: ignore[assignment]
        return ends[0] - values[name], ends[1] - values[name]

    def _draw(
        self, orbits: Columns, gram: np.ndarray, rng: np.random.Generator | None, count: int
    ) -> Drawn:
        best, solution, dividing = self._best(orbits, gram)
        shape, heavy = (count, gram.shape[-1]), 0.0 if rng is None else 0.1 if count < 8 else 0.5

        def deviates(*size: int) -> np.ndarray:
            return np.full(size, 0.5) if rng is None else rng.random(size)

        limits = [self._limits(name, best, dividing) for name in self._others]
        steps, log_density = draw_steps(solution, limits, deviates(len(limits) + 1, *shape), heavy)
        values = {name: np.tile(column, count) for name, column in best.items()}
        values |= {n: (best[n] + step).ravel() for n, step in zip(self._others, steps, strict=True)}

        amplitudes = self._amplitude_gram(gram, values, count * shape[1])
        values = self._resized(amplitudes, values, self._physics.steps - 1)
        solution = Solution(linearised(self._amplitudes, amplitudes, values, self._sizes))
        limits = [self._limits(name, values, dividing) for name in self._sizes]
        uniform = deviates(len(limits) + 1, count * shape[1])
        steps, more = draw_steps(solution, limits, uniform, heavy / 2)
        values |= {name: values[name] + step for name, step in zip(self._sizes, steps, strict=True)}

        terms = stacked(self._terms(values)[0], (count * shape[1],)).reshape(-1, *shape)
        log_weight = (self._physics.log_prior(values, rng) - more).reshape(shape) - log_density
        columns = {name: column.reshape(shape) for name, column in values.items()}
        return Drawn(columns, terms, log_weight - chi2_at(gram, terms) / 2)

    def median(self, orbits: Columns, gram: np.ndarray) -> np.ndarray:
        return self._draw(orbits, gram, None, 1).log_weight[0]

    def draw(
        self, orbits: Columns, gram: np.ndarray, rng: np.random.Generator, count: int
    ) -> Drawn:
        return self._draw(orbits, gram, rng, count)
