"""fit_many on local processes: what it reads, and what the rows say."""

import csv
import multiprocessing
import os
import re
from functools import partial

import astropy.units as u
import batch_stars
import numpy as np
import pytest
from astropy.table import QTable, Table
from batch_stars import FAST, FAST_FLAGS, assert_same_rows, fatal, star, stars, write_folder

import astrobinorb as abo
from astrobinorb.batch.catalogue import find_stars
from astrobinorb.batch.identity import file_name, fingerprint, star_seed
from astrobinorb.batch.result_files import write_results
from astrobinorb.batch.results import Columns
from astrobinorb.batch.star_priors import find_star_priors
from astrobinorb.cli import main

AWKWARD = ["#7", "0012", "=1+1", "-05 123", "4472832130942575872", "SEP 2", "../up", "\u03b2 Pic"]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A folder with every kind of star, its table by name, and the folder of posteriors."""
    work = tmp_path_factory.mktemp("mixed")
    folder = write_folder(work / "stars", 2)
    (folder / ".hidden").write_text("not a star")
    (folder / "broken.csv").write_text("nothing of use\n")
    (folder / "split").mkdir()
    abo.Observations(star(2).astrometry).write(folder / "split" / "positions.ecsv")
    abo.Observations(None, star(2).velocities).write(folder / "split" / "spectra.ecsv")
    for name in ("visual", "negative"):
        abo.Observations(star(3).astrometry).write(folder / f"{name}.ecsv")
    noisy = star(4).velocities.copy()
    noisy["rv_err"] /= 5
    abo.Observations(star(4).astrometry, noisy).write(folder / "noisy.ecsv")
    # Spectra exactly a year apart cannot tell a period from its aliases.
    yearly = abo.Campaign(seasons=14, season_length=1 * u.s, rv1_err=0.2 * u.km / u.s)
    abo.simulate(abo.paper_binary(), yearly, seed=1).write(folder / "aliased.ecsv")
    (folder / "priors.csv").write_text(
        "name,parallax (mas),parallax_err (mas),period_min (yr),period_max (yr)\n"
        "visual,50,0.1,6,18\nnegative,-2,1,,\naliased,,,0.8,18\n"
        + "".join(f"{name},,,6,18\n" for name in ("star00", "star01", "split", "noisy"))
    )
    with pytest.warns(abo.FitWarning, match=r"of 8 stars are not ok \(.*1 poor_fit, 2 failed"):
        table = abo.fit_many(
            folder,
            star_priors=folder / "priors.csv",
            output=folder / "results.ecsv",
            posteriors=folder / "saved",
            effective_samples=500,
            workers=2,
        )
    return folder, table, {row["name"]: row for row in table}


def test_each_row_says_how_far_to_trust_it(mixed):
    _, table, rows = mixed
    assert list(table["name"]) == sorted(rows)
    for name, status, words in [
        ("star00", "ok", "^$"),
        ("split", "ok", "^$"),
        ("broken", "failed", "broken.csv"),
        ("negative", "failed", "parallax cannot be negative"),
        ("noisy", "poor_fit", "the fit is poor"),
        ("aliased", "multimodal", "separate solutions"),
    ]:
        assert rows[name]["status"] == status
        assert re.search(words, rows[name]["message"])
    assert rows["aliased"]["modes"] > 1
    assert rows["aliased"]["probability"] < 0.95
    assert np.isnan(rows["broken"]["period"])
    assert np.isnan(rows["aliased"]["mass1"])


def test_a_stars_own_parallax_gives_its_mass(mixed):
    _, _, rows = mixed
    truth = abo.paper_binary().mass1 + abo.paper_binary().mass2
    assert u.isclose(rows["visual"]["total_mass"], truth, rtol=0.15)
    assert "Normal(50 mas, 0.1 mas)" in rows["visual"]["priors"]
    assert "parallax" not in rows["star00"]["priors"]


def test_a_row_is_the_single_fit_with_its_seed_and_the_saved_posterior(mixed):
    folder, _, rows = mixed
    row, priors = rows["star01"], abo.Priors(period=abo.LogUniform(6 * u.yr, 18 * u.yr))
    alone = abo.fit(
        abo.Observations.read(folder / "star01.ecsv"),
        seed=row["seed"],
        priors=priors,
        effective_samples=500,
    )
    for posterior in (alone, abo.Posterior.read(folder / "saved" / row["posterior"])):
        for line in posterior.summary():
            got = [u.Quantity(row[line["name"] + end]).value for end in ("", "_lower", "_upper")]
            np.testing.assert_allclose(got, list(line["median", "lower", "upper"]), rtol=1e-7)


def test_the_file_holds_the_table(mixed):
    folder, table, _ = mixed
    saved = QTable.read(folder / "results.ecsv")
    assert_same_rows(
        saved["name", "status", "mass1", "dof"], table["name", "status", "mass1", "dof"]
    )
    assert saved["mass1"].unit == u.M_sun


@pytest.mark.slow
def test_order_workers_company_and_a_death_change_nothing(tmp_path):
    catalogue = stars(3)
    expected = abo.fit_many(catalogue, workers=1, **FAST)
    assert len(set(expected["seed"])) == 3
    others = dict(reversed(catalogue.items())) | {"doomed": fatal(star(9))}
    others["star01"] = fatal(catalogue["star01"], tmp_path / "died")
    with pytest.warns(abo.FitWarning, match="1 failed"):
        got = abo.fit_many(others, workers=2, **FAST)
    assert (tmp_path / "died").exists()
    assert "worker died" in got["message"][0]
    assert_same_rows(got[1:], expected)


@pytest.mark.slow
@pytest.mark.filterwarnings("default::astrobinorb.FitWarning")
def test_the_command_groups_tables_by_name(tmp_path, capsys):
    lines = {"pos.csv": ["Star,When,east (arcsec),north (arcsec)"], "rv.csv": ["Star,When,V,comp"]}
    for name, observations in (("0012", star(1)), ("12", star(2))):
        for row in observations.astrometry:
            east, north = row["east"].value, row["north"].value
            lines["pos.csv"].append(f"{name},{row['time'].jyear},{east},{north}")
    for row in star(1).velocities:
        lines["rv.csv"].append(f"0012,{row['time'].mjd},{row['rv'].value},{row['component']}")
    lines["rv.csv"] += ["bad,51000,1.5,1", "bad,51001,2.x,1"]
    for name, text in lines.items():
        (tmp_path / name).write_text("\n".join(text))
    flags = "--name-column Star --column time=When --column rv=V --unit rv=km/s --workers 1 "
    flags += "--time-format jyear,mjd --error position=5mas --error rv=0.3km/s"
    paths = [tmp_path / "pos.csv", tmp_path / "rv.csv", "--output", tmp_path / "out.ecsv"]
    assert main(["batch", *map(str, paths), *flags.split(), *FAST_FLAGS]) == 0
    both, visual, bad = table = QTable.read(tmp_path / "out.ecsv")
    assert list(table["name"]) == ["0012", "12", "bad"]
    assert u.isclose(both["mass1"], abo.paper_binary().mass1, rtol=0.1)
    assert u.isclose(visual["period"], 10 * u.yr, rtol=0.1)
    assert np.isnan(visual["K1"])
    assert "'2.x'" in bad["message"]
    assert "first to fail is bad" in capsys.readouterr().out


def test_stars_that_may_be_one_are_neither_merged_nor_passed_over(tmp_path):
    for name in ("HD 1.ecsv", "HD1.ecsv", "twice.ecsv", "twice.csv"):
        (tmp_path / name).write_text("")
    with pytest.warns(abo.FitWarning, match="3 failed"):
        table = abo.fit_many(tmp_path)
    assert "fitted apart from 'HD1'" in table["message"][0]
    assert "all have this name" in table["message"][2]


def test_names_survive_in_ecsv_and_stay_text_in_csv(tmp_path):
    names = [*AWKWARD, "HD 1"]
    table = Columns([]).table([{"name": name, "status": "failed"} for name in names], {})
    write_results(lambda: [table], tmp_path / "out.ecsv")
    assert list(QTable.read(tmp_path / "out.ecsv", encoding="utf-8")["name"]) == names
    write_results(lambda: [table], tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        cells = [row["name"] for row in csv.DictReader(file)]
    assert cells == [f"'{name}" for name in names[:-2]] + names[-2:]


def test_file_names_are_safe_and_distinct():
    names, data = [*AWKWARD, "a/b", "a b", "A b", "x" * 500, "..."], star(1)
    files = [file_name(name, fingerprint(data, {"seed": star_seed(0, name)})) for name in names]
    assert len({file.lower() for file in files}) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9][\w+-]{1,100}\.fits", file, re.ASCII) for file in files)


def test_seeds_never_change():
    assert star_seed(0, "a") == 228069514399601 != star_seed(1, "a")


@pytest.mark.parametrize("suffix", [None, "ecsv", "fits"])
def test_grouping_keeps_row_order_and_leaves_the_table_alone(tmp_path, suffix):
    table = star(1).velocities
    table["id"] = np.arange(len(table)) // 2 % 2
    if suffix:
        table.write(tmp_path / f"all.{suffix}")
    second = find_stars(tmp_path if suffix else table, "id", {}, ())["1"]()
    assert u.allclose(second.velocities["rv"], table["rv"][table["id"] == 1], rtol=0)


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        ({}, {}, "no stars"),
        ([star(1)], {}, "no name"),
        (Table({"name": ["a"]}), {}, "needs name_column"),
        (Table({"name": ["a"]}), {"name_column": "id"}, "no column 'id'"),
        (Table({"id": ["a", " "]}), {"name_column": "id"}, "needs its star's name"),
        (Table({"id": [1.0]}), {"name_column": "id"}, "text or integers"),
        ([Table({"id": [1]})] * 2, {"name_column": "id"}, "given twice"),
        (Table({"id": [1]}), {"name_column": "id", "read": {"columns": {"rv": "V"}}}, "no table"),
        (None, {"read": {"colour": 1}}, "read must be"),
        (None, {"workers": 0}, "workers must be"),
        (None, {"workers": 2, "scheduler": "x"}, "not both"),
        (None, {"threads": 2}, "give workers"),
        (None, {"period": 3}, "period must be"),
        (None, {"output": "results.xlsx"}, ".csv, .fits or .parquet"),
        (None, {"output": "no/such/results.csv"}, "folder that exists"),
        (None, {"star_priors": {"b": abo.Priors()}}, "must match exactly"),
        (None, {"star_priors": Table({"name": ["a"], "plx": [1]})}, "'plx': expected"),
        (None, {"star_priors": Table({"name": ["a"], "parallax": [1]})}, "suitable unit"),
        (None, {"star_priors": Table({"name": ["a"], "K1 (m/s)": [1]})}, "both K1 and K1_err"),
    ],
)
def test_bad_input_is_refused_before_any_fit(source, options, words):
    with pytest.raises(abo.InputError, match=words):
        abo.fit_many({"a": star(1)} if source is None else source, **options)


def test_priors_of_unknown_stars_are_reported():
    given = dict.fromkeys("ab", abo.Priors(eccentricity=abo.Uniform(0, 0.5)))
    with pytest.warns(abo.DataWarning, match="not among the stars: 'b'"):
        found = find_star_priors(given, None, ["a"])
    assert found["a"]() == {"eccentricity": abo.Uniform(0, 0.5)}


@pytest.mark.slow
def test_workers_that_cannot_start_stop_the_run(monkeypatch):
    monkeypatch.setattr("astrobinorb.batch.pools.compile_kernels", partial(os._exit, 1))
    with pytest.raises(ChildProcessError, match="before they fit any star"):
        abo.fit_many(stars(1), workers=1)


def test_any_instruments_name_reaches_fits(tmp_path):
    table, output = batch_stars.star(0).velocities, tmp_path / "out.fits"
    names = ["Lick", "Ond\u0159ejov", "the observer's own " * 5]
    table["instrument"] = [names[row // 2 % 3] for row in range(len(table))]
    stars = {"star": abo.Observations(velocities=table)}
    found = abo.fit_many(stars, output=output, workers=1, progress=False, **batch_stars.FAST)
    saved = QTable.read(output)
    assert len(saved.colnames) == len(found.colnames)
    assert saved[r"offset_Ond\u0159ejov"][0] == found["offset_Ond\u0159ejov"][0]


def test_a_batch_runs_in_a_process_that_may_have_no_children(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    found = abo.fit_many(batch_stars.stars(2), progress=False, **batch_stars.FAST)
    assert found["period"].to_value("yr") == pytest.approx(10, rel=0.1)
