"""kepmodel's periodogram and one best fit of scans, as in ESA's notebook on Gaia BH3."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

#: The periods that the notebook searches, in days, and its number of frequencies.
PERIODS, _FREQUENCIES = (5.0, 10_000.0), 10_000


def best_period(scans: QTable) -> float:
    """Return the best fit's period in days."""
    import spleaf
    from kepmodel.astro import AstroModel

    days, angle = scans["time"].jd - 2457936.875, scans["scan_angle"].to_value(u.rad)
    east, north = np.sin(angle), np.cos(angle)
    errors = spleaf.term.Error(scans["along_scan_err"].to_value(u.mas))
    model = AstroModel(days, scans["along_scan"].to_value(u.mas), north, east, err=errors)
    terms = {"ra": east, "dec": north, "mura": days / 365.25 * east, "mudec": days / 365.25 * north}
    for name, term in (terms | {"parallax": np.asarray(scans["parallax_factor"])}).items():
        model.add_lin(term, name)
    model.fit()
    lowest, highest = 2 * np.pi / PERIODS[1], 2 * np.pi / PERIODS[0]
    step = (highest - lowest) / (_FREQUENCIES - 1)
    frequency, power = model.periodogram(lowest, step, _FREQUENCIES)
    model.add_keplerian_from_period(2 * np.pi / frequency[power.argmax()])
    model.fit()
    model.set_keplerian_param("0", param=["P", "Tp", "as", "e", "w", "i", "bigw"])
    model.get_param_error()
    return float(model.get_param("kep.0.P"))
