"""A user's own `HybridModel`, fitted to measurements y(x)."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from ..exceptions import InputError, UnconstrainedError
from ..kinds.covariance import checked_covariance
from ..models.hybrid import HybridModel, design_terms, elapsed
from ..priors import Prior, Uniform, to_density
from ..settings import ORBIT_OPTIONS, Settings
from ..utils.limits import check_rows
from .base import (
    ConstraintError,
    FitSetup,
    Quantities,
    Solved,
    bounds_of,
    refuse_ties,
    value_of,
)
from .least_squares import polish

if TYPE_CHECKING:
    from ..engine.densities import Density
    from ..engine.parallel import Workers
    from ..engine.sampling.custom_model import CustomTarget
    from ..engine.sampling.target import Columns

MAX_NONLINEAR = 3
#: The cloud's own columns, which a parameter of the same name would be mistaken for.
_RESERVED = ("chi2", "chi2_data", "rejected", "weight")
_BROADCASTING = (
    "Each nonlinear parameter arrives as a column of many values: use np.where for a choice, "
    "and axis=-1 with keepdims=True for a sum or a mean over x"
)


class CustomSetup(FitSetup):
    """Measurements ``y`` at inputs ``x``, with ``weights`` (1 / sigma) or a ``covariance``."""

    family, data_sets = "custom", ("data",)

    def __init__(
        self, model: HybridModel, x: Any, y: Any, weights: Any, covariance: Any, settings: Settings
    ) -> None:
        refuse_ties(model)
        self.model, self.settings, self.title = model.copy(), settings, type(model).__name__
        for name in ORBIT_OPTIONS:
            if np.any(getattr(settings, name) != getattr(Settings(), name)):
                raise InputError(f"{name} applies to orbits; here each parameter has its own prior")
        self._check_declaration()
        self.x, self.y = _inputs(x), _column(y, "y")
        if self.x.shape != self.y.shape:
            raise InputError(f"x has the shape {self.x.shape}, but y has {self.y.shape}")
        self.measurements = len(self.y)
        check_rows(self.measurements, "y")
        self.weights, self.covariance = self._checked_errors(weights, covariance)

        free = [name for name in model.param_names if not getattr(model, name).fixed]
        self.linear = [name for name in model.linear_names if name in free]
        self.nonlinear = [name for name in model.nonlinear_names if name in free]
        self.fitted_count, self.grid_dimensions = len(free), len(self.nonlinear)
        if not free:
            raise InputError("every parameter is fixed: there is nothing to fit")
        if len(self.nonlinear) > MAX_NONLINEAR:
            raise InputError(
                f"at most {MAX_NONLINEAR} nonlinear parameters can be fitted, "
                f"not {', '.join(self.nonlinear)}"
            )
        if settings.grid is not None and not self.nonlinear:
            raise InputError("grid has no use here: no nonlinear parameter is fitted")
        self.densities = {name: self._density(name) for name in free}
        self.linear.sort(key=lambda name: self.densities[name] is not None)  # see CustomTarget
        flat = sum(density is None for density in self.densities.values())
        if self.measurements < flat + len(self.nonlinear):
            raise InputError(
                f"too few points: {self.measurements} in y, for {len(free)} parameters"
            )
        self.ranges = {
            name: [density.low, density.high] * self._unit(name)
            for name, density in self.densities.items()
            if density is not None
        }

    def _check_declaration(self) -> None:
        if not self.model.linear_names:
            raise InputError(f"{self.title} needs a LinearParameter, if only one fixed at 1")
        for name in self.model.param_names:
            parameter = getattr(self.model, name)
            if name in _RESERVED:
                raise InputError(
                    f"a parameter cannot be called {name}: the posterior uses the name"
                )
            if np.ndim(parameter.value):
                raise InputError(f"{name} must be one number, not an array")
            if parameter.fixed and parameter.prior is not None:
                raise InputError(f"{name} is fixed, so it cannot have a prior too")
            low, high = bounds_of(parameter, self._unit(name))
            if low >= high:
                raise InputError(f"the bounds of {name} need low < high, not {parameter.bounds}")
            if parameter.fixed and not low <= parameter.value <= high:
                raise InputError(f"{name} is fixed at {value_of(parameter)}, outside its bounds")

    def _checked_errors(self, weights: Any, covariance: Any) -> tuple[Any, Any]:
        if (weights is None) == (covariance is None):
            raise InputError("give either weights (1 / sigma) or covariance")
        unit = self.y.unit
        if covariance is not None:
            matrix = _numbers(covariance, "covariance")
            return None, checked_covariance(matrix, len(self.y), unit, "covariance")
        weights = _numbers(weights, "weights")
        if weights.ndim and weights.shape != self.y.shape:
            raise InputError(f"weights has the shape {weights.shape}, but y has {self.y.shape}")
        weights = _column(weights * np.ones(self.y.shape), "weights")
        if not weights.unit.is_equivalent(unit**-1):
            raise InputError(f"weights are 1 / sigma, so they need the unit {unit**-1}")
        if np.any(weights <= 0):
            raise InputError(f"weights, row {np.argmax(weights <= 0)}: not positive")
        return weights.to(unit**-1), None

    def _unit(self, name: str) -> u.UnitBase:
        return getattr(self.model, name).unit or u.one

    def _density(self, name: str) -> "Density | None":
        parameter, unit = getattr(self.model, name), self._unit(name)
        prior: Prior | None = parameter.prior
        low, high = bounds_of(parameter, unit)
        if prior is None and np.isfinite([low, high]).all():
            prior = Uniform(low * unit, high * unit)
        if prior is not None:
            return to_density(prior, name, unit, low, high)
        if name in self.nonlinear:
            raise InputError(f"{name} is nonlinear, so it needs both bounds or a prior")
        if np.isfinite([low, high]).any():
            raise ConstraintError(f"{name} has one bound: give both, or a prior")
        return None

    @cached_property
    def _errors(self) -> np.ndarray:
        if self.covariance is None:
            return 1 / self.weights.value
        return np.linalg.cholesky(self.covariance.value)

    def _terms(self, x: Any, nonlinear: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return each linear parameter's term, in the unit of y over that of the parameter."""
        model, arguments = self.model, []
        for name in model.nonlinear_names:
            parameter = getattr(model, name)
            value = nonlinear.get(name, parameter.value)
            arguments.append(value if parameter.unit is None else value << parameter.unit)
        try:
            with np.errstate(all="ignore"):
                terms = design_terms(model, x, arguments)
        except InputError:
            raise
        except u.UnitsError as error:
            raise InputError(f"{self.title}.design_matrix: {error}; check the unit of x") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.title}.design_matrix: {error}. {_BROADCASTING}") from error
        converted, shape = {}, (max(map(len, nonlinear.values()), default=1), len(x))
        for name, term in zip(model.linear_names, terms, strict=True):
            sizes = zip(np.shape(term)[::-1], shape[::-1], strict=False)
            if np.ndim(term) > 2 or any(size not in (1, wanted) for size, wanted in sizes):
                raise InputError(
                    f"the term of {name} has the shape {np.shape(term)}, for {len(x)} inputs"
                )
            try:
                converted[name] = u.Quantity(term, copy=None).to_value(
                    self.y.unit / self._unit(name)
                )
            except u.UnitsError:
                product = u.Quantity(term).unit * self._unit(name)
                raise InputError(
                    f"{name} times its term has the unit '{product}', but y has '{self.y.unit}'"
                ) from None
        return converted

    def solve(self, workers: "Workers") -> Solved:
        """Search and sample."""
        from ..engine.sampling.sampler import sample

        target = self._target()
        if self.settings.grid is not None:
            return self.on_fixed_grid(target, workers)
        cloud = sample(target, target.search(workers), self.settings.effective_samples, workers)
        cloud.notes["search_incomplete"] = target.search_incomplete
        return Solved(self, cloud)

    def _target(self) -> "CustomTarget":
        from ..engine.sampling.custom_model import CustomTarget

        x = elapsed(self.model, self.x)

        def design(values: np.ndarray) -> np.ndarray:
            columns = np.zeros((len(values), self.measurements, len(self.linear) + 1))
            nonlinear = dict(zip(self.nonlinear, values.T[..., None], strict=True))
            for name, term in self._terms(x, nonlinear).items():
                if name in self.linear:
                    columns[..., self.linear.index(name)] = term
                else:
                    columns[..., -1] += getattr(self.model, name).value * term
            return columns

        target = CustomTarget(
            design=design,
            y=self.y.value,
            errors=self._errors,
            nonlinear_priors=tuple(d for name in self.nonlinear if (d := self.densities[name])),
            linear_priors=tuple(self.densities[name] for name in self.linear),
        )
        self._check_broadcasting(target)
        self._check_rank(target)
        return target

    def _check_broadcasting(self, target: "CustomTarget") -> None:
        """Refuse terms that mix the trial values up, as a sum over every axis does."""
        values = target.decode(np.random.default_rng(0).normal(size=(5, target.dimensions)))
        together = target.design(values)
        apart = np.concatenate([target.design(row[None]) for row in values])
        scale = np.abs(np.where(np.isfinite(apart), apart, 0)).max(axis=1, keepdims=True)
        if not np.isclose(together, apart, rtol=0, atol=1e-6 * scale, equal_nan=True).all():
            raise InputError(
                f"{self.title}.design_matrix gives other terms for many values at once than for "
                f"one at a time. {_BROADCASTING}"
            )

    def _check_rank(self, target: "CustomTarget") -> None:
        trials = target.whitened(np.random.default_rng(0).normal(size=(16, target.dimensions)))
        trials = trials[np.isfinite(trials).all(axis=(1, 2))][..., :-1]
        if not len(trials):
            raise InputError(f"{self.title}.design_matrix returns values that are not finite")
        trials /= np.linalg.norm(trials, axis=1, keepdims=True) + 1e-300
        for count, name in enumerate(self.linear, 1):
            if np.linalg.matrix_rank(trials[..., :count], tol=1e-13).max() < count:
                raise InputError(
                    f"the data cannot fix {name}: its term is zero, or a sum of other terms"
                )

    def parameters(self, columns: "Columns") -> Quantities:
        found = {name: columns[f"linear_{j}"] for j, name in enumerate(self.linear)}
        found |= {name: columns[f"nonlinear_{j}"] for j, name in enumerate(self.nonlinear)}
        parameters = {
            name: np.broadcast_to(
                found.get(name, getattr(self.model, name).value), len(columns["chi2"])
            )
            * self._unit(name)
            for name in self.model.param_names
        }
        chi2 = {"chi2_data": columns["mean_chi2"], "chi2": columns["chi2"]}
        return parameters | {name: values * u.one for name, values in chi2.items()}

    def quantities(self, parameters: Quantities, weights: np.ndarray) -> Quantities:
        """Return the model's parameters."""
        return {name: parameters[name] for name in self.model.param_names}

    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        """Return the nonlinear parameters."""
        return [parameters[name].value for name in self.nonlinear]

    def _whitened(self, values: Quantities) -> np.ndarray:
        residual = (self.y - self.model_at(values)(self.x)).value
        if self._errors.ndim == 1:
            return residual / self._errors
        return np.linalg.solve(self._errors, residual)

    def _pulls(self, values: Quantities) -> list[np.ndarray]:
        normal = {name: d for name, d in self.densities.items() if d and d.kind == "normal"}
        return [(values[name].value - d.mean) / d.sigma for name, d in normal.items()]

    def best_row(self, quantities: Quantities, parameters: Quantities) -> int:
        penalty = sum(pull**2 for pull in self._pulls(quantities))
        return int(np.argmin(parameters["chi2"].value + penalty))

    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        """Return the parameters with the least chi^2, normal priors counting as measurements."""
        row = self.best_row(quantities, parameters)
        start = {name: values[row] for name, values in quantities.items()}
        return polish(lambda v: np.append(self._whitened(v), self._pulls(v)), start, quantities)

    def model_at(self, values: Quantities) -> HybridModel:
        model = self.model.copy()
        model.parameters = [
            values[n].to_value(value_of(getattr(model, n)).unit) for n in model.param_names
        ]
        return model

    def residuals(self, values: Quantities, kept: np.ndarray | None = None) -> QTable:
        residual = self.y - self.model_at(values)(self.x)
        sigma = 1 / self.weights if self.covariance is None else np.sqrt(np.diag(self.covariance))
        chi2 = (residual / sigma).to_value(u.one) ** 2
        return QTable({"row": np.arange(len(chi2)), "x": self.x, "y": residual, "chi2": chi2})

    def predict(self, parameters: Quantities, x: Any) -> Quantities:
        """Return y, of shape (draws, inputs)."""
        nonlinear = {name: parameters[name].value[:, None] for name in self.nonlinear}
        terms = self._terms(elapsed(self.model, _inputs(x)), nonlinear)
        y = sum(parameters[name].value[:, None] * term for name, term in terms.items())
        return {"y": y * np.ones(len(x)) * self.y.unit}

    def log_prior_volume(self) -> float:
        """Return 0, or refuse if a prior is flat."""
        if flat := [name for name, density in self.densities.items() if density is None]:
            raise UnconstrainedError(
                f"there is no evidence, as the prior on {', '.join(flat)} is flat and unbounded: "
                "give each a prior or bounds"
            )
        return 0.0


