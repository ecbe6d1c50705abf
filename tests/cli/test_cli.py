import json
import os
import subprocess
import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from binaries import KM_S, PARALLAX, aliased_fit, changed, clean_fit, fit, observe

import astrobinorb as abo
from astrobinorb.cli import main

SMALL = "--seed 1 --effective-samples 2000"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in a folder that has star.ecsv, and return its status and output."""
    clean_fit()  # the first fit after an install announces that it compiles
    capsys.readouterr()
    monkeypatch.chdir(tmp_path)
    observe().write("star.ecsv")

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def printed(posterior, file):
    """Return the summary of a star that is named after its file."""
    return f"{posterior!r}\n".replace("Posterior of the orbit", f"Posterior of {file}")


def test_fit_prints_what_the_library_gives(run):
    assert run(f"fit star.ecsv {SMALL}") == (0, printed(clean_fit(), "star"), "")


def test_json_is_strict_and_holds_every_digit(run):
    status, out, _ = run(f"fit star.ecsv {SMALL} --json")
    found = json.loads(out, parse_constant=pytest.fail)
    assert status == 0
    for row in clean_fit().summary():
        assert found["summary"][row["name"]] == {key: row[key] for key in row.colnames[1:]}
    assert found["goodness_of_fit"]["chi2_B"] == clean_fit().goodness_of_fit.chi2_B
    assert (found["seed"], found["warnings"], found["time_scale"]) == (1, [], "tt")


def test_each_flag_reaches_the_fit(run):
    observations = changed(observe(), "velocities", instrument=["A"] * 20 + ["B"] * 20)
    observations.write("two.ecsv")
    status, _, _ = run(
        f"fit two.ecsv {SMALL} --save out.fits --period 400d 9yr --parallax 50mas 0.3mas "
        "--compare-parallax --total-mass 2Msun 0.1Msun --mass1 1.2Msun 0.1Msun "
        "--rv-jitter 1m/s 1km/s --position-jitter 0.01mas 10mas --jitter-per-instrument "
        "--prior gamma uniform -5km/s 50km/s --geometry isotropic --fix eccentricity=0.4 "
        "--separate-gamma --no-instrument-offsets --threads 1"
    )
    priors = abo.Priors(
        geometry="isotropic",
        parallax=PARALLAX,
        total_mass=abo.Normal(2 * u.M_sun, 0.1 * u.M_sun),
        mass1=abo.Normal(1.2 * u.M_sun, 0.1 * u.M_sun),
        gamma=abo.Uniform(-5 * KM_S, 50 * KM_S),
        rv_jitter=abo.LogUniform(1 * u.m / u.s, 1 * KM_S),
        position_jitter=abo.LogUniform(0.01 * u.mas, 10 * u.mas),
        jitter_per_instrument=True,
    )
    switches = {"compare_parallax": True, "separate_gamma": True, "instrument_offsets": False}
    period, fixed = (400 * u.day, 9 * u.yr), {"eccentricity": 0.4}
    expected = fit(observations, priors=priors, period=period, fixed=fixed, **switches)
    assert status == 0
    assert f"{abo.Posterior.read('out.fits')!r}\n" == printed(expected, "two")


def test_modes_are_listed_and_the_warning_is_given_once(run):
    aliased_fit().observations.write("aliased.ecsv")
    _, out, _ = run(f"fit aliased.ecsv {SMALL} --period 1.1d 50d --modes")
    assert out.count("of one solution") == 2
    assert out.count("Warning: there are 2 separate") == 1
    assert "see --modes" in out


def test_advice_names_flags_and_the_robust_fit_lists_its_rows(run):
    observations = observe()
    observations.velocities["rv"][7] += 9 * KM_S
    observations.write("bad.ecsv")
    command = "fit bad.ecsv --seed 1 --effective-samples 300 --period 2yr 8yr"
    assert "Fit with --noise auto, which" in " ".join(run(command)[1].split())
    worst = json.loads(run(f"{command} --robust --json")[1])["outliers"][0]
    assert (worst["table"], worst["row"]) == ("velocities", 7)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("", "required: COMMAND"),
        ("fit", "give one or more files"),
        ("fit absent.ecsv", "absent.ecsv"),
        ("fit .", "."),
        ("fit star.ecsv --perio 1yr 2yr", "unrecognized"),
        ("fit star.ecsv --period 1 2", "such as --period 1yr 50yr, not 1.0 and 2.0"),
        ("fit star.ecsv --period 9yr 1yr", "shortest < longest"),
        ("fit star.ecsv --parallax 50 1", "parallax needs a unit such as arcsec"),
        ("fit star.ecsv --parallax 50mas 0mas", "--parallax: Normal needs a positive sigma"),
        ("fit star.ecsv --parallax fifty 1mas", "'fifty' is not a number with a unit"),
        ("fit star.ecsv --prior K3 uniform 0 1", "'K3' is not one of"),
        ("fit star.ecsv --prior K1 beta 0 1", "'beta' is not one of"),
        ("fit star.ecsv --fix eccentricity", "--fix takes each name once"),
        ("fit star.ecsv --fix e=0", "period, eccentricity, gamma, inclination can"),
        ("fit star.ecsv --fix period=4", "in a unit such as yr, not 4.0"),
        ("fit star.ecsv --fix period=-4yr", "cannot be fixed at -4"),
        ("fit star.ecsv --compare-parallax", "--compare-parallax needs a Normal prior"),
        ("fit star.ecsv --jitter-per-instrument", "--jitter-per-instrument needs"),
        ("fit star.ecsv --effective-samples 5", "--effective-samples must be"),
        ("fit star.ecsv --save star.ecsv", "pass --overwrite"),
        ("fit star.ecsv --save absent/out.fits", "there is no folder absent"),
        ("fit star.ecsv --save . --overwrite", "is a folder"),
        ("predict star.ecsv 2030-01-01", "not a posterior"),
        ("predict absent.fits 2030-01-01", "No such file"),
        ("predict out.fits 58000", "'58000' is not a date"),
        ("plan out.fits mass1 --between J2031 J2030", "earlier date first"),
        ("plan out.fits mass1 --between J2030 J2031 --step 1s", "too many dates"),
        ("plan out.fits mass1 --between J2030 J2031 --step 1km", "positive time"),
        ("plan out.fits mass1 --between J2030 J2031", "give --position-err, --rv-err or both"),
        ("plan out.fits mass1 --between J2030 J2031 --rv-err 1mas", "--rv-err must be"),
    ],
)
def test_bad_input_gets_one_line_and_a_failing_status(run, command, reason):
    if "out.fits" in command.split():
        clean_fit().write("out.fits")
    status, out, err = run(command)
    assert status in (1, 2)
    assert (out, err.count("\n")) == ("", 1)
    assert reason in err


def test_a_fit_that_cannot_be_saved_is_still_printed_with_its_seed(run, monkeypatch):
    def fill_the_disk(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(abo.Posterior, "write", fill_the_disk)
    status, out, err = run(f"fit star.ecsv {SMALL} --save out.fits")
    assert (status, out) == (1, printed(clean_fit(), "star"))
    assert "out.fits was not saved (No space left on device); --seed 1 repeats" in err


def test_a_report_that_fails_does_not_cost_the_saved_fit(run, monkeypatch):
    def refuse(*_, **__):
        raise OSError("no room for figures")

    monkeypatch.setattr("astrobinorb.cli.fit.write_report", refuse)
    assert run(f"fit star.ecsv {SMALL} --output new/report --save new/report/own.fits")[0] == 1
    assert np.array_equal(abo.Posterior.read("new/report/own.fits").weights, clean_fit().weights)


@pytest.mark.slow
def test_a_closed_pipe_gives_no_traceback_and_does_not_cost_the_saved_fit(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-u", "-m", "astrobinorb", "fit", "--example", *SMALL.split()]
    result = subprocess.run(
        [*command, "--save", tmp_path / "out.fits"],
        stdout=writer,
        stderr=subprocess.PIPE,
        check=False,
    )
    os.close(writer)
    assert b"Traceback" not in result.stderr
    assert "mass1" in abo.Posterior.read(tmp_path / "out.fits").names


def test_a_name_cannot_steer_the_terminal(run):
    abo.Observations(observe().astrometry, name="a\x1b[2Jb").write("named.ecsv")
    assert "Posterior of a?[2Jb" in run(f"fit named.ecsv {SMALL}")[1]


def test_predict_takes_dates_in_any_style(run):
    clean_fit().write("out.fits")
    dates = "2047-03-01 2047-03-01T00:00 MJD68770 JD2468770.5"
    rows = json.loads(run(f"predict out.fits {dates} --level 0.9 --json")[1])
    expected = clean_fit().predict(
        Time(68770 + 69.184 / 86400, format="mjd", scale="tt"), level=0.9
    )
    for row in rows:
        assert row["time"] == "2047-03-01T00:00:00.000"
        assert row["rv2_upper"] == {
            "value": pytest.approx(expected["rv2_upper"][0].value),
            "unit": "km / s",
        }
    assert f"{expected['sep'][0].to_value(u.mas):.6g}" in run("predict out.fits 2047-03-01")[1]


def test_plan_lists_the_best_dates(run):
    clean_fit().write("out.fits")
    command = "plan out.fits mass1 --between MJD57800 MJD59200 --step 100d --rv-err 50m/s --best 3"
    rows = json.loads(run(f"{command} --apart 0d --json")[1])
    dates = Time(np.arange(57800, 59201, 100), format="mjd")
    expected = clean_fit().rank_dates(dates, "mass1", rv_err=0.05 * KM_S)[:3]
    assert [row["time"] for row in rows] == list(expected["time"].isot)
    assert [row["reduction"] for row in rows] == pytest.approx(expected["reduction"])


def test_the_summary_leads_with_the_masses_and_has_readable_units(capsys):
    assert main(["fit", "--example", *SMALL.split()]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines() if line]
    assert [line[0] for line in lines[1:3]] == ["Masses", "mass1"]
    assert lines[lines.index(["Orbit"]) + 1][0] == "period"
    (parallax,) = (line for line in lines if line[0] == "parallax")
    assert (float(parallax[1]), parallax[-1]) == (pytest.approx(50, rel=0.1), "mas")
