"""The state of one run: which stars still need a fit, and the row that each has so far."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..io.atomic import atomic_path
from ..io.identifiers import name_key
from ..models.effect import effects_named
from ..observations import Observations
from ..posterior.fits_file import is_whole
from ..utils.messages import listing
from ..version import __version__
from .catalogue import Loader
from .disk_mapping import DiskMapping
from .identity import file_name, star_seed
from .journal import Journal, Record
from .rows import StarRows
from .star import SCREENED, Outcome, Reading, Task, failure, read_star
from .star_priors import OwnPriors

_CHANGES_NAMED = 9


@dataclass(kw_only=True)
class Run:
    """``options`` are those of `fit`, with the seed and the priors that all stars start from."""

    stars: Mapping[str, Loader]
    star_priors: dict[str, OwnPriors]
    options: dict[str, Any]
    journal: Journal
    posteriors: Path | None
    report: Callable[[str, float], None]
    #: The first few stars whose earlier result was for other data or priors.
    changed: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # These two hold only the stars that are under way.
        self._inputs: dict[str, Record] = {}
        self._remarks: dict[str, list[str]] = {}
        self._rows, self._spellings = DiskMapping(), DiskMapping()
        self._count, self._finished = len(self.stars), 0

    def tasks(self) -> Iterator[tuple[str, Task]]:
        """Yield the stars that the journal may have no result for.

        Rows of a table of many stars go unread, since the workers can share that work.
        """
        for name in self.stars:
            self._spellings.add(name_key(name), name)
            self._inputs[name] = {"name": name, "version": __version__}
            try:
                task = self._task(name)
            except Exception as error:  # whatever it is, the other stars go on
                self._finish(name, failure(error))
                continue
            if task.known and task.known == self._inputs[name].get("fingerprint"):
                self._finish(name, self.journal.records[name])
            else:
                yield name, task

    def keep(self, name: str, outcome: Outcome) -> None:
        """Put an outcome on the disk: first the posterior, then the line that vouches for it."""
        if outcome.reading is not None:
            self._note(name, outcome.reading)
        earlier, inputs = self._earlier(name), self._inputs[name]
        if outcome.record is None or "fingerprint" not in inputs:  # it was known, or is unread
            return self._finish(name, outcome.record or self.journal.records[name])
        if earlier and earlier["fingerprint"] != inputs["fingerprint"]:
            self.changed = sorted([*self.changed, name])[:_CHANGES_NAMED]
        if outcome.posterior is not None:
            with atomic_path(self._file(inputs), overwrite=True) as scratch:
                scratch.write_bytes(outcome.posterior)
        self.journal.add(inputs | outcome.record)
        self._finish(name, outcome.record)

    def rows(self) -> Iterator[Record]:
        """Yield each star's result, with what was noticed while reading it."""
        for name in self._rows:
            row, remarks = self._rows[name]
            if others := [one for one in self._spellings.every(name_key(name)) if one != name]:
                remarks.append(f"fitted apart from {listing(others)}, which may be the same star")
            row["messages"] = row["messages"] + remarks
            row["warning_codes"] = [*row.get("warning_codes", []), *["input"] * bool(remarks)]
            if remarks and row["status"] == "ok":
                row["status"] = "warning"
            yield row

    def _has_file(self, result: Record) -> bool:
        return self.posteriors is not None and result["status"] not in (
            "failed",
            *SCREENED.values(),
        )

    def _earlier(self, name: str) -> Record | None:
        earlier = self.journal.records.get(name)
        return earlier if earlier and earlier["status"] != "failed" else None

    def _known_fingerprint(self, name: str) -> str | None:
        """Return that of the journal's result, if nothing of that is missing."""
        if (earlier := self._earlier(name)) is None:
            return None
        is_damaged = self._has_file(earlier) and not is_whole(self._file(earlier))
        return None if is_damaged else earlier["fingerprint"]

    def _task(self, name: str) -> Task:
        priors = self.options["priors"]
        if name in self.star_priors:
            priors = replace(priors, **self.star_priors[name]())
        options = self.options | {"seed": star_seed(self.options["seed"], name), "priors": priors}
        self._inputs[name] |= {"seed": options["seed"], "priors": repr(priors)}
        load, effects = self.stars[name], options.get("effects")
        source: Observations | StarRows
        if isinstance(load, StarRows) and not effects:
            source = load
        else:
            source, reading = read_star(load, options)
            self._note(name, reading)
        if effects:  # a worker has not run the script that defines one
            from joblib import wrap_non_picklable_objects

            options["effects"] = wrap_non_picklable_objects(
                effects_named(effects), keep_wrapper=False
            )
        return Task(source, options, self.posteriors is not None, self._known_fingerprint(name))

    def _note(self, name: str, reading: Reading) -> None:
        self._inputs[name]["fingerprint"], self._remarks[name] = reading

    def _file(self, record: Record) -> Path:
        assert self.posteriors is not None
        return self.posteriors / file_name(record["name"], record["fingerprint"])

    def _finish(self, name: str, result: Record) -> None:
        row = self._inputs.pop(name) | result
        row |= {"posterior": self._file(row).name} if self._has_file(row) else {}
        self._rows.add(name, (row, self._remarks.pop(name, [])))
        self._finished += 1
        self.report(f"Fitting {self._count:,} stars", self._finished / self._count)
