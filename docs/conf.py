"""The documentation site: `scripts/docs` builds it from the Markdown pages as they stand."""

import re
from typing import Any

import tailstat

project = "tailstat"
release = tailstat.__version__
html_title = "tailstat"
html_show_copyright = False

# The source folder is the repository's root, so that every relative link holds in both places.
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "docs/*.rst", "vignettes/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]

default_role = "code"  # docstrings quote code as Markdown does
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,RegressorMixin,Exception,Warning,BaseException,tuple",
    # scikit-learn adds these, and their help links to its own site.
    "exclude-members": "get_metadata_routing,set_fit_request,set_predict_request,set_score_request",
}
napoleon_use_ivar = True

html_theme = "furo"
html_extra_path = ["site"]


def _join_names(_app: Any, _what: str, _name: str, _obj: Any, _options: Any, lines: list) -> None:
    """Sphinx would take the first of several attributes on one line for the type of the last."""
    lines[:] = [re.sub(r"^:ivar [^:]+", lambda m: m[0].replace(", ", "/"), line) for line in lines]


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _join_names, priority=600)  # after napoleon
