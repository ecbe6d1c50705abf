"""What can only be seen in a fresh interpreter, or on a terminal."""

import os
import subprocess
import sys
import threading

import pytest
from binaries import fit, observe

from astrobinorb.utils import progress


@pytest.mark.slow
@pytest.mark.parametrize(
    "first", ["import astrobinorb", "import astropy.modeling", "from astrobinorb.fitter import fit"]
)
def test_the_fitter_is_registered_in_any_import_order_and_loads_nothing_heavy(first):
    script = (
        f"{first}\n"
        "import sys, astrobinorb\n"
        "from astropy.modeling import fitting\n"
        "assert fitting.HybridGridFitter is astrobinorb.HybridGridFitter\n"
        "assert issubclass(fitting.HybridGridFitter, fitting.Fitter)\n"
        "print([name for name in ('numba', 'matplotlib', 'arviz') if name in sys.modules])"
    )
    result = subprocess.run(
        [sys.executable, "-W", "error", "-c", script], capture_output=True, text=True, check=False
    )
    assert (result.stdout, result.stderr) == ("[]\n", "")


def shown_on_a_terminal(monkeypatch, patience, **options):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    chunks = []

    def watch():
        while b"END" not in b"".join(chunks):
            chunks.append(os.read(screen, 4096))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    with open(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setattr(progress, "_PATIENCE", patience)
        fit(observe("p"), **options)
        print("END", file=stream, flush=True)
        watcher.join()
    os.close(screen)
    return b"".join(chunks).decode().partition("END")[0]


@pytest.mark.parametrize("threads", [1, 2])
def test_long_work_shows_a_bar_on_a_terminal(monkeypatch, threads):
    shown = shown_on_a_terminal(monkeypatch, 0, threads=threads)
    assert "100.00%" in shown
    assert shown.endswith("\n")


def test_there_is_no_bar_for_short_work_or_if_it_is_turned_off(monkeypatch):
    fit(observe("p"))  # compiling is announced on a terminal
    assert shown_on_a_terminal(monkeypatch, 1e9) == ""
    assert shown_on_a_terminal(monkeypatch, 0, progress=False) == ""


def test_there_is_no_bar_in_a_log_file(monkeypatch, capfd):
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    fit(observe("p"))
    assert capfd.readouterr() == ("", "")
