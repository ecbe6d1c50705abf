"""Measure every table and figure of docs/validation.rst that this version has not yet measured.

Each finished script is recorded in ``measured.json`` beside its tables, so the command can be
stopped and run again. A new version of the package measures everything anew.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from pages import add_options

import astrobinorb as abo
from astrobinorb.io.atomic import atomic_path

FOLDER = Path(__file__).resolve().parent
RECORD = "measured.json"
#: The scripts that write tables, with those behind the README's figures first.
SCRIPTS = [
    "paper",
    "search",
    "noise",
    "triples",
    "stars",
    "ranks",
    "campaigns",
    "options",
    "every_option",
    "scans",
    "artefacts",
    "surveys",
    "timings",
    "effects",
    "hidden_signals",
    "multiples",
    "sky_motions",
]


def read_record(folder: Path) -> dict[str, dict[str, Any]]:
    """Return the version, settings and duration of each script's last complete run."""
    path = folder / RECORD
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def run(script: str, options: dict[str, Any]) -> bool:
    """Run one script in a process of its own, and say whether it finished."""
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    command = [sys.executable, str(FOLDER / f"{script}.py"), *flags]
    return subprocess.run(command, check=False).returncode == 0


def main(argv: list[str] | None = None) -> int:
    """Run the scripts that are due, and return 1 if any of them failed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scripts", nargs="*", help=f"default: all of {', '.join(SCRIPTS)}")
    parser.add_argument("--again", action="store_true", help="also run those that are recorded")
    add_options(parser, trials=None)
    args = parser.parse_args(argv)
    if unknown := sorted(set(args.scripts) - set(SCRIPTS)):
        parser.error(f"there is no script {', '.join(unknown)}; choose from {', '.join(SCRIPTS)}")
    args.output.mkdir(parents=True, exist_ok=True)
    settings = {"version": abo.__version__, "seed": args.seed, "trials": args.trials}
    options = {name: getattr(args, name) for name in ("seed", "trials", "workers", "output")}
    failed = []
    for script in args.scripts or SCRIPTS:
        recorded = read_record(args.output).get(script, {})
        if not args.again and settings.items() <= recorded.items():
            print(f"{script}: already measured", flush=True)
            continue
        print(f"{script}: measuring", flush=True)
        start = time.monotonic()
        finished = run(script, options)
        record = read_record(args.output)
        if finished:
            record[script] = settings | {"minutes": round((time.monotonic() - start) / 60, 1)}
        else:  # it may have replaced only some of its tables
            record.pop(script, None)
            failed.append(script)
        with atomic_path(args.output / RECORD, overwrite=True) as path:
            path.write_text(json.dumps(record, indent=2, sort_keys=True) + "\n", encoding="utf-8")
    if failed:
        print(f"These failed, and the next run will try them again: {', '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
