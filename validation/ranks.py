"""The rank test: binaries drawn from the prior of their own fit must have uniform ranks.

The binaries are drawn here from the priors as they are documented, with none of the fitter's code.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.constants import GM_sun
from astropy.table import QTable
from astropy.time import Time
from matplotlib.figure import Figure
from pages import arguments, uniformity, write_figure, write_table

import astrobinorb as abo
from astrobinorb.calibration.experiment import EFFECTIVE_SAMPLES
from astrobinorb.calibration.result import MISSED_PERIOD
from astrobinorb.calibration.trial import Trial, run_trials, trial_seeds
from astrobinorb.calibration.truth import Truth
from astrobinorb.engine.kepler import velocity_curve
from astrobinorb.posterior import orbit_result

KM_S = u.km / u.s
PRIORS = {
    "period": abo.LogUniform(3 * u.day, 30 * u.yr),
    "eccentricity": abo.Uniform(0, 0.95),
    "gamma": abo.Uniform(-50 * KM_S, 50 * KM_S),
    "K1": abo.LogUniform(2 * KM_S, 100 * KM_S),
    "K2": abo.LogUniform(2 * KM_S, 100 * KM_S),
    "total_mass": abo.Uniform(1 * u.M_sun, 4 * u.M_sun),
    "parallax": abo.Uniform(40 * u.mas, 60 * u.mas),
}
SEASONS: dict[str, Any] = {"seasons": 10, "per_season": 2, "season_length": 0.5 * u.yr}
SKY: dict[str, Any] = {"position_err": 0.5 * u.mas}
FIRST: dict[str, Any] = {"rv1_err": 0.3 * KM_S}
SECOND: dict[str, Any] = {"rv2_err": 0.6 * KM_S}
CAMPAIGNS = {
    "Double-lined": abo.Campaign(**SEASONS, **SKY, **FIRST, **SECOND),
    "Single-lined": abo.Campaign(**SEASONS, **SKY, **FIRST),
    "Positions only": abo.Campaign(**SEASONS, **SKY),
    "Eight velocities": abo.Campaign(seasons=2, per_season=4, **FIRST),
}
ELEMENTS = ["period", "eccentricity", "t_periastron", "omega", "node", "inclination"]
ELEMENTS += ["semimajor_axis", "gamma", "K1", "K2", "parallax", "total_mass", "mass1", "mass2"]
ELEMENTS += ["offset_B", "offset_C", "rv_jitter"]


def priors_for(campaign: abo.Campaign) -> abo.Priors:
    """Return those of the priors that the campaign's data can use."""
    names = ["period", "eccentricity"]
    names += ["gamma", "K1"] * (campaign.rv1_err is not None)
    names += ["K2"] * (campaign.rv2_err is not None)
    chosen: dict[str, Any] = {name: PRIORS[name] for name in names}
    if campaign.position_err is not None:
        chosen |= {name: PRIORS[name] for name in ("total_mass", "parallax")}
        chosen["geometry"] = "isotropic"
    return abo.Priors(**chosen)


def draw(prior: Any, rng: np.random.Generator, count: int | None = None) -> u.Quantity:
    """Return one value of a uniform or log-uniform prior, or ``count`` of them."""
    if isinstance(prior, abo.Uniform):
        return prior.low + (prior.high - prior.low) * rng.random(count)
    return prior.low * (prior.high / prior.low).to_value(u.one) ** rng.random(count)


def draw_binary(priors: abo.Priors, rng: np.random.Generator) -> Truth:
    """Return a binary from the joint prior, drawing all of it again if it is not allowed."""
    while True:
        values = {n: draw(PRIORS[n], rng) for n in PRIORS if getattr(priors, n) is not None}
        values |= {"tau": rng.random(), "omega": rng.uniform(0, 360) * u.deg}
        if priors.parallax is None:
            return Truth(abo.SpectroscopicOrbit(**values))
        mass, parallax = values.pop("total_mass"), values.pop("parallax")
        inclination = np.arccos(rng.uniform(-1, 1)) * u.rad
        seconds_per_radian = values["period"] / (2 * np.pi)
        speeds = values.get("K1", 0 * KM_S) + values.get("K2", 0 * KM_S)
        own = speeds * seconds_per_radian * np.sqrt(1 - values["eccentricity"] ** 2)
        own = (own / np.sin(inclination)).to(u.au)
        if priors.K2 is None:
            size = np.cbrt(GM_sun * mass.to_value(u.M_sun) * seconds_per_radian**2).to(u.au)
            allowed = own < size  # the primary's mass is positive
        else:
            # The two K fix the size, and the mass prior is a window on it. Uniform log a, times
            # a uniform prior on the parallax, makes the parallax log-uniform.
            size, mass = own, (own**3 / seconds_per_radian**2 / GM_sun).to_value(u.one) * u.M_sun
            parallax = draw(abo.LogUniform(*priors.parallax.arguments), rng)
            allowed = PRIORS["total_mass"].low < mass < PRIORS["total_mass"].high
        if allowed:
            kind = abo.VisualOrbit if priors.K1 is None else abo.CombinedOrbit
            model = kind.from_campbell(
                semimajor_axis=size.value * parallax,
                inclination=inclination,
                node=rng.uniform(0, 360) * u.deg,
                **values,
            )
            return Truth(model, scale={"parallax": parallax} if priors.K2 is None else {})


