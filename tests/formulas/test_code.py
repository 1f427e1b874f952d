import functools
import shutil
import subprocess
from random import Random

import numpy as np
import pytest
from sympy import Rational, lambdify

from symgap import derive, load, solve
from symgap.symbolic.parameters import entry_named
from symgap.symbolic.scenario_model import parameter_values
from tests.formulas.cases import EDGES, REFERENCE, ROADS, example, solved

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
    # Its exponents are sums with a factor in front, which sympy's `cse` takes for products.
    "saturated_service_time.variance": (example("example1", 2), "alpha,Delta_1"),
}
COMPILER = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")


@functools.cache
def case(name):
    """The formula, its arguments, and the solver's value."""
    scenario, free = CASES[name]
    formula = derive(name, scenario=scenario, free=free)
    scenario = scenario or load("one_gap")
    values = parameter_values(scenario)
    return (
        formula,
        [float(values[entry_named(p.name)]) for p in formula.parameters],
        float(solved(scenario, name, 15)),
    )


def function(formula):
    namespace = {}
    exec(formula.python(), namespace)
    return namespace[formula.quantity.replace(".", "_")]


@pytest.mark.parametrize("name", CASES)
def test_python_agrees_with_the_solver(name):
    formula, arguments, expected = case(name)
    assert function(formula)(*arguments) == pytest.approx(expected, rel=1e-11)
    assert "sympy" not in formula.python()


@pytest.mark.parametrize("seed", range(12))
def test_python_agrees_with_the_solver_whichever_parameters_are_free(seed):
    random = Random(seed)
    scenario = example("example1", random.randint(2, 3)).updated({"major.flow": random.choice([500, 600])})
    name = random.choice(["saturated_service_time.moment_2", "delay.mean", "queue_at_departure.mean"])
    free = ["alpha", *random.sample(["Delta_1", "Delta_2", "u_1_1_1", "u_1_2_2", "p_1", "lam"], 2)]
    formula, values = derive(name, scenario=scenario, free=free), parameter_values(scenario)
    arguments = [float(values[entry_named(parameter.name)]) for parameter in formula.parameters]
    assert function(formula)(*arguments) == pytest.approx(float(solved(scenario, name, 15)), rel=1e-10)


def test_the_expression_is_safe_to_give_to_sympys_cse():
    formula, arguments, expected = case("saturated_service_time.variance")
    value = lambdify(formula.parameters, formula.expression, "math", cse=True)(*arguments)
    assert value == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("name", "major"), [("delay.moment_6", 1), ("saturated_service_time.moment_8", 1), ("delay.moment_5", 0)]
)
def test_python_refuses_what_cancellation_has_ruined(name, major):
    free = "q,lam" if major else "lam"
    formula = derive(name, scenario=load("one_gap").updated({"major.flow": major}), free=free)
    refused = []
    for flow in (300, 100, 30, 10, 3, 1):
        scenario = load("one_gap").updated({"major.flow": major * flow, "minor.flow": flow})
        try:
            value = function(formula)(*[flow / 3600] * len(formula.parameters))
        except FloatingPointError:
            refused.append(flow)
        else:
            assert value == pytest.approx(float(solved(scenario, name, 15)), rel=1e-6)
    assert 1 in refused
    assert 300 not in refused


def test_python_notices_a_term_that_rounding_has_absorbed():
    # With u = Δ the terms in 1/λ² cancel through 1 − (1 − ρ)² alone.
    scenario = EDGES["one gap equal to the merging time"]
    with pytest.raises(FloatingPointError):
        function(derive("delay.variance", scenario=scenario, free="lam"))(1e-7)


def test_a_transform_is_one_at_its_centre_and_refused_beside_a_removable_point():
    values = {"q": 1 / 6, "u": 6.2, "Delta": 3.3, "lam": 0.3 / 3}
    delay, queue = derive("delay.transform"), derive("queue_at_departure.transform")
    assert function(delay)(s=0, **values) == function(queue)(z=1, **values) == 1
    assert Rational(delay.evaluate(s=0, **values)) == Rational(queue.evaluate(z=1, **values)) == 1
    with pytest.raises(ArithmeticError):
        function(delay)(s=0.1, **values)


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
        assert "The formula holds for u >= Delta, rho < 1" in source
        assert "Terms cancel" in source
        assert source.count("exp(q*u)") == 1


