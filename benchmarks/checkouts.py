"""Running Python with this checkout's package, or with an earlier release's from git."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from .report import Line, compared

#: The commit of each earlier release.
RELEASES = {"0.1.0": "82e6bd6", "0.2.0": "9fb0f0c", "0.2.1": "2cedc38"}
FIRST, *_, PREVIOUS = RELEASES
CHECKOUT = Path(__file__).parents[1]


@cache
def released(version: str) -> Path:
    """Return a folder with a release's files. It lasts for the run, so it compiles only once."""
    atexit.register(shutil.rmtree, folder := tempfile.mkdtemp(), ignore_errors=True)
    archive = subprocess.check_output(["git", "archive", RELEASES[version]], cwd=CHECKOUT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return Path(folder)


def python_in(checkout: Path, *arguments: object, **variables: object) -> str:
    """Run Python with one checkout's package and more of an environment. Return what it prints."""
    own = {name: str(value) for name, value in (variables | {"PYTHONPATH": checkout}).items()}
    command = [sys.executable, *map(str, arguments)]
    finished = subprocess.run(
        command, cwd=checkout, env=os.environ | own, text=True, capture_output=True
    )
    if finished.returncode:
        raise ChildProcessError(f"{' '.join(command)} failed:\n{finished.stderr}")
    return finished.stdout


def beside_release(work: str, now: float, before: float, version: str = PREVIOUS) -> Line:
    """Return the line for two times in seconds."""
    return compared(work, f"{now:.3g} s", f"release {version}, {before:.3g} s", before / now)
