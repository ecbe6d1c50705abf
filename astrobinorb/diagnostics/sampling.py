"""Whether the search and the sampler did their work."""

from collections.abc import Iterator

from ..posterior.findings import Finding
from ..posterior.result import Result

#: On the fixed grid, fewer cells than this cannot outline a posterior.
_FEWEST_CELLS = 30
#: The probability in gaps that the sampler was still finding, above which limits may shift.
_UNCOVERED = 0.03


def fell_short(result: Result) -> Iterator[Finding]:
    """Say if either ran out of work, or the fixed grid is too coarse."""
    settings, reached = result.setup.settings, result.effective_samples
    searched = "the period" if result.setup.observations else "each nonlinear parameter"
    if settings.grid is not None:
        if reached < _FEWEST_CELLS and result.setup.grid_dimensions:
            yield Finding(
                f"the fixed grid is too coarse: only {reached:.1f} cells carry the weight, so the "
                "error bars are wrong. Leave grid out, or narrow the ranges.",
                "coarse_grid",
            )
    elif reached < settings.effective_samples and not result.detected:
        yield Finding(
            f"only {reached:,.0f} of {settings.effective_samples:,} effective samples were "
            "reached, since orbits of any period fit, so the intervals are rough. To measure the "
            "star without one, fit with companions=0.",
            "too_few_samples",
        )
    elif reached < settings.effective_samples:
        yield Finding(
            f"only {reached:,.0f} of {settings.effective_samples:,} effective samples were "
            "reached, so the intervals are rough and may be too narrow. Narrow the range of "
            f"{searched} or give priors; asking for more effective_samples also allows more work.",
            "too_few_samples",
        )
    elif result.fit_info.get("uncovered", 0) > _UNCOVERED:
        yield Finding(
            "the sampler was still finding new parts of the posterior when it stopped, so the "
            f"intervals may be too narrow. Narrow the range of {searched} or give priors; asking "
            "for more effective_samples also allows more work.",
            "unexplored",
        )
    if result.fit_info.get("search_incomplete"):
        yield Finding(
            "more candidate solutions fit than the search could follow, so some may be missing, "
            f"and it cannot vouch for this one. Narrow the range of {searched}, or add data.",
            "search_incomplete",
        )
