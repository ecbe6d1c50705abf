"""The search's slow twin: every orbit of a fine grid, then least squares. It shares no code."""

import numpy as np
from scipy.optimize import least_squares

STEPS_IN_A_CYCLE, BINS = 16, 2048
#: Eccentricities, each with enough phases to resolve its periastron.
LEVELS = ((0.0, 1), (0.2, 8), (0.4, 16), (0.6, 32), (0.75, 64), (0.85, 128))
POLISHED = 60


def _bases(phase, e, on_sky):
    mean = 2 * np.pi * (phase % 1)
    anomaly = np.full(np.shape(mean), np.pi)
    for _ in range(12):
        anomaly = anomaly - (anomaly - e * np.sin(anomaly) - mean) / (1 - e * np.cos(anomaly))
    x, y = np.cos(anomaly) - e, np.sqrt(1 - e * e) * np.sin(anomaly)
    return (x, y) if on_sky else (x / np.hypot(x, y), y / np.hypot(x, y))


class Exhaustive:
    """For the primary's velocities alone, or for positions alone with round errors."""

    def __init__(self, observations):
        self.on_sky = observations.astrometry is not None
        table = observations.astrometry if self.on_sky else observations.velocities
        names = ("north", "east") if self.on_sky else ("rv",)
        self.origin = table["time"].mjd.mean()
        self.days = table["time"].mjd - self.origin
        self.span, self.error = np.ptp(self.days), table[f"{names[0]}_err"].value
        self.values = self._whitened(np.array([table[name].value for name in names]))

    def _whitened(self, rows):
        """Divide by the errors, and take from velocities their weighted mean."""
        if not self.on_sky:
            rows = rows - np.average(rows, axis=-1, weights=self.error**-2, keepdims=True)
        return rows / self.error

    def _misses(self, bases):
        """Return the residuals from the best sum of two curves, by Gram and Schmidt."""
        one, two = (self._whitened(basis)[..., None, :] for basis in bases)

        def without(rows, other):
            size = np.sum(other**2, axis=-1, keepdims=True) + 1e-300
            return rows - other * np.sum(rows * other, axis=-1, keepdims=True) / size

        return without(without(self.values, one), without(two, one))

    def _grid(self, frequency, most_e):
        """Return chi^2, e and tau of the best orbit at each frequency."""
        best = np.tile([np.inf, 0, 0], (len(frequency), 1))
        bins = np.rint(frequency[:, None] * self.days * BINS).astype(int)
        for e, phases in [level for level in LEVELS if level[0] <= most_e]:
            table = np.array(_bases(np.arange(BINS) / BINS, e, self.on_sky))
            for shift in range(0, BINS, BINS // phases):
                chi2 = np.sum(self._misses(table[:, (bins - shift) % BINS]) ** 2, axis=(1, 2))
                better = chi2 < best[:, 0]
                best[better, 0], best[better, 1:] = chi2[better], (e, shift / BINS)
        return best

    def minima(self, periods, most_e):
        """Return chi^2, frequency, e and the MJD of periastron of the deepest minima, in order."""
        lowest, highest = 1 / periods[1], 1 / periods[0]
        count = int(STEPS_IN_A_CYCLE * self.span * (highest - lowest))
        frequency = np.linspace(lowest, highest, count + 2)[1:-1]
        chi2, e, tau = self._grid(frequency, most_e).T
        around = np.pad(chi2, 1, constant_values=np.inf)
        dips = np.flatnonzero((chi2 < around[:-2]) & (chi2 < around[2:]))

        def misses(orbit):
            phase = orbit[0] * self.days / self.span - orbit[2]
            return self._misses(_bases(phase, orbit[1], self.on_sky)).ravel()

        bounds = [lowest * self.span, 0, -np.inf], [highest * self.span, most_e, np.inf]
        found = [
            least_squares(
                misses,
                [frequency[n] * self.span, max(e[n], 0.05), tau[n]],
                bounds=bounds,
                max_nfev=40,
            )
            for n in dips[np.argsort(chi2[dips])[:POLISHED]]
        ]
        cycles, e, tau = np.transpose([fit.x for fit in found])
        chi2, period = np.array([2 * fit.cost for fit in found]), self.span / cycles
        return np.column_stack([chi2, 1 / period, e, self.origin + tau * period])[np.argsort(chi2)]