def trial_of(truth: Truth, campaign: Any, priors: abo.Priors, seed: int) -> Trial:
    """Return a trial that is fitted with the priors that it was drawn from."""
    return Trial(truth, campaign, {"priors": priors, "effective_samples": EFFECTIVE_SAMPLES}, seed)


def in_seasons(campaign: abo.Campaign, seed: int) -> Trial:
    """Return a binary from the priors that suit a campaign."""
    priors = priors_for(campaign)
    return trial_of(draw_binary(priors, np.random.default_rng([seed, 2])), campaign, priors, seed)


def velocities_at(days: np.ndarray, error: float, **columns: Any) -> abo.Observations:
    """Return a plan of the primary's velocities, with ``error`` in km/s."""
    table = QTable({"time": Time(58000 + days, format="mjd", scale="tt"), **columns})
    table["rv"], table["rv_err"], table["component"] = 0 * KM_S, error * KM_S, 1
    return abo.Observations(velocities=table)


def with_offsets_and_jitter(seed: int) -> Trial:
    """Return a binary that three instruments observed in turn, each with its own zero point."""
    rng = np.random.default_rng([seed, 2])
    priors = priors_for(CAMPAIGNS["Eight velocities"])
    truth = draw_binary(priors, rng)
    offset, jitter = abo.Uniform(-3 * KM_S, 3 * KM_S), abo.LogUniform(0.05 * KM_S, 2 * KM_S)
    nuisance = {"offset_B": offset, "offset_C": offset, "rv_jitter": jitter}
    truth = replace(truth, nuisance={name: draw(prior, rng) for name, prior in nuisance.items()})
    days = np.sort(rng.uniform(0, 3000, 36))
    plan = velocities_at(days, 0.2, instrument=np.repeat(["A", "B", "C"], 12))
    return trial_of(truth, plan, replace(priors, rv_offset=offset, rv_jitter=jitter), seed)


def lead_of_the_nights(velocities: np.ndarray) -> np.ndarray:
    """Return by how much two of the last three velocities depart further than all the others."""
    departure = np.abs(velocities - np.median(velocities, axis=-1, keepdims=True))
    return np.median(departure[..., -3:], axis=-1) - departure[..., :-3].max(axis=-1)


def with_periastron_caught(seed: int) -> Trial:
    """Return a very eccentric binary, whose periastron fell on three nights in a row.

    Nights chosen from the truth would tell more than the fit knows. So they are fixed first, and
    binaries are drawn until the measurements show a passage there: that leaves the ranks uniform.
    """
    rng, error, count = np.random.default_rng([seed, 2]), 0.1, 2000
    priors = priors_for(CAMPAIGNS["Eight velocities"])
    priors = replace(priors, eccentricity=abo.Uniform(0.9, 0.99))
    days = np.append(rng.uniform(0, 3000, 30), rng.uniform(0, 3000) + np.arange(3))
    plan = velocities_at(days, error)
    while True:
        names = ("period", "eccentricity", "gamma", "K1")
        drawn = {name: draw(getattr(priors, name), rng, count) for name in names}
        drawn |= {"tau": rng.random(count), "omega": rng.uniform(0, 360, count) * u.deg}
        phase = days / drawn["period"].to_value(u.day)[:, None] - drawn["tau"][:, None]
        e, omega = drawn["eccentricity"].value, drawn["omega"].to_value(u.rad)
        exact = drawn["K1"].value[:, None] * velocity_curve(phase, e[:, None], omega[:, None])
        # Only a shortcut: the noise could not make up for a greater lag.
        for row in np.flatnonzero(lead_of_the_nights(exact) > -error):
            values = {name: column[row] for name, column in drawn.items()}
            model = abo.SpectroscopicOrbit(
                **values, reference_time=Time(58000, format="mjd", scale="tt")
            )
            trial = trial_of(Truth(model), plan, priors, int(rng.integers(2**52)))
            if lead_of_the_nights(trial.observe().velocities["rv"].value) > 5 * error:
                return trial


