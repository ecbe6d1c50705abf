"""``noise="auto"`` finds the noise that was put in, and patterns that it cannot mend are named."""

import json
import re
from functools import cache

import astropy.units as u
import noise
import numpy as np
import pytest
import scanned
from astropy.io import fits
from binaries import (
    KM_S,
    assert_recovers,
    changed,
    fit,
    fit_with_warnings,
    observe,
    random_days,
    spectra,
)

import astrobinorb as abo
from astrobinorb.calibration.added_noise import with_added_noise
from astrobinorb.calibration.truth import Truth
from astrobinorb.cli import main

ORBIT = {"period": 47 * u.day, "eccentricity": 0.3, "K1": 10 * KM_S, "omega": 60 * u.deg}
AUTO = {"noise": "auto", "period": (5, 500) * u.day, "effective_samples": 500}
JITTER = abo.Priors(rv_jitter=abo.LogUniform(0.01 * KM_S, 10 * KM_S))
NIGHTS = np.ravel(np.round(random_days(24, 900))[:, None] + 0.02 * np.arange(4))
RUNS = np.ravel(np.arange(12)[:, None] * 71.0 + np.arange(7))


def codes(posterior):
    return [warning.code for warning in posterior.warnings]


def with_more(observations, more):
    return changed(observations, "velocities", rv=observations.velocities["rv"] + more * KM_S)


def nightly(**changes):
    offsets = np.random.default_rng(3).normal(0, 0.4, 24).repeat(4)
    return with_more(spectra(NIGHTS, 0.1, **ORBIT | changes), offsets)


def spotted():
    phase = np.random.default_rng(2).uniform(0, 6.3, 12).repeat(7)
    return with_more(spectra(RUNS, 0.05, **ORBIT), 0.4 * np.sin(2 * np.pi * RUNS / 13 + phase))


@cache
def nightly_fit():
    return fit(nightly(), **AUTO | {"effective_samples": 3000})


def test_clean_data_get_nothing():
    posterior = fit(observe(), noise="auto")
    assert len(posterior.noise) == 0
    assert posterior.outliers is None
    assert posterior.noise.meta["stated_errors"]["p_value"] > 0.01
    assert "No noise was added" in repr(posterior)


def test_nightly_offsets_give_the_bars_of_the_nights_means():
    (row,), table = (posterior := nightly_fit()).noise, nightly().velocities
    assert (row["name"], row["unit"]) == ("rv_nightly", "km / s")
    assert row["log_odds"] > 20
    means = table[::4].copy()
    means["rv"], means["time"] = (
        table["rv"].reshape(-1, 4).mean(axis=1),
        means["time"] + 0.03 * u.day,
    )
    means["rv_err"] /= 2
    averaged = fit(abo.Observations(velocities=means), priors=JITTER, period=AUTO["period"])
    assert row["size"] == pytest.approx(averaged.quantile("rv_jitter", 0.5).value, rel=0.05)
    ours, theirs = (one.quantile("K1", [0.16, 0.84]) for one in (posterior, averaged))
    assert u.allclose(ours, theirs, 0, 0.1 * np.ptp(theirs))


def test_the_summary_the_file_and_the_report_say_what_was_added(tmp_path):
    text = " ".join(repr(posterior := nightly_fit()).split())
    stated = posterior.noise.meta["stated_errors"]
    plain = fit_with_warnings(nightly(), period=AUTO["period"]).goodness_of_fit
    assert (stated["chi2"], stated["dof"]) == (pytest.approx(plain.chi2_B, abs=1), plain.dof)
    assert f"stated errors alone, chi^2 = {stated['chi2']:.1f} for 90 degrees" in text
    assert re.search(
        r"each night or visit shares: 0\.\d+ \+/- 0\.0\d+ km / s on the velocities", text
    )
    posterior.write(tmp_path / "saved.fits")
    again = abo.Posterior.read(tmp_path / "saved.fits")
    assert fits.getval(tmp_path / "saved.fits", "FMTVERS") == 4
    assert repr(again) == repr(posterior)
    assert np.all(again.noise == posterior.noise)
    again.write_summary(tmp_path / "table.tex")
    assert "Shared by a night" in (tmp_path / "table.tex").read_text()
    page = abo.write_report(again, tmp_path / "report").read_text(encoding="utf-8")
    assert "each night or visit shares" in page
    assert "stated errors alone" in page


