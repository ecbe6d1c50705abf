"""The search ends when nothing is open: that must lose no orbit, on any campaign."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import astropy.units as u
import hard_campaigns as hard
import numpy as np
import pytest
from binaries import fit_with_warnings, the_warning
from exhaustive import Exhaustive

import astrobinorb as abo
from astrobinorb.engine import tuning
from astrobinorb.engine.blocks import pack_orbits
from astrobinorb.engine.parallel import Workers
from astrobinorb.engine.sampling.optimise import optimise
from astrobinorb.engine.search.orbits import find_orbits
from astrobinorb.engine.search.periodogram import Search, free_chi2
from astrobinorb.engine.search.stopping_rule import Hunt, with_suitable_view
from astrobinorb.engine.sparse import refinement
from astrobinorb.fitter import HybridGridFitter, _suitable_setup, fit_quietly

J2000 = 51544.5  # MJD
PERIODS, MOST_E = (3.0, 600.0), 0.85
OPTIONS = {"period": PERIODS * u.day, "priors": abo.Priors(eccentricity=abo.Uniform(0, MOST_E))}
CAMPAIGNS = [
    pytest.param(data, pattern, seed, marks=[pytest.mark.slow] * (seed > 0))
    for data in ("1", "p")
    for pattern in hard.PATTERNS
    for seed in range(5)
]


def star_of(data, pattern, seed):
    rng = np.random.default_rng([seed, list(hard.PATTERNS).index(pattern), len(data)])
    return hard.random_star(rng, data, pattern, spans=(100, 300), shortest=3.5, most_e=0.8)


def setup_of(star, **options):
    return _suitable_setup(star.observations, {}, HybridGridFitter(**options)._settings)


def posterior_of(star, **changes):
    return fit_quietly(star.observations, seed=1, effective_samples=2000, **OPTIONS | changes)


def log_evidence(posterior):
    """That of a prior on the period which is the same in any range."""
    width = np.ptp(np.log(posterior.period_range.value))
    return posterior.fit_info["log_mean_weight"] + np.log(width)


@cache
def minima_by_brute_force(*campaign):
    return Exhaustive(star_of(*campaign).observations).minima(PERIODS, MOST_E)


def missing_peaks(*campaign):
    """Return the frequencies of the peaks that the twin's minima lead to, and the search lacks."""
    setup, workers = setup_of(star_of(*campaign), **OPTIONS), Workers(0)
    problem, span = setup.problem(), setup.layout.span
    found, incomplete, *_ = find_orbits(problem, workers)
    search = Search(problem.blocks, problem.space, workers)
    assert not incomplete
    _, frequency, e, periastron = minima_by_brute_force(*campaign).T
    tau = (periastron - J2000 - setup._engine_origin) * frequency
    wanted = optimise(
        problem.score, search.starts(frequency, np.column_stack([e, tau])), lambda _: 30
    )
    wanted = wanted.take(wanted.log_mass > found.log_mass.max() + np.log(1e-3))
    have, need = (1 / problem.space.decode(peaks.centre).period for peaks in (found, wanted))
    same = (abs(have - need[:, None]) < 0.5 / span) & (found.height > wanted.height[:, None] - 2)
    return need[~same.any(axis=1)]


def lost_periods(*campaign):
    """Return the periods of those that get under half their due. Sampling covers mere bumps."""
    star, lost = star_of(*campaign), []
    whole, half_cell = posterior_of(star), 0.25 / setup_of(star).layout.span
    period = whole.cloud()["period"].to_value(u.day)
    for frequency in missing_peaks(*campaign):
        ends = np.clip(frequency + half_cell * np.array([1, -1]), *1 / np.array(PERIODS[::-1]))
        low, high = 1 / ends
        near = posterior_of(star, period=[low, high] * u.day)
        due = np.exp(log_evidence(near) - log_evidence(whole))
        if due > 1e-3 and whole.weights @ ((low < period) & (period < high)) < due / 2:
            lost.append(1 / frequency)
    return lost


