"""The chance that a star's velocities, scans or both would show a companion. This loads numba."""

import numpy as np
from scipy.special import chdtrc, chdtri

from ..engine import detectability, elements
from ..engine.detectability import Projection, Squares
from ..engine.search.scan_models import ScanModels
from ..engine.search.scan_verdict import scans_alone
from ..engine.tuning import FALSE_ALARM
from ..kinds import Measurements
from . import constancy
from .orbit import OrbitSetup

#: The trials at each period, which give a chance to 0.008; and the rows times trials at a time.
_TRIALS, _MOST_AT_ONCE = 4000, 1_000_000
#: The jitters that are tried, as shares of the rows' scatter.
_JITTERS = np.geomspace(0.01, 2, 200)


def _less(columns: np.ndarray, design: np.ndarray) -> np.ndarray:
    """Return the columns less their best fit."""
    return columns - design @ (np.linalg.pinv(design) @ columns)


class _Rows:
    """One kind's measurements, with the noise that the trials have."""

    def __init__(self, part: Measurements, is_single: bool) -> None:
        self.part, self.design = part, part.constant_terms
        self.design = self.design / (np.linalg.norm(self.design, axis=0) + 1e-300)
        self.freedom = len(part) - int(np.linalg.matrix_rank(self.design))
        self.jitter = self._needed_jitter() if is_single else 0.0
        covariance = part.full_covariance
        self._root = None
        if covariance is not None:
            self._root = np.linalg.cholesky(covariance + self.jitter**2 * np.eye(len(part)))
        self._sigma = np.sqrt(part.variance_at({}) + self.jitter**2)[:, None]

    def _needed_jitter(self) -> float:
        """Return the jitter that a single star needs, if it rules out the stated errors."""
        stated = self.part.less_single_star({})
        if chdtrc(self.freedom, stated @ stated) > FALSE_ALARM:
            return 0.0
        variance = self.part.variance_at({})
        jitters = np.std(stated * np.sqrt(variance)) * _JITTERS
        chi2 = [np.sum(stated**2 * variance / (variance + jitter**2)) for jitter in jitters]
        return float(np.interp(-self.freedom, -np.array(chi2), jitters))

    def noise(self, count: int, rng: np.random.Generator) -> np.ndarray:
        deviates = rng.standard_normal((len(self.part), count))
        return self._sigma * deviates if self._root is None else self._root @ deviates

    def whiten(self, columns: np.ndarray) -> np.ndarray:
        return columns / self._sigma if self._root is None else np.linalg.solve(self._root, columns)

    def residuals(self, columns: np.ndarray, more: np.ndarray | None = None) -> np.ndarray:
        design = self.design if more is None else np.hstack([self.design, more])
        return _less(self.whiten(columns), self.whiten(design))


class Trials:
    """Companions that are put into a star's data, and through the test that its fit would apply.

    If the star ``is_single`` by that test, the trials have any scatter beyond its errors too.
    """

    def __init__(self, setup: OrbitSetup, parallax: float, is_single: bool) -> None:
        self._setup, self._parallax = setup, parallax
        self._blocks = setup.blocks(setup.centre)
        self._rows = [_Rows(part, is_single) for part in setup.layout.parts]
        self._freedom = sum(rows.freedom for rows in self._rows)
        self._parameters = setup.fitted_count - (setup.measurements - self._freedom)
        #: What each kind's errors were widened by, in the engine's units.
        self.jitters = {rows.part.name: rows.jitter for rows in self._rows if rows.jitter}

    def _squares(self, signal: np.ndarray, noise: np.ndarray, each: list[Projection]) -> Squares:
        ends = np.cumsum([len(rows.part) for rows in self._rows])[:-1]
        return Squares.of(
            *(
                np.vstack([f(own) for f, own in zip(each, np.split(whole, ends), strict=True)])
                for whole in (signal, noise)
            )
        )

    def _detected(
        self, period: float, size: np.ndarray, eccentricity: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        setup, first = self._setup, self._rows[0]
        layout, constraints = setup.layout, setup.constraints
        signal = detectability.unit_signals(self._blocks, period, eccentricity, self._parallax, rng)
        noise = np.vstack([rows.noise(len(eccentricity), rng) for rows in self._rows])
        squares = self._squares(signal, noise, [rows.residuals for rows in self._rows])
        single = squares.chi2(size)
        orbit = squares.left_by_orbit(self._freedom, self._parameters, rng)
        if period < constraints.periods[0]:  # no search looks there
            orbit = single

        if (scans := scans_alone(self._blocks)) is not None:
            terms = np.column_stack(list(ScanModels(scans, {}).acceleration_terms.values()))
            curved = Squares.of(first.residuals(signal, terms), first.residuals(noise, terms))
            steps = max(layout.span * np.ptp(1 / np.array(constraints.periods)), 1.0)
            counts = layout.rows, layout.rows - self._freedom
            return detectability.scan_test(single, curved.chi2(size), orbit, *counts, steps)

        gain = single - orbit
        if layout.noise:  # as `goodness.gain_with_unknown_errors`
            spare = max(layout.rows - setup.fitted_count, 1)
            gain = np.minimum(gain, spare * np.log(single / (orbit + 1e-9)))
        found = gain > constancy.needed_gain(layout, constraints, 0)
        if layout.photocentre:
            return found
        allowed = constancy.most_noise(layout, constraints)
        design, tested = first.part.whiten(first.design, allowed), []
        for columns in (signal, noise):
            tested.append(_less(first.part.whiten(columns, allowed), design))
        varies = Squares.of(*tested).chi2(size) > chdtri(self._freedom, FALSE_ALARM)
        return varies | (found & constancy.can_show_orbit(layout, constraints))

    def chances(
        self,
        period: float,
        mass1: float,
        mass2: np.ndarray,
        eccentricity: float | None,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Return the chance for each companion's mass. With no eccentricity, it is the prior's."""
        size = elements.axis_au(mass1 + mass2, period) * mass2 / (mass1 + mass2)
        highest = self._setup.constraints.eccentricities[1]
        drawn = detectability.random_eccentricities(period, highest, _TRIALS, rng)
        drawn = drawn if eccentricity is None else np.full(_TRIALS, eccentricity)
        pieces = np.array_split(drawn, -(-_TRIALS * self._setup.layout.rows // _MOST_AT_ONCE))
        found = sum(self._detected(period, size[:, None], e, rng).sum(axis=1) for e in pieces)
        return found / _TRIALS
