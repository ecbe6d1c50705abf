"""The result of a coverage experiment, as tables and plots."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

from ..exceptions import UnconstrainedError
from ..utils.statistics import SIGMA_LEVELS
from . import plots
from .trial import Outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The probability inside each interval.
EXPECTED = {
    "one_sigma": SIGMA_LEVELS[3] - SIGMA_LEVELS[1],
    "two_sigma": SIGMA_LEVELS[4] - SIGMA_LEVELS[0],
}
#: A posterior that leaves the true period less probability than this has missed it.
MISSED_PERIOD = 1e-3


class Coverage:
    """How often the intervals held the truth. `coverage` makes one.

    Attributes
    ----------
    trials : `~astropy.table.QTable`
        One row for each trial: the ``seed`` of its simulation and its fit; the fit's ``p_value``;
        ``period_probability``, that of the periods that drift from the true one by less than half
        an orbit over the observations; the fit's ``warnings``; and its ``failure``, if any.
    ranks : `~astropy.table.QTable`
        For each trial and quantity, the posterior probability below the true value; NaN if the
        trial failed. Angles and epochs are compared modulo their turn.
    seed : int
        The seed that repeats the experiment.
    warnings : tuple of str
        The reasons, if any, not to take the result at face value.

    Examples
    --------
    >>> import astrobinorb as abo
    >>> result = abo.coverage(abo.paper_binary(), abo.paper_campaign(), trials=3, seed=1, workers=1)
    >>> len(result.p_values), result.failed, result.missed_periods
    (3, 0, 0)
    """

    def __init__(self, outcomes: Sequence[Outcome], seed: int, doubts: Sequence[str] = ()) -> None:
        self.seed = seed
        columns = ("seed", "p_value", "period_probability", "failure")
        self.trials = QTable({name: [getattr(one, name) for one in outcomes] for name in columns})
        self.trials.add_column([" ".join(one.warnings) for one in outcomes], 3, "warnings")
        names = dict.fromkeys(name for one in outcomes for name in one.ranks)
        self.ranks = QTable({n: [one.ranks.get(n, np.nan) for one in outcomes] for n in names})
        self._main_names = list(dict.fromkeys(n for one in outcomes for n in one.main_names))
        self.warnings = tuple(doubts)
        if failures := Counter(one.failure for one in outcomes if one.failure):
            self.warnings += (
                f"{self.failed} of {len(outcomes)} trials failed, and count as misses. "
                f"The commonest cause: {failures.most_common(1)[0][0]}",
            )

    @property
    def p_values(self) -> np.ndarray:
        """Each trial's goodness-of-fit p-value; NaN if it failed or has no degrees of freedom."""
        return np.asarray(self.trials["p_value"])

    @property
    def failed(self) -> int:
        """The number of trials that gave no posterior."""
        return int(np.count_nonzero(self.trials["failure"] != ""))

    @property
    def missed_periods(self) -> int:
        """The number of posteriors that gave the true period a probability below 0.001."""
        return int(np.count_nonzero(self.trials["period_probability"] < MISSED_PERIOD))

    def _ranks_of(self, names: Sequence[str] | None) -> dict[str, np.ndarray]:
        names = self._main_names if names is None else [names] if isinstance(names, str) else names
        for name in names:
            if name not in self.ranks.colnames:
                raise UnconstrainedError(
                    f"{name!r} is not both fitted and known; these are: "
                    f"{', '.join(self.ranks.colnames)}"
                )
        return {name: np.asarray(self.ranks[name]) for name in names}

    def summary(self, names: Sequence[str] | None = None) -> QTable:
        """Return the fraction of the trials in which each equal-tail interval held the truth.

        The intervals are those of `Posterior.quantile`, over all solutions. A quantity and its
        logarithm have the same coverage.

        Parameters
        ----------
        names : list of str, optional
            Columns of ``ranks``. By default, the quantities of `Posterior.summary`.

        Returns
        -------
        `~astropy.table.QTable`
            ``name``, then ``one_sigma`` (ideally 0.683) and ``two_sigma`` (0.954), each with its
            binomial standard error in an ``_err`` column.
        """
        ranks, count = self._ranks_of(names), len(self.trials)
        table = QTable({"name": list(ranks)}, meta={"trials": count, "failed": self.failed})
        for column, level in EXPECTED.items():
            held = np.array([np.mean(np.abs(rank - 0.5) < level / 2) for rank in ranks.values()])
            table[column], table[f"{column}_err"] = held, np.sqrt(held * (1 - held) / count)
            table[column].format = table[f"{column}_err"].format = ".3f"
        return table

    def plot_fractions(
        self, names: Sequence[str] | None = None, *, ax: "Axes | None" = None
    ) -> "Axes":
        """Plot the fractions of `summary` with their errors, against the ideal ones.

        Parameters
        ----------
        names : list of str, optional
            As for `summary`.
        ax : `~matplotlib.axes.Axes`, optional
            By default, those of a new figure.

        Returns
        -------
        `~matplotlib.axes.Axes`
        """
        return plots.fractions(self.summary(names), EXPECTED, ax)

    def plot_p_values(self, *, ax: "Axes | None" = None) -> "Axes":
        """Plot the fraction of the p-values that lie below p, as in Figure 3 of Lucy's paper.

        Parameters
        ----------
        ax : `~matplotlib.axes.Axes`, optional
            By default, those of a new figure.

        Returns
        -------
        `~matplotlib.axes.Axes`
        """
        return plots.p_values(self.p_values, ax)

    def plot_ranks(self, names: Sequence[str] | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """Plot how far the cumulative distribution of each quantity's ranks is from uniform.

        Uniform ranks stay wholly inside the grey band 95% of the time.

        Parameters
        ----------
        names : list of str, optional
            As for `summary`.
        ax : `~matplotlib.axes.Axes`, optional
            By default, those of a new figure.

        Returns
        -------
        `~matplotlib.axes.Axes`
        """
        return plots.ranks(self._ranks_of(names), ax)

    def __repr__(self) -> str:
        tested = self.p_values[np.isfinite(self.p_values)]
        warned = np.count_nonzero(self.trials["warnings"] != "")
        lines = [
            f"Coverage in {len(self.trials)} trials (seed {self.seed}); "
            f"ideally {EXPECTED['one_sigma']:.3f} and {EXPECTED['two_sigma']:.3f}",
            *self.summary().pformat(max_lines=-1, max_width=-1),
            f"Failed trials: {self.failed}. Fits with warnings: {warned}. "
            f"True period missed: {self.missed_periods}.",
        ]
        if tested.size:
            shares = (f"{np.mean(tested < p):.3f} below {p}" for p in (0.01, 0.05, 0.5))
            lines.append(f"Fractions of the {tested.size} p-values: {', '.join(shares)}.")
        return "\n".join(lines + [f"Warning: {message}" for message in self.warnings])
