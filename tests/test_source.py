"""What a reader of the source may count on."""

import ast
import inspect
from collections import Counter
from pathlib import Path

import pytest

import symgap
import symgap.plots
import symgap.queueing
import symgap.symbolic

ROOT = Path(symgap.__file__).parent
MODULES = {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in sorted(ROOT.rglob("*.py"))}
DEFINITIONS = [
    (path, node)
    for path, module in MODULES.items()
    for node in module.body
    if isinstance(node, ast.ClassDef | ast.FunctionDef)
]


def test_every_module_and_every_name_that_another_imports_says_what_it_is():
    imports = (node for module in MODULES.values() for node in ast.walk(module))
    imported = {name.name for node in imports if isinstance(node, ast.ImportFrom) for name in node.names}
    named = [(f"{path}: {node.name}", node) for path, node in DEFINITIONS if node.name in imported]
    assert [str(name) for name, node in [*MODULES.items(), *named] if not ast.get_docstring(node)] == []


def test_no_two_classes_share_a_name():
    names = Counter(node.name for _, node in DEFINITIONS if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("package", [symgap, symgap.plots, symgap.queueing, symgap.symbolic])
def test_every_exported_function_and_class_has_an_example(package):
    exported = {name: getattr(package, name) for name in package.__all__}
    code = {name: x for name, x in exported.items() if inspect.isfunction(x) or inspect.isclass(x)}
    assert [name for name, x in code.items() if ">>>" not in (x.__doc__ or "")] == []
