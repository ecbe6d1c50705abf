"""Trends, inclinations, eclipses and error scales, against a posterior that is written by hand."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from binaries import (
    KM_S,
    assert_recovers,
    changed,
    fit,
    fit_with_warnings,
    random_days,
    spectra,
    the_warning,
)
from by_hand import (
    assert_same_distribution,
    log_likelihood,
    mass,
    observe,
    own_orbit,
    reweighted,
    sky,
    velocity,
)
from scipy.optimize import minimize_scalar

import astrobinorb as abo
from astrobinorb.cli import main

PRECISE = {"effective_samples": 20_000}
SPECTRAL = ["period", "eccentricity", "t_periastron", "omega", "gamma", "K1"]
VISUAL = [*SPECTRAL[:4], "semimajor_axis", "inclination", "node"]
SHORT = {"period": 6.31 * u.day, "eccentricity": 0.3, "omega": 70 * u.deg, "K1": 40 * KM_S}


def conjunction(p):
    """When nu + omega is 270 degrees, from the half-angle formula and Kepler's equation."""
    e, true = p["eccentricity"], 1.5 * np.pi - p["omega"]
    anomaly = 2 * np.arctan(np.sqrt((1 - e) / (1 + e)) * np.tan(true / 2))
    return p["t_periastron"] + (anomaly - e * np.sin(anomaly)) * p["period"] / (2 * np.pi)


def eclipse_of(orbit, mjd):
    p = {"eccentricity": orbit.eccentricity.value, "omega": u.Quantity(orbit.omega).to_value(u.rad)}
    p |= {
        "period": orbit.period.quantity.to_value(u.day),
        "t_periastron": orbit.t_periastron.tt.mjd,
    }
    first = conjunction(p)
    return first + p["period"] * np.round((mjd - first) / p["period"])


def drifting(observations, slope, curvature=0.0):
    """Add a trend about the whole MJD nearest the middle; also return the years from there."""
    mjd = observations.velocities["time"].tt.mjd
    years = (mjd - np.round((mjd.min() + mjd.max()) / 2)) / 365.25
    rv = observations.velocities["rv"] + (slope * years + curvature * years**2 / 2) * KM_S
    return changed(observations, "velocities", rv=rv), years


def test_a_trend_has_the_posterior_that_is_written_by_hand():
    observations, years = drifting(observe(1, positions=0, spectra=30, stars=(1,))[1], 3.0, -1.0)
    posterior, table = fit(observations, trend=2, **PRECISE), observations.velocities

    def log_density(p):
        model = velocity(p, table["time"], 1) + p["rv_slope"] * years
        misses = model + p["rv_curvature"] * years**2 / 2 - table["rv"].value
        return -0.5 * ((misses / table["rv_err"].value) ** 2).sum(axis=1)

    names = [*SPECTRAL, "rv_slope", "rv_curvature"]
    assert_same_distribution(posterior, *reweighted(posterior, names, log_density))
    assert posterior.goodness_of_fit.dof == 30 - 8
    assert np.sum(posterior.residuals()["chi2"]) == pytest.approx(
        posterior.goodness_of_fit.chi2_B, abs=0.5
    )
    misses = (posterior.predict(table["time"])["rv1"] - table["rv"]) / table["rv_err"]
    assert np.abs(misses).max() < 4


@pytest.mark.parametrize("robust", [False, True])
def test_a_drift_a_hundred_times_the_orbit_does_not_hide_it(robust):
    observations = drifting(spectra(random_days(16, 900), 0.05, **SHORT | {"K1": 2 * KM_S}), 80)[0]
    posterior = fit(observations, trend=1, robust=robust)
    assert_recovers(posterior, period=6.31 * u.day, rv_slope=80 * KM_S / u.yr)


@pytest.mark.parametrize(("slope", "curvature", "degree"), [(3, 0, 1), (0, 6, 2), (300, 0, 1)])
def test_a_poor_fit_whose_residuals_drift_suggests_a_trend(slope, curvature, degree):
    observations = drifting(spectra(random_days(40, 900), 0.3, **SHORT), slope, curvature)[0]
    assert f"try trend={degree}" in the_warning(fit_with_warnings(observations), "fit is poor")


def test_errors_that_are_too_small_do_not_suggest_a_trend():
    observations = spectra(random_days(40, 900), 0.3, **SHORT)
    posterior = fit_with_warnings(changed(observations, "velocities", rv_err=0.1 * KM_S))
    assert "trend" not in the_warning(posterior, "fit is poor")


