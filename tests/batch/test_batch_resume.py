"""Stopping a run and going on with it."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import astropy.units as u
import pytest
from astropy.table import QTable
from batch_stars import FAST, assert_same_rows, journal_names, star, write_folder

import astrobinorb as abo
from astrobinorb.batch.journal import open_journal

# It has no __main__ guard, as a user's script may not. It stalls on the last star until killed.
SCRIPT = """
import sys, time
import astropy.units as u
import astrobinorb as abo

def stalling(path, read=abo.Observations.read, **options):
    if path.stem == "star03":
        print("stalled", flush=True)
        time.sleep(600)
    return read(path, **options)

abo.Observations.read = stalling
abo.fit_many("stars", output="out.ecsv", workers=1, period=[6, 18] * u.yr, effective_samples=200)
"""


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    work = tmp_path_factory.mktemp("finished")
    folder = write_folder(work / "stars", 4)
    return work, abo.fit_many(folder, output=work / "out.ecsv", workers=1, **FAST)


@pytest.fixture
def again(finished, tmp_path, monkeypatch):
    """Work in a copy of the finished run, and return the call that repeats it."""
    shutil.copytree(finished[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda **options: abo.fit_many("stars", output="out.ecsv", workers=1, **FAST | options)


@pytest.mark.slow
def test_a_killed_run_resumes_without_refitting_or_loss(finished, again, tmp_path):
    psutil = pytest.importorskip("psutil")
    journal = tmp_path / "out.ecsv.journal"
    last = b"".join(journal.read_bytes().splitlines(keepends=True)[-2:])
    journal.unlink()
    (tmp_path / "out.ecsv").unlink()
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout.readline().strip() == b"stalled"
            children = psutil.Process(process.pid).children()
            with pytest.raises(abo.InputError, match="in use by another run"):
                again()
        finally:
            process.kill()
    before = journal.read_bytes()
    assert journal_names("out.ecsv") == ["star00", "star01"]  # star02 was being fitted
    journal.write_bytes(before + last[:200])

    assert_same_rows(again(), finished[1])
    assert journal.read_bytes() == before + last
    assert (tmp_path / "out.ecsv").read_bytes() == (finished[0] / "out.ecsv").read_bytes()

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert children
    for _ in range(300):
        if not any(map(alive, children)):
            break
        time.sleep(0.1)
    assert not any(map(alive, children))


def test_a_finished_run_fits_nothing(finished, again, tmp_path):
    (tmp_path / "out.ecsv").unlink()
    with (tmp_path / "stars" / "star00.ecsv").open("a") as file:
        file.write("# a remark changes no measurement\n")
    assert_same_rows(again(robust=False), finished[1])
    assert len(journal_names("out.ecsv")) == len(QTable.read("out.ecsv")) == 4


@pytest.mark.slow
def test_only_changed_damaged_and_new_stars_are_fitted(finished, again, tmp_path):
    changed = star(0)
    changed.velocities["rv"][3] += 1 * u.m / u.s
    changed.write("stars/star00.ecsv", overwrite=True)
    star(4).write("stars/star04.ecsv")
    journal = tmp_path / "out.ecsv.journal"
    lines = journal.read_bytes().splitlines(keepends=True)
    lines[3] = lines[3].replace(b'"modes": 1', b'"modes": 7')
    journal.write_bytes(b"".join(lines))
    priors = {"star01": abo.Priors(parallax=abo.Normal(50 * u.mas, 1 * u.mas))}
    with (
        pytest.warns(abo.DataWarning, match="damaged lines"),
        pytest.warns(abo.DataWarning, match="changed: 'star00', 'star01'$"),
    ):
        table = again(star_priors=priors)
    assert journal_names("out.ecsv")[4:] == ["star00", "star01", "star02", "star04"]
    assert all(table["mass1"][:2] != finished[1]["mass1"][:2])
    assert_same_rows(table[2:4], finished[1][2:])


@pytest.mark.slow
def test_a_missing_posterior_is_made_again(again, tmp_path):
    for index in (1, 2, 3):
        (tmp_path / "stars" / f"star0{index}.ecsv").unlink()
    (row,) = again(posteriors="saved")
    assert (tmp_path / "saved" / row["posterior"]).is_file()
    again(posteriors="saved")
    assert journal_names("out.ecsv")[4:] == ["star00"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seed": 1}, "seed was 0 and is now 1"),
        ({"period": [6, 18.0000000001] * u.yr}, "period was"),
        ({"priors": abo.Priors(geometry="isotropic")}, "geometry was flat"),
        ({"fixed": {"eccentricity": 0}}, "eccentricity was None"),
    ],
)
def test_other_options_are_refused_and_nothing_is_touched(
    finished, again, tmp_path, options, words
):
    with pytest.raises(abo.InputError, match=words):
        again(**options)
    for name in ("out.ecsv", "out.ecsv.journal"):
        assert (tmp_path / name).read_bytes() == (finished[0] / name).read_bytes()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b'"version": 1', b'"version": 2', "format version 2"),
        (b'{"format"', b"my notes", "not a journal"),
    ],
)
def test_a_foreign_journal_is_refused(again, tmp_path, old, new, words):
    journal = tmp_path / "out.ecsv.journal"
    journal.write_bytes(journal.read_bytes().replace(old, new, 1))
    with pytest.raises(abo.InputError, match=words):
        again()


@pytest.mark.slow
def test_the_first_releases_journal_is_resumed_and_each_row_names_its_release(tmp_path):
    journal = Path(__file__).parents[1] / "data" / "batch_v1.journal"
    shutil.copy(journal, tmp_path / "out.csv.journal")
    saved = json.loads(journal.read_bytes().splitlines()[1][9:])["quantities"]
    stars = {"new": star(1), "old": abo.example_observations()}
    for _ in range(2):
        new, old = abo.fit_many(stars, output=tmp_path / "out.csv", workers=1, **FAST)
        assert journal_names(tmp_path / "out.csv") == ["old", "new"]
        assert (old["version"], new["version"]) == ("0.1.0", abo.__version__)
    assert old["warning_codes"] == ""
    assert old["mass1"].value == saved["mass1"][1]
    assert old["omega1_lower"].value == pytest.approx(saved["omega"][2] - 180)
    assert old["angles"] == new["angles"] == "omega: of the secondary; omega1: of the primary"
    assert ",omega (deg)," in (tmp_path / "out.csv").read_text(encoding="utf-8-sig")


def test_an_output_with_no_journal_is_kept(again, tmp_path):
    (tmp_path / "out.ecsv.journal").unlink()
    for _ in range(2):
        with pytest.raises(abo.InputError, match="no journal"):
            again()


def test_overwrite_discards_only_what_cannot_be_resumed(tmp_path):
    output = tmp_path / "out.csv"
    (tmp_path / "out.csv.journal").write_bytes(b'{"format": "astrob')  # killed at the very start
    with open_journal(output, {"seed": 1}, False) as journal:
        journal.add({"name": "a"})
    with open_journal(output, {"seed": 1}, True) as journal:
        assert list(journal.records) == ["a"]
    with open_journal(output, {"seed": 2}, True) as journal:
        assert not journal.records
