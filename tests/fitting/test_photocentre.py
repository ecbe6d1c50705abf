"""Fits of a photocentre, against simulated truth and a model that is written out here."""

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.time import Time
from binaries import KM_S, assert_recovers, fit, fit_with_warnings, the_warning
from scanned import MAS_YR, MASS1, TRUTH, campaign, observe, scan_fit
from scipy.optimize import least_squares

import astrobinorb as abo

DARK = {"fixed": {"flux_ratio": 0}}
ELEMENTS = {name: TRUTH[name] for name in ("period", "eccentricity", "inclination", "parallax")}


def least_squares_by_hand(observations, true):
    """Return each value with its formal error, for a dark companion."""
    scans, spectra = observations.scans, observations.velocities
    mjd, angle = scans["time"].tt.mjd, scans["scan_angle"].to_value(u.rad)
    years = (mjd - mjd.mean()) / 365.25

    def misfit(x):
        period, e, periastron, axis, tilt, omega1 = x[:6]
        parallax, pm_ra, pm_dec, east, north = x[7:12]
        model = scanned.along_scan(mjd, angle, *x[:7]) + parallax * scans["parallax_factor"]
        model += (east + pm_ra * years) * np.sin(angle) + (north + pm_dec * years) * np.cos(angle)
        found = (scans["along_scan"].to_value(u.mas) - model) / scans["along_scan_err"].to_value(
            u.mas
        )
        if spectra is None:
            return found
        k1 = (
            4.74047
            * 2
            * np.pi
            * axis
            / parallax
            * np.sin(tilt)
            / (period / 365.25 * np.sqrt(1 - e * e))
        )
        anomaly = scanned.anomalies(spectra["time"].tt.mjd, period, e, periastron)[0]
        rv = x[12] + k1 * (np.cos(anomaly + omega1) + e * np.cos(omega1))
        return np.append(found, (spectra["rv"].value - rv) / spectra["rv_err"].value)

    angles = np.radians([true.inclination.value, true.omega.value + 180, true.node.value])
    start = [
        500,
        0.35,
        57500,
        true.photocentre_axis.quantity.to_value(u.mas),
        *angles,
        10,
        40,
        -25,
        0,
        0,
    ]
    solution = least_squares(misfit, start + [7] * (spectra is not None), x_scale="jac")
    errors = np.sqrt(np.diag(np.linalg.inv(solution.jac.T @ solution.jac)))
    names = {"period": (0, u.day), "eccentricity": (1, u.one), "photocentre_axis": (3, u.mas)}
    names |= {"inclination": (4, u.rad), "parallax": (7, u.mas), "pm_dec": (9, MAS_YR)}
    return {name: (solution.x[j] * unit, errors[j] * unit) for name, (j, unit) in names.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("data", "inclination"), [("s", 62), ("s1", 62), ("s1", 176)])
def test_a_strong_signal_has_the_errors_of_least_squares(data, inclination):
    true = scanned.star(inclination=inclination * u.deg)
    precise = campaign(data, **({"rv1_err": 3 * u.m / u.s} if inclination == 176 else {}))
    observations = abo.simulate(true, precise, seed=2)
    posterior = fit(observations, effective_samples=6000, **DARK)
    for name, (value, error) in least_squares_by_hand(observations, true).items():
        found = posterior.quantile(name, [0.1587, 0.5, 0.8413])
        assert ((found - value) / error).to_value(u.one) == pytest.approx([-1, 0, 1], abs=0.15), (
            name
        )


def test_a_dark_companion_is_weighed():
    assert_recovers(scan_fit(), **ELEMENTS, mass2=TRUTH["mass2"], pm_dec=TRUTH["pm_dec"])
    assert_recovers(scan_fit(), astrometric_mass_function=0.6**3 / 1.6**2 * u.M_sun)
    assert scan_fit().detection["verdict"] == "orbit"
    assert scan_fit().priors.geometry == "isotropic"


def test_with_no_flux_ratio_there_is_only_a_least_mass():
    posterior = fit(observe(flux_ratio=0.1), priors=abo.Priors(mass1=MASS1))
    with pytest.raises(abo.UnconstrainedError, match="flux_ratio"):
        posterior.quantile("mass2", 0.5)
    assert posterior.quantile("minimum_mass2", 0.99) < TRUTH["mass2"]
    assert "only the minimum mass" in repr(posterior)


@pytest.mark.parametrize(
    ("data", "priors"),
    [
        ("s", {"mass1": MASS1, "flux_ratio": abo.Normal(0.1, 0.005)}),
        ("s1", {"mass1": MASS1}),
        ("s1", {"flux_ratio": 0.1}),
        ("s12", {}),
        ("sp", {"flux_ratio": 0.1}),
        ("sp1", {}),
    ],
)
def test_each_mix_of_data_gives_the_masses_and_the_light(data, priors):
    options = {"priors": abo.Priors(**priors), "period": (100, 2000) * u.day}
    posterior = fit_with_warnings(observe(data, flux_ratio=0.1), effective_samples=500, **options)
    if priors == {"flux_ratio": 0.1} and data == "s1":
        assert_recovers(posterior, **ELEMENTS, total_mass=1.6 * u.M_sun)
        return
    assert not posterior.warnings
    assert_recovers(posterior, **ELEMENTS, mass1=TRUTH["mass1"], mass2=TRUTH["mass2"])
    if priors.get("flux_ratio") != 0.1:
        assert_recovers(posterior, flux_ratio=0.1)


