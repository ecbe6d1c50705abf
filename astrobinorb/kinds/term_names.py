"""What ``noise="auto"`` calls the terms that it adds."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..engine.noise.terms import CORRELATED, JITTER, NIGHTLY, PERIODIC, SCALE, Term
from ..utils.messages import counted, listing, plural
from .base import Measurements
from .columns import instruments

#: How a term's name goes on after its kind's prefix.
FORM_NAMES = {JITTER: "jitter", SCALE: "error_scale", NIGHTLY: "nightly", CORRELATED: "correlated"}
FORM_NAMES[PERIODIC] = "periodic"
_YEAR = 365.25
#: More instruments than this are counted, and not named.
_MOST_NAMED = 4


def named(term: Term, part: Measurements, taken: Collection[str]) -> Term:
    """Return the term with a name that is not ``taken``, and with words for its rows."""
    rows, stars, days = term.mask(len(part)), np.broadcast_to(part.stars, len(part)), part.time
    own_stars = list(dict.fromkeys(stars[rows].tolist()))
    whole, whose = np.isin(stars, own_stars), plural(term.noun)
    name = part.jitter_prior.replace(FORM_NAMES[JITTER], FORM_NAMES[term.form])
    if not whole.all():
        whose = f"{' and '.join(own_stars)} {whose}"
        name += f"_{own_stars[0]}" * (len(own_stars) == 1)
    every = {n: own & whole for n, own in instruments(part.table).items()}
    used = [n for n, own in every.items() if (own & rows).any()]
    if used and (theirs := np.any([every[n] for n in used], axis=0)).sum() < whole.sum():
        whole, few = theirs, len(used) <= _MOST_NAMED
        whose += f" of {listing(used) if few else counted(len(used), 'instrument')}"
        name += f"_{used[0]}" * (len(used) == 1)
    if rows.sum() < whole.sum():
        first, last = 2000 + days[rows].min() / _YEAR, 2000 + days[rows].max() / _YEAR
        whose = f"{rows.sum()} of the {whose}, from {first:.0f} to {last:.0f}"
        least, most = np.quantile(np.sqrt(part.row_variance[rows]), [0, 1])
        whose += f", with errors of {least:.2g} to {most:.2g} {part.unit}"
    else:
        whose = f"the {whose}"
    free = (name, *(f"{name}_{number}" for number in range(2, len(taken) + 3)))
    return replace(term, name=next(one for one in free if one not in taken), whose=whose)
