"""Orbital elements in the names, units and conventions of other programs."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from .engine import elements as laws
from .exceptions import DataWarning, InputError
from .io.programs.orbit import LARGEST_YEAR
from .io.tables.dates import checked_time_format, julian_dates
from .kinds.columns import KM_S
from .models import CombinedOrbit, SpectroscopicOrbit, VisualOrbit
from .models.orbits import KeplerOrbit
from .utils.epochs import J2000, MJD_ZERO, from_days, to_days
from .utils.messages import Places

__all__ = ["from_program", "to_program"]

_BESSELIAN_YEAR = 365.242198781
_ORBITIZE_REFERENCE = 2458849.5  # MJD 58849
_ORVARA_REFERENCE = 2455197.5


@dataclass
class _Elements:
    """Our conventions as numbers: days, JD (UTC), degrees, arcsec and km/s. Zero means absent."""

    period: float
    eccentricity: float
    periastron: float
    omega: float
    node: float = 0.0
    inclination: float = 0.0
    axis: float = 0.0
    gamma: float = 0.0
    K1: float = 0.0
    K2: float = 0.0
    parallax: float = 0.0

    def axis_au(self, program: str) -> float:
        if not self.axis:
            raise InputError(f"{program} needs an orbit on the sky, not velocities alone")
        if not self.parallax:
            raise InputError(f"{program} needs masses, so pass parallax= for this orbit")
        return self.axis / self.parallax

    def secondary_share(self, size: float) -> float:
        projected = laws.projected_axis_au(self.K1, self.period, self.eccentricity)
        share = projected / np.sin(np.radians(self.inclination)) / size
        if share >= 1:
            raise InputError("with this parallax, K1 leaves the primary no mass")
        return share

    def set_amplitudes(self, size: float, secondary_share: float) -> None:
        per_au = 1 / laws.projected_axis_au(1.0, self.period, self.eccentricity)
        total = size * abs(np.sin(np.radians(self.inclination))) * per_au
        self.K1, self.K2 = total * secondary_share, total * (1 - secondary_share)


def to_program(
    orbit: KeplerOrbit, program: str, *, parallax: u.Quantity | None = None, time_format: str = "jd"
) -> dict[str, float]:
    """Return an orbit's elements as another program names and counts them.

    Parameters
    ----------
    orbit : `~astrobinorb.VisualOrbit`, `~astrobinorb.SpectroscopicOrbit` or \
