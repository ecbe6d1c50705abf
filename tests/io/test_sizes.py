"""Small files that would be huge in memory are refused before they are unpacked."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest

import astrobinorb as abo
from astrobinorb import InputError
from astrobinorb.utils import limits

HEAD = "JD,RV (km/s),e_RV"
GAIA = "obs_time_tcb,centroid_pos_al,centroid_pos_error_al,parallax_factor_al,scan_pos_angle\n"
ECSV = "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: n, datatype: string}\n"
VOTABLE = '<VOTABLE><FIELD name="a" datatype="double" arraysize="{}"/><TR><TD>1</TD></TR></VOTABLE>'
ALIASES = "".join(f"#   a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows):
    book = openpyxl.Workbook()
    book.active.append(HEAD.split(","))
    book.active.append([2457000.5, 1, 1])
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        end = b"</sheetData>"
        return zipped(
            {n: archive.read(n).replace(end, rows.encode() + end) for n in archive.namelist()}
        )


def far_cells(count):
    return "".join(f'<row r="{n}"><c r="XFD{n}"/></row>' for n in range(3, count))


def long_array(length, rows):
    return GAIA + f"2457000,[{'1 ' * length}],1,0,30\n" + "2457000,1,1,0,30\n" * rows


CASES = {
    "short rows": (lambda: HEAD + ",a" * 900 + "\n" + "2457000.5,1,1\n" * 30_000, "cells"),
    "long array": (lambda: long_array(5000, 2500), "values"),
    "long cell": (lambda: long_array(100_000, 2500), "characters"),
    "long row": (lambda: f"{ECSV}n\n{'x' * 100_000}\n" + "a\n" * 3000, "characters"),
    "aliases": (lambda: f"{ECSV}# meta:\n#   a0: &a0 [1]\n{ALIASES}n\na\n", "aliases"),
    "array size": (lambda: VOTABLE.format("100000x10000"), "bytes"),
    "span": (lambda: '<table><tr><th colspan="900000000">a</th></tr></table>', "columns"),
    "far cells": (lambda: workbook(far_cells(2000)), "cells"),
    "far row": (lambda: workbook('<row r="900000000"><c r="A900000000"/></row>'), "rows"),
    "archive": (lambda: zipped({f"{n}.csv": "1\n" * 600_000 for n in range(2)}), "rows"),
}


@pytest.mark.parametrize("case", CASES)
def test_too_large_in_memory(read, case):
    make, what = CASES[case]
    with pytest.raises(InputError, match=f"too many (nested )?{what}"):
        read(make())


def test_formats_beyond_the_table_do_no_harm(read):
    assert len(read(workbook(far_cells(20))).velocities) == 1


def test_a_compression_that_cannot_be_bounded_is_refused(read):
    with pytest.raises(InputError, match="unusual compression"):
        read(zipped({"a.csv": HEAD}, zipfile.ZIP_BZIP2))


def test_parquet_is_judged_by_its_table(read, tmp_path, monkeypatch):
    pyarrow, parquet = map(pytest.importorskip, ("pyarrow", "pyarrow.parquet"))
    path, ones = tmp_path / "star.parquet", np.ones(5000)
    columns = {"name": ["a"] * len(ones), "JD": 2457000 * ones, "RV (km/s)": ones, "e_RV": ones}
    parquet.write_table(pyarrow.table(columns), path)
    assert len(read(zipped({path.name: path.read_bytes()}), component=1).velocities) == len(ones)
    with monkeypatch.context() as patch:
        patch.setattr(limits, "MAX_ROWS", 4000)
        for attempt in (abo.Observations.read, lambda p: abo.fit_many(p, name_column="name")):
            with pytest.raises(InputError, match="too many rows"):
                attempt(path)
    repeated = pyarrow.DictionaryArray.from_arrays(np.zeros(len(ones), "i4"), ["x" * 100_000])
    parquet.write_table(pyarrow.table(columns | {"name": repeated}), path, store_schema=False)
    with pytest.raises(InputError, match="too many bytes"):
        abo.Observations.read(path)


@pytest.mark.parametrize("cell", ["1," * 200_000, "1" * 400_000, "[ " * 200_000])
def test_a_long_cell_is_refused_with_no_quadratic_search(read, cell):
    with pytest.raises(InputError):
        read(f'{HEAD}\n2457000.5,"{cell}x",1\n')
