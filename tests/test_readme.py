"""The README shows a real summary. Its last digits may differ between processors."""

import re
from pathlib import Path

import pytest

import astrobinorb as abo

ROW = re.compile(r"^ +(\w+) +(\S+) +-(\S+) \+(\S+)", re.M)


def test_the_summary_is_the_one_that_the_example_prints():
    shown = ROW.findall((Path(__file__).parents[1] / "README.rst").read_text(encoding="utf-8"))
    printed = ROW.findall(str(abo.fit(abo.example_observations(), seed=1)))
    assert [row[0] for row in shown] == [row[0] for row in printed] != []
    for (_, *theirs), (_, *ours) in zip(shown, printed, strict=True):
        error = float(ours[1])
        assert list(map(float, theirs)) == pytest.approx(list(map(float, ours)), abs=0.15 * error)
