"""The report's figures, drawn without pyplot so that no window opens."""

import io
import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .. import plotting
from ..exceptions import UnconstrainedError
from ..fitting.orbit import OrbitSetup
from ..plotting import view
from ..plotting.absolute import ABSOLUTE_PANELS
from ..plotting.canvas import Panels
from ..plotting.curves import POSITION_PANELS, VELOCITY_PANELS
from ..plotting.densities import MASS_PANELS, corner_of, corner_panels, main_names
from ..plotting.exclusion import SENSITIVITY_PANELS
from ..plotting.motions import MOTION_PANELS
from ..plotting.on_sky import SKY_PANELS
from ..plotting.orbits import HIERARCHY_PANELS, OneOrbit
from ..plotting.period_search import SCAN_PANELS
from ..plotting.samples import Sample, is_fixed
from ..plotting.scans import SCAN_RESIDUAL_PANELS
from ..posterior import Posterior, result_of
from ..posterior.summary import summary_units
from ..quantities import KM_S, grouped, split_orbit
from ..utils.forks import forked_map
from . import periastron
from .fonts import glyphs_only

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 150
_MOST_IN_CORNER = 8
_MOST_MARGINALS = 24


class Picture(NamedTuple):
    """A finished figure. ``inches`` is its width."""

    stem: str
    caption: str
    inches: float
    pdf: bytes
    png: bytes


def _drawn(panels: Panels, plot: Callable[..., object], *args: object, **kw: object) -> "Figure":
    from matplotlib.figure import Figure

    axes = panels.create(Figure)
    plot(*args, ax=axes, **kw)
    return axes[0].figure


def _units(posterior: Posterior, names: list[str]) -> dict[str, u.UnitBase | None]:
    """Return the summary's unit for each quantity; None for a date, or if it is not an orbit's."""
    result = result_of(posterior)
    own = [n for n in names if posterior.observations and n not in result.setup.epoch_names]
    return dict.fromkeys(names) | (summary_units(result, own) if own else {})


def _angle_unit(seen: view.OrbitView) -> u.UnitBase:
    close = np.hypot(seen.table["east"], seen.table["north"]).max() < 1 * u.arcsec
    return u.mas if close else u.arcsec


def _of_positions(
    panels: Panels, plot: Callable[..., object], posterior: Posterior, **options: object
) -> "Figure":
    unit = _angle_unit(view.OrbitView(posterior, "astrometry"))
    return _drawn(panels, plot, posterior, unit=unit, **options)


def _velocities(posterior: Posterior | OneOrbit, phase: bool = False) -> "Figure":
    whole = posterior.posterior if isinstance(posterior, OneOrbit) else posterior
    unit = _units(whole, ["gamma"] * ("gamma" in whole.names)).get("gamma") or KM_S
    return _drawn(VELOCITY_PANELS, plotting.velocities, posterior, phase=phase, unit=unit)


def _velocities_at_periastron(posterior: Posterior) -> "Figure":
    reach = periastron.passage_in_phase(view.OrbitView(posterior, "velocities"))
    return periastron.narrow_phases(_folded_velocities(posterior), reach)


def _sky_at_periastron(posterior: Posterior) -> "Figure":
    periastron.passage_in_phase(seen := view.OrbitView(posterior, "astrometry"))
    whole = _of_positions(SKY_PANELS, plotting.sky_orbit, posterior)
    return periastron.narrow_sky(whole, seen, _angle_unit(seen))


def _folded_positions(posterior: Posterior) -> "Figure":
    seen = view.OrbitView(posterior, "astrometry")
    if np.ptp(seen.days) < 2 * seen.best.period:
        raise UnconstrainedError("the positions span too few orbits to be worth folding")
    return _of_positions(POSITION_PANELS, plotting.separation_and_angle, posterior, phase=True)


def _folded_velocities(posterior: Posterior) -> "Figure":
    if isinstance(posterior, Posterior) and result_of(posterior).is_diffuse:  # or else one orbit
        raise UnconstrainedError("no one period stands out to fold on")
    return _velocities(posterior, phase=True)


