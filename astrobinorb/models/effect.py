"""The base class of effects: physics that a fixed Keplerian orbit leaves out."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, ClassVar

import astropy.units as u
import numpy as np

from ..engine.hierarchy import Hierarchy
from ..exceptions import InputError
from ..quantities import Declaration, declare, is_declared, split_orbit, unit_of
from .hybrid import NonlinearParameter

_EFFECTS: dict[str, type["Effect"]] = {}


class Effect:
    """A steady or periodic change of one orbit's phase, or of its argument of periastron.

    A subclass has a ``name``, declares its parameters as `NonlinearParameter`, and writes `limits`
    with `phase_shift`, `omega_shift` or both. With each parameter at its default, it must change
    nothing. Every kind of data in time, the search, the noise and the summaries then follow.

    Parameters
    ----------
    orbit : str, optional
        Which of several orbits it acts on, such as "inner", "AB" or "c". That word then begins its
        parameters' names.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astrobinorb as abo
    >>> class Lag(abo.effects.Effect):
    ...     name = "lag"
    ...     lag = abo.NonlinearParameter(default=0.0)
    ...     def limits(self, span, period):
    ...         return {"lag": (-0.1, 0.1)}
    ...     def phase_shift(self, time, period, lag):
    ...         return -lag * (time / (10 * u.yr)) ** 2
    >>> Lag("outer").parameter_names
    ('outer_lag',)
    """

    _moves_an_orbit: ClassVar[bool] = True
    #: What ``effects`` calls it.
    name: ClassVar[str]
    #: Whether a circular orbit cannot show it.
    needs_eccentricity: ClassVar[bool] = False
    #: Whether every fit tests for it, and warns if it would explain the residuals.
    always_tested: ClassVar[bool] = False
    #: What a paper's methods and the manual call it. By default, its name in words.
    words: ClassVar[str] = ""
    #: What the warning then says is seen.
    symptom: ClassVar[str] = "the residuals hold a pattern"
    #: Other quantities of the fit, such as "outer_period", which its shifts get if they exist.
    uses: ClassVar[tuple[str, ...]] = ()
    #: The parameters that it declares, by their plain names.
    parameters: ClassVar[dict[str, NonlinearParameter]] = {}

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):  # a class that is being unpickled is still empty
            _register(cls)

    def __init__(self, orbit: str | None = None) -> None:
        if _EFFECTS.get(getattr(self, "name", "")) is not type(self):
            _register(type(self))
        self._argument, self._prefix = orbit or None, f"{orbit}_" if orbit else ""
        if split_orbit(self._prefix)[1]:
            raise InputError(f"orbit must be 'inner' or 'outer', or a pair's name, not {orbit!r}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._argument,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Effect) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return hash(self.__reduce__())

    def _refuse_without(self, known: Collection[str]) -> None:
        """Say if a fit that measures these quantities lacks what the effect `uses`."""

    def _used_among(self, names: Collection[str]) -> list[str]:
        """Return those of some quantities that its shifts get."""
        return [name for name in self.uses if name in names]

    def _in(self, hierarchy: Hierarchy) -> "Effect":
        """Return the effect as a model of this hierarchy takes it, or say which it could take."""
        if self._prefix not in (orbits := hierarchy.orbits):
            raise InputError(f"takes {' or '.join(orbit + self.name for orbit in orbits)}")
        return self

    def __repr__(self) -> str:
        return self._prefix + self.name

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names that its parameters have in a model and a posterior."""
        return tuple(self._prefix + name for name in self.parameters)

    def limits(self, span: u.Quantity, period: u.Quantity) -> Mapping[str, tuple[Any, Any]]:
        """Return the range over which each parameter's default prior is uniform.

        Parameters
        ----------
        span : `~astropy.units.Quantity` ['time']
            From the first measurement to the last.
        period : `~astropy.units.Quantity` ['time']
            An array of the orbit's periods.

        Returns
        -------
        dict
            For each parameter's plain name, the least and the greatest value with their unit.
        """
        raise NotImplementedError(f"{type(self).__name__} must define limits")

    def derived(self, values: Mapping[str, u.Quantity]) -> dict[str, u.Quantity]:
        """Return further quantities for the posterior.

        Parameters
        ----------
        values : dict of `~astropy.units.Quantity`
            Its own parameters and its orbit's quantities, by their plain names; with
            ``total_mass``, if that is known. Each is an array of draws.

        Returns
        -------
        dict of `~astropy.units.Quantity`
        """
        return {}

    def phase_shift(self, time: u.Quantity, period: u.Quantity, **parameters: Any) -> Any:
        """Return the orbits by which the mean anomaly is ahead of a fixed orbit's.

        Parameters
        ----------
        time : `~astropy.units.Quantity` ['time']
            Since the model's ``reference_time``; in a fit, by default, the middle of the data.
        period : `~astropy.units.Quantity` ['time']
        **parameters : `~astropy.units.Quantity`
            The effect's own, by their plain names. All the arguments broadcast against each other.

        Returns
        -------
        array or dimensionless `~astropy.units.Quantity`
        """
        return 0.0

    def omega_shift(self, time: u.Quantity, period: u.Quantity, **parameters: Any) -> u.Quantity:
        """Return the angle that is added to the argument of periastron.

        Parameters
        ----------
        time, period, **parameters
            As for `phase_shift`.

        Returns
        -------
        `~astropy.units.Quantity` ['angle']
        """
        return 0.0 * u.rad


