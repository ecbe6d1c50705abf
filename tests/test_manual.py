"""The manual's generated tables say what a fit gives."""

import declared_tables
from binaries import clean_fit

from astrobinorb.engine import thresholds


def test_the_quantities_have_the_units_of_a_posterior():
    listed = {name.strip("`† "): unit for name, _, unit, _ in declared_tables.quantity_rows()}
    cloud = clean_fit().cloud()
    for name in clean_fit().names:
        unit = "MJD" if name.startswith("t_") else declared_tables.unit_in_words(cloud[name].unit)
        assert listed[name] == unit, name


def test_every_threshold_is_listed_with_its_value():
    rows = {
        name.strip("`"): (text, value)
        for text, value, names in declared_tables.threshold_rows()
        for name in names.split(", ")
    }
    constants = {n for n, v in vars(thresholds).items() if n.isupper() and not isinstance(v, str)}
    assert constants <= rows.keys()
    assert float(rows["FALSE_ALARM"][1]) == thresholds.FALSE_ALARM
    assert rows["FALSE_ALARM"][0].startswith("The false-alarm probability below")


def test_each_effect_is_listed_with_its_parameters():
    _, *rows = declared_tables.effect_rows()
    assert len(rows) == 6
    assert rows[0][::2] == (
        "`apsidal_motion <astrobinorb.effects.ApsidalMotion>`",
        "``omega_rate``",
    )
