"""The report's LaTeX, and its close views."""

import re
import shutil
import subprocess

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from binaries import (
    KM_S,
    PARALLAX,
    clean_fit,
    fit,
    fit_with_warnings,
    observe,
    random_days,
    spectra,
)

import astrobinorb as abo
from astrobinorb.posterior import result_of
from astrobinorb.posterior.typeset import grouped_rows
from astrobinorb.report import figures
from astrobinorb.report.folder import tables_and_methods

INSTRUMENTS = ["HIRES", "a_b", "a&b", "\\input{x}$%", "\u03a9"]


@pytest.fixture(scope="module")
def noisy():
    """Awkward names, errors that are too small, and more rows than one page holds."""
    table = spectra(random_days(100, 900), 0.02, period=40 * u.day, K1=0.5 * KM_S).velocities
    table["instrument"], table["rv_err"] = np.resize(INSTRUMENTS, 100), 0.005 * KM_S
    priors = abo.Priors(mass1=abo.Normal(1 * u.M_sun, 0.05 * u.M_sun))
    seen = abo.Observations(velocities=table, name="HD 1 $_{")
    return fit_with_warnings(seen, noise="auto", priors=priors, period=(10, 100) * u.day)


def summary(posterior, folder):
    posterior.write_summary(folder / "summary.tex", overwrite=True)
    return (folder / "summary.tex").read_text()


def test_the_note_has_no_console_text_and_the_noise_stands_apart(noisy, tmp_path):
    text = "\n".join(line for line in summary(noisy, tmp_path).splitlines() if line[0] != "%")
    for console in ("textasciicircum", "+/-", "km / s", "odds", "searched", "effective", "Warning"):
        assert console not in text
    assert re.findall(r"\\textit\{(\w+)\}", text) == ["Masses", "Orbit", "Velocities", "Noise"]
    assert "p = " not in text
    assert f"p = {clean_fit().goodness_of_fit.p_value:.2g}" in summary(clean_fit(), tmp_path)


def test_each_row_has_its_own_symbol(noisy):
    for posterior in (noisy, clean_fit()):
        rows = [row for group in grouped_rows(result_of(posterior)).values() for row in group]
        assert len({row.symbol for row in rows} - {""}) == len(rows)


def test_a_substellar_mass_is_in_jupiters(noisy, tmp_path):
    # K = 28.43 m/s for one Jupiter mass about the Sun, at a period of a year.
    expected = 500 / 28.43 * (40 / 365.25) ** (1 / 3)
    assert float(re.search(r"minimum_mass2 +(\S+) .* M_Jup", str(noisy))[1]) == pytest.approx(
        expected, rel=0.03
    )
    assert re.search(r"mass1 .* M_sun", str(noisy))
    assert r"M_\mathrm{Jup}" in summary(noisy, tmp_path)
    assert noisy.quantile("minimum_mass2", 0.5).unit == u.M_sun


def test_the_printed_best_fit_gives_the_orbit_back_where_the_medians_do_not():
    seen = spectra(random_days(40, 3000), 0.01, period=9 * u.day, K1=50 * KM_S, eccentricity=1e-4)
    posterior, given = fit(seen), seen.velocities
    rows = {r.name: r for group in grouped_rows(result_of(posterior)).values() for r in group}

    def chi2(value):
        orbit = abo.SpectroscopicOrbit(
            period=value("period") * u.day,
            eccentricity=value("eccentricity"),
            omega=(value("omega1") + 180) * u.deg,
            K1=value("K1") * KM_S,
            gamma=value("gamma") * KM_S,
            tau=0,
            reference_time=Time(value("t_periastron"), format="jd"),
        )
        return np.sum(((given["rv"] - orbit(given["time"])[0]) / given["rv_err"]).value ** 2)

    least = posterior.residuals()["chi2"].sum()
    assert chi2(lambda name: float(rows[name].best)) == pytest.approx(least, abs=0.05)
    assert chi2(lambda name: float(re.search(r"-?[\d.]+", rows[name].value)[0])) > least + 10


