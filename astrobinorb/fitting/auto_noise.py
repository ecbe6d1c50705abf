"""``noise="auto"``: find the best orbit, choose the noise from its residuals, and search again.

The first search has the stated errors, so that clean data cost little more than usual. If wrong
rows or a drift may have misled it, a search that allows for those looks for a better orbit.
A period that stands out from all the noise is marginalised as a signal, and the noise chosen again.
If an effect explains the residuals far better than noise, only white noise is added, and a warning
names it.
Importing this loads numba.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.special import chdtrc

from ..engine import fit, thresholds
from ..engine.detection.hidden_periods import hidden_period
from ..engine.detection.refit import noise_ranges
from ..engine.fit import Candidates
from ..engine.noise.terms import CORRELATED, JITTER, PERIODIC, SCALE, Term, rows_of
from ..engine.parallel import Workers
from ..engine.residuals.block_noise import scale_range, size_range
from ..engine.residuals.choice import Choice, full_choice, white_choice, with_periodic_signal
from ..engine.residuals.linearised import Linearised, RowGroups
from ..engine.robust.wrong_rows import WrongRows, find_wrong_rows
from ..engine.search.orbits import find_orbits
from ..engine.search.periastron import rows_stand_out
from ..engine.tuning import PILOT_EFFORT
from ..kinds.term_names import named
from .missing_effects import missing_effect
from .orbit import OrbitSetup
from .problem_parts import null_models, row_groups

#: An orbit that leaves this share of the scatter may be the work of wrong rows.
_DOUBTFUL = 0.2
#: It can pass through this many epochs that lie this many times as far out as the usual row.
_FEW_EPOCHS, _FAR = 3, 2.5
#: The fit is robust if the log odds that some row is wrong are above these.
_LEAST_LOG_ODDS = np.log(0.1)
#: A gain in log likelihood that leaves no doubt: as for a drift with a short orbit over a long one.
_DECISIVE = 15.0
#: The noise is chosen again, at most this many times, if a period moves by this many cycles.
_MOST_ROUNDS, _SAME_CYCLES = 3, 0.25
#: This many periodic signals are marginalised at most. Each adds two dimensions to the sampling.
_MOST_SIGNALS = 3


class Attempt:
    """A search with some noise. ``drift_odds`` are the log odds of its added linear terms."""

    def __init__(
        self,
        setup: OrbitSetup,
        candidates: Candidates,
        drift_odds: dict[str, float],
        workers: Workers,
    ) -> None:
        self.setup, self.candidates, self.drift_odds = setup, candidates, drift_odds
        self._workers = workers
        self.fit = Linearised.at(candidates.problem, candidates.found.peaks)

    @cached_property
    def _row_groups(self) -> list[RowGroups]:
        return row_groups(self.setup.layout, self.setup.settings, self.setup.fitted_count)

    @cached_property
    def white(self) -> Choice:
        """The jitters and scales that its residuals call for."""
        layout = self.setup.layout
        own = [
            label
            for part in layout.parts
            for name, label in part.noise_names.items()
            if name not in layout.added
        ]
        return white_choice(self.fit, own, self._row_groups, self.candidates.sound_rows)

    @cached_property
    def choice(self) -> Choice:
        """All the noise that they call for, beside any periodic signals."""
        layout, has_orbit = self.setup.layout, self.candidates.problem.has_orbit
        white, kinds = self.white, null_models(layout.series)
        choice, groups = full_choice(white, has_orbit=has_orbit), self._row_groups
        for _ in range(_MOST_SIGNALS):
            hidden = hidden_period(choice.fit, choice.ranges, groups, kinds, self._workers)
            if hidden is None or hidden.period > layout.span:  # drifts and wanders do for that
                break
            for b, rows, size in hidden.channels:
                white = with_periodic_signal(white, b, rows, size, hidden.period, hidden.log_odds)
            choice = full_choice(white, has_orbit=has_orbit)
        return choice

    def is_explained_by(self, effect: dict[str, Any]) -> bool:
        """Return whether a missing effect leaves no doubt, even beside noise that rows share."""
        if not effect["is_dominant"]:
            return False
        shared = full_choice(self.white, has_orbit=self.candidates.problem.has_orbit)
        return effect["delta_chi2"] > self.white.fit.misfit - shared.fit.misfit + 2 * _DECISIVE

    @property
    def may_hide_a_signal(self) -> bool:
        """Whether it has a Gaussian process, whose residuals show a period at this better orbit."""
        if not any(term.form == CORRELATED for term in self.setup.settings.noise_terms):
            return False
        ranges, groups = noise_ranges(self.candidates.problem.space), self._row_groups
        kinds = null_models(self.setup.layout.series)
        return hidden_period(self.fit, ranges, groups, kinds, self._workers) is not None

    @property
    def signals(self) -> int:
        """The number of periodic terms that it was searched with."""
        return sum(term.form == PERIODIC for term in self.setup.settings.noise_terms)

    @property
    def cycles(self) -> np.ndarray:
        """How often each orbit goes round during the data."""
        return self.fit.orbit[::4, 0] * self.setup.layout.span

    def drifts_called_for(
        self, least_odds: float = -np.inf
    ) -> tuple[dict[str, int], dict[str, float]]:
        """Return the settings that add the drifts with more than these log odds, and their odds."""
        degrees, odds = {}, {}
        for part, block in zip(self.setup.layout.series, self.choice.blocks, strict=True):
            if block.drifts and block.drifts[0] > least_odds:
                option = part.drift_option
                degrees[option] = getattr(self.setup.settings, option) + len(block.drifts)
                odds[option] = block.drifts[0]
        return degrees, odds

    def linear_terms_called_for(self) -> tuple[dict[str, Any], dict[str, float]]:
        """Do as `drifts_called_for`, and add a systemic velocity for each star if that is."""
        changes, odds = self.drifts_called_for()
        for block in self.choice.blocks:
            if block.own_gammas is not None:
                changes["separate_gamma"], odds["separate_gamma"] = True, block.own_gammas
        return changes, odds

    def _terms_had_and_wanted(self) -> list[set[tuple[str, str, tuple[int, ...]]]]:
        each = self.setup.settings.noise_terms, self.choice.terms
        return [{(term.noun, term.form, term.rows) for term in terms} for terms in each]

    @property
    def has_enough(self) -> bool:
        """Whether its residuals call for no term that it lacks."""
        had, wanted = self._terms_had_and_wanted()
        return had >= wanted and not self.choice.adds_linear_terms

    @property
    def has_no_more(self) -> bool:
        """Whether they call for every term that it has."""
        had, wanted = self._terms_had_and_wanted()
        return had <= wanted

    def agrees_with(self, other: Self) -> bool:
        """Return whether both have the same periods and the same outliers."""
        rows = zip(self.candidates.sound_rows, other.candidates.sound_rows, strict=True)
        same_periods = np.all(np.abs(self.cycles - other.cycles) < _SAME_CYCLES)
        return bool(same_periods) and all(np.array_equal(*pair) for pair in rows)


def _with_terms(setup: OrbitSetup, terms: list[Term], **changes: Any) -> OrbitSetup:
    """Return the setup with these terms in place of any that were added before."""
    taken, found = setup.layout.noise.keys() - setup.layout.added.keys(), []
    for term in terms:
        part = next(part for part in setup.layout.parts if part.noun == term.noun)
        found.append(named(term, part, taken))
        taken.add(found[-1].name)
    return setup.with_settings(replace(setup.settings, noise_terms=tuple(found), **changes))


def _pilot_terms(first: Attempt) -> list[Term]:
    """Return a jitter for each star, and a scale for positions: few terms that can reach far."""
    terms = []
    for block, part in zip(first.white.blocks, first.setup.layout.series, strict=True):
        if part.noise_names:
            continue
        for rows in [block.groups.star == star for star in np.unique(block.groups.star)]:
            size = size_range(block.rows, rows)
            terms.append(Term(noun=part.noun, form=JITTER, rows=rows_of(rows), sizes=(size,)))
            if block.rows.per_row > 1 and np.ptp(part.row_variance[rows]):
                terms.append(replace(terms[-1], form=SCALE, sizes=(scale_range(size),)))
    return terms


def _is_poor(first: Attempt) -> bool:
    """Return whether the errors are too small, or unknown."""
    freedom = first.fit.freedom
    too_small = freedom > 0 and chdtrc(freedom, first.fit.chi2) < thresholds.FALSE_ALARM
    return bool(too_small or first.fit.noise)


def _may_have_wrong_rows(first: Attempt) -> bool:
    if first.setup.settings.robust:
        return True
    if not first.setup.layout.can_be_robust:
        return False
    if first.white.has_suspect_row():
        return True
    # A very eccentric orbit can pass through a few gross outliers, but it cannot fit many.
    if rows_stand_out(blocks := first.candidates.problem.blocks):
        far = [b.time[b.departure > _FAR * np.quantile(b.departure, 0.68)] for b in blocks]
        if _is_poor(first) or len(np.unique(np.concatenate(far))) <= _FEW_EPOCHS:
            return True
    return _is_poor(first) and first.white.unexplained() > _DOUBTFUL


def _pilot_search(first: Attempt, workers: Workers, robust: bool, **drifts: int) -> Attempt:
    setup = _with_terms(first.setup, _pilot_terms(first), **drifts)
    if robust:
        found = Candidates.among(find_wrong_rows(setup.problem(), workers, brief=True))
    else:
        found = Candidates(problem := setup.problem(), find_orbits(problem, workers, PILOT_EFFORT))
    return Attempt(setup, found, {}, workers)


def _behind_a_drift(first: Attempt, best: Attempt, workers: Workers) -> Attempt:
    """Return a short orbit beside a drift, if the ``best`` orbit was only that drift."""
    setup = first.setup
    groups = row_groups(setup.layout, setup.settings, setup.fitted_count)
    pairs = list(zip(setup.layout.series, groups, strict=True))
    drifts = {
        part.drift_option: len(own.drifts)
        for part, own in pairs
        if 0 < len(own.drifts) == len(part.drift_columns())
    }
    if (
        len(drifts) < len(setup.layout.parts)
        or not best.candidates.problem.has_orbit
        or best.cycles.max() > 2
        or (not best.white.terms and not best.fit.noise)
    ):
        return best
    other = _pilot_search(first, workers, best.candidates.wrong_rows is not None, **drifts)
    log_ratio = other.white.fit.best_log_likelihood + other.candidates.log_label_prior
    log_ratio -= best.choice.fit.best_log_likelihood + best.candidates.log_label_prior
    other.drift_odds = dict.fromkeys(drifts, log_ratio)
    return other if log_ratio > _DECISIVE and other.cycles.max() > 2 else best


def _with_rival_drift(first: Attempt, best: Attempt, workers: Workers) -> Attempt:
    """Add any drift that explains all rows nearly as well as the ``best`` does by blaming some.

    A drift shows most in the first and last rows, and without those it may not show at all.
    """
    wrong_rows = best.candidates.wrong_rows
    if wrong_rows is None or best.drift_odds or (blame := wrong_rows.search.log_odds()) > _DECISIVE:
        return best
    degrees, odds = first.drifts_called_for(blame + _LEAST_LOG_ODDS)
    if not degrees:
        return best
    other = _pilot_search(first, workers, True, **degrees)
    other.drift_odds = odds
    return other


def _wrong_rows(attempt: Attempt) -> WrongRows | None:
    """Return the labellings to go on from, if the fit is to be robust."""
    found = attempt.candidates.wrong_rows
    if found is None or attempt.setup.settings.robust:
        return found
    return found if found.search.log_odds() > _LEAST_LOG_ODDS else None


def _searched_again(last: Attempt, workers: Workers) -> Attempt:
    """Search all periods with the noise that the ``last`` attempt calls for."""
    wrong_rows, (degrees, odds) = _wrong_rows(last), last.linear_terms_called_for()
    setup = _with_terms(last.setup, last.choice.terms, robust=wrong_rows is not None, **degrees)
    odds |= last.drift_odds
    if wrong_rows is None:
        return Attempt(setup, fit.search(setup.problem(), workers, robust=False), odds, workers)
    candidates = Candidates.among(wrong_rows.with_noise_of(setup.problem()))
    return Attempt(setup, candidates, odds, workers)


def _settled(first: Attempt, workers: Workers) -> Attempt:
    best = _pilot_search(first, workers, robust=True) if _may_have_wrong_rows(first) else first
    best = _with_rival_drift(first, _behind_a_drift(first, best, workers), workers)
    if best is first and not first.candidates.found.incomplete and first.choice.is_empty:
        return first
    for _ in range(_MOST_ROUNDS):
        workers.report("Choosing the noise", 0.5)
        last, best = best, _searched_again(best, workers)
        if best.signals > last.signals:  # those had biased the orbit that the noise was chosen at
            if best.has_enough and best.has_no_more:
                break
        elif (best.agrees_with(last) and not best.may_hide_a_signal) or best.has_enough:
            break
    return best


def search_with_noise(
    setup: OrbitSetup, workers: Workers
) -> tuple[OrbitSetup, Candidates, dict[str, Any]]:
    """Return the setup with the noise that the data need, its search, and notes on the choice."""
    problem = setup.problem()
    if not setup.layout.series:  # a catalogue's entry is taken as it is
        return setup, fit.search(problem, workers, robust=False), {"noise": {"log_odds": {}}}
    candidates = Candidates(problem, find_orbits(problem, workers, PILOT_EFFORT))
    first = Attempt(setup, candidates, {}, workers)
    missing = missing_effect(setup, candidates, first.fit, workers) if _is_poor(first) else None
    if missing and first.is_explained_by(missing):  # more noise would only imitate it, and slowly
        plain = _with_terms(setup, first.white.terms)
        found = fit.search(plain.problem(), workers, robust=setup.settings.robust)
        best = Attempt(plain, found, {}, workers)
    else:
        best, missing = _settled(first, workers), None
    notes: dict[str, Any] = {"log_odds": dict(best.drift_odds)}
    if (wrong_rows := best.candidates.wrong_rows) is not None and not setup.settings.robust:
        notes["log_odds"]["robust"] = wrong_rows.search.log_odds()
    if not setup.layout.noise and (freedom := first.fit.freedom) > 0:
        chi2 = first.fit.chi2
        notes["stated_errors"] = {
            "chi2": chi2,
            "dof": freedom,
            "p_value": float(chdtrc(freedom, chi2)),
        }
    return (
        best.setup,
        best.candidates,
        {"noise": notes} | ({"missing_effect": missing} if missing else {}),
    )
