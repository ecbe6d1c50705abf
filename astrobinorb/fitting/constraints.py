"""What an orbit model's constraints, the priors and the settings amount to together."""

from functools import cached_property
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..engine.hierarchy import BINARY, TRIPLE_ABOUT_LONE_STAR, Hierarchy
from ..engine.linear_terms import OUTER
from ..exceptions import InputError
from ..kinds import Measurements
from ..kinds.base import RADIAL_MOTION
from ..models.effect import Effect, limits_of, moves_an_orbit, orbit_of, refuse_without
from ..models.orbits import OrbitModel, effects_of
from ..priors import Exactly, LogUniform, Normal, Prior, Uniform, stated_in, to_density
from ..quantities import declaration_of, split_orbit, unit_of
from ..settings import Settings
from ..utils.epochs import to_days
from ..utils.limits import check_limit
from ..utils.messages import counted
from .base import ConstraintError, bounds_of, refuse_ties, value_of
from .further_priors import SCALES, angle_densities, weighing
from .layout import Layout
from .usable import refuse_beside_effects, refuse_unused
from .wide_pair import periods_of_wide_pair

if TYPE_CHECKING:
    from ..engine.blocks.signals import Measured
    from ..engine.densities import Density

MAX_ORBITS_IN_SPAN = 10_000_000
FIXABLE = ("period", "eccentricity", "gamma")
_BOUNDABLE = (*FIXABLE, "K1", "K2")
#: Velocities are sparse on so few nights, twice an orbit's parameters; and in so few rows that the
#: refined grid, whose work goes as their cube, stays quick.
_SPARSE_NIGHTS, _SPARSE_ROWS = 12, 30
#: With a prior on the orbit's size, this many measurements give a posterior.
_FEWEST = 3
#: The factor by which an anomalistic period may differ from that of the minima, by default.
_NEAR_OWN_MINIMA = 1.2
DEFAULT_ECCENTRICITY, _LARGEST_ECCENTRICITY = 0.99, 0.999
#: By default, the longest period is this many time spans.
_MOST_SPANS = 100


def _element(name: str) -> str:
    return split_orbit(name)[1]


def usual_periods(span: float, unseen: float = 0.0) -> tuple[float, float]:
    """Return the default range in days, for data that cannot show periods below ``unseen``."""
    return max(min(1.0, span / 10), unseen), _MOST_SPANS * span


def fixable_in(model: "OrbitModel | type[OrbitModel]") -> list[str]:
    """Return those of a model's parameters that can be fixed."""
    of_effects = [name for effect in effects_of(model) for name in effect.parameter_names]
    return [name for name in model.param_names if _element(name) in FIXABLE] + of_effects


def _effect_prior(model: OrbitModel, name: str, stated: Prior | None) -> "Density | None":
    """Return what the value, bounds or prior of an effect's parameter say, if they say anything."""
    parameter, unit = getattr(model, name), unit_of(name)
    (low, high), prior = bounds_of(parameter, unit), parameter.prior or stated
    if parameter.prior is not None and stated is not None:
        raise InputError(f"{name} has a prior both on the model and in priors")
    if parameter.fixed:
        if prior is not None or not np.isfinite(parameter.value):
            raise InputError(f"{name} must be fixed at a finite value, with no prior")
        prior = Exactly(value_of(parameter))
    elif prior is None and parameter.bounds != (None, None):
        if not np.isfinite([low, high]).all():
            raise ConstraintError(f"{name} has one bound: give both, or a prior")
        prior = Uniform(low * unit, high * unit)
    return None if prior is None else to_density(prior, name, unit, low, high)


