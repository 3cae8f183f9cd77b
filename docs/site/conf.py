"""Sphinx's settings for the site. build.py has put the pages together."""
import os
import re
from typing import Any

project = "twofilter"
extensions = ["myst_parser", "breathe", "sphinx.ext.autodoc"]
myst_heading_anchors = 3
breathe_projects = {project: os.path.join(os.environ["SITE_WORK"], "xml")}
breathe_default_project = project
breathe_domain_by_extension = {"h": "c"}
breathe_show_include = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "literal"
highlight_language = "text"
html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False
html_use_index = True
html_static_path = ["wide.css"]
html_css_files = ["wide.css"]


def without_types(_app: Any, _what: str, _name: str, _thing: Any, _options: Any,
                  signature: str | None, _returns: str | None) -> tuple[str | None, None]:
    """pybind11 writes those of C++ into its signatures."""
    if signature and "self:" in signature:
        signature = re.sub(r"self: [\w.]+(, )?|: [\w.]+(\[.*?\]+)?", "", signature)
    return signature, None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", without_types)