def _marginals(posterior: Posterior) -> "Figure":
    shown = view.quoted(posterior)
    names = result_of(shown).main_names
    if shown.observations is not None:  # in the table's order, so that the masses are never cut
        names = [name for group in grouped(names).values() for name in group]
    names = [name for name in names if not is_fixed(shown, name)][:_MOST_MARGINALS]
    columns, units = min(len(names), 4), _units(shown, names)
    rows = math.ceil(len(names) / columns)

    def fill(ax: np.ndarray) -> None:
        # The panels are alike, so their margins need no layout.
        edge, bottom, top = 0.3 / (2.8 * columns), 0.55 / (2.1 * rows), 1 - 0.4 / (2.1 * rows)
        ax[0].figure.subplots_adjust(edge, bottom, 1 - edge, top, wspace=0.22, hspace=0.8)
        for axes, name in zip(ax, names, strict=False):
            plotting.marginal(shown, name, ax=axes, unit=units[name]).set(ylabel="", yticks=[])
            axes.minorticks_off()
            axes.tick_params(labelsize="x-small")
        for axes in ax[len(names) :]:
            axes.remove()

    size = (2.8 * columns, 2.1 * rows)
    return _drawn(Panels(size, heights=(1,) * rows, columns=columns, margin=0.5), fill)


def _corner(posterior: Posterior) -> "Figure":
    names = main_names(posterior)[:_MOST_IN_CORNER]
    if len(names) < 2:
        raise UnconstrainedError("one quantity makes no pair")
    shown = view.quoted(posterior)
    samples = [Sample(shown, name, unit) for name, unit in _units(shown, names).items()]
    return _drawn(corner_panels(len(names)), corner_of, shown, samples)


#: For each file's stem, what draws the figure and its caption.
FIGURES: dict[str, tuple[Callable[[Posterior], "Figure"], str]] = {
    "sky_orbit": (
        partial(_of_positions, SKY_PANELS, plotting.sky_orbit),
        "The secondary's orbit about the primary, with north up and east to the left. Each "
        "position has its error ellipse, and a line to its place in the best fit.",
    ),
    "sky_periastron": (_sky_at_periastron, "The orbit on the sky, near periastron."),
    "photocentre_orbit": (
        partial(_drawn, SKY_PANELS, plotting.photocentre_orbit),
        "The photocentre's orbit about the centre of mass. Each scan puts the star on a line, of "
        "which a short piece is drawn.",
    ),
    "sky_path": (
        partial(_drawn, SKY_PANELS, plotting.sky_path),
        "The path across the sky, with the proper motion and the parallax.",
    ),
    "scan_residuals": (
        partial(_drawn, SCAN_RESIDUAL_PANELS, plotting.scan_residuals),
        "The scans less the best single star, and less the best orbit.",
    ),
    "absolute_positions": (
        partial(_drawn, ABSOLUTE_PANELS, plotting.absolute_positions),
        "The path across the sky, and the motion about the centre of mass. Each position has its "
        "error bars, and a line to its place in the best fit.",
    ),
    "proper_motions": (
        partial(_drawn, MOTION_PANELS, plotting.proper_motions),
        "The proper motion against time. A circle marks what the best fit gives for each "
        "measurement, which may be a mean over many years.",
    ),
    "masses": (
        lambda posterior: _drawn(MASS_PANELS, plotting.masses, view.quoted(posterior)),
        "The two masses, with the regions that hold 68.3% and 95.4% of the probability.",
    ),
    "velocities_phase": (
        _folded_velocities,
        "Radial velocities folded on the best period, less any offsets and trend, and their "
        "residuals. The dotted line is the systemic velocity.",
    ),
    "velocities_periastron": (
        _velocities_at_periastron,
        "The folded radial velocities near periastron, and their residuals.",
    ),
    "velocities_time": (
        _velocities,
        "Radial velocities against time, and their residuals.",
    ),
    "relative_velocities": (
        partial(_drawn, VELOCITY_PANELS, plotting.relative_velocities, phase=True),
        "The secondary's velocity less the primary's, folded on the best period, and residuals.",
    ),
    "timings": (
        partial(_drawn, VELOCITY_PANELS, plotting.timings),
        "The O-C diagram about the best linear ephemeris, less any offsets, and its residuals.",
    ),
    "positions_time": (
        partial(_of_positions, POSITION_PANELS, plotting.separation_and_angle),
        "Separation and position angle against time, and their residuals.",
    ),
    "positions_phase": (
        _folded_positions,
        "Separation and position angle folded on the best period, and their residuals.",
    ),
    "period_scan": (
        partial(_drawn, SCAN_PANELS, plotting.period_scan),
        "The periodogram of the coarse scan, with the solutions that were kept. Its chi-squared "
        "only ranks periods, and is not that of the final fit.",
    ),
    "marginals": (
        _marginals,
        "Marginal posterior densities, with medians and 68.3% and 95.4% intervals.",
    ),
    "corner": (
        _corner,
        "Pairs of the main quantities in the table of results. The contours hold 68.3% and "
        "95.4% of the probability.",
    ),
}
_OF_ONE_ORBIT = (
    "sky_orbit",
    "photocentre_orbit",
    "velocities_phase",
    "positions_time",
    "timings",
    "sky_periastron",
    "velocities_periastron",
)


