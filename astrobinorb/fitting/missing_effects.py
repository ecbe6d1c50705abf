"""The effect, if any, that a fit lacks and that would explain its residuals. This loads numba."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..engine import fit, thresholds
from ..engine.detection.effect_tests import EffectTest, Explanation, as_fitted
from ..engine.parallel import Workers
from ..engine.residuals.linearised import Linearised
from ..engine.robust.wrong_rows import find_wrong_rows
from ..engine.search.orbits import find_orbits
from ..engine.tuning import PILOT_EFFORT
from ..exceptions import InputError
from ..kinds.row_effect import Probe, RowEffect
from ..models.effect import Effect, limits_of, moves_an_orbit, shifts_of, tested_effects
from .effect_parts import in_rows
from .orbit import OrbitSetup
from .problem_parts import row_groups

#: An effect's derivative is taken over this share of its prior's range.
_STEP = 1e-6


class Missing(NamedTuple):
    """An effect, what is seen of it, and the outcome of its test."""

    effect: Effect
    cause: str
    explanation: Explanation

    @property
    def notes(self) -> dict[str, Any]:
        """What a fit records of it."""
        is_noise = isinstance(self.effect, RowEffect) and self.effect.is_noise
        named = {"effect": str(self.effect), "cause": self.cause, "is_noise": is_noise}
        return named | self.explanation._asdict()


def _orbit_effects(setup: OrbitSetup) -> Iterator[tuple[int, Effect]]:
    """Yield each tested effect that has a meaning for an orbit, with that orbit's number."""
    constraints = setup.constraints
    if not all(part.is_series for part in setup.layout.parts):
        return
    for number, orbit in enumerate(constraints.hierarchy.orbits):
        for kind in [kind for kind in tested_effects() if not issubclass(kind, RowEffect)]:
            effect, is_circle = kind(orbit[:-1]), constraints.is_circular(orbit)
            if effect not in constraints.effects_on(orbit) and not (
                kind.needs_eccentricity and is_circle
            ):
                yield number, effect


def _derivatives(effect: Effect, days: np.ndarray, span: float, period: np.ndarray) -> np.ndarray:
    """Return those of the phase and of omega by each parameter: (epochs, 2, parameters)."""
    names = effect.parameter_names
    values = dict(zip(names, (one.default for one in effect.parameters.values()), strict=True))
    steps = [_STEP * np.ptp(limits_of(effect, name, span, period)) for name in names]
    moved = [values | {name: values[name] + step} for name, step in zip(names, steps, strict=True)]
    each = [np.broadcast_arrays(days, *shifts_of(effect, days, period, v))[1:] for v in moved]
    return np.transpose(each) / _STEP


def _by_derivative(setup: OrbitSetup, test: EffectTest) -> Iterator[Missing]:
    effects, slopes = list(_orbit_effects(setup)), {}
    parts = zip(setup.layout.series, test.fit.blocks, strict=True)
    days = [part.time.repeat(rows.per_row) - setup.centre for part, rows in parts]
    ends = np.cumsum([len(own) for own in days])[:-1]
    for number, effect in effects:
        if number not in slopes:
            slopes[number] = np.vstack(test.slopes(number))
        period = 1 / test.fit.orbit[4 * number]
        shifts = _derivatives(effect, np.concatenate(days), setup.layout.span, period)
        columns = np.split(np.einsum("na,nap->np", slopes[number], shifts), ends)
        if found := test.of_columns(columns, len(effects), thresholds.FALSE_ALARM):
            yield Missing(effect, effect.symptom, found)


def _by_search(
    setup: OrbitSetup, candidates: fit.Candidates, test: EffectTest, workers: Workers
) -> Iterator[Missing]:
    settings, drifting = setup.settings, test.drifting_orbit()
    for effect in [effect for number, effect in _orbit_effects(setup) if number == drifting]:
        try:
            wider = setup.with_settings(replace(settings, effects=(*settings.effects, str(effect))))
        except InputError:  # there are too few points for it
            continue
        problem = wider.problem()
        if settings.robust:  # the test needs only the likeliest labels
            other = fit.Candidates.among(find_wrong_rows(problem, workers, brief=True))
        else:
            other = fit.Candidates(problem, find_orbits(problem, workers, PILOT_EFFORT))
        linearised = Linearised.at(other.problem, other.found.peaks)
        log_odds = other.log_label_prior - candidates.log_label_prior
        if found := test.of_other_fit(linearised, other.problem, log_odds):
            yield Missing(effect, effect.symptom, found)


def _probes(setup: OrbitSetup, test: EffectTest) -> Iterator[tuple[int, Probe]]:
    """Yield the patterns of the effects that change rows, each with the number of its series."""
    for kind in [kind for kind in tested_effects() if issubclass(kind, RowEffect)]:
        for b, part in enumerate(setup.layout.series):
            if not isinstance(part, kind.kind) or part is setup.layout.own_minima:
                continue
            predicted = np.zeros(part.value.shape)
            if kind.needs_prediction:  # of positions, from their errors' axes to north and east
                axes = test.fit.blocks[b].source.sky_directions.reshape(-1, 2, 2)
                predicted = np.einsum("na,nac->nc", test.predicted(b).reshape(-1, 2), axes)
            had = [effect for effect in part.effects if isinstance(effect, kind)]
            for probe in kind.probes(part, predicted):
                if not (had and probe.effect.argument in (None, *(one.argument for one in had))):
                    yield b, probe


def _by_probe(setup: OrbitSetup, test: EffectTest) -> Iterator[Missing]:
    probes = list(_probes(setup, test))
    for b, probe in probes:
        source, effect = test.fit.blocks[b].source, probe.effect
        own = as_fitted(source, in_rows(source, probe.columns))
        columns = [
            own if j == b else np.zeros((len(rows.time), own.shape[1]))
            for j, rows in enumerate(test.fit.blocks)
        ]
        trials = probe.trials * sum(type(other.effect) is type(effect) for _, other in probes)
        added = effect.is_noise and setup.settings.noise == "auto"
        level = thresholds.DOUBTFUL_EFFECT if added else thresholds.FALSE_ALARM
        instead = None if effect.needs_prediction else test.in_place_of_orbit(columns, trials)
        if found := instead or test.of_columns(columns, trials, level):
            yield Missing(effect, probe.cause, found)


def missing_effect(
    setup: OrbitSetup, candidates: fit.Candidates, linearised: Linearised, workers: Workers
) -> dict[str, Any] | None:
    """Return the notes on the effect that lowers chi^2 most, if any explains the residuals."""
    groups = row_groups(setup.layout, setup.settings, setup.fitted_count)
    test = EffectTest(candidates.problem, linearised, groups, candidates.sound_rows)
    if not test.is_possible:
        return None
    found = [*_by_probe(setup, test), *_by_derivative(setup, test)]
    if any(_orbit_effects(setup)) and all(moves_an_orbit(one.effect) for one in found):
        found = list(_by_search(setup, candidates, test, workers)) or found
    return max(found, key=lambda one: one.explanation.delta_chi2).notes if found else None
