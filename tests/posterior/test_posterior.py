import pickle
import re
import shutil
import subprocess
import sys
import warnings
from html.parser import HTMLParser

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from astropy.uncertainty import Distribution
from binaries import KM_S, aliased_fit, binary, changed, clean_fit, fit, observe
from scipy import stats

import astrobinorb as abo
from astrobinorb.posterior.display import rounded
from astrobinorb.posterior.tex_text import escape_latex
from astrobinorb.posterior.typeset import with_errors
from astrobinorb.utils.statistics import centred, resample, split_at_valleys, weighted_quantile

NAME = "<b>\N{GREEK SMALL LETTER ALPHA} Cen_A & 50% #1 {$x^2$} ~\\input"


@pytest.fixture(scope="module")
def awkward_names():
    table = changed(observe("1"), "velocities", instrument=["A", "<i>&_[B]/C"] * 10).velocities
    return fit(abo.Observations(velocities=table, name=NAME), fixed={"eccentricity": 0.4})


def test_quantities_are_distributions_that_keep_their_correlations():
    posterior = clean_fit()
    assert isinstance(posterior.mass1, Distribution)
    assert (posterior.mass1.unit, posterior.parallax.unit) == (u.M_sun, u.arcsec)
    total = (posterior.mass1 + posterior.mass2).distribution
    assert u.allclose(total, posterior.total_mass.distribution)
    assert np.array_equal(posterior.draws()["mass1"], posterior.mass1.distribution)
    assert "mass1" in dir(posterior)


def test_the_summary_holds_equal_tail_limits_of_the_weighted_cloud():
    cloud, summary = clean_fit().cloud(), clean_fit().summary()
    levels = {"lower_2sigma": -2, "lower": -1, "median": 0, "upper": 1, "upper_2sigma": 2}
    for row in summary:
        column = cloud[row["name"]]
        values = column.mjd if isinstance(column, Time) else column.to_value(row["unit"])
        for limit, sigma in levels.items():
            below = cloud["weight"][values < row[limit]].sum()
            assert below == pytest.approx(stats.norm.cdf(sigma), abs=cloud["weight"].max())
        variance = np.cov(values, aweights=cloud["weight"], ddof=0)
        assert row["std"] == pytest.approx(np.sqrt(variance))
    assert summary.meta["time_scale"] == "tt"


def test_draws_are_seeded_and_follow_the_weights():
    posterior = clean_fit()
    draws = posterior.draws(5000, seed=1)["mass1"]
    assert np.array_equal(draws, posterior.draws(5000, seed=1)["mass1"])
    assert not np.array_equal(draws, posterior.draws(5000, seed=2)["mass1"])
    assert np.mean(draws < posterior.quantile("mass1", 0.16)) == pytest.approx(0.16, abs=0.015)


def test_effective_samples_predict_the_scatter_between_seeds():
    observations, options = observe("p"), {"effective_samples": 300, "period": [3, 5] * u.yr}
    exact = fit(observations, **options | {"effective_samples": 30_000}).summary()
    misses = []
    for seed in range(2, 12):
        posterior = fit(observations, seed=seed, **options)
        miss = (posterior.summary()["mean"] - exact["mean"]) / exact["std"]
        misses.append(miss * np.sqrt(posterior.effective_samples))
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) < 1.4


@pytest.mark.parametrize("fraction", [-0.1, 50, np.nan])
def test_quantiles_are_fractions(fraction):
    with pytest.raises(abo.InputError, match="fractions from 0 to 1"):
        clean_fit().quantile("mass1", fraction)


def test_residuals_are_the_data_less_the_best_fit():
    residuals, observations = clean_fit().residuals(), observe()
    positions, velocities = residuals[:20], residuals[20:]
    east = clean_fit().best_fit(observations.astrometry["time"])[0]
    assert u.allclose(positions["east"], observations.astrometry["east"] - east, rtol=1e-6)
    second = clean_fit().best_fit(observations.velocities["time"])[3]
    assert u.allclose(velocities["rv"][1::2], (observations.velocities["rv"] - second)[1::2])
    assert np.isnan(positions["rv"]).all()
    assert list(velocities["row"]) == list(range(40))


def test_the_period_scan_dips_at_the_period():
    scan = clean_fit().period_scan()
    assert u.allclose(scan["period"][scan["chi2"].argmin()], 4 * u.yr, rtol=0.05)


