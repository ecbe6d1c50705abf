"""Symbols that record the arithmetic done with them, and its derivatives by the chain rule."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import programs
from .programs import Program

#: A symbol or a number.
Value = Any
#: The derivatives that are not zero, by the number of the input.
Gradient = dict[int, Value]


class Symbol:
    """An input of a formula, or a step in it. It takes the operators, and those of `_UFUNCS`."""

    __slots__ = ("number", "operands", "operation", "recording")

    def __init__(self, recording: "Recording", operation: int | None, *operands: Value) -> None:
        self.recording, self.operation, self.operands = recording, operation, operands
        self.number = len(recording.symbols)
        recording.symbols.append(self)

    def __add__(self, other: Value) -> Value:
        return self if other == 0 else self.recording.step(programs.ADD, self, other)

    def __sub__(self, other: Value) -> Value:
        return self if other == 0 else self.recording.step(programs.SUBTRACT, self, other)

    def __rsub__(self, other: Value) -> Value:
        return self.recording.step(programs.SUBTRACT, other, self)

    def __mul__(self, other: Value) -> Value:
        if other == 0:
            return 0.0
        return self if other == 1 else self.recording.step(programs.MULTIPLY, self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Value) -> Value:
        return self * (1 / other)

    def __rtruediv__(self, other: Value) -> Value:
        return self.recording.step(programs.DIVIDE, 1.0, self) * other

    def __pow__(self, power: int) -> Value:
        return self if operator.index(power) == 1 else self * self ** (power - 1)

    def __pos__(self) -> Value:
        return self

    def __neg__(self) -> Value:
        return self * -1.0

    def __abs__(self) -> Value:
        return self.recording.step(programs.MAXIMUM, self, -self)

    def __bool__(self) -> bool:
        raise TypeError("a recorded formula cannot branch on a value")

    def clip(self, low: Value, high: Value, out: None = None) -> Value:
        """Serve `numpy.clip`."""
        value: Value = self
        return np.minimum(np.maximum(value, low), high)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Value) -> Value:
        operands = [one if isinstance(one, Symbol) else float(one) for one in inputs]
        if isinstance(own := _UFUNCS[ufunc], int):
            return self.recording.step(own, operands[0], operands[-1])
        return own(*operands)


_UFUNCS: dict[np.ufunc, int | Callable[..., Value]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.absolute: abs,
    np.degrees: lambda radians: radians * (180 / np.pi),
    np.maximum: programs.MAXIMUM,
    np.minimum: programs.MINIMUM,
    np.sqrt: programs.SQUARE_ROOT,
    np.cbrt: programs.CUBE_ROOT,
    np.sin: programs.SINE,
    np.cos: programs.COSINE,
    np.rint: programs.NEAREST_INTEGER,
}


def _exceeds(result: Symbol, a: Value, b: Value) -> tuple[Value, Value]:
    return (exceeds := result.recording.step(programs.EXCEEDS, a, b)), 1 - exceeds


#: For each operation: from its result and its operands, the derivative by each of those.
_PARTIALS: dict[int, Callable[[Symbol, Value, Value], tuple[Value, Value]]] = {
    programs.ADD: lambda result, a, b: (1.0, 1.0),
    programs.SUBTRACT: lambda result, a, b: (1.0, -1.0),
    programs.MULTIPLY: lambda result, a, b: (b, a),
    programs.DIVIDE: lambda result, a, b: (0.0, -result * result),  # only 1 is ever divided
    programs.MAXIMUM: _exceeds,
    programs.MINIMUM: lambda result, a, b: _exceeds(result, b, a),
    programs.SQUARE_ROOT: lambda result, a, b: (0.5 / result, 0.0),
    programs.CUBE_ROOT: lambda result, a, b: (1 / (3 * result * result), 0.0),
    programs.SINE: lambda result, a, b: (np.cos(a), 0.0),
    programs.COSINE: lambda result, a, b: (-np.sin(a), 0.0),
    programs.NEAREST_INTEGER: lambda result, a, b: (0.0, 0.0),
}


class Recording:
    """The steps of some formulas in these ``inputs``. A step that is repeated is kept once."""

    def __init__(self, names: Iterable[str]) -> None:
        self.symbols: list[Symbol] = []
        self.inputs = {name: Symbol(self, None) for name in names}
        self._steps: dict[tuple, Symbol] = {}

    def step(self, operation: int, a: Value, b: Value) -> Symbol:
        """Return the result of an operation. One with a single operand is given that twice."""
        if (known := self._steps.get(key := (operation, a, b))) is None:
            known = self._steps[key] = Symbol(self, operation, a, b)
        return known

    def _needed_for(self, results: Iterable[Value]) -> list[Symbol]:
        """Return the steps that some results depend on, in their order."""
        needed, steps = set(results), []
        for symbol in reversed(self.symbols[len(self.inputs) :]):
            if symbol in needed:
                needed.update(symbol.operands)
                steps.append(symbol)
        return steps[::-1]

    def derivatives(self, results: Sequence[Value], count: int) -> list[list[Value]]:
        """Return those of all the results, by each of the first ``count`` inputs."""
        known: dict[Value, Gradient] = {one: {one.number: 1.0} for one in self.symbols[:count]}
        for step in self._needed_for(results):
            if not known.keys() & step.operands:
                continue
            gradient: Gradient = {}
            partials = _PARTIALS[step.operation](step, *step.operands)  # type: ignore[index]
            for operand, partial in zip(step.operands, partials, strict=True):
                for number, slope in known.get(operand, {}).items():
                    gradient[number] = gradient.get(number, 0.0) + partial * slope
            known[step] = gradient
        return [[known.get(one, {}).get(j, 0.0) for one in results] for j in range(count)]

    def program(self, columns: Sequence[Mapping[int, Value]]) -> Program:
        """Return the program for a matrix, given each column's entries by their rows."""
        entries = [entry for column in columns for entry in column.values()]
        steps = self._needed_for(entries)
        used = [*entries, *(operand for step in steps for operand in step.operands)]
        constants = list(dict.fromkeys(one for one in used if not isinstance(one, Symbol)))
        register = {one: n for n, one in enumerate([*self.inputs.values(), *constants, *steps])}
        operations = [[step.operation, *map(register.get, step.operands)] for step in steps]
        return Program(
            np.array(constants, float),
            np.array(operations, np.int64).reshape(-1, 3),
            np.cumsum([0, *map(len, columns)]),
            np.array([row for column in columns for row in column], np.int64),
            np.array([register[entry] for entry in entries], np.int64),
        )