def _register(kind: type[Effect]) -> None:
    """Make an effect known by its name, and declare its parameters."""
    own = {name: p for name, p in vars(kind).items() if isinstance(p, NonlinearParameter)}
    if "name" not in vars(kind) or not (own or kind.uses or not kind._moves_an_orbit):
        raise TypeError(f"{kind.__name__} needs a name, and a NonlinearParameter of its own")
    known = _EFFECTS.get(kind.name, kind)
    if known.__qualname__ != kind.__qualname__:  # a notebook's cell may define its own again
        raise TypeError(f"{kind.__name__} cannot be named {kind.name}: {known.__name__} is")
    earlier = known.parameters if kind.name in _EFFECTS else ()
    for name, parameter in own.items():
        if name not in earlier and is_declared(name):
            raise TypeError(
                f"{kind.__name__} cannot declare {name}: another quantity has that name"
            )
        unit, words = parameter.unit or u.one, parameter.__doc__ or name
        group = "Orbit" if kind._moves_an_orbit else "Clock"
        declare(group, Declaration(name, unit, words, parameter.symbol, signed=True))
    kind.parameters, _EFFECTS[kind.name] = own, kind


def orbit_of(effect: Effect) -> str:
    """Return how the names of the elements of an effect's orbit begin."""
    return effect._prefix


def moves_an_orbit(effect: Effect) -> bool:
    """Return whether an effect shifts an orbit. The others change the rows of one kind of data."""
    return effect._moves_an_orbit


def refuse_without(effect: Effect, known: Collection[str]) -> None:
    """Say if a fit that measures these quantities lacks what an effect uses."""
    effect._refuse_without(known)


def used_among(effect: Effect, names: Collection[str]) -> list[str]:
    """Return those of a fit's quantities that an effect uses."""
    return effect._used_among(names)


def marks_of(effects: Iterable[Effect]) -> dict[str, u.Quantity]:
    """Return a constant for each effect that has no parameter to show that it is there."""
    return {
        f"with {effect}": 1 * u.one
        for effect in effects
        if moves_an_orbit(effect) and not effect.parameters
    }


def total_shifts(
    effects: Iterable[Effect], days: Any, period: np.ndarray, values: Mapping[str, Any]
) -> tuple[Any, Any]:
    """Return the sums of `shifts_of`."""
    each = [shifts_of(effect, days, period, values) for effect in effects]
    return sum(phase for phase, _ in each), sum(turn for _, turn in each)


def shifts_of(
    effect: Effect, days: np.ndarray, period: np.ndarray, values: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Return an effect's orbits of phase and radians of omega. Bare values are in its units."""
    given = {
        name: u.Quantity(values[orbit_of(effect) + name], parameter.unit or u.one)
        for name, parameter in effect.parameters.items()
    }
    given |= {name: u.Quantity(values[name], unit_of(name)) for name in used_among(effect, values)}
    time, period = days << u.day, period << u.day
    try:
        phase = u.Quantity(effect.phase_shift(time, period, **given)).to_value(u.one)
        return phase, u.Quantity(effect.omega_shift(time, period, **given)).to_value(u.rad)
    except u.UnitsError as error:
        raise InputError(
            f"{effect}: phase_shift must give a plain number, and omega_shift an angle ({error})"
        ) from error


def limits_of(
    effect: Effect, name: str, span: float, period: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return one parameter's default range in its own unit. ``span`` and ``period`` are in days."""
    name = name.removeprefix(orbit_of(effect))
    unit = effect.parameters[name].unit or u.one
    try:
        limits = effect.limits(span * u.day, period << u.day)[name]
        low, high = (u.Quantity(limit).to_value(unit) for limit in limits)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{effect}: limits must give two values for {name}, in a unit like '{unit}' ({error})"
        ) from error
    return low, high


def _named(name: str) -> Effect:
    plain, equals, argument = (part.strip() for part in name.partition("="))
    for kind in _EFFECTS.values():
        if not kind._moves_an_orbit and plain == kind.name:
            return kind(argument or None)
        for orbit in ("", split_orbit(plain)[0]) if kind._moves_an_orbit and not equals else ():
            if plain == orbit + kind.name:
                return kind(orbit[:-1])
    raise InputError(
        f"there is no effect {name!r:.60}: the effects are {', '.join(sorted(_EFFECTS))}, and with "
        "several orbits they begin with one's name, as inner_ does. Your own must be defined first"
    )


def effects_named(names: Iterable[str]) -> tuple[Effect, ...]:
    """Return the effects for names such as "outer_apsidal_motion" and "regress=S_index"."""
    return tuple(map(_named, names))


def effects_among(names: Collection[str], orbit: str) -> list[Effect]:
    """Return the effects on one orbit whose parameters, or `marks_of`, are among some names."""
    return [
        kind(orbit[:-1])
        for kind in _EFFECTS.values()
        if kind._moves_an_orbit
        and all(
            n in names for n in [orbit + n for n in kind.parameters] or [f"with {orbit}{kind.name}"]
        )
    ]


def described(effect: Effect | type[Effect]) -> str:
    """Return what a paper calls an effect."""
    return effect.words or effect.name.replace("_", " ")


def known_effects() -> list[type[Effect]]:
    """Return every effect that has been defined."""
    return list(_EFFECTS.values())


def tested_effects() -> list[type[Effect]]:
    """Return those that every fit tests for."""
    return [kind for kind in _EFFECTS.values() if kind.always_tested]
