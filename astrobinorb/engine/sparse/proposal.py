"""Which problems the refined grid suits, and its guess at the probability in their cells."""

from typing import NamedTuple

import numpy as np

from .. import stellar_limits
from ..blocks import VelocityBlock
from ..geometry.sparse import AmplitudeRatio, SparseGeometry
from ..problem import Problem
from . import cell_odds as kernel

#: Each parameter of the noise multiplies the cells.
_MOST_NOISE_TERMS = 2
#: The blur in chi^2 of a cell as wide as the whole prior of such a parameter: four halvings do.
_NOISE_BLUR = 300.0
#: A cell is judged by the noise this far up its width, since too little would rule it out.
_NOISE_LEAN = 0.25
#: Across a wide cell the guess is rough, so it may lie only this far below its parent's. That floor
#: falls away once the square of nu's wandering is under the second number, in radians.
_MOST_LOST, _CURVED = 5.0, 0.1
#: The least blur, for each square of a cell's width in e or tau times its eccentricity.
_EDGE_BLUR = 60.0
#: A cell whose amplitude has grown by this factor is judged again, at most this many times.
_UNSETTLED, _RETRIES = 2.5, 3
#: How many terms of an orbit fit any velocities: the two linear ones.
_LINEAR = 2


class Cells(NamedTuple):
    """Boxes in `Space.in_cube`'s unit cube, with a row for each of its sides."""

    centre: np.ndarray
    width: np.ndarray
    #: The amplitude of the velocities that suits each, in km/s.
    amplitude: np.ndarray
    #: The log of the mean posterior density that each is guessed to have, up to a constant.
    log_density: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Cells":
        """Return some of them."""
        if isinstance(rows, slice):
            return Cells(*(values[..., rows] for values in self))
        return Cells(*(values.take(rows, axis=-1) for values in self))


def suits(problem: Problem) -> bool:
    """Return whether a problem is of a few independent velocities, and has a grid to refine."""
    if not isinstance(problem.geometry, SparseGeometry) or not problem.is_plain:
        return False
    (block,), space = problem.blocks, problem.space.orbits[""]
    independent = block.covariance is None and not block.shared
    return independent and space.free_period and len(space.noise) <= _MOST_NOISE_TERMS


def _coupling(block: VelocityBlock, ratio: AmplitudeRatio) -> np.ndarray:
    """Return the products of the rows' amplitudes, in units of that of the first star."""
    second = block.star - block.star.min()
    size = np.where(second, -ratio.value, 1.0)
    return np.outer(size, size) * (1 + ratio.spread**2 * np.outer(second, second))


