"""Which of a triple's pairs some positions are of, where files only number their companions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..exceptions import InputError
from ..kinds import Measurements
from ..kinds.columns import labels
from ..kinds.positions import CLOSE_PAIR, PAIR, PAIRS, names_pairs
from ..utils.messages import counted, listing, source_of
from .dataset import Dataset
from .options import ReadOptions
from .questions import Question, hint
from .text import is_number

#: The column in which rows carry their companion's number through reading. Users never see it.
COMPANION = "_astrobinorb_companion"
INNER, OUTER = PAIRS
#: A companion that is seen this many times farther out than the other ever is, is the outer one.
_CLEARLY_FARTHER = 2.0
_LONE_STAR = 3


class File(NamedTuple):
    """What was read from the file with this number, and with which options."""

    number: int
    dataset: Dataset
    options: ReadOptions


def kept_companions(found: list[int], heading: str, source: str, options: ReadOptions) -> list[int]:
    """Return the one or two companions that are to be read, of those that a file numbers."""
    for key, wanted in options.selections().items():
        texts = [str(value) for value in wanted]
        if found and key.lower() in ("", heading) and all(map(is_number, texts)):
            options.selected_by(key)
            if missing := [text for text in texts if text not in map(str, found)]:
                raise InputError(f"{source} has no companion {missing[0]}, only {listing(found)}")
            found = [number for number in found if str(number) in texts]
    if len(found) > len(PAIRS):
        problem = f"{source} holds the companions {listing(found)}, and a fit takes one or two"
        raise Question(problem, select={heading: found[: len(PAIRS)]})
    return found


def _says_pairs(positions: Measurements) -> bool:
    return PAIR in positions.table.colnames and names_pairs(positions.table[PAIR])


def _numbers(dataset: Dataset, kind: str) -> np.ndarray:
    table = dataset.table(kind)
    if table is None or COMPANION not in table.colnames:
        return np.full(0 if table is None else len(table), "")
    return np.array(labels(table[COMPANION]))


def _by_separation(files: list[File], numbers: list[str]) -> dict[str, str]:
    reach = dict.fromkeys(numbers, 0.0)
    for file in files:
        if (table := file.dataset.table("astrometry")) is not None:
            own = _numbers(file.dataset, "astrometry")
            separation = np.hypot(table["east"].value, table["north"].value)
            for number in numbers:
                reach[number] = separation[own == number].max(initial=reach[number])
    near, far = sorted(numbers, key=reach.__getitem__)
    if not 0 < _CLEARLY_FARTHER * reach[near] < reach[far]:
        problem = f"it is not clear which of the companions {near} and {far} is the outer one"
        problem += f" (to read one alone, pass {hint('select', near)})"
        raise Question(problem, pair={near: INNER, far: OUTER})
    return {near: INNER, far: OUTER}


def _pair_of_each(files: list[File]) -> dict[str, str]:
    """Return the pair of each companion's number, as far as anything says."""
    found = {n for f in files for part in f.dataset for n in _numbers(f.dataset, part.name)}
    numbers, pairs = sorted(map(str, found - {""})), dict[str, str]()
    if len(numbers) > len(PAIRS):
        problem = f"the files hold the companions {listing(numbers)}, and a fit takes one or two"
        raise InputError(problem)
    for file in files:
        stated: Any = file.options.pair
        own = set(_numbers(file.dataset, "astrometry").tolist()) - {""}
        if isinstance(stated, Mapping) and numbers:
            pairs |= {str(number): pair for number, pair in file.options.take("pair").items()}
        elif stated and len(own) == 1:
            pairs.setdefault(own.pop(), stated)
    if unknown := sorted(pairs.keys() - set(numbers)):
        raise InputError(
            f"pair names the companion {unknown[0]}, but there is only {listing(numbers)}"
        )
    if len(numbers) < len(PAIRS):
        return pairs
    if not pairs:
        return _by_separation(files, numbers)
    if len(set(pairs.values())) < len(pairs):
        problem = f"the companions {' and '.join(numbers)} cannot both be of one pair"
        raise Question(problem, pair=dict(zip(numbers, PAIRS, strict=True)))
    other = OUTER if INNER in pairs.values() else INNER
    return dict.fromkeys(numbers, other) | pairs


def _mark(file: File, pairs: dict[str, str]) -> None:
    dataset, options = file.dataset, file.options
    of = {p.name: np.array([pairs.get(n, "") for n in _numbers(dataset, p.name)]) for p in dataset}
    if (positions := dataset.parts.get("astrometry")) is not None:
        own = of["astrometry"]
        if isinstance(options.pair, str) and len(set(own)) == 1 and not _says_pairs(positions):
            own = np.full(len(positions), options.take("pair"))
        if own[0]:
            if PAIR in positions.table.colnames:
                positions.table.rename_column(PAIR, f"{PAIR}_original")
            positions.table[PAIR] = own
        if options.close_pair and positions.third_star_rows.any():
            positions.table[CLOSE_PAIR] = [options.take("close_pair")] * len(positions)
    if (velocities := dataset.parts.get("velocities")) is not None:
        origins = velocities.origins
        velocities.table["component"][of["velocities"] == OUTER] = _LONE_STAR
        velocities.set_origins(origins)
    if outer := list(of.get("relative_velocities", ())).count(OUTER):
        raise InputError(
            f"relative velocities can be fitted only for the inner pair: remove the "
            f"{counted(outer, 'row')} of the outer companion, or read that one alone, as in "
            f"{hint('select', next(n for n, pair in pairs.items() if pair == OUTER))}"
        )


def mark_pairs(files: list[File], count: int) -> None:
    """Say which pair each position is of, and which star each companion is, in ``count`` files."""
    pairs = _pair_of_each(files)
    for file in files:
        _mark(file, pairs)
        for part in file.dataset:
            if COMPANION in part.table.colnames:
                del part.table[COMPANION]
    positions = [(f.number, own) for f in files if (own := f.dataset.parts.get("astrometry"))]
    silent = {number: part for number, part in positions if not _says_pairs(part)}
    if silent and any(_says_pairs(part) for _, part in positions):
        names = listing([source_of(part.origins[0]) for part in silent.values()])
        raise Question(
            f"{names}: nothing says whether the positions are of the inner or the outer pair",
            pair=[INNER if number in silent else None for number in range(count)],
        )
