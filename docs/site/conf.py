"""Sphinx's settings for the site. build.py has put the pages together."""
import os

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
