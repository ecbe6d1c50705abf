"""The manual's tables are of this version, and the command that measures them can resume."""

import re

import measure_all
from pages import RESULTS

import astrobinorb as abo


def test_the_manuals_tables_are_of_this_version():
    record = measure_all.read_record(RESULTS)
    due = {"version": abo.__version__, "seed": 1, "trials": None}
    assert [s for s in measure_all.SCRIPTS if not due.items() <= record.get(s, {}).items()] == []
    for path in RESULTS.glob("*.inc"):
        versions = re.findall(r"(?:\(version|astrobinorb) ([\d.]*\d)", path.read_text("utf-8"))
        assert set(versions) == {abo.__version__}, path.name


def test_every_script_that_writes_a_table_is_run():
    sources = {path.stem: path.read_text("utf-8") for path in measure_all.FOLDER.glob("*.py")}
    assert {name for name, text in sources.items() if "= arguments(" in text} == {
        *measure_all.SCRIPTS
    }


def test_a_second_run_repeats_only_what_failed_or_was_measured_otherwise(tmp_path, monkeypatch):
    started = []

    def run(script, options):
        started.append(script)
        return started != ["paper", "search"]

    monkeypatch.setattr(measure_all, "run", run)
    command = ["paper", "search", "noise", "--output", str(tmp_path)]
    assert measure_all.main(command) == 1
    assert measure_all.main(command) == 0
    assert started == ["paper", "search", "noise", "search"]
    monkeypatch.setattr(abo, "__version__", "9.0")
    assert measure_all.main(command) == 0
    assert started[4:] == ["paper", "search", "noise"]
