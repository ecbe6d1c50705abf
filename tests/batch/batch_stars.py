"""Small catalogues for the tests of fit_many, and stars that misbehave in a worker."""

import json
import os
from pathlib import Path

import astropy.units as u
import numpy as np

import astrobinorb as abo

FAST = {"period": [6, 18] * u.yr, "effective_samples": 200}
FAST_FLAGS = ["--period", "6yr", "18yr", "--effective-samples", "200"]
CAMPAIGN = abo.Campaign(
    per_season=2, position_err=5 * u.mas, rv1_err=0.3 * u.km / u.s, rv2_err=0.3 * u.km / u.s
)


def star(seed):
    return abo.simulate(abo.paper_binary(), CAMPAIGN, seed=seed)


def stars(count):
    return {f"star{index:02}": star(index) for index in range(count)}


def write_folder(folder, count):
    folder.mkdir()
    for name, observations in stars(count).items():
        observations.write(folder / f"{name}.ecsv")
    return folder


def journal_names(output):
    lines = Path(f"{output}.journal").read_bytes().split(b"\n")[1:-1]
    return [json.loads(line[9:])["name"] for line in lines]


def assert_same_rows(got, expected):
    assert got.colnames == expected.colnames
    for name in expected.colnames:
        np.testing.assert_array_equal(got[name], expected[name], err_msg=name)


class Fatal(abo.Observations):
    """Ends the process that unpickles it: the first time only, if it has a ``marker`` file."""

    marker = None

    def __reduce__(self):
        return _arrive, (self.marker, self.astrometry, self.velocities)


def fatal(observations, marker=None):
    found = Fatal(observations.astrometry, observations.velocities)
    found.marker = marker
    return found


def _arrive(marker, astrometry, velocities):
    if marker is None or not marker.exists():
        if marker is not None:
            marker.touch()
        os._exit(1)
    return abo.Observations(astrometry, velocities)