def test_the_plot_shows_the_correlated_part():
    _, below = abo.plotting.velocities(posterior := nightly_fit())
    (dashes,) = [line for line in below.lines if line.get_gid() == "shared"]
    means = posterior.residuals()["rv"].value.reshape(-1, 4).mean(axis=1).repeat(4)
    assert dashes.get_ydata() == pytest.approx(means, rel=0.05, abs=0.005)
    assert 0.5 < posterior.residuals()["chi2"].mean() < 1.1


def test_coverage_simulates_the_noise_that_was_found():
    terms, clean = Truth.from_posterior(nightly_fit()).added_noise, spectra(NIGHTS, 0.1, **ORBIT)
    noisy = with_added_noise(spectra(NIGHTS, 0.1, **ORBIT), terms, np.random.default_rng(1))
    added = (noisy.velocities["rv"] - clean.velocities["rv"]).value.reshape(-1, 4)
    assert np.ptp(added, axis=1).max() < 1e-6
    assert 0.2 < added.std() < 0.7
    assert abo.coverage(nightly_fit(), trials=1, seed=1, effective_samples=100).failed == 0
    with pytest.raises(abo.InputError, match="belongs to its own rows"):
        abo.coverage(nightly_fit(), clean)


def test_each_instrument_and_star_gets_what_it_needs():
    clean = spectra(random_days(60, 900), 0.1, (1, 2), **ORBIT, K2=14 * KM_S)
    old, faint = np.arange(120) < 60, clean.velocities["component"] == 2
    more = np.random.default_rng(1).normal(0, 1.5, 120) * (old & faint)
    both = changed(with_more(clean, more), "velocities", instrument=np.where(old, "old", "new"))
    posterior = fit_with_warnings(both, **AUTO)
    assert codes(posterior) == ["large_noise"]
    row, rest = sorted(posterior.noise, key=lambda row: -row["log_odds"])
    assert rest["log_odds"] < 0
    assert row["data"] == "the secondary velocities of 'old'"
    assert row["size"] * (0.1 if "scale" in row["name"] else 1) == pytest.approx(1.5, rel=0.25)


def test_spots_beside_an_outlier():
    observations = with_more(spotted(), 8.0 * (np.arange(len(RUNS)) == 30))
    posterior = fit_with_warnings(observations, **AUTO)
    assert list(posterior.noise["name"]) == ["rv_correlated", "wrong_rows"]
    assert codes(posterior) == ["possible_period", "outlying_rows"]
    assert float(re.search(r"every (\S+) d", posterior.warnings[0])[1]) == pytest.approx(
        13, rel=0.05
    )
    assert posterior.outliers["row"][0] == 30
    assert_recovers(posterior, K1=10 * KM_S, rv_correlated_period=13 * u.day)


def test_a_drift_that_hides_the_orbit():
    days = random_days(40, 900)
    observations = with_more(spectra(days, 0.1, **ORBIT | {"K1": 1 * KM_S}), 20 * days / 365.25)
    posterior = fit(observations, **AUTO | {"period": (5, 50_000) * u.day})
    assert "rv_slope" in posterior.noise["name"]
    assert_recovers(posterior, period=47 * u.day, rv_slope=20 * KM_S / u.yr)


@pytest.mark.parametrize("options", [{"noise": "auto"}, {"acceleration": 1}])
def test_an_acceleration_of_scans(options):
    table = scanned.observe().scans
    years = table["time"].jyear - table["time"].jyear.mean()
    table["along_scan"] += 0.3 * u.mas * years**2 / 2 * np.sin(table["scan_angle"])
    posterior = fit(abo.Observations(scans=table), period=AUTO["period"] * 2, **options)
    per_year = u.mas / u.yr**2
    assert_recovers(posterior, acceleration_ra_cosdec=0.3 * per_year, acceleration_dec=0 * per_year)
    assert posterior.detection["verdict"] == "orbit"
    assert abo.plotting.sky_path(posterior).lines


