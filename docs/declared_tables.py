"""Sphinx directives for the tables that are made from the package's own declarations."""

import ast
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from types import ModuleType
from typing import Any

import astropy.units as u

from astrobinorb import effects
from astrobinorb.engine import thresholds, tuning
from astrobinorb.models.effect import described, known_effects
from astrobinorb.quantities import TREND_EPOCH, declared

Rows = Iterable[Sequence[str]]
#: The text says how these follow from the first star's, and from the velocities' noise.
_LIKE_OTHERS = re.compile(
    r"gamma[3-9].*|rv[2-9]_.*|(absolute_position|position|scan|relative_rv|delay)_"
    r"(jitter|error_scale|nightly|correlated|periodic)"
)
#: The constants of the search that its stopping rule rests on.
_OF_THE_SEARCH = (
    "RULED_OUT",
    "MATCH",
    "MATCH_WITHOUT_EXTREMES",
    "MATCH_WITH_FEW_NIGHTS",
    "FEW_NIGHTS",
)


def unit_in_words(unit: u.UnitBase) -> str:
    """Return a unit as the manual spells it."""
    spelled = {"\N{DOUBLE PRIME}": "arcsec", "\N{DEGREE SIGN}": "deg", "AU": "au"}
    return " ".join(spelled.get(part, part) for part in f"{unit:unicode}".split())


def quantity_rows() -> Rows:
    """Yield the headings, and a row for each quantity."""
    yield "Name", "Symbol", "Unit", "Meaning"
    for known in declared():
        if known.name != TREND_EPOCH and not _LIKE_OTHERS.fullmatch(known.name):
            name = f"``{known.name}``" + " †" * known.per_instrument
            symbol = f":math:`{known.symbol}`" if known.symbol else ""
            # A period is declared in the engine's days, but a posterior gives it in years.
            unit = unit_in_words(u.yr if known.name == "period" else known.unit)
            unit = "MJD" if known.is_epoch else unit
            yield name, symbol, unit, known.words


def effect_rows() -> Rows:
    """Yield the headings, and a row for each of the package's effects."""
    yield "Effect", "What it models", "Nonlinear parameters"
    for effect in known_effects():
        if effect.__name__ in effects.__all__:
            link = f"`{effect.name} <astrobinorb.effects.{effect.__name__}>`"
            yield link, described(effect), ", ".join(f"``{name}``" for name in effect.parameters)


def _constants(module: ModuleType) -> Iterator[tuple[list[str], str, str]]:
    """Yield the names and the value in each assignment, and the comment above it."""
    source = inspect.getsource(module)
    for node in ast.parse(source).body:
        above = "\n".join(source.splitlines()[: node.lineno - 1])
        if isinstance(node, ast.Assign) and (comment := re.search(r"(\n#:.*)+$", above)):
            value = ast.unparse(node.value).replace("np.log", "ln")
            value = value[1:-1] if isinstance(node.value, ast.Tuple) else value
            reason = comment[0].replace("\n#:", "").replace("chi^2", "χ²").strip()
            yield re.findall(r"\w+", ast.unparse(node.targets[0])), value, reason


def threshold_rows() -> Rows:
    """Yield the headings, and a row for each constant that decides a result."""
    yield "Meaning", "Value", "Name"
    of_search = [row for row in _constants(tuning) if row[0][0] in _OF_THE_SEARCH]
    for names, value, reason in (*of_search, *_constants(thresholds)):
        yield (
            re.sub(r"(?<!`)`(\w+)`(?!`)", r"``\1``", reason),
            value,
            ", ".join(f"``{n}``" for n in names),
        )


TABLES = {"quantities": quantity_rows, "effects": effect_rows, "thresholds": threshold_rows}


def setup(app: Any) -> dict[str, bool]:
    """Add the directive ``declared-table``, which takes one of `TABLES`."""
    from sphinx.util.docutils import SphinxDirective

    class DeclaredTable(SphinxDirective):
        required_arguments = 1

        def run(self) -> list[Any]:
            lines = [".. list-table::", "    :header-rows: 1", ""]
            for first, *others in TABLES[self.arguments[0]]():
                lines += [f"    * - {first}", *(f"      - {cell}" for cell in others)]
            return self.parse_text_to_nodes("\n".join(lines))

    app.add_directive("declared-table", DeclaredTable)
    return {"parallel_read_safe": True}
