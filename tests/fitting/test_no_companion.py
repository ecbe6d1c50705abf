"""``companions=0``, against weighted least squares."""

import json

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.io import fits
from astropy.table import QTable
from astropy.time import Time
from binaries import KM_S, assert_recovers, changed, fit, fit_with_warnings, observe, random_days
from binaries import spectra as spectra_of

import astrobinorb as abo
from astrobinorb.cli import main
from astrobinorb.report import write_report

EPOCH, CLOCK, RATE = 2456305.4, 1.09, -0.04 * u.s / u.yr
CYCLES = np.sort(np.random.default_rng(1).choice(4000, 70, replace=False)) - 2000
SINGLE = {"companions": 0, "effective_samples": 4000}


def minima():
    late = RATE.to_value(u.one) * CLOCK * CYCLES**2 / 2
    late += np.random.default_rng(2).normal(0, 30 / 86400, len(CYCLES))
    return QTable({"BJD": EPOCH + CLOCK * CYCLES + late, "err": np.full(len(CYCLES), 30) * u.s})


def timings():
    return abo.Observations.read(minima(), ephemeris=(EPOCH, CLOCK))


def velocities(K1=0.0):
    orbit = {"period": 47 * u.day, "K1": K1 * KM_S, "gamma": 12 * KM_S}
    return spectra_of(random_days(40, 900), 0.1, **orbit)


def scans():
    return scanned.observe(mass2=1e-12 * u.M_sun)


def least_squares(columns, values, errors):
    design = np.column_stack(columns) / errors[:, None]
    best = np.linalg.lstsq(design, values / errors, rcond=None)[0]
    return best, np.sqrt(np.diag(np.linalg.inv(design.T @ design)))


def assert_normal(posterior, name, mean, sigma):
    low, median, high = posterior.quantile(name, [0.1587, 0.5, 0.8413])
    assert abs(median - mean) < 0.08 * sigma
    assert float((high - low) / 2 / sigma) == pytest.approx(1, abs=0.07)


def test_an_ephemeris():
    posterior, days = fit(timings(), period_change=True, **SINGLE), minima()["BJD"].value - EPOCH
    powers = [CYCLES**0, CYCLES, CYCLES**2 / 2]
    best, sigma = least_squares(powers, days, np.full(len(days), 30 / 86400))
    assert_normal(posterior, "period_change", best[2] / CLOCK * u.one, sigma[2] / CLOCK * u.one)
    low, high = posterior.quantile("clock_epoch", [0.1587, 0.8413])
    assert (high - low).to_value(u.day) / 2 == pytest.approx(sigma[0], rel=0.1)
    assert posterior.goodness_of_fit.dof == len(days) - 3
    assert posterior.detection is None

    coming = posterior.predict(Time(EPOCH + CLOCK * 2999.5, format="jd", scale="tdb"))
    expected = EPOCH + best @ [1, 3000, 3000**2 / 2]
    assert coming["primary_minimum"][0].tdb.jd == pytest.approx(expected, abs=3 / 86400)


def test_a_mean_velocity():
    observations = velocities()
    posterior, rv = fit(observations, **SINGLE), observations.velocities["rv"]
    assert list(posterior.summary()["name"]) == ["gamma"]
    assert_normal(posterior, "gamma", rv.mean(), 0.1 * KM_S / np.sqrt(len(rv)))


def test_a_prior_on_the_mean_velocity():
    observations, sigma = velocities(), 0.1 * KM_S / np.sqrt(40)
    mean = observations.velocities["rv"].mean()
    priors = abo.Priors(gamma=abo.Normal(mean + sigma, sigma))
    posterior = fit(observations, priors=priors, **SINGLE)
    assert_normal(posterior, "gamma", mean + sigma / 2, sigma / np.sqrt(2))


def test_five_astrometric_parameters():
    table = (observations := scans()).scans
    east, north = np.sin(table["scan_angle"]).value, np.cos(table["scan_angle"]).value
    years = table["time"].jyear - table["time"].jyear.mean()
    columns = [table["parallax_factor"], east * years, north * years, east, north]
    along, errors = (table[name].to_value(u.mas) for name in ("along_scan", "along_scan_err"))
    best, sigma = least_squares(columns, along, errors)
    posterior = fit(observations, **SINGLE)
    assert_normal(posterior, "parallax", best[0] * u.mas, sigma[0] * u.mas)
    assert_normal(posterior, "pm_dec", best[2] * scanned.MAS_YR, sigma[2] * scanned.MAS_YR)


def test_noise_and_wrong_rows_are_allowed_for():
    clean = velocities()
    more = np.random.default_rng(1).normal(0, 0.3, 40) + 9 * (np.arange(40) == 7)
    observations = changed(clean, "velocities", rv=clean.velocities["rv"] + more * KM_S)
    posterior = fit_with_warnings(observations, noise="auto", **SINGLE)
    assert posterior.outliers["row"][0] == 7
    assert_recovers(posterior, gamma=12 * KM_S, rv_jitter=0.3 * KM_S)


@pytest.mark.parametrize("noise", ["stated", "auto"])
def test_a_companion_is_named(noise):
    warnings = fit_with_warnings(velocities(K1=2), noise=noise, **SINGLE).warnings
    (message,) = [warning for warning in warnings if warning.code == "second_period"]
    assert "companions=1" in message
    assert " 47" in message or " 46.9" in message


@pytest.mark.parametrize("data", [timings, velocities, scans])
def test_it_is_saved_and_reported(data, tmp_path):
    posterior = fit(data(), companions=0, period_change=data is timings, effective_samples=300)
    posterior.write(path := tmp_path / "star.fits")
    assert fits.getval(path, "FMTVERS") == 5
    again = abo.Posterior.read(path)
    assert repr(again) == repr(posterior)
    assert 0.6 < np.mean(again.residuals()["chi2"]) < 1.4
    write_report(again, tmp_path / "report")
    assert "eccentricity" not in (tmp_path / "report" / "report.html").read_text()
    assert not [*(tmp_path / "report").glob("*phase*"), *(tmp_path / "report").glob("*orbit*")]


def test_the_command_and_a_batch(tmp_path, capsys):
    velocities().write(path := tmp_path / "star.ecsv")
    assert main(["fit", str(path), "--companions", "0", "--json"]) == 0
    assert "gamma" in json.dumps(json.loads(capsys.readouterr().out))
    (row,) = abo.fit_many({"star": velocities()}, companions=0, workers=1, progress=False)
    assert row["status"] == "ok"
    assert abs(row["gamma"] - 12 * KM_S) < 0.06 * KM_S


def test_its_coverage_can_be_checked():
    posterior = fit(timings(), companions=0, period_change=True, effective_samples=300)
    result = abo.coverage(posterior, trials=20, seed=1, workers=1, progress=False)
    assert result.failed == 0
    assert result.summary(["period_change"])["two_sigma"][0] > 0.8


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (observe, {}, "leave them out"),
        (velocities, {"period": (1, 9) * u.day}, "needs an orbit"),
        (velocities, {"fixed": {"eccentricity": 0}}, "an orbit"),
        (velocities, {"priors": abo.Priors(mass1=scanned.MASS1)}, "an orbit"),
    ],
)
def test_what_needs_an_orbit_is_refused(data, options, words):
    with pytest.raises(abo.InputError, match=words):
        fit(data(), companions=0, **options)