def test_a_prior_on_the_inclination_replaces_that_of_the_geometry():
    observations = observe(2, spectra=0, blur=(0.05, 0))[1]
    priors = abo.Priors(inclination=abo.Normal(53 * u.deg, 1 * u.deg))
    posterior = fit(observations, priors=priors, **PRECISE)

    def log_density(p):
        prior = 3 * np.log(p["semimajor_axis"]) - (np.degrees(p["inclination"]) - 53) ** 2 / 2
        return log_likelihood(p, observations) + prior[:, 0]

    assert_same_distribution(posterior, *reweighted(posterior, VISUAL, log_density))


def test_a_fixed_inclination_with_positions_and_velocities():
    observations = observe(3, stars=(1,))[1]
    posterior = fit(observations, fixed={"inclination": 55 * u.deg}, **PRECISE)

    def log_density(p):
        likelihood = log_likelihood(p | {"inclination": np.radians(55)}, observations)
        return likelihood + 3 * np.log(p["semimajor_axis"][:, 0])

    names = [*SPECTRAL, "semimajor_axis", "node"]
    assert_same_distribution(posterior, *reweighted(posterior, names, log_density))
    assert posterior.goodness_of_fit.dof == 48 - 8
    assert np.ptp(posterior.cloud()["inclination"]) == 0


def test_the_other_sense_of_motion_is_named_as_a_conflict():
    priors = abo.Priors(inclination=abo.Normal(80 * u.deg, 0.5 * u.deg))
    posterior = fit_with_warnings(observe(2, inclination=100 * u.deg)[1], priors=priors)
    assert "180 degrees less" in the_warning(posterior, "conflict with the prior on inclination")


def test_the_masses_of_an_eclipsing_binary_follow_from_keplers_law():
    tilt, mass1 = abo.Normal(55 * u.deg, 1 * u.deg), abo.Normal(1.3 * u.M_sun, 0.02 * u.M_sun)
    for stars, priors in (((1, 2), {}), ((1,), {"mass1": mass1})):
        observations = observe(4, positions=0, stars=stars)[1]
        posterior = fit(observations, priors=abo.Priors(inclination=tilt, **priors))
        assert_recovers(posterior, mass1=1.3 * u.M_sun, mass2=0.8 * u.M_sun)
        draws = posterior.draws(500)
        assert draws["inclination"].std().value == pytest.approx(1, rel=0.15)
        p = {"period": draws["period"].to_value(u.day), "K1": draws["K1"].value}
        p |= {"eccentricity": draws["eccentricity"], "inclination": draws["inclination"]}
        total = (draws["mass1"] + draws["mass2"]).value
        size = np.asarray(own_orbit(p, "K1")) * total / draws["mass2"].value
        np.testing.assert_allclose(mass(p, size), total, rtol=1e-6)
        assert "parallax" not in posterior.names


def test_at_the_conjunctions_the_stars_pass_on_the_sky_and_the_right_one_is_behind():
    orbit, observations = observe(5, inclination=89.99 * u.deg, blur=(1e-4, 1e-4))
    posterior = fit(observations)
    # The secondary is nearest when it has just stopped approaching: it then begins to recede.
    for name, sign in (("t_conjunction", 1), ("t_conjunction2", -1)):
        time = posterior.quantile(name, 0.5)
        gap = minimize_scalar(
            lambda days, time=time: np.hypot(*orbit(time + days * u.day)[:2]).value, (-1, 1)
        )
        assert abs(gap.x) < 0.05
        assert sign * np.diff(orbit(time + [-1, 1] * u.day)[3]) > 0
    omega1 = orbit.omega + 180 * u.deg
    assert_recovers(posterior, e_cos_omega1=0.4 * np.cos(omega1), e_sin_omega1=0.4 * np.sin(omega1))
    assert_recovers(posterior, e_cos_omega=-0.4 * np.cos(omega1))


@pytest.mark.slow
@pytest.mark.parametrize("positions", [0, 14])
def test_an_eclipse_has_the_posterior_that_is_written_by_hand(positions):
    orbit, observations = observe(6, positions=positions, stars=(1,))
    seen = eclipse_of(orbit, 53_000) + 0.2
    eclipse = abo.Normal(Time(seen, format="mjd", scale="tt"), 0.5 * u.day)
    posterior = fit(observations, priors=abo.Priors(t_conjunction=eclipse), **PRECISE)

    def log_density(p):
        miss = (conjunction(p) - seen + p["period"] / 2) % p["period"] - p["period"] / 2
        prior = np.log(p["period"]) - 0.5 * (miss / 0.5) ** 2
        if positions:
            prior += 3 * np.log(p["semimajor_axis"] * np.sin(p["inclination"]))
        return log_likelihood(p, observations) + prior[:, 0]

    names = SPECTRAL + VISUAL[4:] * bool(positions)
    assert_same_distribution(posterior, *reweighted(posterior, names, log_density))
    assert posterior.quantile("t_conjunction", 0.5).tt.mjd == pytest.approx(seen, abs=1)


