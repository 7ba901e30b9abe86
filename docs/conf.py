"""Settings of the site that `make docs` builds."""

import sys
from pathlib import Path

from bayesmd import __version__

sys.path.insert(0, str(Path(__file__).parent / "tools"))

project, release = "bayesmd", __version__
copyright = "The bayesmd developers"
extensions = [
    "command_reference",
    "myst_nb",
    "sphinx-mathjax-offline",  # so that equations show without a network
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
]
exclude_patterns = ["_build", "jupyter_execute", "tools"]

smartquotes = False  # it would turn the two hyphens of a flag into a dash
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = (
    "off"  # the tests run the notebooks, and `make refresh-docs` stores their output
)

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings say it in words
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_show_search_summary = False  # a browser cannot fetch the summaries from local files
html_theme = "furo"
html_title = f"bayesmd {__version__}"
