"""The gauntlet's hard campaigns, whose script lies beside the folder of reference data."""

import json
import statistics
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .checkouts import CHECKOUT, PREVIOUS, beside_release, python_in, released
from .harness import CORES, Effort
from .report import Line, multiple

_SCRIPT = Path(__file__).with_name("any_campaign.py")
_CLEAN = "clean"
_UNTIDY = ("flipped_twins", "visual_history", "nightly_constant", "untidy_triple", "accelerations")
_SLOWEST_SHOWN = 3


def _seconds(checkout: Path, folder: Path, trials: int, *names: str) -> dict[str, list[float]]:
    """Return the time of each trial of each case. Each core takes a share of the seeds."""
    share = max(trials // CORES, 1)

    def on_one_core(core: int) -> dict[str, list[float]]:
        arguments = folder.parent, core * share, share, *names
        return json.loads(python_in(checkout, _SCRIPT, *arguments, OMP_NUM_THREADS=1))

    with ThreadPoolExecutor(CORES) as pool:
        shares = list(pool.map(on_one_core, range(CORES)))
    return {name: [time for own in shares for time in own[name]] for name in shares[0]}


def untidy(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the median fit of some cases with the previous release's, on the same seeds."""
    now, before = (
        _seconds(checkout, folder, effort.untidy_trials, _CLEAN, *_UNTIDY)
        for checkout in (CHECKOUT, released(PREVIOUS))
    )
    for name in now:
        medians = statistics.median(now[name]), statistics.median(before[name])
        yield beside_release(f"Median campaign, {name}", *medians)


def slowest(folder: Path, effort: Effort) -> Iterator[Line]:
    """Compare the slowest fits of one or two orbits with the median fit of a clean binary."""
    times = _seconds(CHECKOUT, folder, effort.slowest_trials)
    clean = statistics.median(times[_CLEAN])
    by_worst = sorted(times, key=lambda name: -max(times[name]))
    for name in by_worst[:_SLOWEST_SHOWN]:
        work = f"Slowest of {len(times[name])}, {name}"
        yield multiple(work, max(times[name]), _CLEAN, clean)
    middle = max(times[by_worst[len(by_worst) // 2]])
    yield multiple(f"The same for the median of {len(times)} cases", middle, _CLEAN, clean)
