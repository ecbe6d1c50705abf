"""What a fit and its posterior need from a model together with its data."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.modeling.fitting import UnsupportedConstraintError
from astropy.modeling.parameters import Parameter
from astropy.table import QTable

from ..exceptions import InputError, UnconstrainedError
from ..models import HybridModel
from ..observations import Observations
from ..settings import Settings

if TYPE_CHECKING:
    from ..engine.densities import Density
    from ..engine.parallel import Workers
    from ..engine.sampling.target import Cloud, Columns, GridTarget

#: Named values, one for each point of the cloud.
Quantities = dict[str, u.Quantity]


class ConstraintError(InputError, UnsupportedConstraintError):
    """A parameter is fixed, bounded or tied in a way that the fitter cannot honour."""


class Solved(NamedTuple):
    """A cloud, and the setup that it is of: a search may have called for another model."""

    setup: "FitSetup"
    cloud: "Cloud"
    #: From a robust fit, each row's probabilities of being flipped, swapped and an outlier.
    row_probabilities: np.ndarray | None = None


class FitSetup(ABC):
    """A model, its data and the settings.

    A cloud's *parameters* are what was sampled, with chi^2, and are what is saved. Its *quantities*
    are all that follows from them.
    """

    #: "custom", "single", "binary", "photocentre" or "multiple": which of the diagnostics apply.
    family: str
    model: HybridModel
    settings: Settings
    title: str
    measurements: int
    fitted_count: int
    #: How many nonlinear parameters a fixed grid has to span.
    grid_dimensions: int
    #: The limits set on quantities, against which the posterior may be found to lean.
    ranges: dict[str, u.Quantity]
    #: Those of them that are a stated prior on the stars, and no mere bound on a search.
    believed_ranges: Collection[str] = ()
    #: The names of the data sets; each has a parameter "chi2_" + name.
    data_sets: tuple[str, ...]
    #: The quantities that are epochs, held as MJD in the time scale of the data.
    epoch_names: tuple[str, ...] = ()
    time_scale: str = "tt"
    #: The star that an angle belongs to, where a reader could take it for the other's.
    whose: Mapping[str, str] = MappingProxyType({})
    #: What each quantity needs, for the error when it is asked for in vain.
    needs: Mapping[str, str] = MappingProxyType({})
    #: The data, if they are an orbit's; and the parallax to compare with the orbital one.
    observations: Observations | None = None
    compared_parallax: "Density | None" = None
    #: Whether any jitter is fitted, and any error scale.
    has_jitter = has_error_scale = False

    def remarks(self) -> list[str]:
        """Return what a reader of the summary should know of this fit."""
        return []

    def conventions(self) -> list[str]:
        """Return what the quantities' names leave unsaid."""
        return []

    def period_scan(self) -> QTable:
        """Return the lowest chi^2 that the search's coarse scan finds at each period."""
        raise UnconstrainedError("there is no period scan: it needs an orbit with a free period")

    def verdict_without_orbit(self) -> dict[str, Any] | None:
        """Return the verdict on one kind of data, with no sampling, unless it may be an orbit."""
        return None

    def notes_on(self, columns: "Columns", weights: np.ndarray) -> dict[str, Any]:
        """Return what else a fit is to record of its cloud."""
        return {}

    def on_fixed_grid(self, target: "GridTarget", workers: "Workers") -> Solved:
        """Sample on the paper's grid."""
        from ..engine.sampling.fixed_grid import sample_grid

        shape, (psi, amplitudes) = (
            self.settings.grid_shape(self.grid_dimensions),
            self.settings.draws,
        )
        return Solved(self, sample_grid(target, shape, (psi, amplitudes), workers))

    def prior_ends(self) -> dict[str, u.Quantity]:
        """Return where the prior ends, for each quantity that a summary may give as a limit."""
        return {}

    def unbounded_masses(self, names: list[str]) -> list[str]:
        """Return the masses that nothing but what stars can weigh keeps finite."""
        return []

    @abstractmethod
    def parameters(self, columns: "Columns") -> Quantities:
        """Give names and units to the engine's draws."""

    @abstractmethod
    def quantities(self, parameters: Quantities, weights: np.ndarray) -> Quantities:
        """Return everything that the data and priors give."""

    def summary_names(self, names: list[str], detected: bool = True) -> list[str]:
        """Return those of the quantities that a summary shows, given whether an orbit is seen."""
        return names

    @abstractmethod
    def mode_coordinates(self, parameters: Quantities, weights: np.ndarray) -> list[np.ndarray]:
        """Return the coordinates along which separate solutions are looked for."""

    @abstractmethod
    def best_row(self, quantities: Quantities, parameters: Quantities) -> int:
        """Return the point of the cloud that fits best, with normal priors as measurements."""

    def conditional_errors(self, best: Quantities, cloud: Quantities) -> Quantities:
        """Return the error that some quantities would have if all the others were known."""
        return {}

    @abstractmethod
    def best_values(self, quantities: Quantities, parameters: Quantities) -> Quantities:
        """Return the parameters that fit best."""

    @abstractmethod
    def model_at(self, values: Quantities) -> HybridModel:
        """Return a copy of the model with these parameters."""

    @abstractmethod
    def residuals(self, values: Quantities, kept: np.ndarray | None = None) -> QTable:
        """Return the data less the model, with the columns ``row`` and ``chi2`` among others.

        ``kept`` has the rows that a robust fit trusts.
        """

    @abstractmethod
    def predict(self, parameters: Quantities, x: Any) -> Quantities:
        """Return the model's outputs, of shape (draws, inputs)."""

    @abstractmethod
    def log_prior_volume(self) -> float:
        """Return the log of the prior's integral, or raise an error that says why there is none."""


def refuse_ties(model: HybridModel) -> None:
    """Refuse the constraints that no fit honours."""
    if len(model) != 1:
        raise InputError("a model set cannot be fitted: give one model")
    if tied := [name for name in model.param_names if getattr(model, name).tied]:
        raise ConstraintError(f"{', '.join(tied)} cannot be tied")
    if model.eqcons or model.ineqcons:
        raise ConstraintError("eqcons and ineqcons cannot be honoured")


def value_of(parameter: Parameter) -> u.Quantity:
    """Return a parameter's value as a Quantity, even if it has no unit."""
    return parameter.value * (parameter.unit or u.one)


def bounds_of(parameter: Parameter, unit: u.UnitBase) -> tuple[float, float]:
    """Return a parameter's bounds in ``unit``, infinite where it has none."""
    scale = (parameter.unit or u.one).to(unit)
    low, high = parameter.bounds
    return -np.inf if low is None else low * scale, np.inf if high is None else high * scale
