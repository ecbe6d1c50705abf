"""An orbit model with its observations: the one setup of every system of stars."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ..exceptions import InputError, UnconstrainedError
from ..kinds.base import RADIAL_MOTION
from ..models.curves import one_orbit
from ..models.orbits import OrbitModel, effects_of, hierarchy_in, marks_in
from ..observations import Observations, dataset_of, title_of
from ..priors import Unstated
from ..quantities import KM_S, TREND_EPOCH, declaration_of, declared, in_orbits, unit_of
from ..settings import Settings, effect_names
from ..utils.epochs import from_days, to_days
from ..utils.phrases import Remark
from . import clock, derived, predictions, residuals, tension
from .base import FitSetup, Quantities
from .layout import Layout
from .least_squares import conditional_errors, polish
from .misfit import Misfit
from .orbit_elements import PASSAGES, OrbitElements
from .prior_ranges import prior_ends_of, ranges_of
from .selection import used_by, with_effects
from .sizes import sizes_for

if TYPE_CHECKING:
    from ..engine.blocks import Block
    from ..engine.problem import Problem
    from ..engine.sampling.target import Columns
    from .effect_parts import EffectParts


class OrbitSetup(FitSetup):
    """An orbit model with its observations.

    The model's hierarchy and effects say what is fitted, and each kind of data what it measures.

    Parameters
    ----------
    model : `OrbitModel`
        Only its class and its constraints are used, and the values of fixed parameters.
    observations : `Observations`
    settings : `Settings`
    centre : float, optional
        The epoch (days of TT since J2000) about which phases are counted. It is worked out from
        the data, unless a saved result supplies it.
    """

    model: OrbitModel
    observations: Observations

    def __init__(
        self,
        model: OrbitModel,
        observations: Observations,
        settings: Settings,
        centre: float | None = None,
    ) -> None:
        #: With the labels that they came with.
        self.given_observations = observations
        self.observations = used_by(model, observations, settings)
        self.model = model = with_effects(model, settings.effects)
        effects, tree = effect_names(effects_of(model)), hierarchy_in(model).name
        settings = replace(settings, effects=effects, hierarchy=tree or None)
        #: The settings before any default that depends on the model was filled in.
        self.given_settings = settings
        relations = sizes_for(model, settings.companions)
        dataset = dataset_of(self.observations)
        is_free = relations.drawn_from_masses or any(part.wants_isotropy for part in dataset)
        if is_free and isinstance(settings.priors.geometry, Unstated):
            # A flat prior favours huge orbits, whose periastron falls between the rows.
            settings = replace(settings, priors=replace(settings.priors, geometry="isotropic"))
        self.settings = settings
        self.layout = layout = Layout(dataset, settings)
        self.constraints = constraints = relations.constraints_class(model, layout, settings)
        self.sizes = relations(layout, constraints, settings)
        self.family, self.needs = relations.family, self.sizes.needs
        self.title = title_of(observations, "the orbit" if self.orbit_count else "the star")
        self.centre = layout.central_epoch() if centre is None else centre
        given = model._reference_time
        #: The origin of tau and of any effect's time, in days of TT since J2000.
        self.origin = self.centre if given is None else float(to_days(given))
        self.data_sets = tuple(part.name for part in layout.parts)
        self.time_scale = layout.parts[-1].table["time"].scale
        self.measurements = sum(part.count for part in layout.parts)
        self.fitted_count = constraints.fitted_count
        self.has_jitter, self.has_error_scale = bool(layout.jitters), bool(layout.scales)
        self.circular = constraints.is_circular(constraints.orbits[0])
        self.grid_dimensions = 3 - len({"period", "eccentricity"} & set(constraints.fixed))
        self.grid_dimensions -= self.circular
        #: The best orbit of a pilot fit, for the effects that need one.
        self.anchor: Quantities | None = None
        self.ranges, self.compared_parallax = ranges_of(self.sizes), constraints.compared_parallax
        stated = {n for n in self.ranges if layout.zero_points.get(n, n) in constraints.densities}
        periods = set(in_orbits(["period"], constraints.orbits))
        self.believed_ranges = stated - periods - layout.noise.keys()

    @property
    def orbit_count(self) -> int:
        """How many orbits are fitted."""
        return len(self.constraints.hierarchy.orbits)

    @cached_property
    def epoch_names(self) -> tuple[str, ...]:  # type: ignore[override]
        """The quantities that are epochs."""
        epochs = [known for known in declared() if known.is_epoch]
        of_orbits = [known.name for known in epochs if known.group == "Orbit"]
        others = [known.name for known in epochs if known.name not in of_orbits]
        return (*in_orbits(of_orbits, self.constraints.orbits), *others)

    @property
    def whose(self) -> dict[str, str]:  # type: ignore[override]
        """The star that each angle belongs to, where a reader could take it for the other's."""
        angles = [known.name for known in declared() if known.whose]
        return {
            n: declaration_of(n).whose for n in in_orbits(angles, self.constraints.hierarchy.orbits)
        }

    def with_settings(self, settings: Settings) -> Self:
        """Return the setup with other noise, in which phases count from the same epoch."""
        other = type(self)(self.model, self.observations, settings, self.centre)
        other._engine_origin, other.anchor = self._engine_origin, self.anchor
        return other

    # From the model and the data to the engine.

    @cached_property
    def _engine_origin(self) -> float:
        """The epoch from which the engine counts tau."""
        from ..engine.search.periastron import lone_passage

        if self.settings.grid is not None:
            # The paper counts from the start of the data. On its coarse grid that matters: each
            # period then meets a different set of periastron times.
            return min(part.time.min() for part in self.layout.parts)
        if self.settings.effects or not self.sizes.counts_from_passage:
            return self.centre
        return self.centre + (lone_passage(self.blocks(self.centre)) or 0.0)

    def blocks(self, origin: float) -> "list[Block]":
        """Return the engine's view of each kind of data, with time counted from ``origin``."""
        from .problem_parts import blocks_of

        return blocks_of(self._effect_parts(origin), self.settings)

    def _effect_parts(self, origin: float) -> "EffectParts":
        from .effect_parts import EffectParts

        named = self._orbit_parameters
        return EffectParts(self.layout, self.constraints, origin, self.origin, self.anchor, named)

    def problem(self) -> "Problem":
        """Return the engine's view of the fit."""
        from .problem_parts import problem_of

        problem = problem_of(self.sizes, self._effect_parts(self._engine_origin))
        weighs = self._log_weighing_priors if self.constraints.weighing else None
        return replace(problem, further_priors=weighs) if weighs else problem

    def _log_weighing_priors(self, columns: "Columns") -> np.ndarray:
        parameters, logs = self.parameters(columns), []
        known = self.quantities(parameters, np.ones(len(parameters["chi2"])))
        for name, prior in self.constraints.weighing.items():
            if name not in known:
                need = f"needs {self.needs[name]}" if name in self.needs else "has no such quantity"
                raise InputError(f"a prior on {name} has no use here: the fit {need}")
            logs.append(prior.log_pdf(known[name].to_value(unit_of(name))))
        return np.sum(logs, axis=0)

    def verdict_without_orbit(self) -> dict[str, Any] | None:
        from .detection import screening_verdict

        if self.orbit_count != 1 or self.settings.effects:
            return None
        return screening_verdict(self.problem(), self.layout, self.constraints, self.settings)

    def period_scan(self) -> QTable:
        from .period_scan import period_scan

        if self.orbit_count != 1:
            reason = (
                f"the fit has {self.orbit_count} periods"
                if self.orbit_count
                else "the fit has no orbit"
            )
            raise UnconstrainedError(f"there is no period scan: {reason}")
        if any(e.parameters or e.uses for e in effects_of(self.model)) or self.layout.own_minima:
            raise UnconstrainedError(
                "there is no period scan: it is of fixed orbits, with no effect"
            )
        if "period" in self.constraints.fixed:
            return super().period_scan()
        return period_scan(self.problem())

    def log_prior_volume(self) -> float:
        return self.sizes.log_prior_volume()

    # From the engine's draws to a posterior.

    def notes_on(self, columns: "Columns", weights: np.ndarray) -> dict[str, Any]:
        if not self.constraints.sparse:
            return {}
        return {
            "usual_amplitudes": self.constraints.usual_amplitudes,
            "periods_that_fit": derived.count_periods(columns["period"], weights, self.layout.span),
        }

    def _elements(self, orbits: Iterable[str]) -> list[OrbitElements]:
        shared = self.constraints, self.origin, self.centre, self.time_scale
        return [OrbitElements(orbit, *shared) for orbit in orbits]

    def _orbit_parameters(self, columns: "Columns") -> Quantities:
        """Return the `parameters` but for the noise and chi^2."""
        layout, fixed = self.layout, self.constraints.fixed
        found: Quantities = {}
        for orbit in self._elements(self.constraints.orbits):
            found |= orbit.parameters(columns, self._engine_origin)
        found |= self.sizes.parameters(columns)
        constant = np.ones(len(columns[f"{self.constraints.orbits[0]}period"]))
        for name, declared_as in layout.nuisance_terms.items():
            if name not in fixed:
                found[name] = columns[name] << unit_of(declared_as)
        for effect, part in layout.row_effects:
            names = effect.linear_terms(part, part.value)
            terms: dict[str, Any] = {
                **effect.terms_from({n: fixed[n] for n in names if n in fixed})
            }
            terms |= {name: columns[name] for name in names if name not in fixed}
            own = {**effect.quantities_from(terms), **{n: columns[n] for n in effect.parameters}}
            found |= {name: values << unit_of(name) for name, values in own.items()}
        for name in fixed.keys() & {"gamma", *layout.nuisance_terms}:
            found[name] = constant * fixed[name] * unit_of(name)
        return found | {name: constant * value for name, value in self._constants.items()}

    @cached_property
    def _constants(self) -> Quantities:
        """What the forward model must know of the hierarchy and effects, beside parameters."""
        effects, rows = effects_of(self.model), self.layout.velocities
        if rows is None or not any(TREND_EPOCH in effect.uses for effect in effects):
            return marks_in(self.model)
        return marks_in(self.model) | {TREND_EPOCH: (rows.trend_epoch - self.origin) * u.day}

    def parameters(self, columns: "Columns") -> Quantities:
        found = self._orbit_parameters(columns)
        for part in self.layout.parts:
            for name, label in part.noise_names.items():
                found[name] = columns[label] * part.noise_unit(name)
            found[f"chi2_{part.name}"] = columns[f"{part.noun}_chi2"] << u.one
        found["chi2"] = sum(found[f"chi2_{name}"] for name in self.data_sets)
        sampled = [name for name in ("log_likelihood", "rejected") if name in columns]
        return found | {name: columns[name] << u.one for name in sampled}

    def quantities(self, parameters: Quantities, weights: np.ndarray) -> Quantities:
        layout, orbits = self.layout, self.constraints.hierarchy.orbits
        found: Quantities = {}
        for orbit in self._elements(orbits):
            found |= orbit.quantities(parameters, weights)
        sizes = self.sizes.quantities(parameters, found)
        found |= {name: parameters[name] for name in (*layout.zero_points, *layout.effect_terms)}
        found |= derived.own_gammas(found) | {name: parameters[name] for name in layout.noise}
        if layout.timings is not None:
            for name, speed in self.constraints.speeds_of("1").items():
                own = one_orbit(parameters, name) | {"K1": parameters[speed]}
                found[f"{name}delay_amplitude"] = clock.delay_amplitude(own)
        found |= clock.ephemeris(layout.timings, parameters, self.time_scale)
        found |= sizes | {name: parameters[name] for name in layout.astrometric_terms}
        return found | derived.of_effects(effects_of(self.model), parameters | found)

    def prior_ends(self) -> dict[str, u.Quantity]:
        return prior_ends_of(self.sizes, self.ranges)

    def unbounded_masses(self, names: list[str]) -> list[str]:
        return self.sizes.unbounded_masses(names)

    def summary_names(self, names: list[str], detected: bool = True) -> list[str]:
        """Return the quantities that the data constrain, less those that repeat others."""
        layout, orbits = self.layout, self.constraints.hierarchy.orbits
        hidden = {*in_orbits(derived.MINOR, orbits), *derived.OWN_GAMMAS.values()}
        hidden |= clock.repeated(names) | self.sizes.hidden(names)
        if orbits:
            hidden |= layout.astrometric_terms.keys() - derived.SHOWN_MOTION
        if not detected:
            kept = {*clock.OF_THE_CLOCK, *derived.SHOWN_MOTION, *layout.noise}
            hidden |= {name for name in names if name not in kept and not name.startswith("clock_")}
        return [name for name in names if name not in hidden]

    def remarks(self) -> list[str]:
        found = self.sizes.remarks()
        found += [text for effect, part in self.layout.row_effects if (text := effect.remark(part))]
        if effects := [str(effect) for effect in effects_of(self.model) if effect.parameters]:
            epoch = from_days(self.origin, self.time_scale).mjd
            when = f"elements are those of MJD {epoch:.2f}."
            found.append(Remark(f"With {' and '.join(effects)}, the {when}", (f"The {when}",)))
        return found

    def conventions(self) -> list[str]:
        return self.sizes.conventions()

    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        orbits = self._elements(self.constraints.hierarchy.orbits)
        return [
            values for orbit in orbits for values in orbit.mode_coordinates(parameters, weights)
        ]

    # The best fit.

    def free_among(self, quantities: Quantities) -> Quantities:
        """Return those of the quantities that least squares would vary."""
        layout, own = self.layout, ["period", "eccentricity", "tau", "omega", "K1", "K2"]
        own += ["semimajor_axis"] * (layout.positions is not None)
        if layout.positions or layout.photocentre:
            own += ["inclination", "node", "photocentre_axis"]
        names = in_orbits(own, self.constraints.hierarchy.orbits)
        names += [*self.constraints.effect_priors, *layout.nuisance_terms]
        names += ["parallax"] * bool(layout.photocentre)
        return {name: quantities[name] for name in names if name in quantities}

    def pulls(self, values: Quantities) -> dict[str, np.ndarray]:
        """Return how many sigma these values lie from each normal prior on them."""
        found = {
            name: derived.difference(values[name], density.mean * unit_of(name), name)
            / density.sigma
            for name, density in self.constraints.densities.items()
            if density.kind == "normal" and name in values
        }
        if (eclipse := self.constraints.eclipse) is not None:
            closest = one_orbit(values, self.constraints.orbits[0])
            miss = derived.days_to_conjunction(closest, eclipse[0] - self.origin)
            found["t_conjunction"] = miss / eclipse[1]
        if "node" not in values:  # the velocities say nothing of it
            found.pop("inclination", None)
        return {name: pull for name, pull in found.items() if self.sizes.is_measured(name)}

    def cost_of_priors(self, quantities: Quantities, parameters: Quantities) -> float | None:
        """Return how much the least chi^2 rises when the normal priors count as measurements."""
        if self.sizes.drawn_from_masses:
            return None
        cloud = self.free_among(quantities)
        cloud |= {name: quantities[name] for name in ("parallax", "mass1") if name in parameters}
        start = self._best_point(quantities, parameters, cloud)
        return tension.cost_of_priors(self._whitened, self.pulls, cloud, start)

    def best_row(self, quantities: Quantities, parameters: Quantities) -> int:
        known = quantities | self.sizes.kept_with_best_fit(parameters)
        penalty = sum(pull**2 for pull in self.pulls(known).values()) / 2
        return int((parameters["log_likelihood"].value - penalty).argmax())

    def _best_point(self, quantities: Quantities, parameters: Quantities, names: Any) -> Quantities:
        row = self.best_row(quantities, parameters)
        return {
            name: quantities[name][row] for name in [*names, *self.layout.noise]
        } | self._constants

    @property
    def may_polish(self) -> bool:
        """Whether least squares suits the likelihood, and is quick."""
        shares_noise = any(part.added.shared for part in self.layout.parts)
        is_tied = self.layout.own_minima or self.settings.priors.further
        return not (self.settings.robust or shares_noise or is_tied)

    def best_draw(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        """Return the point of the cloud that `best_values` starts from."""
        kept = self.sizes.kept_with_best_fit(parameters)
        return self._best_point(quantities | kept, parameters, self.free_among(quantities) | kept)

    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        """Return the parameters of highest likelihood, times any normal priors."""
        start = self.best_draw(quantities, parameters)
        has_priors = self.pulls(quantities) or RADIAL_MOTION in start
        if has_priors or not (self.may_polish and self.sizes.are_independent(start)):
            return start
        return polish(self._whitened, start, self.free_among(quantities))

    def conditional_errors(self, best: Quantities, cloud: Quantities) -> Quantities:
        found = conditional_errors(self._whitened, best, self.free_among(cloud))
        for orbit in self.constraints.hierarchy.orbits:
            if (phase := found.get(f"{orbit}tau")) is not None:
                epochs = in_orbits(PASSAGES, [orbit])
                found |= dict.fromkeys(epochs, (phase * best[f"{orbit}period"]).to(u.day))
            if f"{orbit}omega" in found:
                found[f"{orbit}omega1"] = found[f"{orbit}omega"]
        return found

    def _whitened(self, values: Quantities) -> np.ndarray:
        return residuals.whitened(self.layout, values, self.origin)

    def squares(self, values: Quantities, kept: np.ndarray) -> np.ndarray:
        """Return the chi^2 of each measurement in the ``kept`` rows, for an orbit and noise."""
        return self._whitened(values)[np.concatenate(self.layout.measurements_in(kept))] ** 2

    def misfit(self, best: Quantities, cloud: Quantities, kept: np.ndarray) -> Misfit | None:
        """Return the pattern of the residuals in the ``kept`` rows, for one orbit's velocities."""
        if self.layout.velocities is None or self.orbit_count != 1:
            return None
        spreads = {n: np.std(v) for n, v in self.free_among(cloud).items() if np.ptp(v.value) > 0}
        return Misfit(self.layout, best, spreads, self.origin, kept)

    def model_at(self, values: Quantities) -> OrbitModel:
        prior = self.constraints.densities.get("gamma")  # scans alone may be given one
        gamma = self.constraints.fixed.get("gamma", prior.centre if prior else 0.0) * KM_S
        origin = from_days(self.origin, self.time_scale)
        values = {"gamma": gamma} | self.sizes.implied(values) | values
        return predictions.model_at(self.model, values, origin)

    def residuals(self, values: Quantities, kept: np.ndarray | None = None) -> QTable:
        return residuals.table(self.layout, values, self.origin, kept)

    def predict(self, parameters: Quantities, x: Time) -> Quantities:
        """Return positions, velocities and timings, of shape (draws, epochs)."""
        # The masses may give the companion's place. An unseen star's velocity is not predicted.
        implied = {n: v for n, v in self.sizes.implied(parameters).items() if v.unit != KM_S}
        return predictions.at_epochs(
            self.layout, implied | parameters, to_days(x), self.origin, self.time_scale
        )
