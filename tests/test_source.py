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


def names_in(nodes):
    return {x.id for node in nodes if node for x in ast.walk(node) if isinstance(x, ast.Name)}


def shadowed_in_annotations(scope):
    """The names in the annotations of a class that the class itself binds, there or further down."""
    found, later = set(), set()
    for node in reversed(scope.body):
        annotations = [getattr(node, "annotation", None)]
        if isinstance(node, ast.FunctionDef):
            annotations = [node.returns, *(getattr(x, "annotation", None) for x in ast.walk(node.args))]
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            later.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            later |= names_in(getattr(node, "targets", None) or [node.target])
        found |= names_in(annotations) & later
    return found


def test_annotations_mean_the_same_when_they_are_evaluated_late():
    """Python 3.14 evaluates them when asked, and by then a method hides a module or a type of its name."""
    (example,) = ast.parse("class A:\n def a(self, x: list[int]) -> a.B: ...\n def list(self): ...").body
    assert shadowed_in_annotations(example) == {"a", "list"}
    classes = [(path, node) for path, node in DEFINITIONS if isinstance(node, ast.ClassDef)]
    assert [(str(path), x) for path, node in classes for x in shadowed_in_annotations(node)] == []
