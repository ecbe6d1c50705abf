"""Normal distributions between limits, accurate however far out those lie."""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from .densities import log_normal

Values = np.ndarray | float


class CutNormal:
    """The arguments broadcast. ``log_mass`` is the uncut probability between the limits."""

    def __init__(self, mean: np.ndarray, sigma: np.ndarray, low: Values, high: Values) -> None:
        self.mean, self.sigma, self._limits = mean, sigma, (low, high)
        low, high = (low - mean) / sigma, (high - mean) / sigma
        self._sign = np.where(low > -high, -1.0, 1.0)  # mirror the upper tail onto the lower
        self._log_top = log_ndtr(np.where(self._sign > 0, high, -low))
        log_bottom = log_ndtr(np.where(self._sign > 0, low, -high))
        self._share = np.maximum(-np.expm1(log_bottom - self._log_top), 1e-300)
        self.log_mass = self._log_top + np.log(self._share)

    def draw(self, uniform: np.ndarray) -> np.ndarray:
        """Turn uniform deviates into draws. One half gives the median."""
        deviate = ndtri_exp(self._log_top + np.log1p(-self._share * uniform))
        return np.clip(self.mean + self._sign * self.sigma * deviate, *self._limits)

    def log_uncut(self, values: np.ndarray) -> np.ndarray:
        """Return the log density of the distribution with no limits."""
        return log_normal((values - self.mean) / self.sigma, 0.0, 1.0) - np.log(self.sigma)
