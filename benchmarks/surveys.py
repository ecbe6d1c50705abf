"""A few velocities, and a survey of such stars, beside harv with the same priors."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly

from . import survey_stars as survey
from .checkouts import CHECKOUT, PREVIOUS, beside_release, python_in, released
from .harness import CORES, DisagreementError, Effort, on_each_core, timed
from .peer_harv import timed_runs
from .report import Line, compared

_KM_S = u.km / u.s
_LEVELS = np.array([0.16, 0.5, 0.84])


def _require_same(posterior: abo.Posterior, theirs: np.ndarray) -> None:
    """Compare the share of harv's samples below our quantiles, to four standard deviations."""
    error = np.sqrt(
        _LEVELS * (1 - _LEVELS) * (1 / theirs.shape[1] + 1 / posterior.effective_samples)
    )
    for (name, unit), values in zip(
        {"period": u.day, "eccentricity": u.one, "K1": _KM_S}.items(), theirs, strict=True
    ):
        below = np.mean(values < posterior.quantile(name, _LEVELS).to_value(unit)[:, None], axis=1)
        if np.any(np.abs(below - _LEVELS) > 4 * error):
            raise DisagreementError(f"harv has {below.round(2)} below our quantiles of {name}")


def four_visits(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare samples a second, and the wait for a first thousand, on a real star's visits."""
    table = Table.read(folder / "surveys" / "apogee_28_visits.csv")[:4]
    rows = np.column_stack([table[name] for name in ("JD", "VHELIO", "VRELERR")])
    runs = [
        one[0] for one in on_each_core(partial(timed_runs, [[rows]] * CORES, effort.harv_trials))
    ]
    rate = sum(samples.shape[1] / seconds for seconds, samples in runs)
    priors = abo.Priors(
        K1=abo.Normal(0 * _KM_S, survey.AMPLITUDE * _KM_S),
        gamma=abo.Normal(0 * _KM_S, survey.GAMMA * _KM_S),
        eccentricity=abo.Uniform(0, survey.HIGHEST_ECCENTRICITY),
    )
    options = {"priors": priors, "period": survey.PERIODS * u.day, "seed": 1, "threads": CORES}
    fit = partial(fit_quietly, abo.Observations.read(table), **options)
    seconds, posterior = timed(
        partial(fit, effective_samples=effort.effective_samples), effort.repeats
    )
    _require_same(posterior, np.hstack([samples for _, samples in runs]))
    ours = posterior.effective_samples / seconds
    yield compared(
        "Effective samples, 4 visits", f"{ours:,.0f}/s", f"harv, {rate:,.0f}/s", ours / rate
    )
    ours = timed(partial(fit, effective_samples=1000), effort.repeats)[0]
    theirs = np.mean([seconds for seconds, _ in runs]) / CORES
    beside = f"harv's {effort.harv_trials:,} trials, {theirs:.2g} s"
    yield compared("1,000 samples, 4 visits", f"{ours:.2g} s", beside, theirs / ours)


def _require_found(results: QTable) -> None:
    """Refuse a run that failed, or whose single orbits are not the true ones."""
    wrong = np.sum(results["status"] == "failed")
    for row in results[results["status"] == "ok"]:
        low, high = (row[f"period_{end}"].to_value(u.day) for end in ("lower", "upper"))
        truth = survey.true_period(int(row["name"][2:])) or 0.0
        wrong += abs(truth - (low + high) / 2) > 5 * (high - low) / 2
    if wrong > 0.005 * len(results):
        raise DisagreementError(f"{wrong} of the survey's stars failed, or got a wrong period")


def _seconds_a_star(checkout: Path, effort: Effort) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        for count in (10, effort.survey_stars):  # the first run compiles
            survey.write_survey(path := Path(scratch, f"{count}.csv"), count)
            begun, output = time.perf_counter(), path.with_suffix(".ecsv")
            python_in(checkout, "-m", "astrobinorb", *survey.survey_arguments(path, output))
        seconds = time.perf_counter() - begun
        _require_found(QTable.read(output))
    return seconds * CORES / count


def whole_survey(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the whole command with harv and the previous release, in one core's time a star."""
    # harv's time depends only on the number of visits, and each number is as common as another.
    stars = list({len(rows): rows for rows in map(survey.visits, range(100))}.values())
    stars = sorted(stars, key=len)[: effort.survey_stars // 10]
    shared_out = [stars[core::CORES] for core in range(CORES)]
    runs = on_each_core(partial(timed_runs, shared_out, effort.harv_trials))
    theirs = np.mean([seconds for own in runs for seconds, _ in own])
    ours, before = (_seconds_a_star(one, effort) for one in (CHECKOUT, released(PREVIOUS)))
    work = f"Each of a survey's {effort.survey_stars:,} stars"
    yield compared(work, f"{ours:.2g} s", f"harv, {theirs:.2g} s", theirs / ours)
    yield beside_release(work, ours, before)
