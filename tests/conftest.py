import os
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

from astrobinorb.observations import Observations


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data files, which are not distributed with the package."""
    folder = os.environ.get("ASTROBINORB_REFERENCE_DATA")
    if not folder:
        pytest.skip("set ASTROBINORB_REFERENCE_DATA to the folder of reference data files")
    if not Path(folder).is_dir():
        pytest.skip(f"ASTROBINORB_REFERENCE_DATA is {folder}, which is not a folder")
    return Path(folder)


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read(content, name="star.txt", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Observations.read(path, **options)

    return read


@pytest.fixture
def assert_same():
    """Compare the measurements of two Observations."""

    def assert_same(got, expected, seconds=1e-3):
        for part, width in (("astrometry", 6), ("velocities", 4)):
            first, second = getattr(got, part), getattr(expected, part)
            assert (first is None) == (second is None)
            if first is None:
                continue
            assert len(first) == len(second)
            days = (first["time"].jd1 - second["time"].jd1) + (
                first["time"].jd2 - second["time"].jd2
            )
            assert first["time"].scale == second["time"].scale
            assert np.abs(days).max() * u.day <= seconds * u.s
            for name in second.colnames[1:width]:
                np.testing.assert_allclose(
                    np.array(first[name]), np.array(second[name]), rtol=1e-9, atol=1e-12
                )

    return assert_same