def _numbers(values: Any, name: str) -> u.Quantity:
    if np.any(mask := getattr(values, "mask", False)):
        raise InputError(
            f"{name}, row {np.argwhere(np.atleast_1d(mask))[0, 0]}: masked; leave the row out"
        )
    if isinstance(getattr(values, "unit", None), u.FunctionUnitBase):
        raise InputError(f"{name} has the logarithmic unit {values.unit}: use plain mag or dex")
    try:
        if np.iscomplexobj(values):
            raise TypeError
        return u.Quantity(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be real numbers or a Quantity, not {values!r:.60}") from None


def _column(values: Any, name: str) -> u.Quantity:
    column = _numbers(values, name)
    if column.ndim != 1:
        raise InputError(f"{name} must have one dimension, not the shape {column.shape}")
    if not np.isfinite(column).all():
        raise InputError(f"{name}, row {np.argmin(np.isfinite(column))}: not a finite number")
    return column


def _inputs(x: Any) -> Any:
    """Return a checked copy: a Time, a Quantity, or plain numbers if they have no unit."""
    if isinstance(x, Time | TimeDelta) and np.any(x.mask):
        raise InputError(f"x, row {np.argmax(x.mask)}: masked; leave the row out")
    if isinstance(x, Time):
        return x.copy()
    column = _column(x.to(u.day) if isinstance(x, TimeDelta) else x, "x")
    return column.value if column.unit == u.one and not isinstance(x, u.Quantity) else column
