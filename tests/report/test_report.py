import base64
import json
import re
from collections import defaultdict
from html.parser import HTMLParser

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import QTable

import astrobinorb as abo
from astrobinorb.cli import main
from astrobinorb.fitter import fit_quietly
from astrobinorb.report.page import as_html

KM_S = u.km / u.s
NAME = '<b class="x">A&B</b> $\\x{$ 5%_é'
INSTRUMENT = "</td><i>$_^$"
FAST = {"seed": 1, "effective_samples": 500, "threads": 1}


class Page(HTMLParser):
    """The tags, the addresses, and each section's pieces of text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.addresses, self.texts = set(), [], defaultdict(list)
        self._section = "top"
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "href")]
        if tag == "section":
            self._section = dict(attrs)["id"]

    def handle_data(self, data):
        self.texts[self._section].append(data)

    def after(self, section, cell):
        return self.texts[section][self.texts[section].index(cell) + 1]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The command's report on a circular orbit, in a folder that held another fit's figure."""
    home = tmp_path_factory.mktemp("report")
    orbit = abo.SpectroscopicOrbit(period=17 * u.day, K1=20 * KM_S)
    campaign = abo.Campaign(seasons=1, per_season=20, rv1_err=1 * KM_S)
    spectra = abo.simulate(orbit, campaign, seed=1).velocities
    spectra["instrument"] = np.resize(["first", INSTRUMENT], 20)
    abo.Observations(velocities=spectra, name=NAME).write(home / "star.ecsv")
    folder = home / "out"
    folder.mkdir()
    for name in ("sky_orbit.pdf", "report.html", "notes.txt"):
        (folder / name).write_text("earlier")
    options = ["--seed", "7", "--effective-samples", "500", "--threads", "1", "--overwrite"]
    assert main(["fit", str(home / "star.ecsv"), "--output", str(folder), *options]) == 0
    return folder


@pytest.fixture(scope="module")
def page(written):
    return Page((written / "report.html").read_text(encoding="utf-8"))


def test_folder_has_this_fits_files_and_the_users_own(written):
    figures = {"velocities_time", "velocities_phase", "period_scan", "marginals", "corner"}
    others = {"posterior.fits", "summary.ecsv", "summary.tex", "report.html", "notes.txt"}
    others |= {"summary_aastex.tex", "residuals.ecsv", "residuals.tex", "methods.tex"}
    others |= {"references.bib", "report.tex"}
    assert {path.name for path in written.iterdir()} == others | {f"{f}.pdf" for f in figures}
    assert (written / "notes.txt").read_text() == "earlier"
    for path in written.glob("*.pdf"):
        assert path.read_bytes().startswith(b"%PDF")
        assert b"/Type3" not in path.read_bytes()


def test_page_and_summaries_agree_with_the_saved_posterior(written, page):
    median = abo.Posterior.read(written / "posterior.fits").quantile("K1", 0.5).value
    assert median == pytest.approx(20, abs=1.5)
    summary = QTable.read(written / "summary.ecsv")
    assert summary["median"][summary["name"] == "K1"][0] == pytest.approx(median)
    row = re.search(r"primary\|K\|1\|(\S+) \xb1 ([\d.]+)\|", "|".join(page.texts["results"]))
    assert float(row[1]) == pytest.approx(median, abs=0.01)
    for name in ("summary.tex", "summary_aastex.tex"):
        assert rf"$K_1$ & ${row[1]} \pm {row[2]}$" in (written / name).read_text("utf-8")
    assert page.after("settings", "seed") == "7"
    cited = " ".join(page.texts["what-to-cite"])
    assert "Lucy 2018, A&A 618, A100" in cited
    assert f"version {abo.__version__}" in cited


def test_page_is_self_contained(page):
    assert len(page.addresses) == 5
    for address in page.addresses:
        kind, content = address.split(",")
        assert kind == "data:image/png;base64"
        assert base64.b64decode(content).startswith(b"\x89PNG")


def test_names_stay_text(page):
    assert NAME in page.texts["top"]
    assert f"offset_{INSTRUMENT}" in page.texts["results"]
    assert not page.tags & {"b", "i"}


