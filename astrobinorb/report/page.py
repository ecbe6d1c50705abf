"""The report's web page. All text is escaped, by `_tag` or by `markup`."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from html import escape

from astropy.table import QTable

from ..plotting import view
from ..plotting.densities import main_names
from ..plotting.samples import period_unit
from ..posterior import Posterior, markup, orbit_result, result_of
from ..posterior.display import lines
from ..posterior.result import FAULTS
from ..priors import Prior
from ..settings import ORBIT_OPTIONS
from ..utils.epochs import quiet_leap_seconds
from ..utils.phrases import Phrase
from ..version import __version__
from . import references
from .excluded import LEVELS, least_masses
from .figures import SENSITIVITY, Picture
from .methods import methods
from .residual_tables import statistics_table

_MOST_MODES = 20
_MOST_ROWS = 100
#: Above the prior probability of a fault, which a row keeps if it cannot show one.
_SUSPECT = 0.2
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 72rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem; }
p, li, figcaption { max-width: 52rem; }
sub, sup { line-height: 0; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.2rem 1.6rem 0.2rem 0.4rem; text-align: left; vertical-align: top; }
th { border-bottom: 1px solid #888; }
#results td + td { white-space: nowrap; }
tbody th { border: 0; padding-top: 0.7rem; }
tbody tr:nth-child(even) { background: #f3f5f7; }
#warnings { background: #fff4e0; border-left: 5px solid #d55e00; padding: 0.1rem 1rem; }
#warnings h2 { border: 0; margin: 0.6rem 0 0; }
.figures { display: flex; flex-wrap: wrap; gap: 2rem; }
figure { margin: 0; max-width: 100%; break-inside: avoid; }
img { width: 100%; }
figcaption { font-size: 0.9rem; color: #444; }
"""


class _Markup(str):
    """Text that is HTML already."""


def _tag(name: str, /, *children: object, **attributes: str) -> _Markup:
    given = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    inside = "".join(c if isinstance(c, _Markup) else escape(str(c)) for c in children)
    empty = name in ("img", "meta")
    return _Markup(f"<{name}{given}>" if empty else f"<{name}{given}>{inside}</{name}>")


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> _Markup:
    head = _tag("thead", _tag("tr", *(_tag("th", text, scope="col") for text in headings)))
    body = _tag("tbody", *(_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows))
    return _tag("div", _tag("table", head, body), class_="scroll")


def _warnings(posterior: Posterior) -> Iterator[_Markup]:
    if posterior.warnings:
        yield _list(map(markup.with_symbols, posterior.warnings))


def _typeset(phrase: Phrase) -> _Markup:
    return _Markup(markup.phrase_as_html(phrase))


def _list(phrases: Iterable[Phrase]) -> _Markup:
    return _tag("ul", *(_tag("li", _typeset(one)) for one in phrases))


def _results(posterior: Posterior) -> Iterator[_Markup]:
    heading, notes = markup.heading_and_notes(result_of(posterior))
    yield _tag("p", f"{heading}.")
    yield _tag("div", _Markup(markup.html_table(result_of(posterior))), class_="scroll")
    yield _list(notes + [("The fit raised no warnings.",)] * (not posterior.warnings))


def _residuals(posterior: Posterior) -> Iterator[_Markup]:
    if posterior.observations is None:
        return
    if (table := statistics_table(posterior.residuals(), orbit_result(posterior))) is None:
        return
    rows = [[kind, *map(_typeset, row)] for kind, own in table.groups.items() for row in own]
    yield _table(["Data", *map(_typeset, table.headings[0])], rows)
    yield _tag("p", _typeset(table.note), " Every row is in ", _tag("code", "residuals.ecsv"), ".")


def _models(posterior: Posterior) -> Iterator[_Markup]:
    if (table := posterior.model_comparison) is None:
        return
    rows = [
        (
            "eccentric" if row["eccentric"] else "circular",
            ("none", "slope", "slope and curvature")[row["trend"]]
            + "; the clock's period changes" * bool(dict(row).get("period_change")),
            f"{row['log_bayes_factor']:.2f} \N{PLUS-MINUS SIGN} {row['error']:.2f}",
            f"{row['probability']:.2%}",
            f"{row['p_value']:.2g}",
        )
        for row in table
    ]
    yield _table(("Orbit", "Trend", "ln B", "Probability", "p-value of the fit"), rows)


def _solutions(posterior: Posterior) -> Iterator[_Markup]:
    if len(modes := posterior.modes) < 2:
        return
    shown = f" These are the {_MOST_MODES} most probable." if len(modes) > _MOST_MODES else ""
    yield _tag("p", f"The posterior has {len(modes)} separate solutions.{shown}")
    names, rows = main_names(posterior)[:4], []
    for mode in modes[:_MOST_MODES]:
        cells = [f"{x.number} ({x.interval}) {x.unit}" for x in lines(mode.summary(names))]
        rows.append([f"{100 * mode.probability:.3g}%", *cells])
    yield _table(("Probability", *names), rows)


def _outliers(posterior: Posterior) -> Iterator[_Markup]:
    if posterior.outliers is None:
        return
    if not len(table := view.suspect_rows(posterior, _SUSPECT)):
        yield _tag("p", f"No measurement has more than a {_SUSPECT:.0%} chance of being wrong.")
        return
    shown = f" These are the worst {_MOST_ROWS}." if len(table) > _MOST_ROWS else ""
    yield _tag(
        "p",
        f"Measurements with more than a {_SUSPECT:.0%} chance of being wrong: {len(table)}."
        f"{shown} "
        "The figures show all of them as given, and ring those above 50%. Flipped: the "
        "position angle is wrong by 180 degrees. Swapped: the velocity is the other star's.",
    )
    with quiet_leap_seconds():
        rows = [
            [
                row["source"],
                row["star"] or "position",
                row["time"].iso[:10],
                *(f"{row[f]:.0%}" for f in FAULTS),
            ]
            for row in table[:_MOST_ROWS]
        ]
    yield _table(("Source", "Star", "Date", *map(str.capitalize, FAULTS)), rows)


