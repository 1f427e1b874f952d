"""The names, import paths and source files that a manual mentions.

The manual of a checkout is its README, the pages and scripts in `docs/`, and the notebooks. The generators
of the site are no part of it: they import internal names, which must not be pinned.
"""

import json
import pkgutil
import re

BLOCK = re.compile(r"^```.*?^```$", re.MULTILINE | re.DOTALL)
FROM_IMPORT = re.compile(r"\bfrom (symgap[\w.]*) import (?:\(([^)]*)\)|([\w ,]+))")


def pages(root):
    """The text of each page as Markdown, in which a script or a cell of code is a fenced block."""
    found = {}
    for pattern in ("README.md", "docs/**/*.md", "docs/**/*.py", "notebooks/*.ipynb"):
        for path in sorted(root.glob(pattern)):
            if path.parent.name == "generators":
                continue
            text = path.read_text(encoding="utf-8")
            cells = [(path.suffix == ".py", text)]
            if path.suffix == ".ipynb":
                cells = [(x["cell_type"] == "code", "".join(x["source"])) for x in json.loads(text)["cells"]]
            name = path.relative_to(root).as_posix()
            found[name] = "\n\n".join(f"```\n{x}\n```" if is_code else x for is_code, x in cells)
    return found


def spans(page):
    """What the prose sets as code."""
    return re.findall(r"`([^`]+)`", BLOCK.sub("", page))


def import_paths(page):
    """Each path from `symgap` that is written out, imported, or reached through an imported name."""
    found = set(re.findall(r"(?<![\w./-])symgap(?:\.[A-Za-z_]\w*)+", page))
    for module, enclosed, bare in FROM_IMPORT.findall(page):
        for name, alias in re.findall(r"(\w+)(?: as (\w+))?", enclosed or bare):
            found.add(f"{module}.{name}")
            code = "\n".join([*BLOCK.findall(page), *spans(page)])
            attributes = re.findall(rf"(?<![\w./]){alias or name}\.([A-Za-z_]\w*)", code)
            if hasattr(resolved(f"{module}.{name}"), "__file__"):
                found.update(f"{module}.{name}.{attribute}" for attribute in attributes)
    return found


def names(page):
    """The names in the prose's code that is a name, a chain of attributes or a call, as `boundary(n)` is."""
    chains = (re.fullmatch(r"\.?([A-Za-z_][\w.]*)(\(.*\))?", span, re.ASCII) for span in spans(page))
    files = re.compile(r".*\.(py|md|toml|csv|json|ipynb|png|pdf|svg|tex|yml)")
    return {name for x in chains if x and not files.fullmatch(x[1]) for name in x[1].split(".") if name}


def source_files(page):
    """The modules and folders that the prose names by their paths, such as `traffic/reuse.py`."""
    return {span for span in spans(page) if re.fullmatch(r"[a-z_0-9/]+(\.py|/)|[a-z]{5,}(/[a-z_]+)+", span)}


def resolved(path):
    """What an import path leads to, or None."""
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None
