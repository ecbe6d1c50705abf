from datetime import datetime

import openpyxl
import pytest

from astrobinorb.exceptions import InputError
from astrobinorb.observations import Observations

VELOCITIES = [
    ["Velocities of HD 1"],
    [],
    ["Date", "RV (km/s)", "e_RV"],
    [datetime(2000, 1, 1, 12), -1.5, 0.5],
    [datetime(2000, 1, 3), "2.5", 0.25],
]
POSITIONS = [["Besselian year", "rho (mas)", "theta (deg)", "pos_err (mas)"], [2001.5, 80, 90, 2]]


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "star.xlsx")
        return tmp_path / "star.xlsx"

    return workbook


def test_dates_numbers_and_numbers_typed_as_text(workbook):
    table = Observations.read(workbook(about=[["Taken in 2000"]], rv=VELOCITIES)).velocities
    assert table["time"].jd.tolist() == [2451545.0, 2451546.5]
    assert table["rv"].value.tolist() == [-1.5, 2.5]


def test_of_several_sheets_the_user_chooses(workbook):
    path = workbook(rv=VELOCITIES, speckle=POSITIONS)
    with pytest.raises(InputError, match=r"'rv', 'speckle'.*--sheet rv"):
        Observations.read(path)
    with pytest.raises(InputError, match="no sheet 'other'"):
        Observations.read(path, sheet="other")
    assert Observations.read(path, sheet="rv").astrometry is None
    both = Observations.read(path, sheet=["rv", "speckle"])
    assert len(both.velocities) == 2
    assert both.astrometry["east"].to_value("mas") == pytest.approx([80])


def test_faults_are_named(workbook):
    with pytest.raises(InputError, match=r"\[rv\], line 6"):
        Observations.read(workbook(rv=[*VELOCITIES, [datetime(2000, 2, 1), "fast", 1]]))
    with pytest.raises(InputError, match="cell B6: a formula has no saved result"):
        Observations.read(workbook(rv=[*VELOCITIES, [datetime(2000, 2, 1), "=B4+1", 1]]))
    path = workbook(rv=VELOCITIES)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged workbook"):
        Observations.read(path)