@pytest.mark.slow
@pytest.mark.parametrize(("size", "found"), [(0.045, "acceleration"), (0.0, "robust")])
def test_a_weak_drift_is_not_lost_by_blaming_the_first_row(size, found):
    table = scanned.observe().scans
    table.sort("time")
    years, angle = table["time"].jyear - table["time"].jyear.mean(), table["scan_angle"]
    table["along_scan"] += size * u.mas * years**2 / 2 * np.cos(angle - angle[0])
    table["along_scan"][0] += (4.5 if size else 6.5) * table["along_scan_err"][0]
    options = AUTO | {"period": AUTO["period"] * 2}
    posterior = fit_with_warnings(abo.Observations(scans=table), **options)
    assert list(posterior.fit_info["noise"]["log_odds"]) == [found]


@pytest.mark.slow
@pytest.mark.parametrize("nights", [11, 24])
def test_nightly_offsets_are_no_companion(nights):
    constant = abo.Observations(velocities=nightly(K1=0 * KM_S).velocities[: 4 * nights])
    assert "no_orbit" in codes(fit_with_warnings(constant, **AUTO))


@pytest.mark.parametrize(
    ("make", "code"), [(nightly, "pattern_by_night"), (spotted, "pattern_in_time")]
)
def test_a_jitter_hides_no_pattern(make, code):
    posterior = fit_with_warnings(make(), priors=JITTER, **AUTO | {"noise": "stated"})
    assert posterior.goodness_of_fit.p_value > 0.01
    assert code in codes(posterior)


def test_a_poor_fit_leads_with_the_one_option():
    first = fit_with_warnings(nightly(), **AUTO | {"noise": "stated"}).warnings[0]
    assert re.match(
        r"the fit is poor \(.*\), so the error bars cannot be trusted. Fit with noise='auto'", first
    )


@pytest.mark.parametrize(
    ("days", "words"), [(17.3, "second period, of 17.3"), (23.5, "half its own")]
)
def test_a_second_period_is_named(days, words):
    epochs = random_days(70, 900)
    inner = (3.0 if days > 20 else 0.3) * np.cos(2 * np.pi * epochs / days + 1)
    observations = with_more(spectra(epochs, 0.1, **ORBIT | {"eccentricity": 0}), inner)
    (warning,) = fit_with_warnings(observations, **AUTO).warnings
    assert warning.code == "second_period"
    assert words in warning


def test_a_planet_is_no_noise_and_the_orbit_beside_it_is_right(tmp_path):
    days = random_days(70, 900)
    planet = spectra(days, 1e-9, period=4.617 * u.day, eccentricity=0.2, K1=2 * KM_S).velocities
    observations = with_more(spectra(days, 0.1, **ORBIT), planet["rv"].value)
    posterior = fit_with_warnings(observations, **AUTO)
    assert "second_period" in codes(posterior)
    assert list(posterior.noise["name"]) == ["rv_periodic"]
    assert_recovers(posterior, rv_periodic_period=4.617 * u.day, K1=10 * KM_S, eccentricity=0.3)
    assert np.ptp(posterior.quantile("K1", [0.16, 0.84])) < 0.08 * KM_S
    posterior.write(tmp_path / "star.fits")
    assert fits.getval(tmp_path / "star.fits", "FMTVERS") == 5
    assert repr(abo.Posterior.read(tmp_path / "star.fits")) == repr(posterior)
    with pytest.warns(abo.FitWarning, match="in the fit that gave the truth"):
        assert abo.coverage(posterior, trials=2, seed=1, workers=1, progress=False).failed == 0


@pytest.mark.parametrize("seed", [69, 99])
def test_spots_on_a_few_nights_are_no_eccentric_orbit(seed):
    star = noise.spots(np.random.default_rng([1, 1, seed])).observations
    options = {"period": (2, 20_000) * u.day, "effective_samples": 100}
    posterior = fit_with_warnings(star, companions=2, **AUTO | options)
    assert posterior.detection["verdict"] == "one orbit"


def test_two_zero_points_are_no_activity_and_no_drift():
    clean = spectra(random_days(20, 1000), 0.08, (1, 2), **ORBIT, K2=14 * KM_S)
    posterior = fit(with_more(clean, 0.3 * (clean.velocities["component"] == 2)), **AUTO)
    assert "rv_slope" not in posterior.names
    assert_recovers(posterior, gamma=0 * KM_S, gamma2=0.3 * KM_S)
    assert np.ptp(posterior.quantile("gamma", [0.16, 0.84])) < 0.06 * KM_S