`~astrobinorb.CombinedOrbit`
        The orbit, such as a posterior's best fit.
    program : {"orbit", "orbitize", "orvara", "spinos"}
        Whose conventions to use.
    parallax : `~astropy.units.Quantity` ['angle'], optional
        For programs that work with masses. By default, the orbital parallax.
    time_format : str
        For spinOS, how its data files count days: "jd", "mjd", "jd-2400000" and so on.

    Returns
    -------
    dict
        Plain numbers, in the program's own units.

    Examples
    --------
    >>> import astropy.units as u
    >>> orbit = SpectroscopicOrbit(period=10 * u.day, omega=30 * u.deg, K1=5 * u.km / u.s)
    >>> to_program(orbit, "orbit")["w"]
    210.0
    """
    exporter, _ = _converters(program)
    values = exporter(_from_model(orbit, parallax), _day_zero(time_format))
    return {name: float(value) for name, value in values.items()}


def from_program(
    values: Mapping[str, float],
    program: str,
    *,
    parallax: u.Quantity | None = None,
    time_format: str | None = None,
) -> KeplerOrbit:
    """Return the model for elements in another program's conventions.

    Parameters
    ----------
    values : dict
        Plain numbers under the program's own names, as `to_program` returns them, or the
        ``meta["elements"]`` of observations read from an ORBIT file.
    program : {"orbit", "orbitize", "orvara", "spinos"}
        Whose conventions they follow.
    parallax : `~astropy.units.Quantity` ['angle'], optional
        Needed for orvara, whose elements include none.
    time_format : str, optional
        Needed for spinOS: how ``t0`` counts days, such as "mjd" or "jd-2400000".

    Returns
    -------
    `~astrobinorb.VisualOrbit`, `~astrobinorb.SpectroscopicOrbit` or `~astrobinorb.CombinedOrbit`
        Whichever the values suffice for.

    Examples
    --------
    >>> from_program({"P": 10, "T": 51000, "e": 0.1, "w": 210, "K1": 5}, "orbit").omega.quantity
    <Quantity 30. deg>
    """
    _, importer = _converters(program)
    numbers = {}
    for name, value in values.items():
        if isinstance(value, u.Quantity | str) or np.ndim(value) or not np.isfinite(value):
            raise InputError(f"{name} must be one plain number in {program}'s unit, not {value!r}")
        numbers[name] = float(value)
    try:
        return _to_model(importer(numbers, _arcsec(parallax), time_format))
    except KeyError as missing:
        raise InputError(f"the elements lack {missing}, which {program} has") from None


def _converters(program: str) -> tuple[Callable[..., dict[str, Any]], Callable[..., _Elements]]:
    converters = {
        "orbit": (_to_orbit, _from_orbit),
        "orbitize": (_to_orbitize, _from_orbitize),
        "orvara": (_to_orvara, _from_orvara),
        "spinos": (_to_spinos, _from_spinos),
    }
    name = str(program).lower().rstrip("!")
    if name not in converters:
        raise InputError(f"program must be one of {', '.join(converters)}, not {program!r}")
    return converters[name]


def _arcsec(parallax: u.Quantity | None) -> float:
    if parallax is None:
        return 0.0
    if not isinstance(parallax, u.Quantity) or not parallax.unit.is_equivalent(u.mas):
        raise InputError(f"parallax must be an angle, such as 30 * u.mas, not {parallax!r}")
    return _positive({"parallax": float(parallax.to_value(u.arcsec))}, "parallax")


def _positive(values: Mapping[str, float], name: str) -> float:
    if not values[name] > 0:
        raise InputError(f"{name} must be positive, not {values[name]}")
    return values[name]


def _day_zero(time_format: str) -> float:
    name = checked_time_format(time_format)
    if "jd" not in name:
        raise InputError(f"time_format must count days, as mjd does, not {time_format!r}")
    return {"jd": 0.0, "mjd": MJD_ZERO}.get(name) or float(name[3:] or 0)


def _julian_date(value: float, format: str, name: str) -> float:
    return float(np.sum(julian_dates(np.array([value]), format, name, Places.rows("elements", 1))))


def _from_model(orbit: KeplerOrbit, parallax: u.Quantity | None) -> _Elements:
    if not isinstance(orbit, KeplerOrbit):
        raise InputError(f"expected an orbit model, not {type(orbit).__name__}")

    def get(name: str, unit: u.UnitBase) -> float:
        value = getattr(orbit, name, 0 * unit)
        return float(getattr(value, "quantity", value).to_value(unit))

    found = _Elements(
        get("period", u.day),
        float(orbit.eccentricity.value),
        from_days(to_days(orbit.t_periastron), "utc").jd,
        axis=get("semimajor_axis", u.arcsec),
        **{name: get(name, u.deg) for name in ("omega", "node", "inclination")},
        **{name: get(name, KM_S) for name in ("gamma", "K1", "K2")},
    )
    orbital = parallax is None and found.axis and found.K1 > 0 and found.K2 > 0
    found.parallax = get("parallax", u.arcsec) if orbital else _arcsec(parallax)
    return found


def _to_model(given: _Elements) -> KeplerOrbit:
    shared = {
        "period": given.period * u.day,
        "eccentricity": given.eccentricity,
        "t_periastron": Time(J2000, given.periastron - J2000, format="jd", scale="utc"),
        "omega": given.omega % 360 * u.deg,
    }
    speeds = {name: getattr(given, name) * KM_S for name in ("gamma", "K1", "K2")}
    if not given.axis and not (given.K1 or given.K2):
        raise InputError("the elements give neither a size on the sky nor a velocity amplitude")
    if not given.axis:
        return SpectroscopicOrbit(**shared, **speeds)
    shared |= {
        "semimajor_axis": given.axis * u.arcsec,
        "inclination": given.inclination * u.deg,
        "node": given.node % 360 * u.deg,
    }
    if given.K1 or given.K2:
        return CombinedOrbit.from_campbell(**shared, **speeds)
    return VisualOrbit.from_campbell(**shared)


def _to_orbit(own: _Elements, _: float) -> dict[str, Any]:
    # With velocities ORBIT's angles are the primary's. Without, turning both changes nothing.
    turn = 180 * bool(own.K1 or own.K2 or not own.axis)
    epoch = own.periastron - 2400000
    epoch += own.period * max(0, np.ceil((LARGEST_YEAR + 1 - epoch) / own.period))
    return {
        "P": own.period,
        "T": epoch,
        "e": own.eccentricity,
        "a": own.axis,
        "W": (own.node + turn) % 360 if own.axis else 0,
        "w": (own.omega + turn) % 360,
        "i": own.inclination,
        "K1": own.K1,
        "K2": own.K2,
        "V0": own.gamma,
    }


def _from_orbit(values: dict[str, float], *_: Any) -> _Elements:
    in_days = values["T"] > LARGEST_YEAR
    period = _positive(values, "P") * (1 if in_days else _BESSELIAN_YEAR)
    epoch = _julian_date(values["T"], "jd-2400000" if in_days else "byear", "T")
    e, omega, node, *rest = (
        values.get(tag, 0.0) for tag in ("e", "w", "W", "i", "a", "V0", "K1", "K2")
    )
    turn = 180 * any(rest[-2:])
    return _Elements(period, e, epoch, omega + turn, node + turn, *rest)


def _to_orbitize(own: _Elements, _: float) -> dict[str, Any]:
    size = own.axis_au("orbitize!")
    mass = laws.total_mass(size, own.period)
    values = {
        "sma1": size,
        "ecc1": own.eccentricity,
        "inc1": np.radians(own.inclination),
        "aop1": np.radians(own.omega),
        "pan1": np.radians(own.node),
        "tau1": (own.periastron - _ORBITIZE_REFERENCE) / own.period % 1,
        "plx": own.parallax * 1000,
    }
    if not own.K1:
        return values | {"mtot": mass}
    share = own.secondary_share(size)
    return values | {"gamma_defrv": own.gamma, "m1": mass * share, "m0": mass * (1 - share)}


def _from_orbitize(values: dict[str, float], *_: Any) -> _Elements:
    both = "m0" in values
    mass = _positive(values, "m0") + values["m1"] if both else _positive(values, "mtot")
    size = _positive(values, "sma1")
    period = np.sqrt(laws.total_mass(size, 1.0) / mass)
    own = _Elements(
        period,
        values["ecc1"],
        _ORBITIZE_REFERENCE + values["tau1"] * period,
        *np.degrees([values[name] for name in ("aop1", "pan1", "inc1")]),
    )
    own.axis = size * _positive(values, "plx") / 1000
    own.gamma = _one_gamma({name: values[name] for name in values if name.startswith("gamma")})
    if both:
        own.set_amplitudes(size, values["m1"] / mass)
    return own


def _to_orvara(own: _Elements, _: float) -> dict[str, Any]:
    size = own.axis_au("orvara")
    if not own.K1:
        raise InputError("orvara needs both masses, so the orbit must have the primary's K1")
    # orvara's own form of Kepler's law, so that it finds the same period.
    mass, share = size**3 / (own.period / 365.25) ** 2, own.secondary_share(size)
    omega = np.radians(own.omega + 180)
    anomaly = 2 * np.pi * (_ORVARA_REFERENCE - own.periastron) / own.period
    return {
        "mpri": mass * (1 - share),
        "msec": mass * share,
        "sau": size,
        "esino": np.sqrt(own.eccentricity) * np.sin(omega),
        "ecoso": np.sqrt(own.eccentricity) * np.cos(omega),
        "inc": np.radians(own.inclination),
        "asc": np.radians((own.node + 180) % 360),
        "lam": (omega + anomaly) % (2 * np.pi),
    }


def _from_orvara(values: dict[str, float], parallax: float, _: Any) -> _Elements:
    if not parallax:
        raise InputError("orvara's elements do not give the size on the sky; pass parallax=")
    size, mass = _positive(values, "sau"), _positive(values, "mpri") + values["msec"]
    period = 365.25 * np.sqrt(size**3 / mass)
    omega = np.arctan2(values["esino"], values["ecoso"])
    own = _Elements(
        period,
        values["esino"] ** 2 + values["ecoso"] ** 2,
        _ORVARA_REFERENCE - period * (values["lam"] - omega) / (2 * np.pi),
        *np.degrees([omega + np.pi, values["asc"] + np.pi, values["inc"]]),
    )
    own.axis = size * parallax
    own.set_amplitudes(size, values["msec"] / mass)
    return own


def _to_spinos(own: _Elements, day_zero: float) -> dict[str, Any]:
    values = {
        "p": own.period,
        "e": own.eccentricity,
        "omega": own.omega,
        "t0": own.periastron - day_zero,
        "k1": own.K1,
        "k2": own.K2,
        "gamma1": own.gamma,
        "gamma2": own.gamma,
    }
    if not own.axis:  # spinOS wants every key, and divides by sin i and by the distance
        return values | {"i": 90.0, "Omega": 0.0, "d": 1.0, "mt": 0.0}
    mass = laws.total_mass(own.axis_au("spinOS"), own.period)
    return values | {"i": own.inclination, "Omega": own.node, "d": 1 / own.parallax, "mt": mass}


def _from_spinos(values: dict[str, float], _: float, time_format: str | None) -> _Elements:
    if time_format is None:
        raise InputError("spinOS's t0 counts days as its data files do; pass time_format=")
    own = _Elements(
        _positive(values, "p"), values["e"], values["t0"] + _day_zero(time_format), values["omega"]
    )
    own.periastron = _julian_date(own.periastron, "jd", "t0")
    own.K1, own.K2 = values.get("k1", 0.0), values.get("k2", 0.0)
    own.gamma = _one_gamma({name: values[name] for name in ("gamma1", "gamma2") if name in values})
    if "d" in values and values["mt"]:
        own.node, own.inclination = values["Omega"], values["i"]
        own.axis = laws.axis_au(_positive(values, "mt"), own.period) / _positive(values, "d")
    return own


def _one_gamma(gammas: dict[str, float]) -> float:
    if len(set(gammas.values())) > 1:
        warnings.warn(
            f"a model has one systemic velocity: {next(iter(gammas))} is used, of {gammas}",
            DataWarning,
            stacklevel=4,
        )
    return next(iter(gammas.values()), 0.0)
