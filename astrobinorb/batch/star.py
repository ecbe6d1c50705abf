"""Each star's fit, as a worker does it. Nothing here needs a file system shared with the caller."""

import importlib
import pickle
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u

from ..diagnostics.detection import artefacts_in_scans
from ..exceptions import DataWarning, InputError
from ..fitter import PendingFit, fit_quietly
from ..kinds.scan_slices import ScanSlice
from ..observations import Observations
from ..posterior import Posterior, result_of
from ..posterior.display import lines
from ..posterior.findings import Finding
from ..posterior.goodness import is_poor
from ..posterior.summary import summary_table
from ..simulation import example_observations
from ..version import __version__
from .identity import fingerprint, fingerprint_of
from .journal import Record
from .rows import StarRows, scans_read_together

# A fit changes the warning filters and astropy's configuration, which a process's threads share.
_ONE_AT_A_TIME = threading.Lock()
_LIMITS = ("median", "lower", "upper")
#: The status of a source that shows no orbit, for each verdict. It gets no posterior.
SCREENED = {"single star": "single", "acceleration": "acceleration"}
SCREENED |= {"steady clock": "single", "period change": "period_change", "constant": "constant"}


#: Pickled tasks by their stars' names, which a scheduler can pass on unopened.
Bundle = dict[str, bytes]


class Reading(NamedTuple):
    """What reading a star has shown: the `fingerprint` of its fit, and any warnings."""

    fingerprint: str
    remarks: list[str]


class Task(NamedTuple):
    """What to fit. ``options`` are those of `fit`, with the star's own seed and priors.

    Rows are left for the worker to read. It fits nothing if their fingerprint is the ``known`` one.
    """

    source: Observations | StarRows
    options: dict[str, Any]
    save: bool
    known: str | None = None


class Outcome(NamedTuple):
    """The star's part of the results table, and if asked for its posterior as a FITS file.

    ``reading`` is there if the worker has read the star, and ``record`` unless it was known.
    """

    record: Record | None
    posterior: bytes | None = None
    reading: Reading | None = None


class Finished(NamedTuple):
    """The outcomes of a `Bundle`, and the seconds that they took."""

    outcomes: dict[str, Outcome]
    seconds: float


def failure(error: Exception) -> Record:
    """Return the record of a star that has no result."""
    expected = isinstance(error, InputError | OSError)
    return {"status": "failed", "messages": [f"{error}" if expected else f"{error!r}"]}


