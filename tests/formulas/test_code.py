import functools
import shutil
import subprocess

import pytest

from symgap import derive, load, solve
from symgap.symbolic.parameters import parameter_values
from tests.formulas.cases import EDGES, REFERENCE, example, solved

CASES = {
    "capacity": (None, ""),
    "service_time.moment_3": (None, ""),
    "queue_at_departure.standard_deviation": (None, ""),
    "saturated_service_time.moment_20": (None, ""),
    "saturation": (example("example1", 20), "q,lam"),
    "saturated_service_time.moment_2": (example("example2", 2), "lam,alpha,p_2"),
    "delay.mean": (load(REFERENCE / "gap_table.toml"), "q,lam,Delta_1"),
    "queued_service_time.mean": (EDGES["a root close to 0"], "alpha"),
    "service_time.mean": (EDGES["inconsistent drivers"].updated({"model.attempts": 2}), "alpha"),
    "sojourn_time.mean": (EDGES["platoons of one size"], ""),
    "queue_at_arbitrary_time.mean": (EDGES["no major flow"], "lam"),
}
COMPILER = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")


@functools.cache
def case(name):
    """The formula, its arguments, and the solver's value."""
    scenario, free = CASES[name]
    formula = derive(name, scenario=scenario, free=free)
    scenario = scenario or load("one_gap")
    values = parameter_values(scenario)
    return formula, [float(values[p.name]) for p in formula.parameters], float(solved(scenario, name, 15))


def function(formula):
    namespace = {}
    exec(formula.python(), namespace)
    return namespace[formula.quantity.replace(".", "_")]


@pytest.mark.parametrize("name", CASES)
def test_python_agrees_with_the_solver(name):
    formula, arguments, expected = case(name)
    assert function(formula)(*arguments) == pytest.approx(expected, rel=1e-11)
    assert "sympy" not in formula.python()


def test_python_transforms_take_complex_arguments():
    scenario = EDGES["platoons of one size"]
    value = function(derive("queue_at_departure.transform", scenario=scenario))(0.3 + 0.5j)
    assert value == pytest.approx(
        complex(solve(scenario).queue_at_departure.transform(0.3 + 0.5j)), rel=1e-11
    )


def test_python_refuses_points_outside_the_region():
    delay = function(derive("delay"))
    assert delay(q=0.1, u=0.3, Delta=0.1 + 0.2, lam=0.1) > 0
    for arguments, message in [
        ((0.1, 6, 3, 1), "stable"),
        ((0.1, 2, 3, 0.1), "u >= Delta"),
        ((0, 6, 3, 0.1), "q > 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            delay(*arguments)


def test_code_says_where_it_holds_and_cancels():
    for source in (derive("delay").python(), derive("delay").c()):
        assert "It holds for u >= Delta, rho < 1" in source
        assert "Terms cancel" in source
        assert source.count("exp(q*u)") == 1


@pytest.mark.skipif(COMPILER is None, reason="there is no C compiler")
def test_c_agrees_with_the_solver(tmp_path):
    calls = [f"{name.replace('.', '_')}({', '.join(map(repr, case(name)[1]))})" for name in CASES]
    calls += ["capacity(0.1, 2, 3)", "service_time_moment_3(0.1, 6, 3, 1)"]
    main = "".join(f'printf("%.17g\\n", {call});\n' for call in calls)
    source = (
        "".join(case(name)[0].c() for name in CASES) + f"#include <stdio.h>\nint main(void) {{\n{main}}}\n"
    )
    (tmp_path / "formulas.c").write_text(source)
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([COMPILER, *flags, "formulas.c", "-o", "formulas", "-lm"], cwd=tmp_path, check=True)
    *values, outside, unstable = subprocess.check_output([tmp_path / "formulas"], text=True).split()
    assert list(map(float, values)) == pytest.approx([case(name)[2] for name in CASES], rel=1e-11)
    assert "nan" in outside
    assert "nan" in unstable
