"""What to call a star in a heading, if nothing in its files names it."""

import re
from itertools import takewhile

from ..utils.messages import source_of
from .core import Observations, dataset_of

#: A file's name without its folder, its suffixes and its sheet.
_STEM = re.compile(r"(?:^|[/\\])([^/\\]+?)\.[A-Za-z]\w{0,6}(?:\.gz)?(?: \[.*\])?$")
_MOST_FILES_NAMED = 3


def title_of(observations: Observations, unnamed: str = "the orbit") -> str:
    """Return the star's name; or else what its files are called, or the name that they share."""
    if observations.name:
        return observations.name
    files = [source_of(part.origins[0]) for part in dataset_of(observations)]
    if isinstance(read := observations.meta.get("read_from"), list):
        files = [str(one.get("name")) for one in read if isinstance(one, dict)]
    stems = list(dict.fromkeys(found[1] for name in files if (found := _STEM.search(name))))
    words = zip(*(re.split(r"(?=[_ .])", stem) for stem in stems), strict=False)
    shared = "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words))
    # A number or a second word makes it a star's name, and not just a word such as "data".
    if re.search(r"\d|[^_ .][_ .]+[^_ .]", shared):
        return shared
    return " + ".join(stems[:_MOST_FILES_NAMED]) or unnamed
