"""Makes an entry of the Python reference stand by itself.

Its example is set as code, with the imports that it takes from its module. A default that is a
named number is shown as that number.
"""

import ast
import builtins
import doctest
import inspect
import re
from importlib import import_module

import griffe

EXAMPLE = re.compile(r"^>>> .*?(?=\n\n(?!>>> )|\Z)", re.MULTILINE | re.DOTALL)
PUBLIC = ("symgap", "symgap.symbolic", "symgap.queueing", "symgap.plots", "symgap.verification")
# So that such a member is shown as an attribute, and not as a method.
griffe.stdlib_decorators["symgap.lazy.cached_property"] = {"cached", "property"}


def borrowed_names(docstring):
    """The names that the examples use, and neither import nor assign."""
    source = "".join(example.source for example in doctest.DocTestParser().get_examples(docstring))
    used, bound = set(), set(dir(builtins))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name):
            (used if isinstance(node.ctx, ast.Load) else bound).add(node.id)
        elif isinstance(node, ast.alias):
            bound.add(node.asname or node.name.partition(".")[0])
        elif isinstance(node, ast.ExceptHandler):
            bound.add(node.name)
        elif isinstance(node, ast.arg):
            bound.add(node.arg)
    return sorted(used - bound)


def imports(docstring, module):
    """The lines that import those names, from a public module where there is one."""
    modules, by_home = [], {}
    for name in borrowed_names(docstring):
        thing = getattr(import_module(module.path), name)
        if inspect.ismodule(thing) and thing.__name__ == name:
            modules.append(f">>> import {name}\n")
            continue
        homes = (x for x in (*PUBLIC, "sympy", "fractions") if getattr(import_module(x), name, None) is thing)
        by_home.setdefault(next(homes, module.path), []).append(name)
    return "".join([*modules, *(f">>> from {x} import {', '.join(names)}\n" for x, names in by_home.items())])


class Examples(griffe.Extension):
    def on_function(self, *, func, **_):
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and not func.name.startswith("_"):
                value = getattr(import_module(func.module.path), parameter.default.name, None)
                if isinstance(value, int | float):
                    parameter.default = repr(value)

    def on_object(self, *, obj, **_):
        if obj.docstring and (first := EXAMPLE.search(text := obj.docstring.value)):
            text = text[: first.start()] + imports(text, obj.module) + text[first.start() :]
            obj.docstring.value = EXAMPLE.sub(lambda match: f"```pycon\n{match[0]}\n```", text)
