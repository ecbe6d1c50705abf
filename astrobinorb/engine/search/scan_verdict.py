"""Whether scans show an orbit, only an acceleration, or a single star."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri

from ..blocks import Block, ScanBlock
from ..densities import Density
from ..linear_terms import ACCELERATIONS
from ..sampling.target import Peaks
from ..tuning import FALSE_ALARM, JUDGED, TRIALS_PER_STEP
from .looks import Search
from .scan_artefacts import best_neighbour, without_bad_transits
from .scan_models import ScanModels
from .unknown_errors import best_orbits, false_alarm

SINGLE, ACCELERATION, ORBIT = "single star", "acceleration", "orbit"
ORBIT_PARAMETERS, ORBIT_TERMS = 7, 4


class _Contest(NamedTuple):
    """The three models on one set of scans. ``margin`` is the orbit's gain beyond that of noise."""

    scans: ScanModels
    accelerates: bool
    orbit_misfit: float
    false_alarm: float
    margin: float

    @property
    def verdict(self) -> str:
        if self.false_alarm < FALSE_ALARM:
            return ORBIT
        return ACCELERATION if self.accelerates else SINGLE


def scans_alone(blocks: Sequence[Block]) -> ScanBlock | None:
    """Return the scans, if they are the only data."""
    return blocks[0] if len(blocks) == 1 and isinstance(blocks[0], ScanBlock) else None


def _contest(scans: ScanModels, search: Search, peaks: Peaks) -> _Contest:
    single, curved = scans.single.misfit, scans.accelerating.misfit
    accelerates = false_alarm(single - curved, scans.freedom(2), 2) < FALSE_ALARM
    orbit = scans.orbit_misfit(search.space.decode(peaks.centre[:JUDGED]).packed)
    gain = (curved if accelerates or scans.drifts else single) - orbit
    freedom, steps = scans.freedom(ORBIT_PARAMETERS), search.frequency_steps
    margin = gain * freedom - float(chdtri(ORBIT_TERMS, FALSE_ALARM / (TRIALS_PER_STEP * steps)))
    chance = false_alarm(gain, freedom, ORBIT_TERMS, steps)
    return _Contest(scans, accelerates, orbit, chance, margin)


def _contest_afresh(scans: ScanModels, search: Search, peaks: Peaks) -> _Contest:
    """Search again unless ``peaks`` show an orbit, since an artefact may have made them."""
    if (found := _contest(scans, search, peaks)).verdict == ORBIT:
        return found
    own = Search([scans.block], search.space, search.workers)
    return _contest(scans, search, best_orbits(own))


def detect(
    search: Search, peaks: Peaks, priors: Mapping[str, Density], most_gain: float = np.inf
) -> dict[str, Any]:
    """Judge the peaks of a search of scans alone. The keys are those of `Posterior.detection`.

    ``most_gain`` is what the orbit gains beside the noise that was added to the fit.
    """
    block = scans_alone(search.blocks)
    assert block is not None
    visits = sum(term.excess(block.time) for term in block.shared if term.night is not None)
    whole = ScanModels(block.inflated(visits), priors)
    found = plain = _contest(whole, search, peaks)
    if (trusted := without_bad_transits(whole)) is not whole:
        found = _contest_afresh(trusted, search, peaks)
    if found.verdict != SINGLE:
        neighbour = best_neighbour(trusted, trusted.acceleration_terms if found.accelerates else {})
        if neighbour.margin > max(found.margin, 0.0):
            found = _contest_afresh(trusted.changed(added=neighbour.terms), search, peaks)
            return _notes(found, whole, neighbour.gain)
    # A periastron passage looks like a bad visit. If the rest bears that orbit out, it was none.
    if found is not plain and plain.verdict == ORBIT == _contest(trusted, search, peaks).verdict:
        found = plain
    chance = false_alarm(most_gain, 1.0, ORBIT_TERMS, search.frequency_steps)
    found = found._replace(false_alarm=max(found.false_alarm, chance))
    return _notes(found, whole, 0.0)


def _notes(found: _Contest, whole: ScanModels, neighbour_gain: float) -> dict[str, Any]:
    single, curved = found.scans.single, found.scans.accelerating
    notes = {
        "verdict": found.verdict,
        "acceleration_gain": single.misfit - curved.misfit,
        "orbit_gain": max(single.misfit - found.orbit_misfit, 0.0),
        "false_alarm": found.false_alarm,
        "bad_transits": len(whole.block.time) - len(found.scans.block.time),
        "neighbour_gain": neighbour_gain,
    }
    motion = [name for name in ("parallax", "pm_ra_cosdec", "pm_dec") if name in single.terms]
    solved = {f"single_{name}": single.terms[name] for name in motion}
    solved |= {name: curved.terms[name] for name in reversed(ACCELERATIONS)}
    for name, (value, error) in solved.items():
        notes |= {name: value, f"{name}_err": error}
    return notes
