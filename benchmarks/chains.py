"""Effective samples in a Markov chain."""

from dataclasses import dataclass

import numpy as np

_TRUSTED_LENGTH = 50  # autocorrelation times, as emcee's documentation advises


@dataclass(frozen=True)
class Rate:
    """Effective samples a second. If ``at_most``, the run was too short for more than a bound."""

    per_second: float
    at_most: bool

    def __add__(self, other: "Rate") -> "Rate":
        return Rate(self.per_second + other.per_second, self.at_most or other.at_most)

    def __str__(self) -> str:
        size = f"{self.per_second:,.0f}" if self.per_second >= 100 else f"{self.per_second:.2g}"
        return f"{'at most ' * self.at_most}{size}/s"


def chain_rate(chain: np.ndarray, seconds: float) -> Rate:
    """Return the rate of a chain of shape (steps, walkers, parameters) that needed no burn-in."""
    from emcee.autocorr import integrated_time

    steps, walkers, _ = chain.shape
    with np.errstate(invalid="ignore"):  # a walker that never moved
        times = np.nan_to_num(integrated_time(chain, tol=0), nan=1.0)
    short = steps < _TRUSTED_LENGTH * times.max() or np.ptp(chain, axis=0).min() == 0
    if short:
        # That estimate cannot see far into a short chain, where the walkers' means still differ.
        apart = steps * chain.mean(axis=0).var(axis=0) / chain.var(axis=(0, 1))
        times = np.maximum(times, apart)
    # The mean over the parameters is kinder to the sampler than the slowest one.
    return Rate(steps * walkers / times.mean() / seconds, bool(short))
