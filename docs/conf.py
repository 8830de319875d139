"""Sphinx's settings. Build the site with `sphinx-build -W docs site`.

The pages are plain Markdown, so that they read well in the repository. What only the site needs is
added here as each page is read: the navigation, the README, and the text of the docstrings.
"""

import re
from importlib import import_module
from pathlib import Path

import pymoo_rdex

project = "pymoo-rdex"
release = version = pymoo_rdex.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_argparse_cli"]
myst_heading_anchors = 4
default_role = "code"  # docstrings put code between single backticks, as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
add_module_names = False
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = html_css_files = ["site.css"]

SECTION = re.compile(r"^(?=## )", re.MULTILINE)
COMMAND = """
```{eval-rst}
.. sphinx_argparse_cli::
   :module: pymoo_rdex.cli
   :func: build_parser
   :title:
   :no_default_values:
```
"""


def front_page(index: str) -> str:
    """The README, with the index in place of its own list of pages."""
    readme = Path(__file__).parents[1].joinpath("README.md").read_text(encoding="utf-8")
    readme = re.sub(r"\]\((?!https?:|#)", "](../", readme).replace("](../docs/", "](")
    manual = "## Manual\n\n"
    for section in SECTION.split(index)[1:]:
        caption = section.splitlines()[0].removeprefix("## ")
        pages = "\n".join(re.findall(r"^\| \[.*?\]\(([\w-]+)\.md\)", section, re.MULTILINE))
        manual += f"#{section}\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n{pages}\n```\n\n"
    return "".join(
        manual if section.startswith("## Manual") else section for section in SECTION.split(readme)
    )


def with_docstrings(section: str) -> str:
    """A section of the reference, followed by the docstrings of the names in its table."""
    if section.startswith("## The command"):
        return section + COMMAND
    if not (source := re.search(r"names are in `([\w.]+)`", section)):
        return section
    module = source[1]
    row = re.compile(r"^\| \[`(\w+)`\]\(.*?\)", re.MULTILINE)
    for name in row.findall(section):
        is_class = isinstance(getattr(import_module(module), name), type)
        directive = "autoclass" if is_class else "autofunction"
        options = "   :members:\n" if is_class else ""
        if section.startswith("## Algorithms"):  # also what they have from our own base classes
            options += "   :inherited-members: Algorithm, Generic, object\n"
            options += "   :exclude-members: advance, infill, next, pop, off, opt\n"
        section += f"```{{eval-rst}}\n.. {directive}:: {module}.{name}\n{options}```\n\n"
    return row.sub(rf"| {{py:obj}}`~{module}.\1`", section)


def complete_page(app, page, source):
    if page == "index":
        source[0] = front_page(source[0])
    elif page == "reference":
        source[0] = "".join(map(with_docstrings, SECTION.split(source[0])))


def adapt_docstring(app, kind, name, value, options, lines):
    """Keep two habits of plain text from being read as markup."""
    if kind == "property" and lines:
        lines[0] = lines[0].replace(": ", " – ")  # what precedes a colon is taken for a type
    # reStructuredText needs an escaped space between code and a letter, as in `Run`s.
    lines[:] = [re.sub(r"(?<![\w`])(`[\w.]+`)(?=\w)", r"\1\\ ", line) for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", adapt_docstring, priority=0)
    app.connect("source-read", complete_page)