def test_a_companion_that_is_wrongly_called_dark_is_noticed():
    posterior = fit_with_warnings(observe("s1", flux_ratio=0.1), effective_samples=300, **DARK)
    assert "flux ratio may be wrong" in the_warning(posterior, "disagree")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("verdict", "changes", "words"),
    [
        ("single star", {"mass2": 1e-9 * u.M_sun}, "no orbit is detected"),
        (
            "acceleration",
            {"period": 80 * u.yr, "eccentricity": 0.0, "mass2": 0.05 * u.M_sun},
            "only an acceleration",
        ),
    ],
)
def test_no_elements_are_shown_without_an_orbit(verdict, changes, words):
    posterior = fit_with_warnings(observe(**changes), effective_samples=200)
    assert posterior.detection["verdict"] == verdict
    assert words in posterior.warnings[0]
    assert "period" not in posterior.summary()["name"]
    if verdict == "single star":
        miss = posterior.detection["single_parallax"] - 0.01
        assert abs(miss) < 3 * posterior.detection["single_parallax_err"] < 1e-4


def test_a_suspect_period_is_named():
    the_warning(fit_with_warnings(observe(period=63 * u.day), effective_samples=300), "scan law")
    (remark,) = fit(observe(period=370 * u.day), effective_samples=300).remarks
    assert "near a year" in remark


def test_a_jitter_is_found():
    jitter = {"scan_jitter": 0.15 * u.mas}
    observations = abo.simulate(scanned.star(), campaign(), nuisance=jitter, seed=1)
    priors = abo.Priors(scan_jitter=abo.LogUniform(0.001 * u.mas, 1 * u.mas))
    assert_recovers(fit(observations, priors=priors), **jitter, **ELEMENTS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"grid": 10}, "no parallax or proper motion"),
        ({"priors": abo.Priors(K1=abo.Uniform(0 * KM_S, 9 * KM_S))}, "needs velocities"),
        ({"fixed": {"flux_ratio": -1}}, "cannot be negative"),
    ],
)
def test_what_cannot_be_honoured_is_refused(options, words):
    with pytest.raises(abo.InputError, match=words):
        fit(observe(), **options)


def test_too_few_transits_are_refused():
    with pytest.raises(abo.InputError, match="too few transits"):
        fit(abo.Observations(scans=observe().scans[:14]))


def test_a_saved_fit_predicts_the_photocentre(tmp_path):
    scan_fit().write(tmp_path / "star.fits")
    again, time = abo.Posterior.read(tmp_path / "star.fits"), Time([2018.0, 2021.0], format="jyear")
    assert repr(again) == repr(scan_fit())
    angles = np.radians([62, 280, 220])
    size = scanned.star().photocentre_axis.quantity
    north = scanned.along_scan(time.mjd, 0.0, 500, 0.35, 57500, size, *angles)
    assert u.allclose(again.predict(time)["photocentre_north"], north, atol=0.1 * u.mas)


def test_coverage_knows_the_true_masses():
    priors = abo.Priors(mass1=MASS1, flux_ratio=0)
    result = abo.coverage(scanned.star(), campaign(), trials=2, seed=1, workers=1, priors=priors)
    for name in ("mass2", "photocentre_axis", "omega", "pm_dec"):
        assert np.all(np.abs(result.ranks[name] - 0.5) < 0.4999)


def test_the_figures_show_each_scan_beside_the_orbit():
    from matplotlib.figure import Figure

    count = len(scan_fit().observations.scans)
    ax = abo.plotting.photocentre_orbit(scan_fit(), ax=Figure().subplots())
    drawn = {
        one.get_gid(): np.array(one.get_segments())
        for one in ax.collections
        if one.get_gid() != "draws"
    }
    misses = np.linalg.norm(np.diff(drawn["links"], axis=1)[:, 0], axis=1)
    assert misses == pytest.approx(np.abs(scan_fit().residuals()["along_scan"].to_value(u.mas)))
    across = np.sum(np.diff(drawn["data"], axis=1) * np.diff(drawn["links"], axis=1), axis=-1)
    assert across.ravel() == pytest.approx(np.zeros(count), abs=1e-9)

    # Along its scan, each point of the path lies where it was measured, but for the origin.
    ax = abo.plotting.sky_path(scan_fit(), ax=Figure().subplots())
    east, north = next(line for line in ax.lines if line.get_gid() == "data").get_data()
    scans = scan_fit().observations.scans
    along = east * np.sin(scans["scan_angle"]) + north * np.cos(scans["scan_angle"])
    assert np.abs(along.value - scans["along_scan"].to_value(u.mas)).max() < 0.3

    single, orbit = abo.plotting.scan_residuals(scan_fit(), ax=Figure().subplots(2))
    assert single.get_ylim()[1] > 10 * orbit.get_ylim()[1]
