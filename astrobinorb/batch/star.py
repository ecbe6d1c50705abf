"""One star's fit, as a worker does it. Nothing here needs a file system shared with the caller."""

import importlib
import pickle
import tempfile
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u

from ..diagnostics.detection import artefacts_in_scans
from ..exceptions import InputError
from ..fitter import fit_quietly, verdict_without_orbit
from ..observations import Observations
from ..posterior import Posterior, result_of
from ..posterior.display import lines
from ..posterior.findings import Finding
from ..posterior.goodness import is_poor
from ..posterior.summary import summary_table
from ..simulation import example_observations
from ..version import __version__
from .journal import Record

# A fit changes the warning filters and astropy's configuration, which a process's threads share.
_ONE_AT_A_TIME = threading.Lock()
_LIMITS = ("median", "lower", "upper")
#: The status of a source that shows no orbit, for each verdict. It gets no posterior.
SCREENED = {"single star": "single", "acceleration": "acceleration"}
SCREENED |= {"steady clock": "single", "period change": "period_change", "constant": "constant"}


class Task(NamedTuple):
    """What to fit. ``options`` are those of `fit`, with the star's own seed and priors."""

    observations: Observations
    options: dict[str, Any]
    save: bool


class Outcome(NamedTuple):
    """The star's part of the results table, and if asked for its posterior as a FITS file."""

    record: Record
    posterior: bytes | None = None


def failure(error: Exception) -> Record:
    """Return the record of a star that has no result."""
    expected = isinstance(error, InputError | OSError)
    return {"status": "failed", "messages": [f"{error}" if expected else f"{error!r}"]}


def fit_star(version: str, task: bytes, threads: int) -> Outcome:
    """Fit a pickled `Task`, which a scheduler can then pass on unopened."""
    if version != __version__:
        raise InputError(f"a worker has astrobinorb {__version__}, and this machine {version}")
    with _ONE_AT_A_TIME:
        try:
            observations, options, save = pickle.loads(task)
            if not (found := verdict_without_orbit(observations, **options)):
                posterior = fit_quietly(observations, threads=threads, progress=False, **options)
                found = posterior.detection or {}
            # Positions that do not move still bound an orbit, so they keep their posterior.
            status = SCREENED.get(found.get("verdict", ""))
            if status and observations.astrometry is None:
                return Outcome(
                    {"status": status, "detection": found} | _said(artefacts_in_scans(found))
                )
            return Outcome(_summarised(posterior), _as_file(posterior) if save else None)
        except Exception as error:  # whatever it is, the other stars go on
            return Outcome(failure(error))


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
