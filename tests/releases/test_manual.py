"""What today's manual mentions exists, so that the next release can be pinned to it."""

import ast
import builtins
import keyword
import re
from functools import cache
from pathlib import Path

import pytest

from tests.releases import manual

ROOT = Path(__file__).parents[2]
PAGES = manual.pages(ROOT)
# Names that belong to other programs: mpmath, LINE, matplotlib, pandas, Dask and pip's extra for the tests.
FOREIGN = {"invertlaplace", "mg1_fi", "mg1_pi_etaqa", "mg1_qlen_etaqa", "pyplot", "subplots", "pandas"}
FOREIGN |= {"DataFrame", "client", "get_executor", "test"}


@cache
def names_in_the_code():
    """The names and the words in strings of the package and the benchmarks, less comments and docstrings."""
    found = {path.stem for path in ROOT.glob("symgap/**/*.*")} | {*dir(builtins), *keyword.kwlist}
    for path in (*ROOT.glob("symgap/**/*.py"), *ROOT.glob("benchmarks/*.py")):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        fields = (x for node in nodes if node not in docstrings for _, x in ast.iter_fields(node))
        found.update(re.findall(r"\w+", " ".join(x for x in fields if isinstance(x, str))))
    return found


def unresolved(page):
    """The import paths, source files and names on a page that lead nowhere."""
    files = [f"/{x.relative_to(ROOT).as_posix()}/" for top in ROOT.glob("[a-z]*") for x in top.rglob("*")]
    known = names_in_the_code() | FOREIGN | {Path(file).stem for file in files if "/reference/" in file}
    known |= set(re.findall(r"(\w+) = ", " ".join(manual.BLOCK.findall(page))))
    # A name such as pmf_4 or u_i_k_r is a stem with indices, and a spreadsheet's function is in capitals.
    stems = {name: re.sub(r"(_(\d+|[ikr]))+$", "", name) for name in manual.names(page)}
    return {
        *(path for path in manual.import_paths(page) if manual.resolved(path) is None),
        *(x for x in manual.source_files(page) if not any(f"/{x.strip('/')}/" in file for file in files)),
        *(name for name, stem in stems.items() if not {name, stem, name.lower()} & known),
    }


@pytest.mark.parametrize("name", PAGES)
def test_all_that_a_page_mentions_exists(name):
    assert unresolved(PAGES[name]) == set()


def test_what_does_not_exist_is_noticed():
    page = """
`symgap.solve` and `symgap.resolve` are in `analysis/solution.py` and `analysis/gone.py`.
They give `delay.mean`, `delay.middlemost` and `boundary(attempts=None)`.
```pycon
>>> from symgap.symbolic.streams.stream import Stream, Brook
>>> from symgap import plots as pictures
>>> import symgap.nowhere
>>> pictures.save, pictures.burn
```
"""
    assert unresolved(page) == {
        "symgap.resolve",
        "analysis/gone.py",
        "middlemost",
        "symgap.symbolic.streams.stream.Brook",
        "symgap.nowhere",
        "symgap.plots.burn",
    }
