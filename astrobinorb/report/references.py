"""The works that a report cites, in words and as BibTeX."""

from typing import NamedTuple

from ..utils.phrases import Citation, Phrase

METHOD, SOFTWARE, ASTROPY = "Lucy2018", "astrobinorb", "Astropy2022"
GAUSSIAN_PROCESS, ACCELERATIONS = "ForemanMackey2017", "Brandt2021orvara"


class Article(NamedTuple):
    """``short`` is how a sentence cites it, and ``author`` is in BibTeX's form."""

    short: str
    author: str
    title: str
    journal: str
    year: int
    volume: int
    pages: str


_ARTICLES = {
    METHOD: Article(
        "Lucy 2018",
        "Lucy, L. B.",
        "Binary orbits from combined astrometric and spectroscopic data",
        "A&A",
        2018,
        618,
        "A100",
    ),
    ASTROPY: Article(
        "Astropy Collaboration 2022",
        "{Astropy Collaboration}",
        "The Astropy Project: Sustaining and Growing a Community-oriented Open-source Project and "
        "the Latest Major Release (v5.0) of the Core Package",
        "ApJ",
        2022,
        935,
        "167",
    ),
    GAUSSIAN_PROCESS: Article(
        "Foreman-Mackey et al. 2017",
        "Foreman-Mackey, D. and Agol, E. and Ambikasaran, S. and Angus, R.",
        "Fast and Scalable Gaussian Process Modeling with Applications to Astronomical Time Series",
        "AJ",
        2017,
        154,
        "220",
    ),
    ACCELERATIONS: Article(
        "Brandt et al. 2021",
        "Brandt, T. D. and Dupuy, T. J. and Li, Y. and Brandt, G. M. and Zeng, Y. and "
        "Michalik, D. and {Bardalez Gagliuffi}, D. C. and Raposo-Pulido, V.",
        "orvara: An Efficient Code to Fit Orbits Using Radial Velocity, Absolute, and/or Relative "
        "Astrometry",
        "AJ",
        2021,
        162,
        "186",
    ),
}
#: The year of this release.
_YEAR = 2027


def cited_in(text: Phrase) -> list[str]:
    """Return the key of each work that a text cites, in order."""
    return list(dict.fromkeys(str(piece) for piece in text if isinstance(piece, Citation)))


def spelled_out(text: Phrase) -> Phrase:
    """Return a text with its citations in words, for a web page."""
    words = {key: f"({work.short})" for key, work in _ARTICLES.items()}
    words[SOFTWARE] = f"(The astrobinorb developers {_YEAR})"
    return tuple(words[piece] if isinstance(piece, Citation) else piece for piece in text)


def in_full(key: str, version: str) -> str:
    """Return one line of a list of references."""
    if key == SOFTWARE:
        return f"The software: astrobinorb, version {version}."
    work = _ARTICLES[key]
    return f'{work.short}, {work.journal} {work.volume}, {work.pages}, "{work.title}".'


def bibtex(key: str, version: str) -> str:
    """Return one entry of a BibTeX file."""
    fields: dict[str, object]
    if key == SOFTWARE:
        kind = "misc"
        fields = {"author": "{The astrobinorb developers}", "title": "{astrobinorb}"}
        fields |= {"year": _YEAR, "howpublished": f"Python package, version {version}"}
    else:
        kind, work = "article", _ARTICLES[key]
        fields = {name: value for name, value in work._asdict().items() if name != "short"}
        fields |= {"title": f"{{{work.title}}}", "journal": work.journal.replace("&", r"\&")}
    body = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return f"@{kind}{{{key},\n{body}}}\n"
