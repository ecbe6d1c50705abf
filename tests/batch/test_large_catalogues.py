"""Catalogues that are read and written in parts, and scans that are only tested for an orbit."""

import gzip

import astropy.units as u
import numpy as np
import pytest
import scanned
from astropy.table import QTable, Table, vstack
from batch_stars import journal_names

import astrobinorb as abo
from astrobinorb.batch import results
from astrobinorb.batch.catalogue import find_stars
from astrobinorb.batch.result_files import write_results
from astrobinorb.engine.blocks import ScanBlock
from astrobinorb.engine.search.sky_sinusoids import circular_delta_chi2
from astrobinorb.engine.search.tables import prepare
from astrobinorb.fitter import fit_quietly, verdict_without_orbit
from astrobinorb.io import large_files
from astrobinorb.io.options import ReadOptions

SINGLE = {"mass2": 1e-9 * u.M_sun}
FIRST_ID = 4318465066420528000


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(large_files, "PART_BYTES", 1500)
    monkeypatch.setattr(results, "_ROWS_AT_ONCE", 2)


@pytest.fixture(scope="module")
def velocities():
    """Seven stars, whose rows are not together."""
    rng = np.random.default_rng(1)
    table = Table({"id": FIRST_ID + rng.integers(7, size=400), "JD": 2455000.5 + np.arange(400)})
    table["JD"] += np.arange(400) % 16 / 16
    table["RV (km/s)"], table["RV_err (km/s)"] = rng.normal(size=400).round(3), 0.25
    table["note"] = ["a, b", "plain"] * 200
    return table


def save(table, path):
    if path.suffix == ".gz":
        save(table, plain := path.with_suffix(""))
        path.write_bytes(gzip.compress(plain.read_bytes()))
    elif path.suffix == ".txt":
        save(table, plain := path.with_suffix(".csv"))
        path.write_text(plain.read_text(), encoding="utf-16", newline="\r\n")
    else:
        table.write(path)
    return path


@pytest.mark.parametrize("ending", ["csv", "csv.gz", "ecsv", "fits", "parquet", "txt"])
def test_a_file_in_parts_gives_each_star_its_rows(ending, velocities, small_parts, tmp_path):
    if ending == "parquet":
        pytest.importorskip("pyarrow")
    path = save(velocities, tmp_path / f"all.{ending}")
    parts = list(large_files.read_in_parts(path, ReadOptions()))
    assert (len(parts) > 2) == (ending != "txt")
    stars = find_stars(path, "id", {}, ())
    assert list(stars) == [str(FIRST_ID + n) for n in range(7)]
    for name, load in stars.items():
        own, found = velocities[velocities["id"] == int(name)], load().velocities
        assert found["rv"].value.tolist() == own["RV (km/s)"].tolist()
        assert found["time"].jd.tolist() == own["JD"].tolist()


def test_a_fault_in_a_later_part_is_named_by_its_line(velocities, small_parts, tmp_path):
    lines = save(velocities, path := tmp_path / "all.csv").read_text().splitlines()
    name, date, _, *rest = lines[300].split(",")
    lines[300] = ",".join([name, date, "fast", *rest])
    path.write_text("# A title\n" + "\n".join(lines) + "\n\n# The end\n")
    with pytest.raises(abo.InputError, match=r"all.csv, line 302.*'fast'"):
        find_stars(path, "id", {}, ())[name]()
    lines[350] += ",a cell,too many"
    path.write_text("\n".join(lines))
    with pytest.raises(abo.InputError, match=r"all.csv, line 351: 7 cells"):
        find_stars(path, "id", {}, ())


@pytest.mark.slow
def test_the_archive_s_arrays_are_read_in_parts(shared_data, small_parts):
    for ending in ("fits", "ecsv", "csv"):
        path = shared_data / f"absolute/gaia_dr4_datalink/epoch_astrometry_sample.{ending}"
        (load,) = find_stars(path, "source_id", {}, ()).values()
        whole = abo.Observations.read(path).scans["along_scan"]
        assert np.array_equal(load().scans["along_scan"], whole)


