"""A setup's test for one orbit, and what a fit records of its verdict. This loads numba."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine.detection.first_orbit import OrbitTest
from ..engine.detection.nested import Verdict
from ..engine.detection.screening import judged, screened
from ..engine.fit import Candidates
from ..engine.parallel import Workers
from ..engine.problem import Problem
from ..engine.residuals.linearised import first_point
from ..engine.sampling.target import Cloud
from ..engine.space import packed_orbits
from ..engine.tuning import JUDGED
from ..settings import Settings
from .constraints import Constraints
from .layout import Layout
from .problem_parts import null_models, spotted_stars


def orbit_test(problem: Problem, layout: Layout, settings: Settings) -> OrbitTest:
    """Return the test of a binary's problem, with the errors as stated."""
    return OrbitTest(
        blocks=problem.blocks,
        priors=problem.priors,
        space=problem.space.orbits[""],
        kinds=null_models(layout.parts),
        spotted=spotted_stars(layout, settings),
    )


def verdict_on_peaks(
    candidates: Candidates,
    layout: Layout,
    settings: Settings,
    workers: Workers,
    doubts_errors: bool,
) -> Verdict:
    """Judge the highest peaks of a search. ``doubts_errors`` is as in `OrbitTest`."""
    points = candidates.problem.space.decode(candidates.found.peaks.centre[:JUDGED])
    test = orbit_test(candidates.problem, layout, settings)
    test = replace(
        test,
        noise=first_point(points.noise),
        sound=candidates.sound_rows,
        doubts_errors=doubts_errors,
    )
    return judged(test, points.packed, workers)


def verdict_on_cloud(
    problem: Problem, cloud: Cloud, layout: Layout, settings: Settings, workers: Workers
) -> Verdict:
    """Judge the best draws of a fit that had no search."""
    draws = cloud.draws.take(np.argsort(-cloud.draws.columns["log_likelihood"])[:JUDGED]).columns
    test = orbit_test(problem, layout, settings)
    test = replace(test, noise=first_point({name: draws[name] for name in test.space.noise}))
    return judged(test, packed_orbits(problem.space, draws), workers)


def detection_of(verdict: Verdict, layout: Layout, constraints: Constraints) -> dict[str, Any]:
    """Return `Posterior.detection`, for data of one kind."""
    return {"verdict": verdict.name} | layout.parts[0].detection(verdict, constraints.fixed)


def screening_verdict(
    problem: Problem, layout: Layout, constraints: Constraints, settings: Settings
) -> dict[str, Any] | None:
    """Return `detection_of` data of one kind, with no sampling, unless they may show an orbit."""
    # Outliers, or errors that are not as stated, can hide an orbit from a brief search. The test
    # of scans fits a jitter of its own.
    scanned = bool(layout.photocentre)
    as_stated = scanned or (settings.noise == "stated" and not layout.noise)
    test = orbit_test(problem, layout, settings)
    if (verdict := screened(test, may_search=as_stated and not settings.robust)) is None:
        return None
    found = detection_of(verdict, layout, constraints)
    return found if not scanned or needs_no_fit(found, settings.noise) else None


def needs_no_fit(found: dict[str, Any], noise: str) -> bool:
    """Return whether a verdict of no orbit in scans stands: shared noise can pass for a drift."""
    return noise != "auto" or (found["verdict"] == "single star" and not found["bad_transits"])


def notes_on_verdict(verdict: Verdict, layout: Layout, constraints: Constraints) -> dict[str, Any]:
    """Return what the warnings need of it, and any `detection_of` it."""
    kept = ("name", "null_name", "period", "orbit_gain", "false_alarm", "as_stated")
    test = {name: getattr(verdict, name) for name in kept} | verdict.goodness._asdict()
    if len(layout.parts) > 1 or not layout.series:
        return {"orbit_test": test}
    return {"orbit_test": test, "detection": detection_of(verdict, layout, constraints)}