@pytest.mark.parametrize(("data", "pattern", "seed"), CAMPAIGNS)
def test_every_rival_that_brute_force_finds_is_found(data, pattern, seed):
    assert not lost_periods(data, pattern, seed)
    star, deepest = star_of(data, pattern, seed), minima_by_brute_force(data, pattern, seed)[0, 0]
    assert deepest < star.chi2  # the twin has not lost the truth itself
    cloud = posterior_of(star).cloud()
    assert deepest - 1 < cloud["chi2"].min() < deepest + 5


@pytest.mark.slow
def test_that_comparison_exposes_a_search_that_trusts_its_best_candidates(monkeypatch):
    monkeypatch.setattr(tuning, "MATCH", (1, 1, 1))
    monkeypatch.setattr(tuning, "RULED_OUT", 0.0)
    monkeypatch.setattr(tuning, "FEW_NIGHTS", 0)
    assert any(lost_periods(data, "runs", seed) for data in "1p" for seed in range(5))


@pytest.mark.slow
def test_it_also_exposes_one_that_trusts_its_looks_where_the_rows_bunch(monkeypatch):
    monkeypatch.setattr(tuning, "BUNCHED", 2.0)
    assert lost_periods("1", "gap", 3)


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 2))])
@pytest.mark.parametrize("pattern", hard.PATTERNS)
@pytest.mark.parametrize("data", ["1", "12", "p"])
def test_widening_the_range_loses_no_solution(data, pattern, seed):
    star = hard.random_star(np.random.default_rng([seed, 7]), data, pattern, spans=(500, 5000))

    low, high = star.orbit.period * np.array([0.9, 1.1])
    narrow, wide = (
        posterior_of(star, period=days * u.day, priors=None) for days in ([low, high], [0.5, 1e5])
    )
    period = wide.cloud()["period"].to_value(u.day)
    share = wide.weights @ ((low < period) & (period < high))
    assert share == pytest.approx(
        np.exp(log_evidence(narrow) - log_evidence(wide)), rel=0.2, abs=0.02
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_free_eccentricity_never_fits_worse_than_a_circular_orbit(seed):
    star = hard.close_pair(np.random.default_rng(seed), "12")
    options = star.options | {"seed": 1, "effective_samples": 1000}
    free, circular = (
        fit_quietly(star.observations, **options | {"fixed": fixed}).cloud()["chi2"].min()
        for fixed in ({}, {"eccentricity": 0})
    )
    assert free < circular + 2
    assert circular < star.chi2 + 1


def excess_on_five_nights(seed, **fixed):
    """Return how far a circular pair's best peak lies above the truth in chi^2."""
    rng = np.random.default_rng([seed, 5])
    nights = np.array([0, 1, 2, 24, 25]) + rng.uniform(-0.05, 0.05, 5)
    days = (nights[:, None] + 0.005 * np.arange(4)).ravel()
    orbit = hard.random_orbit(rng, (0.5, 3), 0.0)
    star = hard.observe(rng, orbit, "12", lambda: (days, np.ones(len(days))), 0.05)
    settings = HybridGridFitter(period=[0.3, 30] * u.day)._settings
    problem = _suitable_setup(star.observations, fixed, settings).problem()
    peaks = problem.space.decode(find_orbits(problem, Workers(0)).peaks.centre)
    return free_chi2(problem.blocks, peaks.packed).min() - star.chi2


def test_a_narrow_peak_of_a_few_nights_is_found(monkeypatch):
    """The usual rule loses about one such star in a thousand, and this is one."""
    assert excess_on_five_nights(412, eccentricity=0) < 0
    monkeypatch.setattr(tuning, "FEW_NIGHTS", 0)
    assert excess_on_five_nights(412, eccentricity=0) > 2


def test_a_circular_peak_is_not_merged_with_an_eccentric_one_on_its_ridge(monkeypatch):
    observations = abo.Observations.read(Path(__file__).parents[1] / "data" / "five_nights.csv")

    def probability_of_truth():
        period = (1 * u.hour, 3000 * u.day)
        cloud = fit_quietly(observations, period=period, seed=1, effective_samples=1000).cloud()
        return cloud["weight"] @ (abs(cloud["period"] - 1.54614 * u.day) < 0.002 * u.day)

    assert probability_of_truth() > 0.3
    monkeypatch.setattr(Hunt, "_follow_along_ridges", lambda self, starts: None)
    assert probability_of_truth() < 0.05


def test_a_steady_gap_between_two_stars_is_signal_to_the_rule():
    star = hard.close_pair(np.random.default_rng(0), "12")
    table = star.observations.velocities
    table["rv"], table["rv_err"] = (20 * table["component"] - 25) * hard.KM_S, 1 * hard.KM_S
    problem = setup_of(star).problem()
    search = Search(problem.blocks, problem.space, Workers(0))
    assert search.null_chi2 == pytest.approx(100 * len(table))


def shares_of_the_stated_match(star):
    """Return what each look finds of the true orbit's gain, over what the rule counts on."""
    setup, truth = setup_of(star), star.orbit
    problem = setup.problem()
    search = with_suitable_view(Search(problem.blocks, problem.space, Workers(0)))
    tau = (truth.periastron + hard.FIRST_MJD - J2000 - setup._engine_origin) / truth.period
    orbit = pack_orbits(*np.array([[truth.period], [truth.eccentricity], [tau]]))
    gain = search.null_chi2 - free_chi2(search.soft, orbit)[0] - tuning.RULED_OUT
    cells = search.cells()
    cell = cells.take([abs(cells.frequency - 1 / truth.period).argmin()])
    second = -2 * search.starts_in(cell.frequency).height.max()
    found = search.null_chi2 - np.array(
        [*cell.chi2, *search.medium_scan(cell.frequency).chi2, second]
    )
    match = tuning.MATCH if search.view is None else tuning.MATCH_WITHOUT_EXTREMES
    return found / gain / match if gain > 0 else np.ones(3)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", [*hard.PATTERNS, "periastron"])
def test_the_looks_have_the_match_that_the_rule_counts_on(pattern):
    rng = np.random.default_rng(1)
    stars = [
        hard.caught_at_periastron(rng, data)
        if pattern == "periastron"
        else hard.random_star(rng, data, pattern, spans=(100, 1000))
        for data in ("1", "12", "p", "p12") * 25
    ]
    short = np.array([shares_of_the_stated_match(star) for star in stars]) < 1
    assert np.count_nonzero(short.any(axis=1)) <= 1


def test_a_search_that_runs_out_of_work_says_so(monkeypatch):
    rng = np.random.default_rng(1)
    orbit = hard.random_orbit(rng, (5, 20), 0.3)
    star = hard.observe(rng, orbit, "1", lambda: hard.in_runs(rng, 12, 3000), 0.02)
    options = {"period": [2, 100] * u.day, "effective_samples": 100}
    monkeypatch.setattr(refinement, "suits", lambda problem: False)  # it needs no search
    assert not fit_with_warnings(star.observations, **options).fit_info["search_incomplete"]
    monkeypatch.setattr(tuning, "MOST_WORK", 1e6)
    monkeypatch.setattr(tuning, "LEAST_OPTIMISATIONS", 0)
    the_warning(fit_with_warnings(star.observations, **options), "cannot vouch")


def with_a_row_near_a_later_passage(seed):
    rng = np.random.default_rng(seed)
    orbit = replace(hard.random_orbit(rng, (900, 1400), 0), eccentricity=0.98)
    late = 2 * orbit.period + rng.uniform(-20, 20)
    days = np.append(rng.uniform(0, 4400, 25), orbit.periastron + np.array([-1, 0.2, 0.9, late]))
    return hard.observe(rng, orbit, "1", lambda: (days, np.ones(len(days))), 0.004)


@pytest.mark.slow
def test_a_row_within_a_second_passage_may_lie_on_either_side_of_it():
    rng = np.random.default_rng([249, 3])
    star = hard.caught_at_periastron(rng, ["1", "12", "p", "p12"][rng.integers(4)])
    period = (posterior := posterior_of(star, period=None, priors=None)).cloud()["period"]
    assert 0.2 < posterior.weights @ (abs(period / (star.orbit.period * u.day) - 1) < 3e-5) < 0.8


@pytest.mark.slow
def test_a_row_that_parts_two_close_periods_hides_neither():
    star = with_a_row_near_a_later_passage(140)  # the looks lead to the lesser of the two
    near = star.orbit.period * np.array([0.998, 1.002]) * u.day
    whole, confined = (posterior_of(star, period=days, priors=None) for days in (None, near))
    assert log_evidence(whole) > log_evidence(confined) - 0.2
