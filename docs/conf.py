"""Sphinx settings: sphinx-astropy's, and what differs for this package."""

import sys
from pathlib import Path

from sphinx_astropy.conf.v1 import *  # noqa: F403
from sphinx_astropy.conf.v1 import extensions as _usual
from sphinx_astropy.conf.v1 import intersphinx_mapping as _inventories

import astrobinorb

sys.path.insert(0, str(Path(__file__).parent))
extensions = [*_usual, "declared_tables"]

project = "astrobinorb"
author = copyright = "The astrobinorb developers"
version = release = astrobinorb.__version__

# With no network, build with -D disable_intersphinx=1.
intersphinx_mapping = {
    name: (_inventories[name][0], None) for name in ("python", "numpy", "matplotlib", "astropy")
}
intersphinx_timeout = 20

templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
autoclass_content = "class"
toc_object_entries_show_parents = "hide"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types, with their units

plot_formats = [("png", 100)]
plot_html_show_formats = False
plot_html_show_source_link = False

html_title = f"{project} {release}"
html_theme_options = {"logotext1": "astro", "logotext2": "binorb", "logotext3": ":docs"}
html_sidebars = {"**": ["localtoc.html"], "index": [], "search": [], "genindex": []}
