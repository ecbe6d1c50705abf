"""Sparse velocities with known truth, and `sensitivity` against companions that were put in.

Each binary is drawn from the default prior of its fit, so every rank should be uniform.
"""

import warnings
from collections import Counter

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time
from joblib import Parallel, delayed
from pages import arguments, uniformity, write_table

import astrobinorb as abo
from astrobinorb.engine import elements, kepler
from astrobinorb.engine.detection.injections import random_eccentricities
from astrobinorb.engine.parallel import Workers
from astrobinorb.engine.search.periodogram import Search
from astrobinorb.engine.search.unknown_errors import best_orbits
from astrobinorb.engine.stellar_limits import usual_amplitude
from astrobinorb.fitter import fit_quietly, verdict_without_orbit
from astrobinorb.fitting.detection import orbit_test
from astrobinorb.fitting.orbit import OrbitSetup
from astrobinorb.settings import Settings
from astrobinorb.utils.scan_law import gaia_like_scans

KM_S = u.km / u.s
PERIODS = [1.0, 4000.0] * u.day
RANKED = ("period", "eccentricity", "K1", "gamma", "mass_function")
VERDICTS = ("constant", "variable", "orbit")
PARALLAX = 0.01
#: For each set of data: its velocities, whether it has scans, and its share of the injections.
DESIGNS = {
    "4 velocities": (4, False, 1.0),
    "12 velocities": (12, False, 1.0),
    "80 velocities": (80, False, 0.2),
    "Scans": (0, True, 0.5),
}
INJECTED_DAYS = (20.0, 400.0, 6000.0)


