"""Prior distributions, and the set of them that an orbit fit takes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Literal

import astropy.units as u
import numpy as np

from .exceptions import InputError

if TYPE_CHECKING:
    from .engine.densities import Density

_KM_S = u.km / u.s
#: The unit in which the numerical code takes each of `Priors`.
PRIOR_UNITS = {
    "parallax": u.arcsec,
    "total_mass": u.M_sun,
    "mass1": u.M_sun,
    "period": u.day,
    "eccentricity": u.one,
    "K1": _KM_S,
    "K2": _KM_S,
    "gamma": _KM_S,
    "rv_offset": _KM_S,
    "rv_jitter": _KM_S,
    "position_jitter": u.arcsec,
}
_SIGNED = ("gamma", "rv_offset")


class Prior:
    """A distribution with two arguments of one physical type."""

    kind: ClassVar[Literal["normal", "uniform", "log-uniform"]]

    def __init__(self, first: u.Quantity | float, second: u.Quantity | float) -> None:
        label = type(self).__name__
        try:
            self.arguments = u.Quantity(first, dtype=float), u.Quantity(second, dtype=float)
            self.arguments[1].to(self.arguments[0].unit)
        except (TypeError, ValueError) as error:
            raise InputError(f"{label} needs two numbers with matching units: {error}") from None
        if not all(value.isscalar and np.isfinite(value) for value in self.arguments):
            raise InputError(f"{label} needs two finite numbers, not {first} and {second}")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.arguments[0]:.10g}, {self.arguments[1]:.10g})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Prior):
            return NotImplemented
        return self.kind == other.kind and bool(self.arguments == other.arguments)

    def __hash__(self) -> int:
        return hash(self.kind)


class Normal(Prior):
    """A normal prior. On a quantity that cannot be negative it is cut off at zero.

    Parameters
    ----------
    mean, sigma : `~astropy.units.Quantity` or float
        In any unit that suits the quantity.

    Examples
    --------
    >>> import astropy.units as u
    >>> Normal(53.18 * u.mas, 0.12 * u.mas)
    Normal(53.18 mas, 0.12 mas)
    """

    kind = "normal"

    def __init__(self, mean: u.Quantity | float, sigma: u.Quantity | float) -> None:
        super().__init__(mean, sigma)
        self.mean, self.sigma = self.arguments
        if self.sigma <= 0:
            raise InputError(f"Normal needs a positive sigma, not {sigma}")


class _Bounded(Prior):
    def __init__(self, low: u.Quantity | float, high: u.Quantity | float) -> None:
        super().__init__(low, high)
        self.low, self.high = self.arguments
        if self.low >= self.high:
            raise InputError(f"{type(self).__name__} needs low < high, not {low} and {high}")
        if self.kind == "log-uniform" and self.low <= 0:
            raise InputError(f"LogUniform needs a positive lower limit, not {low}")


class Uniform(_Bounded):
    """A prior that is uniform between two limits.

    Parameters
    ----------
    low, high : `~astropy.units.Quantity` or float
        In any unit that suits the quantity.

    Examples
    --------
    >>> Uniform(0, 0.5)
    Uniform(0, 0.5)
    """

    kind = "uniform"


class LogUniform(_Bounded):
    """A prior that is uniform in the logarithm between two positive limits.

    Parameters
    ----------
    low, high : `~astropy.units.Quantity` or float
        In any unit that suits the quantity.

    Examples
    --------
    >>> import astropy.units as u
    >>> LogUniform(0.1 * u.m / u.s, 100 * u.m / u.s)
    LogUniform(0.1 m / s, 100 m / s)
    """

    kind = "log-uniform"


PRIOR_KINDS: dict[str, type[Prior]] = {kind.kind: kind for kind in (Normal, Uniform, LogUniform)}


def to_density(
    prior: Prior, name: str, unit: u.UnitBase, low: float = -np.inf, high: float = np.inf
) -> "Density":
    """Return a prior on plain numbers in ``unit``, cut to lie between ``low`` and ``high``."""
    from .engine.densities import Density

    first, second = _values_in(prior, name, unit)
    if prior.kind == "normal":
        density = Density("normal", low, high, first, second)
    else:
        density = Density(prior.kind, max(first, low), min(second, high))
    start, stop = density.support()
    if start >= stop:
        raise InputError(
            f"the prior on {name}, {prior}, lies outside its range, {low:g} to {high * unit:g}"
        )
    return density


def _values_in(prior: Prior, name: str, unit: u.UnitBase) -> tuple[float, float]:
    if not isinstance(prior, Prior):
        raise InputError(f"the prior on {name} must be a Normal, Uniform or LogUniform: {prior!r}")
    if not prior.arguments[0].unit.is_equivalent(unit):
        wanted = "no unit" if unit == u.one else f"a unit such as {unit}"
        raise InputError(f"the prior on {name} needs {wanted}: {prior}")
    first, second = (float(value.to_value(unit)) for value in prior.arguments)
    return first, second


@dataclass(frozen=True, kw_only=True, repr=False)
class Priors:
    """What is known about a binary before its observations.

    Each prior is a `Normal`, `Uniform` or `LogUniform`. One that the fit has no use for is an
    error, never ignored.

    Parameters
    ----------
    geometry : {"flat", "isotropic"}
        ``"flat"`` is uniform in the Thiele-Innes constants, as in Lucy's paper. ``"isotropic"`` is
        uniform in log a, cos i, omega and the node.
    parallax : prior on an angle, optional
    total_mass, mass1 : prior on a mass, optional
        With a parallax, either one replaces the prior on the semimajor axis. With both stars'
        velocities, each of the three counts as one more measurement.
    period : prior on a time, optional
        By default uniform in log P.
    eccentricity : dimensionless prior, optional
        By default uniform from 0 to 0.99.
    K1, K2, gamma : prior on a speed, optional
        By default uniform, with K1 and K2 positive.
    rv_offset : prior on a speed, optional
        On each instrument's offset, and on the secondary's if it has its own systemic velocity.
    rv_jitter, position_jitter : prior on a speed and on an angle, optional
        Giving one fits a jitter, which is added in quadrature to the errors.
    jitter_per_instrument : bool
        Fit one jitter for each instrument instead of one for all.

    Examples
    --------
    >>> import astropy.units as u
    >>> Priors(geometry="isotropic", parallax=Normal(53.18 * u.mas, 0.12 * u.mas))
    Priors(geometry='isotropic', parallax=Normal(53.18 mas, 0.12 mas))
    """

    geometry: Literal["flat", "isotropic"] = "flat"
    parallax: Prior | None = None
    total_mass: Prior | None = None
    mass1: Prior | None = None
    period: Prior | None = None
    eccentricity: Prior | None = None
    K1: Prior | None = None
    K2: Prior | None = None
    gamma: Prior | None = None
    rv_offset: Prior | None = None
    rv_jitter: Prior | None = None
    position_jitter: Prior | None = None
    jitter_per_instrument: bool = False

    def __post_init__(self) -> None:
        if self.geometry not in ("flat", "isotropic"):
            raise InputError(f"geometry must be 'flat' or 'isotropic', not {self.geometry!r}")
        for name, unit in PRIOR_UNITS.items():
            if (prior := getattr(self, name)) is None:
                continue
            first, _ = _values_in(prior, name, unit)
            if name not in _SIGNED and first < 0:
                raise InputError(f"{name} cannot be negative, but its prior is {prior}")
        if self.jitter_per_instrument and not (self.rv_jitter or self.position_jitter):
            raise InputError("jitter_per_instrument needs a prior on rv_jitter or position_jitter")

    def __repr__(self) -> str:
        given = [f"{k}={v!r}" for k, v in vars(self).items() if v != getattr(Priors, k)]
        return f"Priors({', '.join(given)})"
