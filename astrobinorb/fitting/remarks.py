"""What a reader of an orbit's summary should know of its priors and its epochs."""

from ..settings import Settings
from ..utils.epochs import from_days
from ..utils.messages import days_or_years
from .constraints import Constraints
from .layout import Layout


def orbit_remarks(layout: Layout, constraints: Constraints, settings: Settings) -> list[str]:
    """Return those that apply."""
    shortest, longest = map(days_or_years, constraints.periods)
    circular = constraints.eccentricities[1] == 0
    remarks = {
        f"Periods from {shortest} to {longest} were searched.": shortest != longest,
        "Without velocities the node is ambiguous by 180 degrees: it is folded into 0-180, "
        "and omega and t_node go with it.": not constraints.knows_node(""),
        "With e = 0, omega is set to 0, so t_periastron is t_node.": circular,
    }
    if names := constraints.usual_amplitudes:
        remarks[
            f"So few velocities need a prior on {' and '.join(names)}: half of Student's t "
            "with 4 degrees of freedom, on the scale of a mass function of 1 M_sun, which is "
            "30 km/s at one year. Unless you gave others, the priors are uniform in log P and, "
            "short of collisions, in e."
        ] = True
    own = [remark for remark, applies in remarks.items() if applies]
    return own + remarks_on_nuisance(layout, constraints, settings)


def remarks_on_nuisance(layout: Layout, constraints: Constraints, settings: Settings) -> list[str]:
    """Return those on the terms that no orbit moves."""
    remarks = {}
    for name, prior in constraints.usual_offsets.items():
        remarks[
            f"A survey's telescopes share a zero point, so {name} has a prior of 0 +/- "
            f"{prior.sigma:g} km/s. One on rv_offset replaces that."
        ] = True
    if (rows := layout.velocities) is not None:
        epoch = from_days(rows.trend_epoch).mjd
        remarks[f"gamma and rv_slope are those of MJD {epoch:.0f}."] = settings.trend > 0
    if (timings := layout.timings) is not None:
        middle = from_days(timings.clock_epoch).mjd
        remarks[
            f"The clock is the primary. Its own terms are those of MJD {middle:.0f}, without "
            "the orbit's delay."
        ] = settings.companions != 0
        remarks[f"The clock's terms are those of MJD {middle:.0f}."] = settings.companions == 0
    return [remark for remark, applies in remarks.items() if applies]