def test_a_posterior_can_be_pickled():
    assert repr(pickle.loads(pickle.dumps(clean_fit()))) == repr(clean_fit())


def test_aliases_are_separate_modes_with_the_odds_of_their_prior():
    modes = sorted(aliased_fit().modes, key=lambda mode: mode.quantile("period", 0.5))
    periods = np.array([1 / (1 - 1 / 5.03), 5.03])
    found = [mode.quantile("period", 0.5).to_value(u.day) for mode in modes]
    assert found == pytest.approx(periods, rel=1e-3)
    # The two fit equally well and are equally wide in frequency, so log P favours the longer.
    assert [mode.probability for mode in modes] == pytest.approx(periods / periods.sum(), abs=0.03)
    assert "of one solution" in repr(modes[0])
    assert modes[0].summary("period")["median"][0] == pytest.approx(found[0] / 365.25)


def test_the_summary_of_several_solutions_warns_and_quotes_one():
    with pytest.warns(abo.FitWarning, match="most probable of 2 solutions only"):
        summary = aliased_fit().summary()
    assert np.array_equal(summary["lower"], aliased_fit().modes[0].summary()["lower"])
    assert "most probable of 2 solutions only" in repr(aliased_fit())
    assert u.allclose(aliased_fit().best_fit.period.quantity, 5.03 * u.day, rtol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_ordinary_fits_have_one_mode_and_no_warning(seed):
    rng = np.random.default_rng(seed)
    angles = dict(zip(("omega", "node"), rng.uniform(0, 360, 2) * u.deg, strict=True))
    shape = {"eccentricity": rng.uniform(0, 0.6), "inclination": rng.uniform(30, 150) * u.deg}
    data = ["p", "12", "p2", "p12"][seed % 4]
    assert len(fit(observe(data, seed=seed, **angles, **shape)).modes) == 1


@pytest.mark.parametrize(
    "shape", [stats.norm(), stats.uniform(), stats.expon(), stats.lognorm(1), stats.t(3)]
)
@pytest.mark.parametrize("count", [300, 20_000])
def test_one_peak_of_any_shape_is_not_split(shape, count):
    for seed in range(10):
        values = shape.rvs(count, random_state=seed)
        assert len(split_at_valleys(values, np.full(count, 1 / count), count)) == 1


def test_a_light_distant_peak_is_split_off():
    values = np.random.default_rng(0).normal(size=10_000) + 300 * (np.arange(10_000) < 50)
    parts = split_at_valleys(values, np.full(10_000, 1e-4), 10_000)
    assert [len(part) for part in parts] == [9950, 50]


def test_weighted_statistics_against_a_known_distribution():
    values = np.linspace(-6, 6, 4001)
    weights = stats.norm.pdf(values) / stats.norm.pdf(values).sum()
    limits = weighted_quantile(values, weights, [0.025, 0.5, 0.9])
    assert limits == pytest.approx(stats.norm.ppf([0.025, 0.5, 0.9]), abs=1e-4)
    counts = np.bincount(resample(weights, 10_000, np.random.default_rng(0)), minlength=4001)
    assert np.abs(counts - 10_000 * weights).max() <= 1
    assert centred((355 + 10 * values) % 360, weights, 360) == pytest.approx(355 + 10 * values)


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((1.23456, 0.0123, 0.0456), ("1.235", "0.012", "0.046")),
        ((1.23456, 0.0996, 0.2), ("1.23", "0.10", "0.20")),
        ((53421.7, 1234, 5678), ("53400", "1200", "5700")),
        ((-0.0001, 0.5, 0.5), ("0.00", "0.50", "0.50")),
        ((58000.1234567, 2.1e-5, 2.2e-5), ("58000.123457", "0.000021", "0.000022")),
        ((1.23456e-13, 1.2e-15, 1.3e-15), ("1.235e-13", "1.2e-15", "1.3e-15")),
        ((0.4, 0, 0), ("0.4", "", "")),
    ],
)
def test_digits_match_the_error_bars(numbers, text):
    assert rounded(*numbers) == text