def test_an_old_eclipse_shares_the_probability_among_the_counts_of_orbits():
    observations = spectra(random_days(20, 60), 1.0, **SHORT)
    eclipse = abo.Normal(Time(40_000.0, format="mjd", scale="tt"), 60 * u.s)
    posterior = fit_with_warnings(observations, priors=abo.Priors(t_conjunction=eclipse), **PRECISE)

    def orbits_since(draws):
        return (draws["t_periastron"].tt.mjd - 40_000) / draws["period"].to_value(u.day)

    # So many counts fit that together they leave the velocities' own posterior as it was.
    free, tied = orbits_since(fit(observations, **PRECISE).draws()), orbits_since(posterior.draws())
    assert len(posterior.modes) > 4
    assert tied.mean() == pytest.approx(free.mean(), abs=0.06 * free.std())
    assert tied.std() == pytest.approx(free.std(), rel=0.05)


def test_a_wrong_eclipse_is_refused_or_warned_of():
    observations = spectra(random_days(20, 100), 0.3, **SHORT)
    free = fit(observations)

    def with_eclipse(time):
        return fit_with_warnings(
            observations, priors=abo.Priors(t_conjunction=abo.Normal(time, 10 * u.s))
        )

    with pytest.raises(abo.InputError, match="give the time of the other eclipse"):
        with_eclipse(free.quantile("t_conjunction2", 0.5))
    late = with_eclipse(free.quantile("t_conjunction", 0.5) + 1 * u.h)
    assert "sigma" in the_warning(late, "conflict with the prior on t_conjunction")


@pytest.mark.slow
def test_error_scales_have_the_posterior_that_is_written_by_hand():
    given = observe(7, stars=(1,), positions=24)[1]
    first = np.arange(24) < 12
    positions = given.astrometry["time", "east", "north"]
    positions["weight"], positions["instrument"] = [1, 4] * 12, np.where(first, "A", "B")
    observations = abo.Observations(positions, given.velocities["time", "rv", "component"])
    posterior = fit(observations, **PRECISE)
    scales = ["position_error_scale_A", "position_error_scale_B", "rv1_error_scale"]

    def log_density(p):
        sizes = np.where(first, p[scales[0]], p[scales[1]]) / np.sqrt([1, 4] * 12) / 1000
        east, north = sky(p, positions["time"])
        chi2 = (east - positions["east"].value) ** 2 + (north - positions["north"].value) ** 2
        found = -(0.5 * chi2 / sizes**2 + 2 * np.log(sizes)).sum(axis=1)
        misses = velocity(p, given.velocities["time"], 1) - given.velocities["rv"].value
        found -= (0.5 * (misses / p[scales[2]]) ** 2 + np.log(p[scales[2]])).sum(axis=1)
        prior = 3 * np.log(p["semimajor_axis"] * np.sin(p["inclination"]))
        return found + (prior - sum(np.log(p[name]) for name in scales))[:, 0]

    names = SPECTRAL + VISUAL[4:] + scales
    assert_same_distribution(posterior, *reweighted(posterior, names, log_density, 120_000))
    assert "scaled to match" in posterior.goodness_of_fit.note


def test_a_robust_fit_finds_flips_and_outliers_among_unknown_errors():
    orbit, given = observe(8, positions=30, spectra=0)
    table = given.astrometry["time", "east", "north"]
    for name in ("east", "north"):
        table[name][[4, 17]] *= -1
    table["east"][9] += orbit.semimajor_axis / 2
    posterior = fit_with_warnings(abo.Observations(table), robust=True)
    assert sorted(posterior.outliers["row"][:3]) == [4, 9, 17]
    error = given.astrometry["east_err"][0].to_value(u.mas)
    assert_recovers(posterior, period=430 * u.day, position_error_scale=error)


def test_small_instruments_share_a_scale_and_stated_errors_keep_theirs(read):
    table = spectra(random_days(40, 300), 0.3, **SHORT).velocities
    names = ["A"] * 12 + ["B"] * 10 + ["C", "D", "E"] * 3 + ["exact"] * 9
    rows = [
        f"{row['time'].mjd},{row['rv'].value},{0.3 if name == 'exact' else ''},{name}"
        for row, name in zip(table, names, strict=True)
    ]
    text = "\n".join(["MJD,RV (km/s),error,instrument", *rows])
    posterior = fit(read(text, errors={"rv": "unknown"}), instrument_offsets=False)
    scales = [name for name in posterior.names if "scale" in name]
    assert scales == [f"rv1_error_scale_{name}" for name in ("A", "B", "others")]
    noise = (table["rv"] - spectra(random_days(40, 300), 1e-9, **SHORT).velocities["rv"]).value
    sizes = [np.sqrt(np.mean(part**2)) for part in np.split(noise, [12, 22, 31])]
    assert_recovers(posterior, **dict(zip(scales, sizes, strict=False)))