def _figures(pictures: Sequence[Picture]) -> _Markup:
    shown = []
    for picture in pictures:
        source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
        image = _tag("img", src=source, alt=picture.stem.replace("_", " "))
        caption = _tag("figcaption", picture.caption, " ", _tag("code", f"{picture.stem}.pdf"))
        shown.append(_tag("figure", image, caption, style=f"width: {92 * picture.inches:.0f}px"))
    return _tag("div", *shown, class_="figures")


def _exclusions(table: QTable | None, pictures: Sequence[Picture]) -> Iterator[_Markup]:
    if table is None:
        return
    mass1 = f"{table.meta['mass1'].value:.3g} M_sun"
    mass1 += ", which is only assumed: give a prior on mass1" * table.meta["mass1_assumed"]
    yield _tag("p", f"No companion is detected. These would have been, for a star of {mass1}.")
    yield _figures([one for one in pictures if one.stem == SENSITIVITY])
    headings = [f"Minimum mass detected in {level:.0%} of orbits (M_sun)" for level in LEVELS]
    rows = [
        [f"{float(f'{days:.3g}'):g}", *(f"{mass:.2g}" if mass > 0 else "none" for mass in masses)]
        for days, masses in least_masses(table)
    ]
    yield _table(("Period (d)", *headings), rows)


def _settings(posterior: Posterior) -> Iterator[_Markup]:
    setup = result_of(posterior).setup
    model, settings = setup.model, setup.settings
    rows: list[tuple[str, object]] = [("model", type(model).__name__)]
    if (observations := posterior.observations) is not None:
        rows.append(("data", repr(observations)[1:-1].rpartition(": ")[2]))
        rows += [(n, getattr(settings, n)) for n in ORBIT_OPTIONS if n not in ("period", "priors")]
    rows += [
        ("effective_samples asked for", f"{settings.effective_samples:,}"),
        (
            "grid",
            "adaptive" if settings.grid is None else f"{settings.grid}, draws {settings.draws}",
        ),
        ("seed", posterior.fit_info["seed"]),
        ("fitted with", f"astrobinorb {posterior.fit_info['version']}"),
        ("report written with", f"astrobinorb {__version__}"),
    ]
    yield _table(("Setting", "Value"), rows)


def _priors(posterior: Posterior) -> Iterator[_Markup]:
    model = result_of(posterior).setup.model
    stated: dict[str, list[str]] = {}
    for field in fields(posterior.priors):
        if isinstance(prior := getattr(posterior.priors, field.name), Prior):
            fixed = prior.kind == "exact"
            stated[field.name] = [f"fixed at {prior.arguments[0]:.10g}" if fixed else repr(prior)]
    if posterior.priors.jitter_per_instrument:
        stated["jitter_per_instrument"] = ["True"]
    for name in model.param_names:
        parameter = getattr(model, name)
        unit = f" {parameter.unit or ''}".rstrip()
        low, high = parameter.bounds
        applies = {
            f"fixed at {parameter.value:.10g}{unit}": parameter.fixed,
            repr(parameter.prior): parameter.prior is not None,
            f"at least {low or 0:.10g}{unit}": low is not None,
            f"at most {high or 0:.10g}{unit}": high is not None,
        }
        stated.setdefault(name, []).extend(text for text, true in applies.items() if true)
    for name, ends in result_of(posterior).setup.ranges.items() if posterior.observations else ():
        if name.endswith("period") and not getattr(model, name).fixed:
            shortest, longest = (p.to(period_unit(p)) for p in ends)
            stated[name].append(f"from {shortest:.4g} to {longest:.4g}")
    yield _table(("Quantity", "Prior"), [(n, "; ".join(v)) for n, v in stated.items() if v])
    yield _tag("p", "The paragraph of methods states the defaults too.")


def _citations(paragraph: Phrase, version: str) -> _Markup:
    return _list((references.in_full(key, version),) for key in references.cited_in(paragraph))


def as_html(
    posterior: Posterior, pictures: Sequence[Picture], excluded: QTable | None = None
) -> str:
    """Return the whole page, with the figures inside it."""
    title, paragraph = result_of(posterior).setup.title, methods(result_of(posterior))
    sections: dict[str, Iterable[_Markup]] = {
        "Detection limits": _exclusions(excluded, pictures),
        "Warnings": _warnings(posterior),
        "Results": _results(posterior),
        "Solutions": _solutions(posterior),
        "Models compared": _models(posterior),
        "Residuals": _residuals(posterior),
        "Outliers": _outliers(posterior),
        "Figures": [_figures([one for one in pictures if one.stem != SENSITIVITY])],
        "Settings": _settings(posterior),
        "Priors": _priors(posterior),
        "Methods": [_tag("p", _typeset(references.spelled_out(paragraph)))],
        "What to cite": [_citations(paragraph, posterior.fit_info["version"])],
    }
    body = [
        _tag("section", _tag("h2", heading), *parts, id=heading.lower().replace(" ", "-"))
        for heading, content in sections.items()
        if (parts := list(content))
    ]
    head = _tag(
        "head",
        _tag("meta", charset="utf-8"),
        _tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("title", f"{title}: astrobinorb report"),
        _tag("style", _Markup(_STYLE)),
    )
    whole = _tag("html", head, _tag("body", _tag("h1", title), *body), lang="en")
    return f"<!DOCTYPE html>\n{whole}\n"
