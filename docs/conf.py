"""The documentation site: `scripts/docs` builds it from the Markdown pages as they stand."""

import tailstat

project = "tailstat"
release = tailstat.__version__
html_title = "tailstat"
html_show_copyright = False

# The source folder is the repository's root, so that every relative link holds in both places.
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/*.rst", "vignettes/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]

default_role = "code"  # docstrings quote code as Markdown does
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,RegressorMixin,Exception,Warning,BaseException,tuple",
}
napoleon_use_ivar = True

html_theme = "furo"
html_extra_path = ["site"]
