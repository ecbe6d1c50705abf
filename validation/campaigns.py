"""Coverage for one binary in each of four kinds of incomplete or awkward data."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Row
from astropy.time import Time
from matplotlib.figure import Figure
from pages import arguments, uniformity, write_figure, write_table

import astrobinorb as abo
from astrobinorb.calibration.result import EXPECTED

KM_S = u.km / u.s


def two_spectrographs() -> abo.Observations:
    """Return 40 epochs over four years, at which a second instrument follows the first."""
    days = np.sort(np.random.default_rng(0).uniform(0, 1461, 40))
    table = QTable({"time": Time(58000 + days, format="mjd")})
    table["rv"], table["rv_err"] = 0 * KM_S, np.repeat([0.2, 0.1], 20) * KM_S
    table["component"], table["instrument"] = 1, np.repeat(["A", "B"], 20)
    return abo.Observations(velocities=table)


def experiments() -> Iterator[tuple[str, tuple[Any, Any], dict[str, Any]]]:
    """Yield a title, the truth with its campaign, and the options."""
    seasons: dict[str, Any] = {"seasons": 12, "per_season": 2, "position_err": 10 * u.mas}
    yield (
        "Positions only",
        (abo.paper_binary(), abo.Campaign(**seasons)),
        {},
    )
    yield (
        "Single-lined with a parallax",
        (abo.paper_binary(), abo.Campaign(**seasons, rv1_err=0.5 * KM_S)),
        {"priors": abo.Priors(parallax=abo.Normal(50 * u.mas, 0.5 * u.mas))},
    )
    star = abo.SpectroscopicOrbit(
        period=47.3 * u.day, eccentricity=0.3, tau=0.2, omega=70 * u.deg, K1=10 * KM_S
    )
    yield (
        "Two instruments, offset and jitter",
        (star, two_spectrographs()),
        {
            "nuisance": {"offset_B": 0.8 * KM_S, "rv_jitter": 0.3 * KM_S},
            "priors": abo.Priors(rv_jitter=abo.LogUniform(0.01 * KM_S, 10 * KM_S)),
        },
    )
    yield (
        "Eight velocities",
        (star, abo.Campaign(seasons=2, per_season=4, rv1_err=0.5 * KM_S)),
        {
            "period": [2, 1000] * u.day,
            "priors": abo.Priors(K1=abo.LogUniform(1 * KM_S, 100 * KM_S)),
        },
    )


def write_fractions(summaries: dict[str, dict[str, Row]], trials: int, folder: Path) -> None:
    """Write both fractions for every quantity of every experiment."""
    rows = [["Quantity", *summaries]]
    for name in dict.fromkeys(name for summary in summaries.values() for name in summary):
        found = [summary.get(name) for summary in summaries.values()]
        cells = [
            "--" if r is None else f"{r['one_sigma']:.3f}, {r['two_sigma']:.3f}" for r in found
        ]
        rows.append([f"``{name}``", *cells])
    ideal = " and ".join(
        f"{p:.3f} ± {np.sqrt(p * (1 - p) / trials):.3f}" for p in EXPECTED.values()
    )
    title = f"Coverage at 1 and 2 sigma in {trials} trials: ideally {ideal}"
    write_table(folder / "campaigns.inc", title, rows)


def main() -> None:
    """Run the experiments, and write the tables and the figure."""
    args = arguments(__doc__, trials=600)
    figure = Figure(figsize=(10, 8), layout="constrained")
    summaries = {}
    counts: list[list[Any]] = [["Data", "Failed", "Warned", "Period missed", "p-values uniform"]]
    for ax, (title, set_up, options) in zip(figure.subplots(2, 2).flat, experiments(), strict=True):
        result = abo.coverage(
            *set_up, trials=args.trials, seed=args.seed, workers=args.workers, **options
        )
        print(title, result, sep="\n", end="\n\n", flush=True)
        result.plot_fractions(ax=ax).set_title(title, pad=26)
        summaries[title] = {row["name"]: row for row in result.summary()}
        warned = np.count_nonzero(result.trials["warnings"] != "")
        uniform = f"{uniformity(result.p_values):.2g}"
        counts.append([title, result.failed, warned, result.missed_periods, uniform])
    write_fractions(summaries, args.trials, args.output)
    title = "Counts of trials, and the Kolmogorov-Smirnov p-value of their goodness-of-fit p-values"
    write_table(args.output / "campaign_counts.inc", title, counts)
    write_figure(args.output / "campaigns.png", figure)


if __name__ == "__main__":
    main()
