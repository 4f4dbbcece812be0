"""Sphinx's settings for the manual's site. docs/build runs it, with the repository's root as its source."""

import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
sys.path.insert(0, str(HERE))

from c_comments import SECTION, group_of  # noqa: E402

# The pages under docs/, in the order of the site's menu.
NAVIGATION = {
    "Start here": ["tutorial", "glossary"],
    "Bring your problem": ["coupling", "packages", "costly", "programs", "time", "problems", "collocation"],
    "Describe it": ["priors", "meshes", "linear", "complex"],
    "Train": ["options", "report", "parallel", "machines", "troubleshooting"],
    "Use a model": ["uncertainty", "posteriors", "calibration", "files", "export"],
    "Understand": ["theory", "performance"],
    "Reference": [
        "reference/python",
        "reference/c",
        "reference/cpp",
        "reference/fortran",
        "summary",
        "format",
        "limits",
    ],
    "Develop": ["../CONTRIBUTING", "architecture", "../tests/released/README"],
}

project = "pddlvm"
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/reference/*.rst", "tests/released/README.md"]
exclude_patterns = ["build", ".git"]
extensions = ["myst_parser", "breathe", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False

autodoc_default_options = {"members": True, "inherited-members": "BaseException, tuple"}
autodoc_mock_imports = ["basix", "dolfinx", "mpi4py", "netgen", "ngsolve", "petsc4py", "ufl"]
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
default_role = "literal"

breathe_projects = {project: str(ROOT / "build/docs/xml")}
breathe_default_project = project
breathe_domain_by_extension = {"h": "c", "hpp": "cpp"}
breathe_show_include = False

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False


def menu() -> str:
    """Return the hidden tables of contents that make the menu, so that the README need not hold them."""
    tables = []
    for caption, pages in NAVIGATION.items():
        entries = "\n".join(f"docs/{page}" for page in pages)
        tables.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n")
    return "".join(tables)


def c_sections() -> str:
    """Return a heading and the declarations for each section of pddlvm.h."""
    titles = SECTION.findall((ROOT / "include/pddlvm.h").read_text())
    sections = []
    for title in titles:
        sections.append(f"{title}\n{'-' * len(title)}\n\n.. doxygengroup:: {group_of(title)}\n\n")
    return "".join(sections)


def complete_page(_app: Sphinx, page: str, source: list[str]) -> None:
    if page == root_doc:
        source[0] += menu()
    source[0] = source[0].replace(".. the sections of pddlvm.h\n", c_sections())
    source[0] = source[0].replace("\n```csv\n", "\n```text\n")  # Pygments has no lexer for it


def escape_stars(_app: Sphinx, _kind: str, _name: str, _object: object, _options: object, lines: list[str]) -> None:
    """Keep the star of a shape such as (n, *shape) from opening an emphasis."""
    lines[:] = [re.sub(r"(?<=[ (])\*(?=\w)", r"\\*", line) for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", escape_stars)
    app.connect("source-read", complete_page)
