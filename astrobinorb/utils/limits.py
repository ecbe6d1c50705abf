"""Sizes past which input is refused at once, before memory is allocated for it."""

from ..exceptions import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
MAX_VALUES = 10_000_000
MAX_PADDED_CHARACTERS = 100_000_000
MAX_LINE_LENGTH = 1_000_000
MAX_COVARIANCE_ROWS = 10_000
MAX_GRID_POINTS = 10**8


def check_limit(size: float, limit: int, what: str, advice: str) -> None:
    """Refuse a ``size`` above ``limit``. ``what`` is a plural, such as "rows in rv.csv"."""
    if size > limit:
        raise InputError(f"too many {what}: {size:,.0f}, and the limit is {limit:,}; {advice}")


def check_rows(count: int, source: str) -> None:
    """Refuse a table or file with too many rows."""
    check_limit(count, MAX_ROWS, f"rows in {source}", "keep one star's measurements only")


def check_columns(count: int, source: str) -> None:
    """Refuse a table or file with too many columns."""
    check_limit(count, MAX_COLUMNS, f"columns in {source}", "keep those that are needed")


def check_file_size(size: int, source: str) -> None:
    """Refuse a file with too many bytes."""
    check_limit(size, MAX_FILE_BYTES, f"bytes in {source}", "keep one star's measurements only")


def check_cells(count: int, source: str) -> None:
    """Refuse a table whose rows times columns are too many."""
    what = f"cells in {source}, empty ones included"
    check_limit(count, MAX_CELLS, what, "keep the rows and columns that are needed")


def check_values(count: int, column: str, source: str) -> None:
    """Refuse a column of arrays with too many values."""
    what = f"values in column {column!r} of {source}, with each array padded to the longest"
    check_limit(count, MAX_VALUES, what, "keep one star's measurements only")


def check_characters(count: int, column: str, source: str) -> None:
    """Refuse a column of text that one very long cell would blow up."""
    what = f"characters in column {column} of {source}, padded to its longest cell"
    check_limit(count, MAX_PADDED_CHARACTERS, what, "shorten or remove that cell")