class Constraints:
    """Fixed values, ranges and prior densities, in the engine's units."""

    #: The bodies, as the engine has them: a triple's close pair is the primary.
    hierarchy: Hierarchy = BINARY
    #: How the names of each orbit's elements begin.
    orbits: tuple[str, ...] = ("",)

    def __init__(self, model: OrbitModel, layout: Layout, settings: Settings) -> None:
        refuse_ties(model)
        self._layout, self._settings = layout, settings
        self._priors = stated_in(settings.priors)
        self.fixed: dict[str, float] = {}
        self._bounds: dict[str, tuple[float, float]] = {}
        self._effects = effects_of(model)
        #: The prior of each of the effects' parameters; None for the effect's own default.
        self.effect_priors = {
            name: _effect_prior(model, name, self._priors.pop(name, None))
            for e in self._effects
            for name in e.parameter_names
        }
        for name in model.param_names:
            if name not in self.effect_priors:
                self._read_parameter(model, name)
        self._priors = layout.implied_priors(self.hierarchy, self._priors) | self._priors
        refuse_beside_effects(layout, settings)
        self._refuse_unused()
        stated = {*self.fixed, *self._bounds, *self._priors}
        self.period_given = settings.period is not None or "period" in map(_element, stated)
        self.shortest_is_default = False
        #: Each orbit's range of periods, and of eccentricities.
        self.orbit_ranges = {
            o: (self._period_range(o), self._eccentricity_range(o)) for o in self.orbits
        }
        self.periods, self.eccentricities = self.orbit_ranges[self.orbits[0]]
        for orbit, ranges in self.orbit_ranges.items():
            self._bounds |= zip((f"{orbit}period", f"{orbit}eccentricity"), ranges, strict=True)
        self._refuse_effects_of_circles()
        for effect in self._effects:
            carrying = self.speeds_of(orbit_of(effect)).values() if orbit_of(effect) else ()
            moving = [name for name in carrying if name in self.amplitudes]
            refuse_without(effect, [*layout.zero_points, *moving])
        self.densities: dict[str, Density] = {}
        for name, prior in self._priors.items():
            lowest = -np.inf if declaration_of(name).signed or unit_of(name) == u.deg else 0.0
            lowest = 0.0 if _element(name) == "inclination" else lowest
            low, high = self._bounds.get(
                name, (lowest, 180.0 if _element(name) == "inclination" else np.inf)
            )
            self.densities[name] = to_density(prior, name, unit_of(name), max(low, lowest), high)
        further = [name for name, _ in settings.priors.further if name in self.densities]
        others = [name for name in further if name not in self._steering]
        #: The priors that only weigh the finished draws.
        self.weighing = weighing(others, self.densities, layout, self.hierarchy.orbits)
        for name in (*layout.zero_points, *layout.effect_terms):
            if name in further and self.densities[name].kind == "exact":
                self.fixed[name] = self.densities.pop(name).low
        #: Each orbit's priors on its omega and its node.
        self.angles = {
            o: angle_densities(self.densities, o, self.is_reversed(o))
            for o in self.hierarchy.orbits
        }
        self._check_angles()
        self.densities |= {name: prior for name, prior in self.effect_priors.items() if prior}
        compared = settings.compare_parallax
        self.compared_parallax = self.densities.pop("parallax") if compared else None
        if compared and not self.gives_parallax:
            raise InputError(
                "compare_parallax needs data that give a parallax of their own: scans, or "
                "positions with velocities of both stars or with a prior on a mass"
            )
        #: The prior of each jitter and error scale, under its own name.
        self.noise = {name: self._noise_prior(name, prior) for name, prior in layout.noise.items()}
        #: The amplitudes that have the default prior of sparse velocities.
        self.usual_amplitudes = [n for n in layout.amplitudes if self.sparse and n not in stated]
        #: The prior of each offset that is known to be small, unless the user has given one.
        self.usual_offsets = {
            name: to_density(Normal(0, width), name, u.one, -np.inf, np.inf)
            for part in layout.parts
            for name, width in part.offset_widths.items()
            if layout.zero_points[name] not in self.densities
        }
        self._check_enough_data()

    @property
    def _steering(self) -> list[str]:
        """Any further quantities whose priors the space or the geometry takes."""
        return []

    @cached_property
    def sparse(self) -> bool:
        """Whether the data are one orbit's velocities, and so few that very many orbits may fit."""
        rows, alone = self._layout.velocities, len(self._layout.parts) == len(self.orbits) == 1
        if rows is None or not alone or self._settings.grid is not None or self._effects:
            return False
        if "period" in self.fixed and rows.distinct_measurements >= self.fitted_count:
            return False
        return len(rows) <= _SPARSE_ROWS and len(np.unique(rows.night)) <= _SPARSE_NIGHTS

    @property
    def published_orbit(self) -> str:
        """The one of `orbits` that a catalogue's orbit is taken to be."""
        return self.orbits[0]

    def measured_by(self, part: Measurements, hierarchy: Hierarchy | None = None) -> "Measured":
        """Return the amplitudes that some rows measure, by default in the engine's hierarchy."""
        hierarchy = hierarchy or self.hierarchy
        measured = part.measures(hierarchy)
        if not part.periods:
            return measured
        signals, published = hierarchy.signals, self.published_orbit
        return {name: one for name, one in measured.items() if signals[name].orbit == published}

    @property
    def as_in_model(self) -> Hierarchy:
        """The hierarchy, with a triple's close pair on the side that the data have it on."""
        reversed_orbits = any(map(self.is_reversed, self.hierarchy.orbits))
        return TRIPLE_ABOUT_LONE_STAR if reversed_orbits else self.hierarchy

    @cached_property
    def amplitudes(self) -> list[str]:
        """Those that the data show, named as in the model."""
        each = (self.measured_by(part, self.as_in_model) for part in self._layout.parts)
        return list(dict.fromkeys(name for measured in each for name in measured))

    def speeds_of(self, body: str) -> dict[str, str]:
        """Return each orbit that moves a body, from within, with that semi-amplitude's name.

        ``body`` is a star's number, or the start of the names of a pair's orbit.
        """
        name = body if body.isdigit() else self.hierarchy.pair_in(body).name
        path = self.as_in_model.path_to(name) or []
        return {pair.orbit: f"{pair.orbit}K{side}" for pair, side in path[::-1]}

    def is_reversed(self, orbit: str) -> bool:
        """Return whether the model takes the engine's secondary for this orbit's primary."""
        return orbit == OUTER and self._layout.pair_is_secondary

    def is_circular(self, orbit: str) -> bool:
        """Return whether an orbit's eccentricity is fixed at zero."""
        return self.orbit_ranges[orbit][1][1] == 0

    def effects_on(self, orbit: str) -> list[Effect]:
        """Return the model's effects that act on one orbit."""
        return [e for e in self._effects if moves_an_orbit(e) and orbit_of(e) == orbit]

    @property
    def _free_effect_parameters(self) -> list[str]:
        return [n for n, prior in self.effect_priors.items() if not prior or prior.kind != "exact"]

    def _refuse_effects_of_circles(self) -> None:
        for effect in self._effects:
            is_free = set(effect.parameter_names) & set(self._free_effect_parameters)
            if is_free and effect.needs_eccentricity and self.is_circular(orbit_of(effect)):
                raise InputError(f"a circular orbit cannot show {effect}: leave e free")

    def _check_angles(self) -> None:
        for orbit, angles in self.angles.items():
            on_sky = [
                self.hierarchy.signals[n].shape == "sky"
                for n in self.amplitudes
                if self.hierarchy.signals[n].orbit == orbit
            ]
            if "node" in angles and not any(on_sky):
                raise InputError(
                    f"a prior on {orbit}node has no use here: it needs positions or scans"
                )
            if "omega" in angles and self.is_circular(orbit):
                raise InputError(
                    f"a circular orbit has no {orbit}omega: give t_conjunction instead"
                )
            eclipses = orbit == self.orbits[0] and (self.eclipse or self._layout.own_minima)
            if angles and eclipses and not self.has_velocities(orbit):
                raise InputError(
                    "without velocities, give eclipses or a prior on an angle, not both"
                )

    @property
    def _fixed_elements(self) -> int:
        """The number of periods, eccentricities, omegas and nodes that are fixed."""
        angles = [prior for own in self.angles.values() for prior in own.values()]
        shapes = self.fixed.keys() - self._layout.nuisance_terms.keys() - {"gamma"}
        return len(shapes) + sum(prior.kind == "exact" for prior in angles)

    def effect_limits(self, name: str, period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the default range of an effect's parameter, in its unit, at periods in days."""
        effect = next(effect for effect in self._effects if name in effect.parameter_names)
        return limits_of(effect, name, self._layout.span, period)

    def effect_ranges(self) -> dict[str, tuple[float, float]]:
        """Return the widest range of each of the effects' parameters, over its orbit's periods."""
        ranges = {}
        for effect in filter(moves_an_orbit, self._effects):
            periods = np.array(self.orbit_ranges[orbit_of(effect)][0])
            for name in effect.parameter_names:
                prior = self.effect_priors[name]
                low, high = (prior.low, prior.high) if prior else self.effect_limits(name, periods)
                ranges[name] = float(np.min(low)), float(np.max(high))
        return ranges

    def _refuse_unused(self) -> None:
        refuse_unused(self._layout, self._settings, self._priors, self.fixed)

    def _noise_prior(self, name: str, prior: str) -> "Density":
        if size := self._layout.added.get(name):
            return to_density(LogUniform(size.low, size.high), name, u.one)
        if prior in self.densities:
            return self.densities[prior]
        scale = next(part.scales[name] for part in self._layout.parts if name in part.scales)
        return to_density(LogUniform(*scale.limits), name, u.one)

    @cached_property
    def eclipse(self) -> tuple[float, float] | None:
        """The measured conjunction in days of TT since J2000, and its error in days."""
        if (prior := self._settings.priors.t_conjunction) is None:
            return None
        time, sigma = prior.arguments
        if time.scale == "local":
            scale = self._layout.parts[-1].table["time"].scale
            time = Time(time.jd1, time.jd2, format="jd", scale=scale)
        return float(to_days(time)), float(sigma.to_value(u.day))

    def _read_parameter(self, model: OrbitModel, name: str) -> None:
        parameter, element = getattr(model, name), _element(name)
        if parameter.fixed and element not in FIXABLE:
            raise ConstraintError(f"{name} cannot be fixed; {', '.join(FIXABLE)} can")
        if name not in _BOUNDABLE and element not in FIXABLE:
            if parameter.bounds != (None, None) or parameter.prior is not None:
                raise ConstraintError(
                    f"{name} cannot have bounds or a prior; {', '.join(_BOUNDABLE)} can"
                )
            return
        unit = unit_of(name)
        low, high = bounds_of(parameter, unit)
        if not (low < high or parameter.fixed):
            raise InputError(f"the bounds of {name} need low < high, not {parameter.bounds}")
        if parameter.prior is not None:
            if name in self._priors:
                raise InputError(f"{name} has a prior both on the model and in priors")
            self._priors[name] = parameter.prior
        if parameter.fixed:
            self.fixed[name] = value = float(value_of(parameter).to_value(unit))
            if not np.isfinite(value) or (element == "period" and value <= 0):
                raise InputError(f"{name} cannot be fixed at {value_of(parameter)}")
            if name in self._priors or (name == "period" and self._settings.period is not None):
                raise InputError(f"{name} is fixed, so it cannot have a prior or a range too")
            if not low <= value <= high:
                raise InputError(f"{name} is fixed at {value_of(parameter)}, outside its bounds")
        elif parameter.bounds != (None, None):
            self._bounds[name] = low, high
            if element in ("period", "eccentricity") or name in self._priors:
                return
            if name != "gamma":
                low = max(low, 0.0)
            if np.isfinite([low, high]).all():
                self._priors[name] = Uniform(low * unit, high * unit)
            elif name == "gamma" or low > 0:
                raise ConstraintError(f"{name} has one bound: give both, or a prior")

    def _limits(self, name: str) -> tuple[float, float]:
        """Return the tightest of the bounds and the prior's reach."""
        low, high = self._bounds.get(name, (0.0, np.inf))
        if name in self._priors:
            return to_density(self._priors[name], name, unit_of(name), max(low, 0), high).support()
        return max(low, 0.0), high

    @property
    def default_periods(self) -> tuple[float, float]:
        """The range in days that is searched if nothing limits it."""
        span, unseen = self._layout.span, min(part.shortest_period for part in self._layout.parts)
        return usual_periods(span, unseen)

    def _period_range(self, orbit: str) -> tuple[float, float]:
        if (name := f"{orbit}period") in self.fixed:
            return self.fixed[name], self.fixed[name]
        span = self._layout.span
        named = [
            p.periods for p in self._layout.parts if p.periods and orbit == self.published_orbit
        ]
        if (minima := self._layout.own_minima) is not None and orbit == self.orbits[0]:
            named = [self._about_own_minima(name, minima.own_period or np.nan)]
        named = named or periods_of_wide_pair(self._layout, self._priors, self.default_periods)
        if span <= 0 and not named:
            raise InputError("too few points: every row of time has the same epoch")
        shortest, longest = self._limits(name)
        if named and (shortest, longest) == (0, np.inf) and self._settings.period is None:
            shortest, longest = named[0]
        if self._settings.period is not None:
            asked = self._settings.period.to_value(u.day)
            shortest, longest = max(shortest, asked[0]), min(longest, asked[1])
        if longest == np.inf:
            longest = _MOST_SPANS * max(span, shortest)
        if shortest == 0:
            self.shortest_is_default = True
            shortest = min(self.default_periods[0], longest / 10)
        if shortest >= longest:
            raise InputError("the period's range, bounds and prior have nothing in common")
        check_limit(
            span / shortest,
            MAX_ORBITS_IN_SPAN,
            "orbits of the shortest period in the time span",
            "raise the lower limit of period, and check the epochs",
        )
        return float(shortest), float(longest)

    def _about_own_minima(self, name: str, period: float) -> tuple[float, float]:
        """Return the default range of an eclipsing pair's period, if no stated one excludes it."""
        low, high = self._limits(name)
        if self._settings.period is not None:
            low, high = np.clip(self._settings.period.to_value(u.day), low, high)
        if not low < period < high:
            raise InputError(
                f"the minima have a period of {period:.6g} d, outside the range of {name}"
            )
        return period / _NEAR_OWN_MINIMA, period * _NEAR_OWN_MINIMA

    def _eccentricity_range(self, orbit: str) -> tuple[float, float]:
        if (name := f"{orbit}eccentricity") in self.fixed:
            low = high = self.fixed[name]
            if not 0 <= low <= _LARGEST_ECCENTRICITY:
                raise InputError(
                    f"eccentricity can be fixed from 0 to {_LARGEST_ECCENTRICITY}: {low}"
                )
            return low, high
        low, high = self._limits(name)
        high = DEFAULT_ECCENTRICITY if high == np.inf else min(high, _LARGEST_ECCENTRICITY)
        if low >= high:
            raise InputError(f"the eccentricity's range is empty: {low} to {high}")
        if low > 0:
            self._priors.setdefault(name, Uniform(low, high))
        return low, high

    def has_velocities(self, orbit: str) -> bool:
        """Return whether velocities show an orbit."""
        return bool(self._layout.amplitudes)

    @cached_property
    def line_of_sight(self) -> tuple[float, float, float] | None:
        """The epoch, value and error of a relative motion's radial part, if the fit can use it."""
        layout = self._layout
        has_other_sign = layout.own_minima or self.eclipse or any(self.angles.values())
        is_plain = "parallax" in self.densities and not (layout.photocentre or has_other_sign)
        return layout.motions.besides("rv_difference") if layout.motions and is_plain else None

    def knows_node(self, orbit: str) -> bool:
        """Return whether an orbit's ascending node can be told from the other."""
        eclipses = self.eclipse is not None or self._layout.own_minima is not None
        has_prior = bool(self.angles.get(orbit) or self.line_of_sight)
        return self.has_velocities(orbit) or has_prior or (orbit == self.orbits[0] and eclipses)

    @property
    def _has_mass_prior(self) -> bool:
        return bool(self.densities.keys() & SCALES[1:] - self.weighing.keys())

    @property
    def gives_parallax(self) -> bool:
        """Whether the parallax follows with no prior on it."""
        layout = self._layout
        if layout.photocentre:
            return "parallax" in layout.astrometric_terms
        weighed = layout.double_lined or self._has_mass_prior
        return bool(layout.positions and weighed)

    @property
    def fixes_axis(self) -> bool:
        """Whether the priors give the one constraint that a single position lacks."""
        masses = self._has_mass_prior
        parallax = "parallax" in self.densities
        return (masses or parallax) if self._layout.double_lined else (masses and parallax)

    @property
    def single_position(self) -> bool:
        """Whether all the positions are from one epoch."""
        return self._layout.position_epochs == 1

    @property
    def exact_inclination(self) -> bool:
        """Whether the inclination is fixed."""
        return "inclination" in self.densities and self.densities["inclination"].kind == "exact"

    @property
    def free_sizes(self) -> list[str]:
        """Beside a photocentre, the amplitudes that its mass constraints leave free."""
        from ..engine.geometry.amplitudes.photocentre_sizes import free_sizes

        layout, light = self._layout, self.densities.get("flux_ratio")
        return free_sizes(layout.positions is not None, layout.primary, layout.secondary, light)

    @property
    def _nuisance_count(self) -> int:
        """The fitted terms that are no orbit's elements, less the radial motion, with its prior."""
        terms = self._layout.nuisance_terms.keys()
        return len(terms - {*self.fixed, RADIAL_MOTION}) + len(self._free_effect_parameters)

    @property
    def fitted_count(self) -> int:
        """The paper's k: the number of parameters that can lower chi^2."""
        layout = self._layout
        count = 3 - self._fixed_elements - (self.eccentricities[1] == 0)
        if layout.photocentre:
            count += 3 - self.exact_inclination + len(self.free_sizes)
            return count + self._nuisance_count
        count += 1 if layout.positions is None else 4 - self.single_position
        count -= (
            self.exact_inclination and layout.positions is not None and not self.single_position
        )
        return count + self._nuisance_count + layout.primary + layout.secondary

    def _check_enough_data(self) -> None:
        layout = self._layout
        free_sizes = self.free_sizes if layout.photocentre else layout.amplitudes
        self._check_velocities([part for part in layout.parts if part.amplitudes], free_sizes)
        # Rows at one epoch repeat each other, and a prior on the size stands in for measurements.
        known = sum(part.distinct_measurements for part in layout.parts)
        measurements = sum(part.count for part in layout.parts)
        scales = len(layout.scales.keys() - layout.added.keys())
        if scales and measurements < self.fitted_count + scales:
            raise InputError(
                f"too few points to find their errors from: {measurements} measurements, for "
                f"{self.fitted_count} parameters and {counted(scales, 'error scale')}; "
                "state the errors"
            )
        if layout.photocentre:
            self._check_enough_scans(known)
            return
        sized = {"K1", "K2"} & set(self.densities) if layout.amplitudes else self.fixes_axis
        if self.sparse and known < _FEWEST:
            raise InputError(
                f"too few points: the column time gives {known} distinct measurements, and an "
                f"orbit needs {_FEWEST}; add data"
            )
        free = {n for n, prior in layout.zero_points.items() if prior not in self.densities}
        if self.sparse and measurements <= len(free - {*self.usual_offsets, *self.fixed}):
            raise InputError(
                "too few points: each velocity has a zero point of its own, so none can show a "
                "change; if the instruments share one, fit with instrument_offsets=False, or give "
                "a prior on rv_offset"
            )
        if known < (_FEWEST if sized or self.sparse else self.fitted_count):
            raise InputError(
                f"too few points: the column time gives {known} distinct measurements, "
                f"for {self.fitted_count} parameters; add data, fix parameters, or give priors "
                + ("on K1 or K2" if layout.amplitudes else "on total_mass and parallax")
            )

    def _check_enough_scans(self, known: int) -> None:
        rows = "transits: counting each visit of a few days"
        if not any(part.name == "scans" for part in self._layout.parts):
            rows = "points: counting each night"
        # A catalogue's few numbers give a posterior too, with a warning that the prior shapes it.
        if known < self.fitted_count and all(part.is_series for part in self._layout.parts):
            raise InputError(
                f"too few {rows} once, there are {known} "
                f"distinct measurements for {self.fitted_count} parameters; add data, or fix the "
                "period and the eccentricity"
            )

    def _check_velocities(self, parts: list[Measurements], free: list[str]) -> None:
        """Refuse velocities that leave a zero point or a ``free`` amplitude undetermined."""
        epoch = np.unique([t for part in parts for t in part.time], return_inverse=True)[1]
        any_curve = np.random.default_rng(0).normal(size=epoch.size)[epoch]
        rows = " and ".join(
            dict.fromkeys("timings" if p.name == "timings" else "velocities" for p in parts)
        )
        terms, flat = [(part.zero_points | part.amplitudes, len(part)) for part in parts], []
        zero_points = [n for n in self._layout.zero_points if any(n in own for own, _ in terms)]
        for name in [*zero_points, *(n for n in self._layout.amplitudes if n in free)]:
            column = np.concatenate([own.get(name, np.zeros(count)) for own, count in terms])
            prior = self._layout.zero_points.get(name, name)
            known = name in self.fixed or name in self.usual_offsets
            if known or prior in [*self.densities, *self.usual_amplitudes]:
                continue
            flat.append(column * any_curve if name in self._layout.amplitudes else column)
            if np.linalg.matrix_rank(np.column_stack(flat)) < len(flat):
                raise InputError(
                    f"too few points: the {rows} cannot fix {name}; "
                    f"add rows at other epochs or of the other star, or a prior on {prior}"
                )
