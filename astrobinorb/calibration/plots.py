"""The plots of a coverage experiment. Matplotlib is loaded only when one is drawn."""

from typing import TYPE_CHECKING

import numpy as np
from astropy.table import QTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _axes(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def fractions(summary: QTable, expected: dict[str, float], ax: "Axes | None") -> "Axes":
    """Draw one row for each quantity."""
    ax, rows = _axes(ax), np.arange(len(summary))
    for (column, level), marker in zip(expected.items(), "os", strict=True):
        ax.axvline(level, color="0.5", linestyle="--", linewidth=1)
        errors, label = summary[f"{column}_err"], f"{level:.1%} interval"
        ax.errorbar(summary[column], rows, xerr=errors, fmt=marker, markersize=4, label=label)
    ax.set_yticks(rows, list(summary["name"]))
    ax.set(xlabel="Fraction of trials that hold the truth", ylim=(len(rows) - 0.5, -0.5))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


def p_values(values: np.ndarray, ax: "Axes | None") -> "Axes":
    """Draw the cumulative distribution on logarithmic axes, where small p-values can be seen."""
    from scipy.stats import binom

    ax, values = _axes(ax), values[np.isfinite(values)]
    levels = np.arange(1, 101) / 100
    ax.plot(levels, levels, "--", color="0.4", linewidth=1, label="uniform")
    if count := values.size:
        low, high = np.array(binom.interval(0.95, count, levels)) / count
        ax.fill_between(levels, low, high, color="0.88", label="95% range")
        below = np.mean(values < levels[:, None], axis=1)
        ax.plot(levels, np.where(below > 0, below, np.nan), ".", label=f"{count} trials")
    ax.set(xscale="log", yscale="log", xlim=(0.008, 1.1), ylim=(0.002, 1.1))
    ax.set(xlabel="$p$", ylabel="Fraction with $p_B < p$")
    ax.legend(loc="upper left", frameon=False)
    return ax


def ranks(columns: dict[str, np.ndarray], ax: "Axes | None") -> "Axes":
    """Draw each cumulative distribution less the uniform one, in Kolmogorov's band."""
    from scipy.stats import kstwo

    ax, levels = _axes(ax), np.linspace(0, 1, 201)
    columns = {name: values[np.isfinite(values)] for name, values in columns.items()}
    reach = kstwo.ppf(0.95, min((values.size for values in columns.values()), default=1))
    ax.axhspan(-reach, reach, color="0.9")
    for number, (name, values) in enumerate(columns.items()):
        excess = np.mean(values <= levels[:, None], axis=1) - levels
        style = ("-", "--", ":")[number // 10 % 3]  # the colours repeat after ten
        ax.plot(levels, excess, style, linewidth=1, label=name)
    ax.set(xlim=(0, 1), xlabel="Posterior probability below the truth")
    ax.set_ylabel("Cumulative fraction less uniform")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="x-small", frameon=False)
    return ax