def read_star(
    load: Callable[[], Observations], options: dict[str, Any]
) -> tuple[Observations, Reading]:
    """Read a star, and keep the warnings for its row."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", DataWarning)
        observations = load()
    remarks = list(dict.fromkeys(str(warning.message) for warning in caught))
    return observations, Reading(fingerprint(observations, options), remarks)


def _without_orbit(found: dict[str, Any]) -> Outcome:
    record = {"status": SCREENED[found["verdict"]], "detection": found}
    return Outcome(record | _said(artefacts_in_scans(found)))


def _fitted(observations: Observations, task: Task, threads: int, is_screened: bool) -> Outcome:
    try:
        fit = PendingFit(observations, **task.options)
        if not (found := None if is_screened else fit.verdict_without_orbit()):
            posterior = fit.posterior(threads)
            found = posterior.detection or {}
        # Positions that do not move still bound an orbit, so they keep their posterior.
        if found.get("verdict") in SCREENED and observations.astrometry is None:
            return _without_orbit(found)
        return Outcome(_summarised(posterior), _as_file(posterior) if task.save else None)
    except Exception as error:  # the journal keeps this, since the star was read
        return Outcome(failure(error))


def _outcome(task: Task, scans: ScanSlice | None, threads: int) -> Outcome:
    """Test and fit a star, given its ``scans`` if those were read together with others."""
    from ..fitting.plain_scans import detection_by, plain_test

    if isinstance(task.source, Observations):
        return _fitted(task.source, task, threads, False)
    test = None
    if scans is not None:
        reading = Reading(fingerprint_of({scans.name: scans}, task.options), [])
        if reading.fingerprint == task.known:
            return Outcome(None, reading=reading)
        if (test := plain_test(scans, task.options)) and (
            found := detection_by(test, scans, task.options)
        ):
            return _without_orbit(found)._replace(reading=reading)
    observations, reading = read_star(task.source, task.options)
    if reading.fingerprint == task.known:
        return Outcome(None, reading=reading)
    return _fitted(observations, task, threads, test is not None)._replace(reading=reading)


def fit_stars(version: str, bundle: Bundle, threads: int) -> Finished:
    """Fit each star of a bundle. Whatever goes wrong with one, the others go on."""
    if version != __version__:
        raise InputError(f"a worker has astrobinorb {__version__}, and this machine {version}")
    with _ONE_AT_A_TIME:
        begun, tasks, outcomes = time.perf_counter(), dict[str, Task](), dict[str, Outcome]()
        for name, pickled in bundle.items():
            try:
                tasks[name] = pickle.loads(pickled)
            except Exception as error:
                outcomes[name] = Outcome(failure(error))
        unread = {name: t.source for name, t in tasks.items() if isinstance(t.source, StarRows)}
        scans = scans_read_together(unread)
        for name, task in tasks.items():
            try:
                outcomes[name] = _outcome(task, scans.get(name), threads)
            except Exception as error:
                outcomes[name] = Outcome(failure(error))
        return Finished(outcomes, time.perf_counter() - begun)


def import_engine() -> None:
    """Load what a fit needs, short of compiling."""
    importlib.import_module("..engine.fit", __package__)


def compile_kernels() -> None:
    """Fill numba's cache, by a small fit of each kind of data."""
    both = example_observations()
    with _ONE_AT_A_TIME:
        for data in (both, Observations(both.astrometry), Observations(None, both.velocities)):
            period = [8, 12] * u.yr
            fit_quietly(
                data, seed=0, period=period, effective_samples=100, threads=1, progress=False
            )


def _said(findings: Iterable[Finding]) -> Record:
    found = list(findings)
    return {"messages": list(map(str, found)), "warning_codes": [one.code for one in found]}


def _noise(posterior: Posterior) -> Record:
    added, stated = posterior.noise["name"], posterior.noise.meta["stated_errors"] or {}
    return {"noise": ", ".join(added)} | {f"stated_{key}": stated[key] for key in stated}


def _only_varies(posterior: Posterior) -> bool:
    """Return whether data vary with no single orbit. Many that leave a few are "multimodal"."""
    if (posterior.detection or {}).get("verdict") != "variable":
        return False
    sparse = "periods_that_fit" in posterior.fit_info
    return sparse or any(warning.code == "no_orbit" for warning in posterior.warnings)


def _summarised(posterior: Posterior) -> Record:
    test, result = posterior.goodness_of_fit, result_of(posterior)
    summary = summary_table(quoted := result.quoted)
    concerns = {
        "poor_fit": is_poor(test),
        "variable": _only_varies(posterior),
        "multimodal": quoted is not result,
        "warning": bool(posterior.warnings),
    }
    compared = posterior.model_comparison
    return {
        **({} if compared is None else {"comparison": dict(compared.meta)}),
        **({} if posterior.detection is None else {"detection": posterior.detection}),
        **({"noise": _noise(posterior)} if "noise" in posterior.fit_info else {}),
        "status": next((status for status, applies in concerns.items() if applies), "ok"),
        **_said(posterior.warnings),
        "modes": len(posterior.modes),
        "probability": float(quoted.probability),
        "chi2_B": float(test.chi2_B),
        "dof": int(test.dof),
        "p_value": float(test.p_value),
        "effective_samples": float(quoted.effective_samples),
        "time_scale": result.setup.time_scale,
        "quantities": {
            str(row["name"]): [str(row["unit"]), *(float(row[key]) for key in _LIMITS)]
            for row in summary
        },
        "limits": ", ".join(
            f"{x.name} {x.number} {x.unit}".strip() for x in lines(summary) if x.relation
        ),
    }


def _as_file(posterior: Posterior) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        posterior.write(path := Path(folder) / "posterior.fits")
        return path.read_bytes()
