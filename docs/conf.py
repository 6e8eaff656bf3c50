"""The documentation site, which `make docs` builds from the root of the repository.

The pages are plain Markdown. What only the site has is added as they are read: the menu, the reference from the
docstrings and from the commands, and the gallery's code.
"""

import re
from pathlib import Path

import spatialnet
import tessellations

project = "spatialnet"
release = spatialnet.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx_click"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*/*.md", "gallery/README.md", "spatialnet/data/NOTICE.md"]
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]
default_role = "py:obj"
highlight_language = "text"

autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseException", "member-order": "groupwise"}
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False

html_theme = "furo"
html_title = "spatialnet"
html_show_copyright = False
html_copy_source = False

PACKAGES = {"docs/reference/spatialnet": spatialnet, "docs/reference/tessellations": tessellations}
FRONT_PAGE = (
    '<!doctype html><meta http-equiv="refresh" content="0; url=README.html"><a href="README.html">spatialnet</a>'
)


def restructured(text):
    return f"\n```{{eval-rst}}\n{text}\n```\n"


def menu(readme):
    """One list for each bold heading in the README's table of pages."""
    parts = re.split(r"^\| \*\*(.+?)\*\*", readme.partition("## Manual")[2].rpartition("|")[0], flags=re.MULTILINE)[1:]
    for caption, rows in zip(parts[::2], parts[1::2], strict=True):
        pages = "\n".join(f"{title} <{page}>" for title, page in re.findall(r"\[([^]]+)\]\(([\w/]+)\.md\)", rows))
        yield f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n"


def reference(package):
    """An entry for each exported name."""
    yield restructured(f".. module:: {package.__name__}")
    for name in package.__all__:
        kind = "autoclass" if isinstance(getattr(package, name), type) else "autofunction"
        is_result = kind == "autoclass" and "Parameters\n" not in getattr(package, name).__doc__
        yield restructured(f".. {kind}:: {package.__name__}.{name}{'()' if is_result else ''}")


def complete(app, page, source):
    if page == "README":
        source[0] += "".join(menu(source[0]))
    elif page in PACKAGES:
        source[0] += "".join(reference(PACKAGES[page]))
    elif page == "docs/reference/commands":
        source[0] += restructured(".. click:: spatialnet.cli:main\n   :prog: spatialnet\n   :nested: full")
    elif page == "gallery/README":
        code = r"\g<0>\n\n```{literalinclude} \1.py\n:language: python\n```"
        source[0] = re.sub(r"^!\[.*\]\(pictures/(\w+)\.png\)", code, source[0], flags=re.MULTILINE)


def write_front_page(app, error):
    Path(app.outdir, "index.html").write_text(FRONT_PAGE)


def setup(app):
    app.connect("source-read", complete)
    app.connect("build-finished", write_front_page)
