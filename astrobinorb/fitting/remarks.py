"""What a reader of an orbit's summary should know of its priors and its epochs.

Those on priors have no printed form, since a paper has them in its paragraph of methods.
"""

from ..settings import Settings
from ..utils.epochs import from_days
from ..utils.messages import days_or_years
from ..utils.phrases import Remark, phrase
from .constraints import Constraints
from .layout import Layout

_FOLDED_NODE = Remark(
    "Without velocities the node is ambiguous by 180 degrees: it is folded into 0-180, and omega "
    "and t_node go with it.",
    phrase(
        r"The ascending node is not identified, so $\Omega$ and $\omega$ may both be turned by "
        r"$180^\circ$."
    ),
)
_CIRCULAR = Remark(
    "With e = 0, omega is set to 0, so t_periastron is t_node.",
    phrase(r"With $e = 0$, $T_0$ is the time at which the secondary passes the ascending node."),
)


def orbit_remarks(layout: Layout, constraints: Constraints, settings: Settings) -> list[str]:
    """Return those that apply."""
    shortest, longest = map(days_or_years, constraints.periods)
    remarks: list[str] = []
    if shortest != longest:
        remarks.append(Remark(f"Periods from {shortest} to {longest} were searched."))
    if not constraints.knows_node(""):
        remarks.append(_FOLDED_NODE)
    if constraints.is_circular(""):
        remarks.append(_CIRCULAR)
    if names := constraints.usual_amplitudes:
        remarks.append(
            Remark(
                f"So few velocities need a prior on {' and '.join(names)}: half of Student's t "
                "with 4 degrees of freedom, on the scale of a mass function of 1 M_sun, which is "
                "30 km/s at one year. Unless you gave others, the priors are uniform in log P "
                "and, short of collisions, in e."
            )
        )
    return remarks + remarks_on_nuisance(layout, constraints, settings)


def remarks_on_nuisance(layout: Layout, constraints: Constraints, settings: Settings) -> list[str]:
    """Return those on the terms that no orbit moves."""
    remarks: list[str] = [
        Remark(
            f"A survey's telescopes share a zero point, so {name} has a prior of 0 +/- "
            f"{prior.sigma:g} km/s. One on rv_offset replaces that."
        )
        for name, prior in constraints.usual_offsets.items()
    ]
    if (rows := layout.velocities) is not None and settings.trend > 0:
        when = f"are those of MJD {from_days(rows.trend_epoch).mjd:.0f}."
        printed = phrase(rf"$\gamma$ and $\dot{{\gamma}}$ {when}")
        remarks.append(Remark(f"gamma and rv_slope {when}", printed))
    if (timings := layout.timings) is not None:
        middle = from_days(timings.clock_epoch).mjd
        remarks.append(
            f"The clock's terms are those of MJD {middle:.0f}."
            if settings.companions == 0
            else f"The clock is the primary. Its own terms are those of MJD {middle:.0f}, without "
            "the orbit's delay."
        )
    return remarks
