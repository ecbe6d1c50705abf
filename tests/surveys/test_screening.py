"""A survey's stars: their tables, their verdicts and their stated prior."""

import astropy.units as u
import numpy as np
import pytest
from scipy import stats
from survey_stars import KM_S, visits

import astrobinorb as abo
from astrobinorb.fitter import fit_quietly, verdict_without_orbit

QUICK = {"seed": 1, "effective_samples": 500}
MANY = np.sort(np.random.default_rng(0).uniform(0, 500, 400))


def codes(posterior):
    return [warning.code for warning in posterior.warnings]


@pytest.mark.parametrize(
    ("star", "verdict", "warned"),
    [
        (visits(4), "constant", ["no_orbit"]),
        (visits(3, 10), "variable", ["no_single_orbit"]),
        (visits(10, 10), "orbit", []),
    ],
)
def test_a_fit_gives_its_verdict_and_states_its_prior(star, verdict, warned, tmp_path):
    posterior = fit_quietly(star, **QUICK)
    assert (posterior.detection["verdict"], codes(posterior)) == (verdict, warned)
    assert len(posterior.modes) == 1
    posterior.write(tmp_path / "star.fits")
    for one in (posterior, abo.Posterior.read(tmp_path / "star.fits")):
        assert "prior on K1: half of Student's t" in " ".join(str(one).split())


def test_the_scan_of_periods_names_none_if_very_many_fit():
    axes = abo.plotting.period_scan(fit_quietly(visits(3, 10), **QUICK))
    assert axes.get_legend() is None
    assert [line.get_gid() for line in axes.lines] == ["scan"]


def test_the_prior_is_not_stated_where_it_is_not_used():
    own = abo.Priors(K1=abo.Uniform(0 * KM_S, 50 * KM_S))
    for posterior in (
        fit_quietly(visits(4, 10), priors=own, **QUICK),
        fit_quietly(visits(10, 10), fixed={"period": 33 * u.day}, **QUICK),
        fit_quietly(visits(20, 10, days=MANY[::20]), **QUICK),
    ):
        assert "Student" not in str(posterior)


def test_two_velocities_are_refused():
    with pytest.raises(abo.InputError, match="2 distinct measurements, and an orbit needs 3"):
        abo.fit(visits(2, 10))


def test_the_test_for_a_constant_is_that_of_chi_squared():
    star = visits(7)
    rv = star.velocities["rv"].value
    found, chi2 = verdict_without_orbit(star), np.sum((rv - rv.mean()) ** 2) / 0.2**2
    expected = {"constant_chi2": chi2, "constant_dof": 6, "false_alarm": stats.chi2.sf(chi2, 6)}
    expected |= {"mean_rv": rv.mean(), "mean_rv_err": 0.2 / np.sqrt(7)}
    assert found.pop("verdict") == "constant"
    assert found == pytest.approx(expected)


def test_a_prior_on_the_jitter_excuses_errors_that_are_too_small():
    star, jitter = visits(6, scatter=4), abo.LogUniform(0.01 * KM_S, 1.5 * KM_S)
    assert verdict_without_orbit(star) is None
    assert verdict_without_orbit(star, priors=abo.Priors(rv_jitter=jitter))["verdict"] == "constant"


def test_a_weak_orbit_in_many_rows_is_not_screened_out():
    star = visits(400, K1=0.12, scatter=0.9, days=MANY)
    rv = star.velocities["rv"].value
    assert stats.chi2.sf(np.sum((rv - rv.mean()) ** 2) / 0.2**2, 399) > 0.001
    assert verdict_without_orbit(star) is None
    assert verdict_without_orbit(visits(400, days=MANY))["verdict"] == "constant"


def test_noise_in_many_rows_seldom_passes_for_an_orbit():
    stars = [visits(count, days=MANY) for count in range(340, 400)]
    assert sum(verdict_without_orbit(star) is None for star in stars) <= 6


def test_a_batch_sorts_a_table_of_apogee_visits(tmp_path):
    lines = ["APOGEE_ID,MJD,JD,VREL,VRELERR,VHELIO"]
    for name, star in {"a": visits(5), "b": visits(4, 10), "c": visits(10, 10)}.items():
        for time, rv in star.velocities["time", "rv"]:
            lines.append(f"{name},{time.mjd:.0f},{time.jd:.5f},{rv.value - 9},0.2,{rv.value}")
    (path := tmp_path / "allVisit.csv").write_text("\n".join(lines))
    options = {"name_column": "APOGEE_ID", "posteriors": tmp_path / "fits", "workers": 1}
    table = abo.fit_many(path, effective_samples=500, **options)
    assert list(table["status"]) == ["constant", "variable", "ok"]
    assert list(table["verdict"]) == ["constant", "variable", "orbit"]
    assert [bool(name) for name in table["posterior"]] == [False, True, True]
    assert abs(table["mean_rv"][0] - 12 * KM_S) < 0.3 * KM_S
    assert abs(table["period"][2] - 33 * u.day) < 0.02 * u.day


def test_the_double_lined_layout_needs_no_option_but_yields_to_one(tmp_path):
    (path := tmp_path / "sb2.csv").write_text(
        "ID,HJD,RVel1,e_RVel1,RVel2,e_RVel2,RVel3,e_RVel3,RVel4,e_RVel4\n"
        "2M1,58001.75,31.5,0.5,-8.5,2.5,,,,\n2M1,58031.75,12.5,0.5,,,,,,\n"
    )
    table = abo.Observations.read(path).velocities
    assert table["time"].jd.tolist() == [2458001.75, 2458001.75, 2458031.75]
    assert table["rv"].to_value(KM_S).tolist() == [31.5, -8.5, 12.5]
    table = abo.Observations.read(path, time_format="mjd", units={"rv": "m/s"}).velocities
    assert (table["time"].mjd[0], table["rv"][0]) == (58001.75, 31.5 * u.m / u.s)