@pytest.mark.skipif(COMPILER is None, reason="there is no C compiler")
def test_c_agrees_with_the_solver(tmp_path):
    calls = [f"{name.replace('.', '_')}({', '.join(map(repr, case(name)[1]))})" for name in CASES]
    calls += ["capacity(0.1, 2, 3)", "service_time_moment_3(0.1, 6, 3, 1)", "capacity(1e-14, 6, 3)"]
    values = run_in_c([case(name)[0] for name in CASES], calls, tmp_path)
    assert values[:-3] == pytest.approx([case(name)[2] for name in CASES], rel=1e-11)
    assert np.isnan(values[-3:]).all()


@pytest.mark.skipif(COMPILER is None, reason="there is no C compiler")
@pytest.mark.parametrize(
    ("options", "is_refused"),
    [
        ("-O3 -fno-math-errno -ffp-contract=fast", False),
        ("-ffast-math -fno-fast-math", False),
        ("-ffast-math", True),
        ("-Ofast", True),
        ("-ffinite-math-only", True),
        ("-funsafe-math-optimizations", True),
        ("-ffast-math -fno-finite-math-only", True),
        # What MSVC defines under /fp:fast.
        ("-D_M_FP_FAST", True),
    ],
)
def test_c_refuses_to_compile_without_ieee_arithmetic(options, is_refused, tmp_path):
    (tmp_path / "capacity.c").write_text(case("capacity")[0].c())
    command = [COMPILER, *options.split(), "-c", "capacity.c"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (result.returncode != 0) == ("fast-math" in result.stderr) == is_refused


def call_in_c(formula, arguments):
    """A call of a general formula, with its arrays as compound literals and its sizes last."""
    arrays = {name: np.array(x, dtype=float) for name, x in arguments.items()}
    listed = [
        f"(double[]){{{', '.join(map(repr, x.ravel().tolist()))}}}" if x.ndim else repr(float(x))
        for x in arrays.values()
    ]
    sizes = [
        size
        for name, axes in [("u", 2), ("p", 1), ("b", 1), ("D0", 1)]
        if name in arrays
        for size in arrays[name].shape[:axes]
    ]
    return f"{formula.quantity.replace('.', '_')}({', '.join([*listed, *map(str, sizes)])})"


def run_in_c(formulas, calls, folder):
    main = "".join(f'printf("%.17g\\n", {call});\n' for call in calls)
    source = (
        "".join(formula.c() for formula in formulas) + f"#include <stdio.h>\nint main(void) {{\n{main}}}\n"
    )
    (folder / "formulas.c").write_text(source)
    flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    subprocess.run([COMPILER, *flags, "formulas.c", "-o", "formulas", "-lm"], cwd=folder, check=True)
    return [*map(float, subprocess.check_output([folder / "formulas"], text=True).split())]


@pytest.mark.skipif(COMPILER is None, reason="there is no C compiler")
@pytest.mark.parametrize("road", [*ROADS, "no impatience"])
def test_a_general_formula_in_c_agrees_with_the_solver(road, tmp_path):
    scenario = ROADS.get(road, load("one_gap")).updated({"minor.platoon": {"sizes": [1, 3]}})
    names = ["saturation", "saturated_service_time.moment_3", "service_time.standard_deviation"]
    names += ["delay.moment_2", "queue_at_arbitrary_time.variance"]
    formulas = [derive(name, scenario=scenario, general=True) for name in [*names, "sojourn_time.transform"]]
    calls = [call_in_c(x, ({"s": 0.3} if "s" in x.inputs else {}) | x.arguments()) for x in formulas]
    expected = [
        *(solved(scenario, name, 15) for name in names),
        solve(scenario).sojourn_time.transform("0.3"),
    ]
    assert run_in_c(formulas, calls, tmp_path) == pytest.approx([*map(float, expected)], rel=1e-8)


@pytest.mark.skipif(COMPILER is None, reason="there is no C compiler")
def test_a_general_formula_in_c_refuses_what_has_no_good_value(tmp_path):
    formula = derive("delay.moment_4", scenario=ROADS["Poisson"], general=True)
    changes = [{"p": [0.5, 0.6]}, {"lam": 1}, {"Delta": [1, 1]}, {"q": -1}, {"q": 1e-5, "lam": 1e-5}]
    calls = [call_in_c(formula, formula.arguments() | change) for change in changes]
    assert np.isnan(run_in_c([formula], calls, tmp_path)).all()
