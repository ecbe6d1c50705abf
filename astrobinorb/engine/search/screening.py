"""The test for an orbit alone, which is all that most stars of a catalogue need."""

from typing import Any

import numpy as np

from .. import tuning
from ..blocks import ScanBlock
from ..parallel import Workers
from ..sampling.target import Peaks
from .looks import Search
from .orbits import System, judged, verdict_notes
from .scan_verdict import ORBIT, SINGLE, Detection
from .unknown_errors import best_orbits


def glance(search: Search) -> Detection | None:
    """Judge the best tabulated orbits, with no climb."""
    found = search.second_look(search.minima()[: tuning.GLANCED_AT])
    long = search.best_phases(search.direct_frequencies[::3], tuning.COARSE_SHAPES, None)
    starts = [search.starts(found[:, 1], found[:, 2:]).take(np.argsort(found[:, 0])[:2])]
    return judged(search, Peaks.join([*starts, long.take(np.argsort(-long.height)[:1])]))


def without_orbit(system: System, workers: Workers) -> dict[str, Any] | None:
    """Return the verdict on scans that are the only data, unless it is that there is an orbit."""
    if len(system.blocks) > 1 or not isinstance(system.blocks[0], ScanBlock):
        return None
    search = Search(system.blocks, system.space, workers)
    found = glance(search)
    assert found is not None
    if found.verdict == ORBIT:
        return None
    if found.verdict != SINGLE or found.false_alarm < tuning.WORTH_A_SEARCH:
        found = judged(search, best_orbits(search)) or found
    return None if found.verdict == ORBIT else verdict_notes(system, found)