def test_the_repr_shows_the_summarys_numbers(awkward_names):
    median, minus, plus = re.search(
        r"mass1 +(\S+) +-(\S+) \+(\S+) +M_sun", repr(clean_fit())
    ).groups()
    low, centre, high = clean_fit().quantile("mass1", [0.158655, 0.5, 0.841345]).value
    expected = [f"{value:.3f}" for value in (centre, centre - low, high - centre)]
    assert [median, minus, plus] == expected
    assert re.search(r"eccentricity +0\.4 +fixed", repr(awkward_names))
    assert re.search(r"period +5\.0\d+ .* d\n", repr(aliased_fit()))


def test_names_are_text_in_html(awkward_names):
    tags, text, parser = set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.handle_data = text.append
    parser.feed(awkward_names._repr_html_())
    assert not tags & {"b", "i"}
    assert NAME in text[0]
    assert "offset_<i>&_[B]/C" in text


def test_latex_escapes():
    assert escape_latex("a_b & 5%\n\\x") == r"a\_b \& 5\% \textbackslash{}x"
    assert escape_latex("\N{GREEK SMALL LETTER LAMDA} And") == r"$\lambda$ And"
    assert escape_latex("A\u2032 Ond\u0159ejov \u5317") == r"A$'$ Ond\v{r}ejov {[}U+5317]"
    assert escape_latex("".join(map(chr, range(0x3000)))).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(("style", "kind"), [("latex", "article"), ("aastex", "aastex631")])
def test_the_latex_table_compiles(awkward_names, tmp_path, style, kind):
    if subprocess.run(["kpsewhich", f"{kind}.cls"], capture_output=True, check=False).returncode:
        pytest.skip(f"needs {kind}.cls")
    awkward_names.write_summary(tmp_path / "table.tex", style=style)
    document = rf"\documentclass{{{kind}}}\begin{{document}}Text.\input{{table}}\end{{document}}"
    (tmp_path / "paper.tex").write_text(document)
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "paper.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert result.returncode == 0, result.stdout.decode(errors="replace")


def test_the_table_has_symbols_and_epochs_as_a_paper_gives_them(tmp_path):
    def table(posterior, **options):
        posterior.write_summary(tmp_path / "table.tex", overwrite=True, **options)
        return (tmp_path / "table.tex").read_text()

    periastron = clean_fit().quantile("t_periastron", 0.5)
    for options, unit, expected in (
        ({}, r"JD \(TT\)", periastron.jd),
        ({"epochs": "year"}, "Julian year", periastron.jyear),
    ):
        found = re.search(
            rf"\$T_0\$ & \$(\S+) \\pm (\S+)\$ & \S+ & {unit}", table(clean_fit(), **options)
        )
        assert float(found[1]) == pytest.approx(expected, abs=0.06 * float(found[2]))
    text = table(clean_fit())
    assert re.search(r"\$\\varpi\$ & \$\{?(49|50)\.\d+[^&]+\$ & \S+ & \$\\mathrm\{mas\}", text)
    assert r"$\chi^2_\mathrm{B} = " in text
    assert r"\_" not in text
    assert table(aliased_fit()).startswith("% Warning: there are")
    assert with_errors(1.0, 0.1, 0.3) == "{1.00}^{+0.30}_{-0.10}"
    with pytest.raises(abo.InputError, match="epochs must be"):
        table(clean_fit(), epochs="mjd")


def test_the_ecsv_summary_keeps_every_digit_and_the_warnings(tmp_path):
    aliased_fit().write_summary(path := tmp_path / "summary.ecsv")
    table = QTable.read(path)
    assert np.array_equal(table["median"], aliased_fit().modes[0].summary()["median"])
    assert "solutions only" in table.meta["title"]
    assert any("separate solutions" in remark for remark in table.meta["remarks"])
    with pytest.raises(FileExistsError):
        aliased_fit().write_summary(path)
    with pytest.raises(abo.InputError, match=r"\.ecsv or \.tex"):
        aliased_fit().write_summary(tmp_path / "summary.txt")


@pytest.mark.slow
def test_arviz_gets_the_draws_with_their_units(awkward_names):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it announces its next release when it is imported
        arviz = pytest.importorskip("arviz")
    data = awkward_names.to_arviz()
    assert np.array_equal(data.posterior["K1"].values[0], awkward_names.K1.distribution.value)
    assert u.Unit(data.posterior["K1"].attrs["units"]) == KM_S
    mean = arviz.summary(data, var_names=["K1"], kind="stats", round_to=6)["mean"]["K1"]
    assert mean == pytest.approx(binary().K1.value, abs=0.3)


def test_without_arviz_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        clean_fit().to_arviz()
