"""One cloud from a posterior that is in several strata, each of which is sampled by itself."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ..parallel import Workers
from .sampler import sample
from .target import Cloud, Draws, NoSolutionError, Peaks, Target

#: Laplace's estimates share out the samples at first; then, twice at most, the measured shares do.
_ROUNDS = 3
#: What even the lightest stratum gets, in effective samples and as a share of the budget.
#: One with less than that share is sampled roughly.
_LEAST_SAMPLES, _LEAST_BUDGET = 100, 0.02
#: A share that has grown by this factor brings a budget that is worth another try.
_GROWN = 1.5


class Stratum(NamedTuple):
    """A share of a posterior, its peaks, and a guess at the log of its probability."""

    target: Target
    peaks: Peaks
    log_mass: float


def _worth_more(cloud: Cloud, asked: float, wanted: int) -> bool:
    """One that has run out of budget would only do so again, unless its share has grown."""
    may_reach = cloud.effective_samples >= asked or wanted > _GROWN * asked
    return may_reach and cloud.effective_samples < 0.9 * wanted


def sample_strata(
    strata: list[Stratum], count: int, workers: Workers, effort: float = 1.0, rough: bool = False
) -> Cloud:
    """Return a cloud with ``count`` effective samples, joining the strata by their evidences."""
    if len(strata) == 1:
        return sample(strata[0].target, strata[0].peaks, count, workers, effort=effort, rough=rough)
    clouds: dict[int, Cloud] = {}
    asked, alive = np.zeros(len(strata)), {n: one.log_mass for n, one in enumerate(strata)}
    for _ in range(_ROUNDS):
        total = logsumexp(list(alive.values()))
        for index, share in {n: np.exp(mass - total) for n, mass in alive.items()}.items():
            wanted = max(int(1.1 * count * share), _LEAST_SAMPLES)
            if index in clouds and not _worth_more(clouds[index], asked[index], wanted):
                continue
            asked[index], (target, peaks, _) = wanted, strata[index]
            try:
                is_light, budget = share < _LEAST_BUDGET, max(share, _LEAST_BUDGET)
                clouds[index] = sample(
                    target, peaks, wanted, workers, budget, effort, rough or is_light
                )
            except NoSolutionError:
                clouds.pop(index, None)
        if not (alive := {index: cloud.log_evidence for index, cloud in clouds.items()}):
            raise NoSolutionError
        log_evidence = logsumexp(list(alive.values()))
        shares = np.exp(np.array(list(alive.values())) - log_evidence)
        effective = 1 / np.sum(shares**2 / [cloud.effective_samples for cloud in clouds.values()])
        if effective >= count:
            break

    for cloud in clouds.values():
        cloud.draws.log_weight += cloud.log_evidence - logsumexp(cloud.draws.log_weight)
    error = np.linalg.norm(shares * [cloud.log_evidence_error for cloud in clouds.values()])
    notes = {
        "points": sum(cloud.notes["points"] for cloud in clouds.values()),
        "uncovered": shares @ [cloud.notes["uncovered"] for cloud in clouds.values()],
    }
    draws = Draws.join([cloud.draws for cloud in clouds.values()])
    return Cloud(draws, float(effective), log_evidence, float(error), notes)
