"""What a comparison of models says against the fit."""

from collections.abc import Iterator

from ..fitting.orbit import OrbitSetup
from ..posterior.comparison import comparison_table
from ..posterior.findings import Finding
from ..posterior.goodness import SMALL_P_VALUE
from ..posterior.result import Result

#: A fit warns if richer models than its own have this much of the probability.
_DECISIVE = 0.99


def rejected_model(result: Result[OrbitSetup]) -> Iterator[Finding]:
    """Warn if the comparison rejects the fit's own model, or cannot be believed."""
    if (table := comparison_table(result)) is None:
        return
    if table["p_value"][0] < SMALL_P_VALUE:
        yield Finding(
            "even the most probable of the compared models fits poorly, so the odds between them "
            "are far too sure. Mend the fit first, for example with a jitter.",
            "odds_unsure",
        )
        return
    if result.setup.circular and table.meta.get("probability_eccentric", 0) > _DECISIVE:
        yield Finding(
            "the data favour an eccentric orbit over this circular one, whose elements may all be "
            "biased. Leave eccentricity free.",
            "favours_eccentric",
        )
    if not result.setup.settings.trend and table.meta.get("probability_trend", 0) > _DECISIVE:
        yield Finding(
            "the data favour a trend in the velocities, and without it the elements may all be "
            "biased. Try trend=1.",
            "favours_trend",
        )
    chance = table.meta.get("probability_period_change", 0)
    if not result.setup.settings.period_change and chance > _DECISIVE:
        yield Finding(
            "the data favour a change of the clock's period, and without it the elements may all "
            "be biased. Try period_change=True.",
            "favours_trend",
        )
