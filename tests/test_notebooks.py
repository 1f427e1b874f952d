"""The notebooks run from top to bottom, and their committed outputs are fit to publish."""

import os
import re
from decimal import Decimal
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

from tests.published import TABLE_1_APPROXIMATION, TABLE_1_SIMULATION, rounds_to

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
PATH_OR_ADDRESS = re.compile(r"(?<![\w.)<])/(?:home|Users|tmp|usr|var|opt)/|site-packages|\b[A-Z]:\\| at 0x")

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def committed(path):
    return nbformat.read(path, as_version=4)


def executed(path, folder):
    """Run in this Python, whichever kernels the user has installed, and away from their settings."""
    manager = AsyncKernelManager(
        ip="127.0.0.1",
        connection_file=str(folder / "kernel.json"),
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
    )
    environment = os.environ | {"IPYTHONDIR": str(folder), "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    client = NotebookClient(committed(path), km=manager, timeout=600)
    return client.execute(cwd=folder, env=environment, cleanup_kc=True)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def kinds(cell):
    """The streams and media types of its outputs, but for matplotlib's notice on its first use."""
    shown = [output for output in cell.outputs if "font cache" not in output.get("text", "")]
    return {kind for output in shown for kind in output.get("data") or [output.name]}


def text(notebook):
    shown = [output.get("data") or {"text/plain": output.text} for output in outputs(notebook)]
    return "\n".join(value for data in shown for kind, value in data.items() if kind.startswith("text/"))


def long_numbers(notebook):
    """Shorter ones may be doubles, whose last digits differ between machines."""
    numbers = re.findall(r"\d+\.\d+", text(notebook))
    return {number for number in numbers if len(Decimal(number).as_tuple().digits) > 17}


def test_there_are_four():
    assert [path.stem for path in NOTEBOOKS] == ["1_tour", "2_paper", "3_higher_moment", "4_reference_values"]


@pytest.mark.slow
@each_notebook
def test_it_runs_and_gives_the_committed_outputs(path, tmp_path):
    fresh, stored = executed(path, tmp_path), committed(path)
    mend = f"run: jupyter execute --inplace notebooks/{path.name}"
    assert list(map(kinds, code_cells(fresh))) == list(map(kinds, code_cells(stored))), mend
    assert long_numbers(fresh) == long_numbers(stored), mend


@each_notebook
def test_it_was_committed_after_one_clean_run(path):
    notebook = committed(path)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert not [out for out in outputs(notebook) if out.output_type == "error" or out.get("name") == "stderr"]
    assert not PATH_OR_ADDRESS.search(text(notebook) + str(notebook.metadata))
    assert str(ROOT) not in path.read_text(encoding="utf-8")


@each_notebook
def test_each_result_is_a_table_a_formula_or_a_picture(path):
    shown = [set(output.data) for output in outputs(committed(path)) if "data" in output]
    assert shown
    assert all(types & {"text/html", "text/markdown", "text/latex", "image/png"} for types in shown)


def test_the_paper_notebook_has_table_1_as_published():
    lines = [line for line in text(committed(NOTEBOOKS[1])).splitlines() if re.match(r"\| \d", line)]
    rows = {(a, int(q)): rest for a, q, *rest in (line.strip("| ").split(" | ") for line in lines)}
    assert rows.keys() == TABLE_1_APPROXIMATION.keys()
    for key, (approximated, capacity, simulated, full_reuse, _) in rows.items():
        assert (approximated, simulated) == (TABLE_1_APPROXIMATION[key], TABLE_1_SIMULATION[key])
        assert rounds_to(capacity, approximated)
        assert float(full_reuse) == pytest.approx(float(simulated), rel=1e-3)