class Proposal:
    """The guess for a problem that `suits` the refined grid."""

    def __init__(self, problem: Problem) -> None:
        (block,), geometry = problem.blocks, problem.geometry
        assert isinstance(block, VelocityBlock)
        assert isinstance(geometry, SparseGeometry)
        self.space = space = problem.space.orbits[""]
        self.span, self._block = float(np.ptp(block.time)), block
        self._stated = geometry.prior.K1 if geometry.prior.primary else geometry.prior.K2
        first = block.series[0]
        #: The amplitude to start from.
        self.scatter = float(np.sqrt(np.mean(first.centred**2 + 1 / first.weight)))

        value, (flat, bounded) = block.value.copy(), np.zeros((2, *[len(block.time)] * 2))
        for name, factor in block.nuisance.items():
            if (prior := problem.priors.get(name)) is None:
                flat += np.outer(factor, factor) / np.max(factor**2)
            else:
                value -= (prior.centre - block.centre[name]) * factor
                bounded += np.outer(factor, factor) * prior.spread**2
        count = len(block.nuisance.keys() - problem.priors.keys())
        coupling = _coupling(block, geometry.ratio)
        uniform = int(self._stated is None or self._stated.kind != "log-uniform")
        self._rows = kernel.Rows(block.time, value, coupling, flat, count, bounded, uniform)
        # Only the blur that the linear terms cannot take up makes a cell uneven.
        self._binding = max(len(block.time) - count - _LINEAR, 0.1) / len(block.time)
        self._is_free = np.array([[True], [space.free_eccentricity], [not space.circular]])
        nonlinear = 1 + space.free_eccentricity + (not space.circular)
        #: How many more epochs there are than parameters.
        self.spare = len(np.unique(block.time)) - count - _LINEAR - nonlinear
        self.spare += int(np.ptp(block.star))  # two stars give gamma by themselves
        #: The degrees of freedom of the best orbit's chi^2.
        self.freedom = len(block.time) - count - _LINEAR - nonlinear - int(np.ptp(block.star))
        #: Whether one narrow peak can outweigh its cell's guess many times over.
        self.may_hide, self.null_chi2 = self.spare >= 0, block.null_chi2
        #: Rough nanoseconds for one cell.
        self.cost = 150.0 + len(value) * (15 + len(value))

    def log_headroom(self, blur: np.ndarray) -> np.ndarray:
        """Return the log of the factor by which an exact fit in a cell would beat its guess."""
        return max(self.spare, 0.5) / 2 * np.log1p(blur)

    def _variances(self, cells: Cells) -> np.ndarray:
        if not self.space.noise:
            return self._block.variance[:, None]
        noise = self.space.noise_in_cube(cells.centre[3:] + _NOISE_LEAN * cells.width[3:])
        scale, jitter = self._block.row_noise(noise, len(cells.amplitude))
        return np.ascontiguousarray((self._block.variance * scale**2 + jitter**2).T)

    def _odds(
        self, given: np.ndarray, variances: np.ndarray, retries: int = _RETRIES
    ) -> np.ndarray:
        """Return the kernel's results, going on where the amplitude is still far too small."""
        out = np.empty((6, given.shape[1]))
        kernel.cell_odds(self._rows, given, variances, out)
        rows = np.flatnonzero(out[kernel.BETTER_AMPLITUDE] > _UNSETTLED * given[kernel.AMPLITUDE])
        if retries and len(rows):
            given = given.take(rows, axis=1)
            given[kernel.AMPLITUDE] = out[kernel.BETTER_AMPLITUDE, rows]
            variances = variances.take(rows, axis=1) if variances.shape[1] > 1 else variances
            out[:, rows] = self._odds(given, variances, retries - 1)
        return out

    def judge(self, cells: Cells) -> np.ndarray:
        """Put the cells' own guesses in place of their parents'. Return each side's blur."""
        space, (centre, width, amplitude, inherited) = self.space, cells
        period, eccentricity = space.period_at(centre[0]), space.eccentricity_at(centre[1])
        if self._stated is None:
            scale = stellar_limits.usual_amplitude(period, eccentricity)
        else:
            scale = np.full(len(period), np.hypot(self._stated.centre, self._stated.spread))
        e_width = width[1] * np.ptp(space.eccentricities)
        frequency_width = width[0] * np.log(space.periods[1] / space.periods[0]) / period
        widths = frequency_width, e_width, width[2]
        given = np.array([1 / period, eccentricity, centre[2], *widths, amplitude, scale])
        out = self._odds(given, self._variances(cells))

        amplitude[:] = out[kernel.BETTER_AMPLITUDE]
        # The prior falls steeply where stars would collide, so a cell is judged near its best side.
        log_prior = space.log_prior(period, eccentricity - e_width / 4, soft=True)
        log_prior += stellar_limits.log_amplitude_prior(amplitude, scale)
        # The centre of a wide and eccentric cell does not speak for its edges, however still it is.
        edges = (eccentricity * width[1:3]) ** 2 * self._is_free[1:]
        least = inherited - _MOST_LOST - _CURVED / (out[kernel.WANDER] + edges[1] + 1e-300)
        own = out[kernel.LOG_LIKELIHOOD] + log_prior
        np.fmax(own, least, out=inherited)
        blur = np.vstack([self._binding * out[kernel.BLUR :], _NOISE_BLUR * width[3:] ** 2])
        blur[1:3] += _EDGE_BLUR * edges
        # A cell that rests on the floor has not been judged, so it cannot be fine enough.
        blur[:3] += _EDGE_BLUR * self._is_free * (least > own)
        return blur