def _of_one_orbit(draw: Callable, orbit: str, posterior: Posterior) -> "Figure":
    return draw(plotting.one_orbit(posterior, orbit))


def _figures_of(posterior: Posterior) -> dict[str, tuple[Callable[[Posterior], "Figure"], str]]:
    """Return `FIGURES`, after the diagram and each orbit's own figures if there are several."""
    setup = result_of(posterior).setup
    if not isinstance(setup, OrbitSetup) or setup.orbit_count < 2:
        return FIGURES
    diagram = partial(_drawn, HIERARCHY_PANELS, plotting.hierarchy)
    figures = {_DIAGRAM: (diagram, "Which bodies go round each other, with the medians.")}
    for orbit in [orbit[:-1] for orbit in setup.constraints.orbits]:
        removed = f"The {orbit} orbit, with the other{'s' * (setup.orbit_count > 2)} removed."
        # Some file systems do not tell B from b.
        name = orbit if orbit.islower() else f"pair_{orbit}"
        for stem in [stem for stem in _OF_ONE_ORBIT if stem in FIGURES]:
            draw, caption = FIGURES[stem]
            figures[f"{name}_{stem}"] = partial(_of_one_orbit, draw, orbit), f"{removed} {caption}"
    return {**figures, **FIGURES}


def is_figure(stem: str) -> bool:
    """Return whether a report may have a figure whose file has this stem."""
    orbit, rest = split_orbit(stem.removeprefix("pair_"))
    return stem in (*FIGURES, SENSITIVITY, _DIAGRAM) or bool(orbit and rest in _OF_ONE_ORBIT)


SENSITIVITY, _DIAGRAM = "sensitivity", "hierarchy"


def sensitivity_picture(table: QTable) -> Picture:
    """Return the figure of the companions that would have been seen."""
    caption = "The chance that a dark companion would have been detected, in an orbit at random."
    return _finished(_drawn(SENSITIVITY_PANELS, plotting.sensitivity, table), SENSITIVITY, caption)


def _picture(posterior: Posterior, stem: str) -> Picture | None:
    draw, caption = _figures_of(posterior)[stem]
    try:
        return _finished(draw(posterior), stem, caption)
    except UnconstrainedError:
        return None


def _finished(figure: "Figure", stem: str, caption: str) -> Picture:
    from matplotlib import rc_context

    # With any layout engine, even an idle one, each file would be drawn twice.
    figure.set_dpi(_DOTS_PER_INCH)
    if (layout := figure.get_layout_engine()) is not None:
        layout.execute(figure)
    pdf, png = io.BytesIO(), io.BytesIO()
    plain: Any = {"figure.autolayout": False, "figure.constrained_layout.use": False}
    with rc_context(plain | {"pdf.fonttype": 42}):  # many journals refuse Type 3 fonts
        figure.set_layout_engine(None)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, pil_kwargs={"compress_level": 3})
        with glyphs_only():
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return Picture(stem, caption, figure.get_figwidth(), pdf.getvalue(), png.getvalue())


def pictures(posterior: Posterior) -> list[Picture]:
    """Return each of `FIGURES` for which the fit has something to show."""
    import matplotlib.backends.backend_pdf  # noqa: F401 - loaded once, for all processes

    slowest_first = list(reversed(_figures_of(posterior)))
    found = forked_map(partial(_picture, posterior), slowest_first)
    return [picture for picture in reversed(found) if picture is not None]
