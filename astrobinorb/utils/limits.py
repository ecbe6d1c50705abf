"""Sizes past which input is refused at once, before memory is allocated for it."""

from ..exceptions import InputError

MAX_FILE_BYTES = 256 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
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
