"""Sphinx settings. The build needs no network and no Graphviz."""

import sys
from pathlib import Path

from sphinx_astropy.conf import v2 as base

import astropy_nufft

project = "astropy-nufft"
author = "The astropy-nufft developers"
copyright = author
version = release = astropy_nufft.__version__

sys.path.insert(0, str(Path(__file__).parent / "_ext"))
extensions = [
    "command_output",
    "matplotlib.sphinxext.plot_directive",
    "numpydoc",
    "pytest_doctestplus.sphinx.doctestplus",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
]
exclude_patterns = base.exclude_patterns
default_role = base.default_role
numpydoc_show_class_members = False
autosummary_generate = False
autodoc_typehints = "none"
autodoc_member_order = "groupwise"

html_theme = base.html_theme
html_title = project
html_theme_options = {
    "navbar_center": [],
    "show_toc_level": 2,
    # The other pages are short, and their code needs the width.
    "secondary_sidebar_items": {"api": ["page-toc"]},
}
html_sidebars = {"**": ["contents.html"]}
html_show_sourcelink = False
templates_path = ["_templates"]

plot_include_source = True
plot_formats = [("png", 110)]
plot_html_show_formats = False
plot_html_show_source_link = False
plot_apply_rcparams = True
plot_rcparams = {
    "figure.figsize": (7, 3.2),
    "figure.constrained_layout.use": True,
    "lines.linewidth": 1,
}
