import re
import shlex

import pytest

from astrobinorb.cli import batch, coverage, fit, main
from astrobinorb.cli.output import with_flags
from astrobinorb.cli.short_help import COMMON
from astrobinorb.models.effect import effects_named


def printed(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["fit", "batch", "coverage"])
def test_the_help_is_two_screens_and_the_rest_is_under_help_all(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, whole = (printed(capsys, command, flag) for flag in ("--help", "--help-all"))
    few, every = (set(re.findall(r"^  (--[\w-]+)", t, re.MULTILINE)) for t in (short, whole))
    assert len(short.splitlines()) < 80
    assert {*COMMON, "--help-all"} < few < every
    assert {"--rv-jitter", "--hierarchy", "--no-precess"} <= every - few


@pytest.mark.parametrize("module", [fit, batch, coverage])
def test_each_example_in_the_help_is_a_valid_command(module, capsys, monkeypatch):
    name = module.__name__.rpartition(".")[2]
    examples = re.findall(r"^  astrobinorb (.*)", printed(capsys, name, "--help"), re.MULTILINE)
    monkeypatch.setattr(module, "run", lambda _: 0)
    assert len(examples) > 1
    assert [main(shlex.split(example)) for example in examples] == [0] * len(examples)


@pytest.mark.parametrize("effect", ["apsidal_motion", "A_light_time", "regress=S_index"])
def test_an_effect_that_a_message_suggests_can_be_pasted(effect):
    flag, value = with_flags(f"effects=['{effect}']").split()
    assert flag == "--effect"
    assert str(*effects_named([value])) == effect
