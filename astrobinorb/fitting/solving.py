"""One orbit's fit from its setup to its cloud: search, judge, and sample. This loads numba.

The judgement may call for another model, with one orbit less or with one more effect.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import fit, tuning
from ..engine.paper_grid import PaperGrid
from ..engine.parallel import Workers
from ..engine.sampling.target import Cloud
from ..exceptions import InputError
from ..models.orbits import effects_of
from ..settings import AUTO, Settings
from .anchoring import anchored
from .base import Solved
from .fewer_orbits import with_one_less
from .how_many import counted
from .judging import Judged, judged, judged_by_draws
from .orbit import OrbitSetup
from .searching import best_period, searched, without_search


def _needs_an_anchor(setup: OrbitSetup) -> bool:
    uses_others = any(effect.uses for effect in effects_of(setup.model))
    return uses_others or any(effect.needs_prediction for effect, _ in setup.layout.row_effects)


def solve(setup: OrbitSetup, workers: Workers, as_given: bool = False) -> Solved:
    """Search and sample. Unless ``as_given``, the model may change as the search finds fit."""
    if setup.settings.companions == AUTO:
        found, notes = counted(setup, workers)
        if _needs_an_anchor(found.given):
            return _noted(solve(found.given, workers), notes)
        return _noted(_sampled(found, workers), notes)
    if setup.settings.grid is not None:
        setup = _for_fixed_grid(setup, workers)
        cloud = setup.on_fixed_grid(PaperGrid(setup.problem()), workers).cloud
        return _sampled(judged_by_draws(setup, cloud, workers), workers)
    if _needs_an_anchor(setup):
        return anchored(setup, _solved_once, workers, as_given)
    return _solved_once(setup, workers, as_given)


def _solved_once(given: OrbitSetup, workers: Workers, as_given: bool) -> Solved:
    if not as_given:
        return _sampled(judged(given, workers), workers)
    if (cloud := without_search(given, workers)) is not None:
        return Solved(given, cloud)
    setup, candidates, _ = searched(given, workers, as_given)
    return Solved(setup, *fit.sample(candidates, given.settings.effective_samples, workers))


def _sampled(found: Judged, workers: Workers) -> Solved:
    """Sample what was found, unless its tests call for another model."""
    given, setup, candidates, notes = found
    if isinstance(candidates, Cloud):
        return _noted(Solved(setup, candidates), notes)
    missing, effort = notes.get("missing_effect"), 1.0
    if found.adds_effect:
        return _with_added_effect(given, notes["missing_effect"], workers)
    if "second_orbit" in notes and (fewer := with_one_less(given, notes["second_orbit"])):
        return _in_place_of(found, solve(fewer, workers))
    if shows_no_orbit := setup.orbit_count == 1 and not found.shows_all_orbits:
        is_replaced = missing and missing["replaces_orbit"]
        if is_replaced and (single := _without_orbit(given, setup.settings)):
            return _noted(solve(single, workers, as_given=True), notes)
        if setup.settings.noise_terms:
            effort = tuning.EFFORT_WITHOUT_ORBIT
    count = given.settings.effective_samples
    solved = Solved(setup, *fit.sample(candidates, count, workers, effort, shows_no_orbit))
    return _noted(solved, setup.sizes.side_notes(candidates, solved.cloud, workers) | notes)


def _in_place_of(richer: Judged, solved: Solved) -> Solved:
    """Give a fit the verdict on one more orbit, unless it has gone on to still fewer."""
    if solved.setup.orbit_count < richer.setup.orbit_count - 1:  # type: ignore[attr-defined]
        return solved
    kept = ("second_orbit", "shorter_period", "shorter_period_probability")
    return _noted(solved, {name: richer.notes[name] for name in kept if name in richer.notes})


def _noted(solved: Solved, notes: dict[str, Any]) -> Solved:
    solved.cloud.notes |= notes
    return solved


def _with_added_effect(setup: OrbitSetup, missing: dict[str, Any], workers: Workers) -> Solved:
    """Start again, with an effect that ``noise="auto"`` counts as noise."""
    effects = *setup.settings.effects, missing["effect"]
    solved = solve(setup.with_settings(replace(setup.given_settings, effects=effects)), workers)
    solved.cloud.notes["noise"]["effect"] = missing
    return solved


def _without_orbit(setup: OrbitSetup, settings: Settings) -> OrbitSetup | None:
    """Return the setup of a single star, unless an option asks for an orbit."""
    if settings.companions is not None:
        return None
    try:
        return OrbitSetup(setup.model, setup.observations, replace(settings, companions=0))
    except InputError:
        return None


def _for_fixed_grid(setup: OrbitSetup, workers: Workers) -> OrbitSetup:
    """Give the grid a factor of 3 around the best period, unless it was given a range."""
    setup.settings.grid_shape(setup.grid_dimensions)  # refuse a wrong one before any work
    if setup.constraints.period_given:
        return setup
    period = best_period(setup.problem(), workers) * np.sqrt([1 / 3, 3])
    return OrbitSetup(setup.model, setup.observations, replace(setup.settings, period=period))
