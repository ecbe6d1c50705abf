"""What the validation scripts share: their options, and writing for docs/validation.rst."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.table import Row
from matplotlib.figure import Figure
from scipy.stats import kstest

from astrobinorb import __version__

RESULTS = Path(__file__).resolve().parents[1] / "docs" / "results"


def add_options(parser: argparse.ArgumentParser, trials: int | None) -> None:
    """Add the options of every script. The defaults give the results in the documentation."""
    usual = trials or "each script's own number"
    parser.add_argument("--trials", type=int, default=trials, help=f"default: {usual}")
    parser.add_argument("--seed", type=int, default=1, help="default: %(default)s")
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    parser.add_argument("--output", type=Path, default=RESULTS, help="default: docs/results")


def arguments(description: str | None, trials: int) -> argparse.Namespace:
    """Read a script's command line, and make its output folder."""
    parser = argparse.ArgumentParser(description=description)
    add_options(parser, trials)
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    return args


def write_table(path: Path, title: str, rows: Sequence[Sequence[object]]) -> None:
    """Write a reStructuredText table whose first row is the heading, and print it."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    heading, *body = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    rule = "  ".join("=" * width for width in widths)
    lines = [f"   {line}" for line in (rule, heading, rule, *body, rule)]
    text = "\n".join([f".. table:: {title} (version {__version__})", "", *lines, ""])
    path.write_text(text, encoding="utf-8")
    print(text)


def write_figure(path: Path, figure: Figure) -> None:
    """Write a small PNG, with a palette."""
    from PIL import Image  # comes with matplotlib

    figure.savefig(path, dpi=90)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)


def with_error(row: Row, column: str) -> str:
    """Return one fraction of a coverage summary."""
    return f"{row[column]:.3f} ± {row[f'{column}_err']:.3f}"


def uniformity(values: np.ndarray) -> float:
    """Return the Kolmogorov-Smirnov p-value for values that should be uniform from 0 to 1."""
    values = np.asarray(values)
    return float(kstest(values[np.isfinite(values)], "uniform").pvalue)
