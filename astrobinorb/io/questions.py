"""What a file leaves for its user to say, with the options that would say it."""

import shlex
from collections.abc import Mapping
from typing import Any

from ..exceptions import InputError

#: The options that are dictionaries, with their flags.
MAPPING_FLAGS = {"columns": "--column", "units": "--unit", "errors": "--error"}


def _flags(option: str, value: Any) -> str:
    flag = MAPPING_FLAGS.get(option, f"--{option.replace('_', '-')}")
    if isinstance(value, tuple):
        return " ".join([flag, *map(str, value)])
    if isinstance(value, Mapping):
        entries = [
            f"{key}={one}"
            for key, given in value.items()
            for one in (given if isinstance(given, list) else [given])
        ]
    elif isinstance(value, list):
        entries = [",".join(str(one or "") for one in value)]
    else:
        entries = [str(value)]
    return " ".join(f"{flag} {shlex.quote(entry)}" for entry in entries)


def hint(option: str, value: Any, key: str | None = None) -> str:
    """Spell an option for Python and for the command line."""
    value = value if key is None else {key: value}
    return f"{option}={value!r} ({_flags(option, value)})"


def with_answer(options: Mapping[str, Any], answer: Mapping[str, Any]) -> dict[str, Any]:
    """Return options with more of them: dictionaries and lists for each file are filled in."""
    merged = dict(options)
    for name, value in answer.items():
        before = merged.get(name)
        if isinstance(before, Mapping) and isinstance(value, Mapping):
            value = {**before, **value}
        elif (
            name in ("time_format", "pair")
            and isinstance(value, list)
            and isinstance(before, str | list | tuple)
        ):
            before = before if isinstance(before, list | tuple) else [before] * len(value)
            value = [new or old for new, old in zip(value, before, strict=True)]
        merged[name] = value
    return merged


class Question(InputError):
    """A doubt that options settle. ``answer`` holds them, with values that are only examples."""

    def __init__(self, problem: str, **answer: Any) -> None:
        self.problem, self.answer = problem, answer
        python = ", ".join(f"{name}={value!r}" for name, value in answer.items())
        flags = " ".join(_flags(name, value) for name, value in answer.items())
        advice = f". With your own values for these, add {python} or, to the command, {flags}"
        super().__init__(problem + advice * bool(answer))

    @classmethod
    def joined(cls, questions: list["Question"]) -> "Question":
        """Return one question that asks them all."""
        answer: dict[str, Any] = {}
        for question in questions:
            answer = with_answer(answer, question.answer)
        if len(questions) == 1:
            return cls(questions[0].problem, **answer)
        problems = "; ".join(f"({n}) {q.problem}" for n, q in enumerate(questions, 1))
        return cls(f"{len(questions)} things must be stated: {problems}", **answer)