KINDS: dict[str, Callable[[int], Trial]] = {
    **{title: partial(in_seasons, campaign) for title, campaign in CAMPAIGNS.items()},
    "Periastron caught": with_periastron_caught,
    "Offsets and jitter": with_offsets_and_jitter,
}


def deserved_probability(trial: Trial, periods: Any) -> float:
    """Return the probability due to a missed period, from a fit that is confined to it."""
    whole, period = trial.fit(), trial.truth.model.period.quantity.to_value(u.day)
    shortest, longest = (limit.to_value(u.day) for limit in periods.arguments)
    frequencies = 1 / period + np.array([0.5, -0.5]) / orbit_result(whole).setup.layout.span
    low, high = 1 / np.clip(frequencies, 1 / longest, 1 / shortest)
    confined = replace(trial, options=trial.options | {"period": [low, high] * u.day}).fit()
    ratio = np.exp(confined.fit_info["log_mean_weight"] - whole.fit_info["log_mean_weight"])
    odds = ratio * np.log(high / low) / np.log(longest / shortest)
    return odds / (1 + odds)


def rank_test(
    make: Callable[[int], Trial],
    seeds: list[int],
    workers: int | None,
    periods: Any = PRIORS["period"],
) -> tuple[abo.Coverage, list[int]]:
    """Fit one binary for each seed. Also return the trials in which the search was at fault."""
    trials = [make(seed) for seed in seeds]
    result = abo.Coverage(list(run_trials(trials, workers)), seeds[0])
    if result.failed == len(trials):
        raise SystemExit(result.warnings[0])
    missed = np.flatnonzero(result.trials["period_probability"] < MISSED_PERIOD)
    return result, [row for row in missed if deserved_probability(trials[row], periods) > 0.01]


def main() -> None:
    """Run the test for each kind of data, and write the tables and the figure."""
    args = arguments(__doc__, trials=400)
    seeds, kinds = trial_seeds(args.seed, args.trials * len(KINDS)), len(KINDS)
    figure, results, faults = Figure(figsize=(11, 9.5), layout="constrained"), [], []
    for number, (title, make) in enumerate(KINDS.items()):
        result, at_fault = rank_test(make, seeds[number::kinds], args.workers)
        results.append(result)
        faults.append(result.trials[at_fault])
        seeds_at_fault = f"Seeds of the search's faults: {faults[-1]['seed'].tolist()}"
        print(title, result, seeds_at_fault, sep="\n", end="\n\n", flush=True)
        names = [name for name in ELEMENTS if name in result.ranks.colnames]
        result.plot_ranks(names, ax=figure.add_subplot(3, 2, number + 1)).set_title(title)
    write_figure(args.output / "ranks.png", figure)

    rows: list[list[Any]] = [["Quantity", *KINDS]]
    for name in ELEMENTS:
        cells = [
            f"{uniformity(one.ranks[name]):.2g}" if name in one.ranks.colnames else "--"
            for one in results
        ]
        rows.append([f"``{name}``", *cells])
    write_table(args.output / "ranks.inc", "Kolmogorov-Smirnov p-values of the ranks", rows)
    extreme = [np.count_nonzero(abs(one.ranks["period"] - 0.5) > 0.495) for one in results]
    counts: list[list[Any]] = [
        ["Number of", *KINDS],
        ["Binaries", *(len(one.trials) for one in results)],
        ["Failed fits", *(one.failed for one in results)],
        [
            "Fits with warnings",
            *(np.count_nonzero(one.trials["warnings"] != "") for one in results),
        ],
        ["Periods missed", *(one.missed_periods for one in results)],
        ["Missed by a fault of the search", *map(len, faults)],
        ["Such faults with no warning", *(np.count_nonzero(f["warnings"] == "") for f in faults)],
        ["Periods outside the 99% interval", *extreme],
    ]
    write_table(args.output / "rank_counts.inc", "Recovery of the true period", counts)


if __name__ == "__main__":
    main()
