"""Tables that give no errors, or only weights. A fit then finds the scale of their errors."""

from dataclasses import replace

import astropy.units as u
import numpy as np

from ...kinds.error_scales import NOMINAL_ERRORS
from ..families import FAMILIES, family_of
from ..options import UNKNOWN
from ..vocabulary import WEIGHTS
from .sheet import Sheet


def with_lack_of_errors_settled(sheet: Sheet) -> Sheet:
    """Take the errors as unknown where the table has weights, or nothing that could be errors."""
    roles, stated = dict(sheet.roles), dict(sheet.options.errors)
    weighted, chosen = roles.keys() & WEIGHTS, sheet.options.columns.keys() & WEIGHTS
    for family in FAMILIES:
        error_roles = family.errors
        if chosen:  # the user prefers weights to any errors that were not named too
            roles = {
                r: n for r, n in roles.items() if r in sheet.options.columns or r not in error_roles
            }
        given = roles.keys() & error_roles or any(family_of(key) is family for key in stated)
        lacking = roles.keys() & family.values and not given
        if lacking and (weighted or not sheet.has_spare_numbers()):
            stated[family.key] = UNKNOWN
    if not any(error is UNKNOWN for error in stated.values()):
        roles = {role: name for role, name in roles.items() if role not in WEIGHTS}
    return replace(sheet, roles=roles, options=replace(sheet.options, errors=stated))


def weight_role(sheet: Sheet, role: str) -> str | None:
    """Return the role of the column that holds the weights of one coordinate or velocity."""
    return next((own for own in (f"{role}_weight", "weight") if own in sheet.roles), None)


def nominal_errors(sheet: Sheet, role: str, rows: np.ndarray) -> u.Quantity:
    """Return errors in the right proportions, in the family's unit, for some ``rows``."""
    weights = np.ones(len(sheet))
    if source := weight_role(sheet, role):
        weights, name = np.where(rows, sheet.numbers(source), 1.0), sheet.roles[source]
        sheet.places.require(weights > 0, name, weights, "is not positive, as a weight must be")
        sheet.understood[name] = "weight, in proportion to 1 / error^2"
    return NOMINAL_ERRORS[family_of(role).key] / np.sqrt(weights)
