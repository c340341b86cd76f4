"""How Sphinx turns these pages into the site that `make docs` builds."""

import re

from docutils import nodes
from pygments.lexers.python import PythonLexer
from sphinx.application import Sphinx
from sphinx.util.logging import getLogger
from sphinx.writers.html5 import HTML5Translator

import cdwsim
from cdwsim.report.formulas import mathml

project = "cdwsim"
release = cdwsim.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

default_role = "literal"  # so that `backticks` in a docstring mean what they do in Markdown
autodoc_typehints = "none"  # each docstring describes its types in words
autodoc_preserve_defaults = True
autodoc_default_options = {"members": True}
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"cdwsim {release}"
html_show_copyright = False
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the first page's lists, so that no page needs Sphinx's own syntax."""
    if page == "index":
        for part in source[0].split("\n## ")[1:]:
            pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\.md\)", part, re.M))
            caption = part.splitlines()[0]
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"


def typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write a formula as the report does."""
    is_displayed = isinstance(node, nodes.math_block)
    formula = mathml(node.astext(), "block" if is_displayed else "inline")
    if unknown := re.search(r"\\\w+", formula):
        getLogger(__name__).warning("unknown command %s in a formula", unknown[0], location=node)
    writer.body.append(f'<div class="formula">{formula}</div>' if is_displayed else formula)
    raise nodes.SkipNode


def link_pages(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    """A docstring names a page by its path, for `help`. On the site that becomes a link."""
    lines[:] = [re.sub(r"docs/([\w/-]+)\.md", r":doc:`/\1`", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
    app.connect("autodoc-process-docstring", link_pages)
    app.add_lexer("snakemake", PythonLexer)
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
