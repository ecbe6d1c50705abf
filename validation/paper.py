"""Regenerate Table 1 and Figures 1-3 of Lucy (2018, A&A 618, A100)."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from pages import arguments, uniformity, with_error, write_figure, write_table

import astrobinorb as abo
from astrobinorb.utils.statistics import SIGMA_LEVELS

#: The paper's Table 1: each fraction with its error.
PUBLISHED = {
    "mass1": {"one_sigma": (0.711, 0.014), "two_sigma": (0.964, 0.006)},
    "mass2": {"one_sigma": (0.732, 0.014), "two_sigma": (0.963, 0.006)},
    "parallax": {"one_sigma": (0.667, 0.015), "two_sigma": (0.963, 0.006)},
}


def write_coverage(result: abo.Coverage, folder: Path) -> None:
    """Write our fractions beside the paper's, and the distribution of the p-values."""
    rows = [["Quantity", "Interval", "Ideal", "astrobinorb", "Lucy (2018)", "Difference / error"]]
    for column, label, ideal in (("one_sigma", "1-sigma", 0.683), ("two_sigma", "2-sigma", 0.954)):
        for ours in result.summary(list(PUBLISHED)):
            value, error = PUBLISHED[ours["name"]][column]
            pull = (ours[column] - value) / np.hypot(error, ours[f"{column}_err"])
            compared = [with_error(ours, column), f"{value:.3f} ± {error:.3f}", f"{pull:+.1f}"]
            rows.append([f"log {ours['name']}", label, str(ideal), *compared])
    count = len(result.trials)
    title = f"Coverage in {count} trials ({result.failed} failed), and the paper's Table 1"
    write_table(folder / "paper_coverage.inc", title, rows)

    levels = (0.01, 0.05, 0.1, 0.5, 0.9)
    shares = [f"{np.mean(result.p_values < p):.3f}" for p in levels]
    errors = [f"{np.sqrt(p * (1 - p) / count):.3f}" for p in levels]
    write_table(
        folder / "paper_p_values.inc",
        f"The {count} p-values (Kolmogorov-Smirnov test of uniformity: "
        f"p = {uniformity(result.p_values):.2g})",
        [["p", *levels], ["Fraction below p", *shares], ["Binomial error", *errors]],
    )


def draw_density(ax: Axes, posterior: abo.Posterior, name: str, colour: str) -> None:
    """Draw the density of a logarithm, with its mean, its intervals and the true value."""
    values = np.log10(posterior.cloud()[name].value)
    limits = np.log10(posterior.quantile(name, [1e-4, 1 - 1e-4, *SIGMA_LEVELS]).value)
    density, edges = np.histogram(values, 60, limits[:2], weights=posterior.weights, density=True)
    ax.stairs(density, edges, color=colour, label=name)
    height = (0.12 if name == "mass2" else 0.06) * density.max()  # clear of mass1's bar
    ax.hlines(height, limits[2], limits[6], colour, linewidth=1)
    ax.hlines(height, limits[3], limits[5], colour, linewidth=4)
    ax.plot(posterior.weights @ values, height, "o", color=colour, markerfacecolor="white")
    ax.axvline(np.log10(getattr(abo.paper_binary(), name).value), color=colour, linestyle="--")
    ax.set_ylabel("Posterior density")


def main() -> None:
    """Run the experiment, and write the tables and the figure."""
    args = arguments(__doc__, trials=1000)
    binary, campaign = abo.paper_binary(), abo.paper_campaign()
    result = abo.coverage(
        binary, campaign, trials=args.trials, seed=args.seed, workers=args.workers
    )
    print(result, end="\n\n")
    write_coverage(result, args.output)

    first = int(result.trials["seed"][0])
    observations = abo.simulate(binary, campaign, seed=first)
    posterior = abo.fit(observations, seed=first, effective_samples=100_000, threads=args.workers)
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    masses, parallax, p_values = figure.subplots(1, 3)
    draw_density(masses, posterior, "mass1", "C0")
    draw_density(masses, posterior, "mass2", "C1")
    masses.set(title="Figure 1", xlabel=r"$\log_{10}$ (mass / $M_\odot$)")
    masses.legend(frameon=False, loc="upper right")
    draw_density(parallax, posterior, "parallax", "C2")
    parallax.set(title="Figure 2", xlabel=r"$\log_{10}$ (parallax / arcsec)")
    result.plot_p_values(ax=p_values).set_title("Figure 3")
    write_figure(args.output / "paper.png", figure)


if __name__ == "__main__":
    main()