def test_the_best_fits_masses_follow_from_its_elements():
    best, model = result_of(clean_fit()).best_quantities, clean_fit().best_fit
    assert u.isclose(best["mass1"], model.mass1, rtol=1e-9)
    assert u.isclose(best["parallax"], model.parallax, rtol=1e-9)


def test_the_tables_list_every_row_and_the_ecsv_reads_back(noisy):
    texts, residuals = tables_and_methods(noisy), noisy.residuals()
    lines = re.findall(r"^\$(5\d{4}\.\d+)\$ & (.*) \\\\$", texts["residuals.tex"], re.MULTILINE)
    assert [float(mjd) for mjd, _ in lines] == pytest.approx(residuals["time"].mjd, abs=1e-4)
    printed = [float(cells.split(" & ")[3].strip("$")) for _, cells in lines]
    assert printed == pytest.approx(residuals["rv"].to_value(u.m / u.s), abs=0.51)
    again = QTable.read(texts["residuals.ecsv"], format="ascii.ecsv")
    assert list(again["instrument"][:5]) == INSTRUMENTS
    assert [entry["count"] for entry in again.meta["statistics"]] == [20] * 5


def test_the_methods_state_this_fits_model_priors_noise_and_version(noisy):
    texts = tables_and_methods(noisy)
    text = " ".join(texts["methods.tex"].split())
    for words in (
        "100 velocities (5 instruments)",
        "a zero point for each instrument",
        "$P$ log-uniform from 10 d to 100 d",
        r"$M_1$ normal, $1 \pm 0.05$ $M_\odot$",
        "added in quadrature",
        f"version {abo.__version__}",
    ):
        assert words in text
    cited = set(re.findall(r"\\citep\{(\w+)\}", text))
    assert cited == set(re.findall(r"@\w+\{(\w+),", texts["references.bib"])) >= {"Lucy2018"}
    plain = tables_and_methods(fit(observe("p"), priors=abo.Priors(parallax=PARALLAX)))
    text = " ".join(plain["methods.tex"].split())
    assert r"$\varpi$ normal, $50 \pm 0.3$" in text
    assert "Thiele-Innes" in text
    assert "jitter" not in text


def test_old_positions_with_no_errors_beside_velocities_in_another_time_scale(tmp_path):
    seen = observe("p1")
    positions, velocities = seen.astrometry["time", "east", "north"], seen.velocities
    positions["time"] -= 100 * u.yr  # 25 orbits earlier, before there was any UTC
    velocities["time"] = velocities["time"].utc
    posterior = fit(abo.Observations(positions, velocities), fixed={"period": 4 * u.yr})
    assert "a scale is the error in $\\mathrm{mas}$" in summary(posterior, tmp_path)
    assert "(UTC)" in tables_and_methods(posterior)["residuals.tex"]


def test_only_a_very_eccentric_orbit_gets_close_views():
    eccentric = fit(observe(eccentricity=0.8, t_periastron=Time(53380, format="mjd")))
    draw, _ = figures.FIGURES["velocities_periastron"]
    low, high = draw(eccentric).axes[0].get_xlim()
    anomaly = 2 * np.arctan(np.sqrt(0.2 / 1.8) * np.tan(np.radians(60)))
    assert high == -low == pytest.approx((anomaly - 0.8 * np.sin(anomaly)) / (2 * np.pi), rel=0.1)
    close, whole = (
        figures.FIGURES[n][0](eccentric).axes[0] for n in ("sky_periastron", "sky_orbit")
    )
    assert close.xaxis_inverted()
    assert np.ptp(close.get_ylim()) < 0.7 * np.ptp(whole.get_ylim())
    with pytest.raises(abo.UnconstrainedError):
        draw(clean_fit())


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("bibtex")), reason="needs TeX")
def test_the_whole_report_compiles_with_nothing_undefined_or_too_large(noisy, tmp_path):
    abo.write_report(noisy, tmp_path)
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "report"]
    for command in (latex, ["bibtex", "report"], latex, latex):
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        assert run.returncode == 0, run.stdout.decode(errors="replace")
    assert not re.findall(rb"undefined|Float too large", run.stdout)