@pytest.mark.slow
def test_thousands_of_rows():
    days = random_days(2500, 900)
    observations = with_more(spectra(days, 0.1, **ORBIT), 0.1 * np.sin(2500 * days**2))
    assert_recovers(fit(observations, **AUTO), K1=10 * KM_S, rv_jitter=0.0707 * KM_S)


def test_lines_that_are_always_blended_get_no_advice_to_leave_spectra_out():
    clean = spectra(random_days(50, 900), 0.05, (1, 2), **ORBIT | {"K1": 20 * KM_S}, K2=24 * KM_S)
    apart = np.diff(clean.velocities["rv"].value.reshape(-1, 2))
    pull = 0.3 * apart * np.exp(-((apart / 45) ** 2)) * [1, -1]
    posterior = fit_with_warnings(with_more(clean, pull.ravel()), **AUTO | {"noise": "stated"})
    (warning,) = [warning for warning in posterior.warnings if warning.code == "blended_lines"]
    assert "too broad" in warning


def test_blended_lines_are_named_and_the_advice_works():
    clean = spectra(random_days(50, 900), 0.1, (1, 2), **ORBIT | {"K1": 20 * KM_S}, K2=24 * KM_S)
    apart = np.diff(clean.velocities["rv"].value.reshape(-1, 2))
    pull = np.ravel(0.25 * apart * np.exp(-(apart**2) / 72) * [1, -1])
    posterior = fit_with_warnings(blended := with_more(clean, pull), **AUTO)
    (warning,) = [one for one in posterior.warnings if one.code == "blended_lines"]
    reach = float(re.search(r"less than (\d+)", warning)[1])
    rest = blended.velocities[np.abs(apart).repeat(2) > reach]
    assert_recovers(fit(abo.Observations(velocities=rest), **AUTO), K1=20 * KM_S, K2=24 * KM_S)


def test_the_users_own_noise_stays():
    posterior = fit(nightly(), priors=JITTER, **AUTO)
    assert list(posterior.noise["name"]) == ["rv_nightly"]
    assert "rv_jitter" in posterior.names
    unknown = abo.Observations(velocities=nightly().velocities["time", "rv", "component"])
    posterior = fit(unknown, **AUTO)
    assert posterior.noise.meta["stated_errors"] is None
    assert_recovers(posterior, rv1_error_scale=0.1 * u.one, rv_nightly=0.4 * KM_S)


def test_the_command_and_a_batch(tmp_path, capsys):
    nightly().write(path := tmp_path / "star.ecsv")
    assert main(["fit", str(path), "--noise", "auto", "--period", "5d", "500d", "--json"]) == 0
    assert [term["name"] for term in json.loads(capsys.readouterr().out)["noise"]["terms"]] == [
        "rv_nightly"
    ]
    assert main(["fit", str(path), "--period", "5d", "500d"]) == 0
    assert "Fit with --noise auto" in " ".join(capsys.readouterr().out.split())
    stars = {"noisy": nightly(), "clean": spectra(NIGHTS, 0.1, **ORBIT)}
    rows = {row["name"]: row for row in abo.fit_many(stars, workers=1, **AUTO)}
    assert (rows["noisy"]["noise"], rows["clean"]["noise"]) == ("rv_nightly", "")
    assert rows["noisy"]["stated_p_value"] < 1e-9
    assert rows["noisy"]["status"] == "ok"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noise": "Auto"}, "must be 'stated' or 'auto'"),
        ({"noise": "auto", "grid": 20}, "cannot fit noise"),
        ({"acceleration": 3}, "must be 0, 1"),
    ],
)
def test_wrong_options_are_refused(options, words):
    with pytest.raises(abo.InputError, match=words):
        abo.fit(observe(), **options)


def test_an_effect_that_only_imitates_spots_does_not_replace_their_noise():
    observations, _ = noise.spots(np.random.default_rng(66))  # a changing period halves chi^2
    posterior = fit_with_warnings(observations, noise="auto", effective_samples=500)
    assert {"rv_correlated", "rv_nightly"} & set(posterior.noise["name"])
