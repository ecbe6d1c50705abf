"""Sentences with mathematics in them, which LaTeX and a web page can both print."""

from collections.abc import Iterable
from typing import Self


class Math(str):
    """A formula, in the small part of TeX that the declarations' symbols use."""


class Citation(str):
    """The key of a work in the report's bibliography."""


#: Pieces in order. A plain ``str`` among them is printed as it stands, so it may be a user's text.
Phrase = tuple[str, ...]


def phrase(own_text: str) -> Phrase:
    """Return the package's own text, which has formulas between dollar signs. Never a user's."""
    pieces = own_text.split("$")
    return tuple(Math(piece) if j % 2 else piece for j, piece in enumerate(pieces) if piece)


def joined(phrases: Iterable[Phrase], separator: str = ", ", last: str | None = " and ") -> Phrase:
    """Return a list in words, in which ``last``, unless it is None, is the last separator."""
    each, whole = list(phrases), Phrase()
    for number, one in enumerate(each):
        if number:
            whole += (last if last and number == len(each) - 1 else separator,)
        whole += one
    return whole


class Remark(str):
    """A line under a summary, with what a paper's table says instead: nothing, if that is empty.

    A plain ``str`` in its place is printed alike in both.
    """

    in_print: Phrase

    def __new__(cls, text: str, in_print: Phrase = ()) -> Self:
        """Return the text with its printed form."""
        remark = super().__new__(cls, text)
        remark.in_print = in_print
        return remark


def in_print(remark: str) -> Phrase:
    """Return what a paper's table says for a remark."""
    return remark.in_print if isinstance(remark, Remark) else (remark,)
