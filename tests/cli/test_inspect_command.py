import argparse

import pytest

from astrobinorb.cli import inspect
from astrobinorb.exceptions import InputError


def run(*arguments):
    parser = argparse.ArgumentParser()
    inspect.add_parser(parser.add_subparsers())
    args = parser.parse_args(["inspect", *map(str, arguments)])
    return args.run(args)


def test_report_shows_how_each_column_was_taken(tmp_path, capsys):
    path = tmp_path / "survey.csv"
    rows = "".join(
        f"HD {star},{1000 + day},{day}00,\x1b[1m\n" for star in (1, 2) for day in range(12)
    )
    path.write_text("Name,Obs,V_B,inst\n" + rows)
    options = "--column time=Obs --column rv2=V_B --unit rv=m/s --error rv=50m/s --select hd2"
    assert run(path, *options.split(), "--time-format", "jd-2450000", "--scale", "tdb") == 0
    report = " ".join(capsys.readouterr().out.split())
    assert "of HD 2: 12 velocities (0 primary, 12 secondary)" in report
    assert "Obs -> time [jd-2450000, TDB] V_B -> rv2 [m / s]" in report
    assert "1998-07-16 12:00 2451011.00000 1.1 0.05 2" in report
    assert "2 more" in report
    assert "\x1b" not in report


def test_three_spinos_files_in_one_command(tmp_path, capsys):
    texts = {"a": "51000 20 1", "sky": "51000 3 4 0.1 0.1 0", "b": "51000 -30 1\n51001 -31 1"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    options = "--format spinos --coordinates east-north --time-format mjd --component 1,2"
    run(*(tmp_path / name for name in texts), *options.split())
    report = " ".join(capsys.readouterr().out.split())
    assert "1 position, 3 velocities (1 primary, 2 secondary)" in report
    assert "2451000.50000 0.005 36.8699 0.003 0.004" in report


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--unit mas", "a name and a value"),
        ("--unit sep=mas --unit sep=arcsec", "twice"),
        ("--component A", "takes 1"),
        ("--error rv=0.5", "with a unit"),
        ("--format inp,inp", "2 entries for 1 files"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        run("star.csv", *options.split())
