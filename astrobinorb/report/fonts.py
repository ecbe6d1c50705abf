"""Embedding fonts in a PDF file, without reading the parts of them that it cannot use."""

from collections.abc import Iterator
from contextlib import contextmanager

#: Rules for kerning, ligatures and formulas. Matplotlib has placed every glyph already, and to
#: subset these tables takes longer than all the rest of a font.
_LAYOUT_TABLES = ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
_DROPPED = "_drop_tables_default"


@contextmanager
def glyphs_only() -> Iterator[None]:
    """Have fontTools drop the layout tables. If it renames its default, files only take longer."""
    from fontTools.subset import Options

    usual = getattr(Options, _DROPPED, [])
    setattr(Options, _DROPPED, [*usual, *_LAYOUT_TABLES])
    try:
        yield
    finally:
        setattr(Options, _DROPPED, usual)
