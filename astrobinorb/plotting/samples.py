"""One quantity of a posterior, ready for an axis: its values, its range and its label."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from ..exceptions import InputError, UnconstrainedError
from ..posterior import Posterior, result_of
from ..posterior.display import rounded, rounded_limit
from ..posterior.summary import summary_units
from ..quantities import declaration_of
from ..utils.statistics import SIGMA_LEVELS, weighted_quantile
from . import canvas

if TYPE_CHECKING:
    from matplotlib.text import Text


def is_fixed(posterior: Posterior, name: str) -> bool:
    """Return whether a quantity has one value only."""
    return not np.ptp(result_of(posterior).values(name).value) > 0


def period_unit(period: u.Quantity) -> u.UnitBase:
    """Return days for a period under a year, as in the printed summary."""
    return u.day if period < 1 * u.yr else u.yr


class Sample:
    """The weighted values of a quantity that varies, in the unit in which they are shown."""

    def __init__(
        self, posterior: Posterior, name: str, unit: Any = None, log: bool = False
    ) -> None:
        quantity = (result := result_of(posterior)).values(name)
        if is_fixed(posterior, name):
            raise UnconstrainedError(f"{name} is fixed in this fit, so it has no density to plot")
        orbit = posterior.observations is not None
        self._name, self._log, self._epoch = name, log, name in result.setup.epoch_names
        self._symbol = declaration_of(name, posterior.names).symbol if orbit else ""
        if self._epoch and (log or unit is not None):
            raise InputError(f"{name} is a date, shown as an MJD: it takes neither log nor unit")
        if unit is None and orbit and (name.endswith("period") or quantity.unit == u.M_sun):
            unit = summary_units(result, [name])[name]
        self.unit = quantity.unit if unit is None else canvas.checked_unit(unit, quantity.unit)
        self.values, self.weights = self.shown(quantity, name), posterior.weights
        self._limit, self._own_unit = result.limits.get(name), quantity.unit
        #: The 2-sigma and 1-sigma limits on either side of the median, and the median.
        self.limits = weighted_quantile(self.values, self.weights, SIGMA_LEVELS)
        # Long tails are cut, or the bulk would fill only a bin or two.
        far_low, _, median, _, far_high = self.limits
        low = max(self.values.min(), median - 1.9 * (median - far_low))
        high = min(self.values.max(), median + 1.9 * (far_high - median))
        self.range = (low, high) if low < high else (self.values.min(), self.values.max())

    def shown(self, quantity: Any, label: str) -> np.ndarray:
        """Return where on the axis a value of this quantity lies."""
        try:
            values = u.Quantity(quantity).to_value(self.unit)
        except (TypeError, ValueError):
            wanted = "a number" if self.unit == u.one else f"in a unit such as {self.unit}"
            raise InputError(f"{label} must be {wanted}, not {quantity!r:.60}") from None
        if self._log and np.any(values <= 0):
            raise InputError(f"{label} is not always positive, so it has no logarithm")
        return np.log10(values) if self._log else values

    def label(self, text: "Text") -> None:
        """Write the quantity and its unit on an axis's label."""
        if self._symbol:
            name, unit, log = f"${self._symbol}$", canvas.unit_label(self.unit), r"$\log_{10}$"
        else:  # the name may be the user's own
            name, unit, log = canvas.short_name(self._name), self.unit.to_string(), "log10"
        if self._epoch:
            words = f"{name} (MJD)"
        elif self.unit == u.one:
            words = f"{log}({name})" if self._log else name
        else:
            words = f"{log}({name} / {unit})" if self._log else f"{name} ({unit})"
        if self._symbol:
            text.set_text(words)
        else:
            canvas.set_plain(text, words)

    def interval(self) -> str:
        """Return the median and its 68.3% limits, or its one limit, in mathtext."""
        _, low, median, high, _ = self.limits
        if self._limit:
            relation = ">" if self._limit.kind == "lower" else "<"
            limit = float(self.shown(self._limit.value * self._own_unit, self._name))
            number = rounded_limit(limit, min(median - low, high - median))
            return f"${relation} {number}$".replace("e", r"\mathrm{e}")
        centre, minus, plus = (
            number.replace("e", r"\mathrm{e}")
            for number in rounded(median, median - low, high - median)
        )
        return f"${{{centre}}}_{{-{minus}}}^{{+{plus}}}$" if plus else f"${centre}$"