def test_page_lists_solutions_warnings_and_priors():
    orbit = abo.SpectroscopicOrbit(period=17 * u.day, K1=20 * KM_S)
    campaign = abo.Campaign(seasons=3, per_season=3, season_length=9 * u.day, rv1_err=1 * KM_S)
    posterior = fit_quietly(
        abo.simulate(orbit, campaign, seed=3),
        fixed={"eccentricity": 0},
        period=(10 * u.day, 30 * u.day),
        priors=abo.Priors(gamma=abo.Normal(0 * KM_S, 5 * KM_S)),
        **FAST,
    )
    page = Page(as_html(posterior, []))
    assert page.texts["warnings"][1:] == list(posterior.warnings)
    shares = [float(text[:-1]) / 100 for text in page.texts["solutions"] if text.endswith("%")]
    assert len(shares) > 1
    assert shares == pytest.approx([mode.probability for mode in posterior.modes], rel=0.01)
    assert page.after("priors", "gamma") == "Normal(0 km / s, 5 km / s)"
    assert page.after("priors", "eccentricity") == "fixed at 0"
    assert page.after("priors", "period") == "from 10 d to 30 d"


@pytest.mark.slow
def test_report_of_a_robust_visual_fit_names_the_flipped_row(tmp_path):
    campaign = abo.Campaign(seasons=22, position_err=5 * u.mas)
    positions = abo.simulate(abo.paper_binary(), campaign, seed=1).astrometry
    positions["east"][6] *= -1
    positions["north"][6] *= -1
    fixed = {"period": 10 * u.yr, "eccentricity": 0.6}
    posterior = fit_quietly(abo.Observations(positions), robust=True, fixed=fixed, **FAST)
    open_before = plt.get_fignums()
    path = abo.write_report(posterior, tmp_path / "new" / "folder")
    assert plt.get_fignums() == open_before
    figures = {"sky_orbit", "positions_time", "positions_phase", "marginals", "corner"}
    assert {figure.stem for figure in path.parent.glob("*.pdf")} == figures
    page = Page(path.read_text(encoding="utf-8"))
    cells = page.texts["outliers"]
    _, star, date, flipped = cells[cells.index("astrometry row 6") :][:4]
    assert (star, date[:4]) == ("position", "2006")
    assert float(flipped[:-1]) > 95
    assert "uniform in the Thiele-Innes constants" in " ".join(page.texts["methods"])


def test_report_of_a_users_own_model(tmp_path):
    class Level(abo.HybridModel):
        height = abo.LinearParameter(default=0, bounds=(-5, 5))

        def design_matrix(self, x):
            return [1]

    posterior = abo.HybridGridFitter(**FAST)(Level(), np.arange(4), [1, 2, 1, 2], weights=2)
    page = Page(abo.write_report(posterior, tmp_path).read_text(encoding="utf-8"))
    assert float(page.after("results", "height").split()[0]) == pytest.approx(1.5, abs=0.05)
    assert page.after("priors", "height") == "at least -5; at most 5"
    assert [path.name for path in tmp_path.glob("*.pdf")] == ["marginals.pdf"]
    with pytest.raises(abo.InputError, match=r"already has posterior\.fits"):
        abo.write_report(posterior, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--output old", "old already has corner.pdf; pass overwrite=True (--overwrite)"),
        ("--output old/corner.pdf/below --overwrite", "corner.pdf is not a folder"),
        ("--output odd --overwrite", "report.html is not a regular file"),
        ("--output new --save new/posterior.fits", "leave out --save"),
        ("--save old/corner.pdf", "already exists"),
        ("--save nowhere/star.fits", "no folder nowhere"),
    ],
)
def test_destinations_are_refused_before_the_fit(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("astrobinorb.cli.fit.fit_quietly", lambda *_, **__: pytest.fail("fitted"))
    (tmp_path / "odd" / "report.html").mkdir(parents=True)
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "corner.pdf").write_text("earlier")
    before = sorted(tmp_path.rglob("*"))
    assert main(["fit", "--example", *arguments.split()]) == 1
    assert message in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before
    assert (tmp_path / "old" / "corner.pdf").read_text() == "earlier"


def test_json_stays_alone_on_standard_output(written, tmp_path, monkeypatch, capsys):
    posterior = abo.Posterior.read(written / "posterior.fits")
    monkeypatch.setattr("astrobinorb.cli.fit.fit_quietly", lambda *_, **__: posterior)
    monkeypatch.setattr("astrobinorb.report.figures.FIGURES", {})
    folder = tmp_path / "new"
    arguments = ["--json", "--output", str(folder), "--save", str(folder / "copy.fits")]
    assert main(["fit", "--example", *arguments]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["name"] == NAME
    assert "report.html" in printed.err
    assert (folder / "copy.fits").is_file()
