"""The reported effective sample size, checked against the scatter of medians between seeds."""

import time
from collections.abc import Iterator
from pathlib import Path

import astropy.units as u
import numpy as np
from scipy.stats import chi2

from .harness import DisagreementError, Effort, load_case
from .report import Line

_QUANTITIES = ("period", "eccentricity", "semimajor_axis", "inclination", "total_mass")
_LEVELS = np.linspace(0.3, 0.7, 81)
_FEWEST_SEEDS = 3


def seed_scatter(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the effective samples that the scatter implies with the number reported.

    The median of N independent draws falls at a level of the true distribution that scatters
    about one half with variance 1 / (4 N), whatever the distribution's shape.
    """
    for name in ("gl765", "hip111170", "gj504", "betapic", "hd4747"):
        case = load_case(folder, name)
        options = {} if case.options else {"period": case.narrow}
        sizes, quantiles, begun = [], [], time.perf_counter()
        for seed in range(effort.seeds):
            posterior = case.fit(seed=seed, **options)
            sizes.append(posterior.effective_samples)
            quantiles.append(
                [u.Quantity(posterior.quantile(q, _LEVELS)).value for q in _QUANTITIES]
            )
            if len(sizes) >= _FEWEST_SEEDS and time.perf_counter() - begun > effort.seeds_seconds:
                break
        variances = [
            np.interp(runs[:, len(_LEVELS) // 2], runs.mean(axis=0), _LEVELS).var(ddof=1)
            for runs in np.swapaxes(quantiles, 0, 1)
        ]
        reported, implied = 1 / np.mean(np.reciprocal(sizes)), 0.25 / np.array(variances)
        # An honest count falls below this, in any of the quantities, once in a hundred runs.
        freedom = len(sizes) - 1
        lowest = freedom / chi2.isf(0.01 / len(_QUANTITIES), freedom)
        ratios = implied / reported
        if ratios.min() < lowest:
            raise DisagreementError(f"the medians of {name} scatter more than its samples allow")
        yield Line(
            f"Effective samples from {len(sizes)} seeds, {name}",
            f"{implied.min():,.0f} to {implied.max():,.0f}",
            f"reported, {reported:,.0f}",
            f"{ratios.min():.2f} to {ratios.max():.2f}",
        )
