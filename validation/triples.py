"""Blind fits of simulated triples, and of plain binaries that are fitted as triples."""

from collections import Counter
from typing import Any

import astropy.units as u
import numpy as np
from joblib import Parallel, delayed
from pages import arguments, with_error, write_table

import astrobinorb as abo
from astrobinorb.calibration.experiment import EFFECTIVE_SAMPLES
from astrobinorb.calibration.trial import Trial, run_trials, trial_seeds
from astrobinorb.calibration.truth import Truth

KM_S = u.km / u.s
SEASONS: dict[str, Any] = {"seasons": 15, "per_season": 2, "season_length": 0.6 * u.yr}
PAIR: dict[str, Any] = {"rv1_err": 0.3 * KM_S, "rv2_err": 0.5 * KM_S}
RESOLVED = 20 * u.mas
MASSES = ["mass1", "mass2", "mass3", "total_mass", "parallax"]


def log_uniform(low: float, high: float, rng: np.random.Generator) -> float:
    """Return one draw."""
    return low * (high / low) ** rng.random()


def orbit(period: u.Quantity, rng: np.random.Generator) -> dict[str, Any]:
    """Return an isotropic orbit, with an eccentricity of up to 0.6."""
    angles = {name: rng.uniform(0, 360) * u.deg for name in ("omega", "node")}
    angles["inclination"] = np.degrees(np.arccos(rng.uniform(-1, 1))) * u.deg
    return {"period": period, "eccentricity": rng.uniform(0, 0.6), "tau": rng.random(), **angles}


def triple(seed: int) -> Trial:
    """Return a triple with outer positions and three stars' velocities; if wide, inner ones too."""
    rng = np.random.default_rng([seed, 2])
    outer = log_uniform(4, 20, rng) * u.yr
    model = abo.TripleOrbit.from_physical(
        **{f"mass{star}": rng.uniform(0.5, 1.5) * u.M_sun for star in (1, 2, 3)},
        parallax=40 * u.mas,
        inner=orbit(outer / log_uniform(10, 1000, rng), rng),
        outer=orbit(outer, rng),
        close_pair=rng.choice(["primary", "secondary"]),
    )
    errors = PAIR | {"rv3_err": 0.3 * KM_S, "outer_position_err": 2 * u.mas}
    errors |= {"position_err": 2 * u.mas} if model.inner_semimajor_axis > RESOLVED else {}
    options = {"effective_samples": EFFECTIVE_SAMPLES}
    return Trial(Truth(model), abo.Campaign(**SEASONS, **errors), options, seed)


def verdict(seed: int) -> str:
    """Return what a triple's fit makes of a binary, with one star's velocities or with both."""
    rng = np.random.default_rng([seed, 2])
    model = abo.CombinedOrbit.from_physical(
        **{f"mass{star}": rng.uniform(0.5, 1.5) * u.M_sun for star in (1, 2)},
        **orbit(log_uniform(3, 3000, rng) * u.day, rng),
        parallax=40 * u.mas,
    )
    campaign = abo.Campaign(**SEASONS, **(PAIR if seed % 2 else {"rv1_err": PAIR["rv1_err"]}))
    trial = Trial(Truth(model), campaign, {"companions": 2, "effective_samples": 100}, seed)
    return trial.fit().detection["verdict"]  # type: ignore[index]


def main() -> None:
    """Run both tests, and write their tables."""
    args = arguments(__doc__, trials=200)
    seeds = trial_seeds(args.seed, 2 * args.trials)
    result = abo.Coverage(
        list(run_trials([triple(s) for s in seeds[::2]], args.workers)), args.seed
    )
    lost = result.trials[~(result.trials["period_probability"] > 0.5)]
    print(result, f"Not found: {lost['seed'].tolist()}", sep="\n", flush=True)
    rows: list[Any] = [["Quantity", "1 sigma", "2 sigma"]]
    for row in result.summary(["inner_period", "outer_period", "mutual_inclination", *MASSES]):
        rows.append(
            [f"``{row['name']}``", with_error(row, "one_sigma"), with_error(row, "two_sigma")]
        )
    title = f"Coverage in {args.trials} triples: ideally 0.683 and 0.954"
    write_table(args.output / "triple_coverage.inc", title, rows)

    counts = Counter(Parallel(args.workers or -1)(delayed(verdict)(seed) for seed in seeds[1::2]))
    rows = [
        ["Number of", f"In {args.trials}"],
        ["Triples with both periods found", args.trials - len(lost)],
        ["Triples whose fit failed", result.failed],
        ["Binaries that are given two orbits", counts["two orbits"]],
        ["Binaries that are given a trend", counts["trend"]],
    ]
    write_table(args.output / "triple_counts.inc", "Recovery of triples, and false alarms", rows)


if __name__ == "__main__":
    main()