@pytest.mark.parametrize("ending", ["ecsv", "fits", "parquet"])
def test_results_in_parts_come_back_as_one_table(ending, small_parts, tmp_path):
    if ending == "parquet":
        pytest.importorskip("pyarrow")
    records = [{"name": name, "status": "failed"} for name in ("a", "status b", "c", "\u03b6 Aqr")]
    records[2] |= {"status": "ok", "dof": 12, "seed": 2**47 + 1, "messages": ["much " * 40 + "."]}
    records[2]["quantities"] = {"period": ["yr", 2.0, 1.5, 2.75]}
    records.append({"name": "z", "status": "single", "detection": {"single_parallax": 0.25}})
    columns, path = results.Columns(records), tmp_path / f"out.{ending}"
    write_results(lambda: columns.parts(records, {"seed": 3}), path)
    table = QTable.read(path)
    last = "\\u03b6 Aqr" if ending == "fits" else "\u03b6 Aqr"
    assert table["name"].tolist() == ["a", "status b", "c", last, "z"]
    assert (table["period_upper"][2], table["single_parallax"][4]) == (2.75 * u.yr, 0.25 * u.arcsec)
    assert (table["dof"][2], table["seed"][2]) == (12, 2**47 + 1)
    assert table["message"][2] == "much " * 40 + "."
    assert np.isnan(np.ma.filled(np.ma.asarray(table["dof"]).astype(float), np.nan)).sum() == 4


def test_sinusoids_gain_what_least_squares_does():
    rng = np.random.default_rng(2)
    time, angle, error = rng.uniform(-900, 900, 50), rng.uniform(0, 7, 50), rng.uniform(1, 2, 50)
    direction, value = np.column_stack([np.cos(angle), np.sin(angle)]), rng.normal(0, error)
    steady = dict(zip("abcde", [*direction.T, *direction.T * time, np.sin(time / 58)], strict=True))
    arrays = {"time": time, "value": value, "variance": error**2, "jitter_group": np.zeros(50, int)}
    frequency = np.linspace(0.002, 0.9, 41)

    def chi2(*terms):
        design = np.array([*steady.values(), *terms]) / error
        return np.linalg.lstsq(design.T, value / error, rcond=None)[1][0]

    phases = 2 * np.pi * frequency[:, None] * time
    gains = [chi2() - chi2(*direction.T * np.cos(p), *direction.T * np.sin(p)) for p in phases]
    found = circular_delta_chi2(prepare([ScanBlock.of(direction, steady, **arrays)]), frequency)
    np.testing.assert_allclose(found, gains, atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "verdict"),
    [
        (SINGLE, "single star"),
        ({"period": 150 * u.yr, "eccentricity": 0.0}, "acceleration"),
        ({"mass2": 0.012 * u.M_sun}, None),
        ({"mass2": 0.03 * u.M_sun, "eccentricity": 0.9}, None),
        ({"period": 3.3 * u.day}, None),
    ],
)
def test_the_test_alone_gives_the_verdict_of_the_whole_fit(changes, verdict):
    observations = scanned.observe(**changes)
    found = verdict_without_orbit(observations)
    assert (found and found["verdict"]) == verdict
    whole = fit_quietly(observations, seed=1, effective_samples=100).detection
    assert whole["verdict"] == (verdict or "orbit")
    assert not found or found["single_parallax"] == pytest.approx(whole["single_parallax"], 1e-12)


@pytest.mark.slow
def test_single_stars_get_no_posterior_and_are_not_tested_again(tmp_path):
    tables = [scanned.observe(seed=n, **SINGLE if n else {}).scans for n in range(3)]
    for number, table in enumerate(tables):
        table["source_id"] = FIRST_ID + number
    options = {"output": tmp_path / "out.fits", "posteriors": tmp_path / "saved", "workers": 1}
    options |= {"name_column": "source_id", "effective_samples": 100, "tally": True}
    for _ in range(2):
        tally = abo.fit_many(vstack(tables), **options)
    assert tally["status", "stars"].as_array().tolist() == [("ok", 1), ("single", 2)]
    assert len(journal_names(options["output"])) == 3
    assert len(list(options["posteriors"].iterdir())) == 1
    table = QTable.read(options["output"])
    assert np.all(
        abs(table["single_parallax"] - 10 * u.mas)[1:] < 4 * table["single_parallax_err"][1:]
    )