def nights(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return days in the seasons of one to ten years, half of the time in runs of three nights."""
    run, years = rng.choice([1, 3]), rng.choice([1, 3, 10])
    starts = 365 * rng.integers(years, size=count) + rng.integers(200, size=count)
    days = np.ravel(starts[:, None] + np.arange(run))[:count]
    return days + rng.normal(0, 0.06, count)


def velocities(days: np.ndarray, values: np.ndarray, error: float) -> QTable:
    """Return a table of the primary's velocities, in km/s at days since J2000."""
    table = QTable({"time": Time(2451545.0, days, format="jd", scale="tt"), "rv": values * KM_S})
    table["rv_err"], table["component"] = error * KM_S, 1
    return table


def binary(seed: int) -> tuple[int, str, list[float], bool, bool]:
    """Return one star's rows, verdict and ranks; and whether it lost the period, or fell short."""
    rng = np.random.default_rng([seed, 26])
    days, error = nights(int(rng.integers(3, 13)), rng), 10 ** rng.uniform(-1.5, 0.5)
    period = PERIODS[0].value * (PERIODS[1] / PERIODS[0]).value ** rng.random()
    e = rng.choice(random_eccentricities(period, 0.99, 1000, rng))
    K1 = abs(rng.standard_t(4)) * usual_amplitude(period, e)
    curve = kepler.velocity_curve(days / period - rng.random(), e, rng.uniform(0, 2 * np.pi))
    star = abo.Observations(velocities=velocities(days, rng.normal(-K1 * curve, error), error))
    posterior = fit_quietly(star, period=PERIODS, effective_samples=1000, threads=1, seed=seed)
    mass_function = elements.total_mass(elements.projected_axis_au(K1, period, e), period)
    truth = period * u.day, e * u.one, K1 * KM_S, 0 * KM_S, mass_function * u.M_sun
    cloud = posterior.cloud()
    weight = np.asarray(cloud["weight"]) / np.sum(cloud["weight"])
    ranks = [weight[cloud[name] < value].sum() for name, value in zip(RANKED, truth, strict=True)]
    # Among thousands of periods the true one may well be light, so only a better fit counts.
    truth_chi2 = np.sum((star.velocities["rv"].value + K1 * curve) ** 2) / error**2
    lost = cloud["chi2"].min() > truth_chi2 + 20
    return (
        len(days),
        posterior.detection["verdict"],
        ranks,
        lost,
        posterior.effective_samples < 1000,
    )


def observed(
    design: str, period: float, mass2: float, rng: np.random.Generator
) -> abo.Observations:
    """Return the data of a star of 1 M_sun with a dark companion, in an orbit of the prior."""
    count, scanned, _ = DESIGNS[design]
    e = rng.choice(random_eccentricities(period, 0.99, 1000, rng))
    cos_i, (omega, node), tau = rng.uniform(-1, 1), rng.uniform(0, 2 * np.pi, 2), rng.random()
    size, tables = elements.axis_au(1 + mass2, period) * mass2 / (1 + mass2), {}
    if count:
        days = 5500 + np.random.default_rng(count).uniform(0, 1500, count)
        K1 = size * np.sqrt(1 - cos_i**2) / elements.projected_axis_au(1.0, period, e)
        values = -K1 * kepler.velocity_curve(days / period - tau, e, omega)
        tables["velocities"] = velocities(days, rng.normal(values, 0.5), 0.5)
    if scanned:
        days, angle, factor = gaia_like_scans(2.0, 0.4)
        x, y = kepler.position_basis(days / period - tau, e)
        A, B, F, G = elements.thiele_innes(-size * PARALLAX, cos_i, omega, node)
        along = (A * x + F * y) * np.cos(angle) + (B * x + G * y) * np.sin(angle)
        scans = QTable({"time": Time(2451545.0, days, format="jd", scale="tt")})
        scans["along_scan"] = rng.normal(along + PARALLAX * factor, 1e-4) * u.arcsec
        scans["along_scan_err"], scans["scan_angle"] = 1e-4 * u.arcsec, angle * u.rad
        scans["parallax_factor"] = factor
        tables["scans"] = scans
    return abo.Observations(**tables)


def plainly_moves(star: abo.Observations) -> bool:
    """Return whether a brief search of velocities already settles what a fit would say."""
    setup = OrbitSetup(abo.SpectroscopicOrbit(), star, Settings())
    test = orbit_test(setup.problem(), setup.layout, setup.settings)
    peaks = best_orbits(Search(test.blocks, test.space, Workers(0)))
    verdict = test.verdict(test.space.decode(peaks.centre).packed)
    return verdict.name == "variable" or verdict.margin > 3


def detected(design: str, period: float, mass2: float, seed: int) -> bool:
    """Put in one companion, and apply the test that a batch or a fit applies."""
    warnings.simplefilter("ignore")
    star = observed(design, period, mass2, np.random.default_rng([seed, int(period)]))
    if (found := verdict_without_orbit(star)) is not None:
        return found["verdict"] == "acceleration"
    if star.velocities is None or len(star.velocities) <= 12 or plainly_moves(star):
        return True
    posterior = fit_quietly(star, effective_samples=100, threads=1, seed=seed)
    return (posterior.detection or {})["verdict"] != "constant"


def injections(design: str, count: int, parallel: Parallel) -> list[list]:
    """Return a row for each period, at the mass whose chance is nearest a half and so steepest."""
    single, rows = observed(design, 100.0, 0.0, np.random.default_rng(0)), []
    for period in INJECTED_DAYS:
        masses = np.geomspace(1e-3, 10, 200) * u.M_sun
        table = abo.sensitivity(single, mass1=1 * u.M_sun, period=period * u.day, mass2=masses)
        _, mass2, chance = table[np.abs(table["probability"] - 0.5).argmin()]
        seeds = range(max(int(count * DESIGNS[design][2]), 2))
        found = np.mean(parallel(delayed(detected)(design, period, mass2.value, s) for s in seeds))
        error = np.sqrt(chance * (1 - chance) / len(seeds))
        rows.append([design, f"{period:.0f}", f"{mass2.value:.2g}", f"{chance:.3f}"])
        rows[-1].append(f"{found:.3f} ± {error:.3f}")
        print(*rows[-1], flush=True)
    return rows


def main() -> None:
    """Run both experiments, and write their tables."""
    args = arguments(__doc__, trials=1000)
    seeds = range(args.seed * args.trials, (args.seed + 1) * args.trials)
    parallel = Parallel(n_jobs=args.workers or -1)
    counts, verdicts, ranks, lost, short = zip(*parallel(map(delayed(binary), seeds)), strict=True)
    rows: list[list] = [["Quantity", "In 68.3%", "In 95.4%", "Uniformity p"]]
    for name, own in zip(RANKED, np.transpose(ranks), strict=True):
        inside = [f"{np.mean(np.abs(own - 0.5) < level / 2):.3f}" for level in (0.6827, 0.9545)]
        rows.append([f"``{name}``", *inside, f"{uniformity(own):.2g}"])
    title = f"{args.trials:,} stars with 3 to 12 velocities: {sum(lost)} lost the true orbit"
    print("Lost:", np.flatnonzero(lost), "Short:", np.flatnonzero(short))
    title += f", and {sum(short)} fell short of 1,000 samples"
    write_table(args.output / "sparse.inc", title, rows)

    found = Counter(zip(counts, verdicts, strict=True))
    rows = [[n, *(found[n, verdict] for verdict in VERDICTS)] for n in sorted(set(counts))]
    write_table(
        args.output / "sparse_verdicts.inc", "Their verdicts", [["Velocities", *VERDICTS], *rows]
    )

    rows = [["Data", "Period (d)", "Companion (M_sun)", "``sensitivity``", "Recovered"]]
    rows += [row for design in DESIGNS for row in injections(design, 2 * args.trials, parallel)]
    write_table(
        args.output / "sensitivity.inc",
        "Completeness, predicted and by injection and recovery",
        rows,
    )


if __name__ == "__main__":
    main()
