import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real data files, which are not distributed with the package."""
    folder = os.environ.get("ASTROBINORB_REFERENCE_DATA")
    if not folder:
        pytest.skip("set ASTROBINORB_REFERENCE_DATA to the folder of reference data files")
    if not Path(folder).is_dir():
        pytest.skip(f"ASTROBINORB_REFERENCE_DATA is {folder}, which is not a folder")
    return Path(folder)