@pytest.mark.slow
def test_one_command_weighs_an_eclipsing_binary_and_saves_all_its_options(tmp_path, capsys):
    orbit, observations = observe(4, positions=0, inclination=87 * u.deg)
    table = drifting(observations, 2.0)[0].velocities["time", "rv", "component"]
    abo.Observations(velocities=table).write(tmp_path / "star.ecsv")
    flags = "--inclination 87deg 0.2deg --trend 1 --compare-models --seed 1 --json --t-conjunction"
    flags += f" MJD{eclipse_of(orbit, 56_000)} 1min --save {tmp_path / 'star.fits'}"
    assert main(["fit", str(tmp_path / "star.ecsv"), *flags.split()]) == 0
    printed, saved = json.loads(capsys.readouterr().out), abo.Posterior.read(tmp_path / "star.fits")
    assert_recovers(saved, mass1=1.3 * u.M_sun, mass2=0.8 * u.M_sun, rv_slope=2 * KM_S / u.yr)
    for name in ("mass1", "rv1_error_scale", "rv_slope"):
        assert printed["summary"][name]["median"] == saved.quantile(name, 0.5).value
    assert printed["summary"]["t_conjunction"]["median"] == pytest.approx(
        saved.quantile("t_conjunction", 0.5).mjd, abs=1e-9
    )
    assert printed["model_comparison"]["probability_trend"] > 0.999
    assert saved.model_comparison.meta.items() <= printed["model_comparison"].items()
    assert saved.priors.inclination == abo.Normal(87 * u.deg, 0.2 * u.deg)
    assert b"FMTVERS =                    2" in (tmp_path / "star.fits").read_bytes()


@pytest.mark.slow
def test_a_batch_takes_each_stars_inclination_and_eclipse_and_resumes(tmp_path):
    orbit, observations = observe(10, positions=0)
    known = QTable({"name": ["one"], "inclination": [55] * u.deg, "inclination_err": [0.1] * u.deg})
    known["t_conjunction (MJD)"] = seen = eclipse_of(orbit, 56_000)
    known["t_conjunction_err"] = 1 * u.min
    options = {"star_priors": known, "output": tmp_path / "all.ecsv", "workers": 1, "trend": 1}
    options |= {"compare_models": True, "effective_samples": 500}
    (row,) = abo.fit_many({"one": observations}, **options)
    assert abs(row["mass1"].value - 1.3) < 2 * (row["mass1_upper"] - row["mass1_lower"]).value
    assert row["t_conjunction"].value == pytest.approx(seen, abs=0.001)
    assert row["probability_trend"] < 0.1 < 0.999 < row["probability_eccentric"]
    assert abo.fit_many({"one": observations}, **options)["mass1"] == row["mass1"]
    with pytest.raises(abo.InputError, match="trend was 1 and is now"):
        abo.fit_many({"one": observations}, **options | {"trend": 0})


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("visual", {"trend": 1}, "trend needs velocities"),
        ("single", {"trend": 3}, "trend must be 0, 1"),
        ("single", {"rv_slope": abo.Normal(0 * KM_S / u.yr, 1 * KM_S / u.yr)}, "needs trend=1"),
        ("single", {"fixed": {"inclination": 80 * u.deg}}, "with a prior on mass1"),
        ("double", {"fixed": {"inclination": 180 * u.deg}}, "face-on"),
        ("double", {"fixed": {"inclination": 80}}, "in a unit such as deg"),
        ("double", {"inclination": abo.Normal(87 * u.rad, 1 * u.rad)}, "from 0 to 180"),
        ("double", {"inclination": 8 * u.deg, "fixed": {"inclination": 8 * u.deg}}, "is fixed"),
        ("double", {"t_conjunction": abo.Normal(59000 * u.day, 1 * u.s)}, "astropy Time"),
        ("double", {"period": abo.Normal(Time("J2000"), 1 * u.s)}, "period needs a unit"),
        ("visual", {"position_error_scale": abo.LogUniform(1, 2), "grid": 9}, "fixed grid"),
        ("visual", {"compare_models": True, "grid": 9}, "fixed grid"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(data, options, message):
    kinds = {"visual": {"spectra": 0}, "single": {"positions": 0, "stars": (1,)}}
    observations = observe(1, **kinds.get(data, {"positions": 0}))[1]
    priors = {name: value for name, value in options.items() if hasattr(abo.Priors, name)}
    others = {name: value for name, value in options.items() if name not in priors}
    with pytest.raises(abo.InputError, match=message):
        fit(observations, priors=abo.Priors(**priors), **others)
