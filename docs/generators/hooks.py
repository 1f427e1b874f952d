"""What MkDocs does beyond its own work, so that one set of pages serves as plain files and as a site.

It takes in the README and the derivations, points links to their places in the site, expands the
Python reference, and typesets the mathematics as MathML, which a browser shows with no script.
"""

import html
import logging
import os
import re
import runpy
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
LOG = logging.getLogger("mkdocs.hooks")
CODE_OR_LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?!https?:)([^)#\s]+)", re.MULTILINE | re.DOTALL)
DISPLAY = re.compile(r"^```math\n(.*?)^```$", re.MULTILINE | re.DOTALL)
MATHEMATICS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
OUTSIDE = ("README.md", "derivations/*.md", "notebooks/*.ipynb", "symgap/fitting/simulated/road.toml")


def place(path):
    """Where a file of the checkout stands in the site."""
    name = path.resolve().relative_to(ROOT).as_posix()
    return "index.md" if name == "README.md" else name.removeprefix("docs/")


def on_files(files, config):
    for path in (path for pattern in OUTSIDE for path in ROOT.glob(pattern)):
        files.append(File.generated(config, place(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "reference/python.md":
        markdown = runpy.run_path(str(ROOT / "docs/generators/reference.py"))["python"](for_site=True)

    def moved(match):
        if not match[1]:
            return match[0]
        target = place(Path(page.file.abs_src_path).parent / match[1])
        return "](" + Path(os.path.relpath(target, Path(page.file.src_uri).parent)).as_posix()

    return DISPLAY.sub(lambda match: f"\n$$\n{match[1]}$$\n", CODE_OR_LINK.sub(moved, markdown))


def on_page_content(content, page, **_):
    def typeset(match):
        latex, is_display = html.unescape(match[2]), match[1] == "div"
        # latex2mathml knows an alignment only by the name that it has outside a formula.
        latex = latex.replace("{aligned}", "{align*}")
        # A browser sets an enlarged bracket too low if it carries a power.
        latex = re.sub(r"\\big[lr]?\b", "", latex)
        mathml = convert(latex, display="block" if is_display else "inline")
        if unknown := re.search(r"\\[A-Za-z]+|>&<", mathml):
            LOG.warning("%s: cannot typeset %s in %s", page.file.src_uri, unknown[0], latex)
        return f'<div class="formula">{mathml}</div>' if is_display else mathml

    return MATHEMATICS.sub(typeset, content)
