"""NL files, and polylang as the solver of real Pyomo models."""

import math
import os
import random
import struct
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pyomo.environ as pyo
import pyscipopt
import pytest
import sympy
from pyomo.mpec import Complementarity, complements

import polylang
from polylang.errors import Source
from polylang.formats import problem_files, scripts
from polylang.shell.cli import main
from polylang.shell.runtime.files import solve_file
from polylang.shell.runtime.supervision import Options

SAMPLE = Path(__file__).parent / "samples" / "defined.nl"


@pytest.fixture(autouse=True)
def on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"])


def model(goal, constraints=lambda x, y: [], sense=pyo.minimize, **domain):
    m = pyo.ConcreteModel()
    m.x, m.y, m.rows = pyo.Var(**domain), pyo.Var(**domain), pyo.ConstraintList()
    m.goal, m.dual = pyo.Objective(expr=goal(m.x, m.y), sense=sense), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    for constraint in constraints(m.x, m.y):
        m.rows.add(constraint)
    return m


def ending(m, **options):
    return str(pyo.SolverFactory("polylang").solve(m, options=options).solver.termination_condition)


def from_a_file(m, folder):
    m.write(path := str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return solve_file(problem_files.source_of(path), Options())


def test_an_optimum_with_its_duals():
    """Hillier and Lieberman's Wyndor Glass, whose shadow prices are 0, 3/2 and 1."""
    rows = lambda x, y: [x <= 4, 2 * y <= 12, pyo.inequality(1, 3 * x + 2 * y, 18)]  # noqa: E731
    m = model(lambda x, y: 3 * x + 5 * y, rows, pyo.maximize, within=pyo.NonNegativeReals)
    m.rc, m.z = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Var(bounds=(0, 1))
    m.goal.expr -= 7 * m.z
    assert ending(m) == "optimal" and pyo.SolverFactory("polylang").version()[:2] == (0, 1)
    assert (m.x(), m.y(), [m.dual[row] for row in m.rows.values()]) == (2, 6, [0, 1.5, 1])
    assert (m.rc[m.x], m.rc[m.z]) == (0, -7)


def test_the_other_endings():
    assert ending(model(lambda x, y: x, lambda x, y: [x**2 + y**2 <= 1, x + y >= 2])) == "infeasible"
    assert ending(model(lambda x, y: x * y, lambda x, y: [x + y >= 2])) == "unbounded"
    assert ending(model(lambda x, y: (x * y - 1) ** 2 + y**2)) != "optimal"  # its infimum is not attained


def test_a_timeout():
    rng, m = random.Random(1), pyo.ConcreteModel()
    m.x = pyo.Var(range(80), bounds=(-1, 1))
    m.goal = pyo.Objective(expr=sum(rng.randint(-9, 9) * m.x[i] * m.x[j] for i in range(80) for j in range(i)))
    solver = pyo.SolverFactory("polylang").solve(m, options={"timelimit": 0.5}).solver
    assert str(solver.termination_condition) == "maxIterations" and "the time ran out" in solver.message
    assert (solver.id == 400) == ("time limit, feasible solution" in solver.message)


def test_a_rounded_fraction_is_that_fraction():
    m = model(lambda x, y: x + y, lambda x, y: [x / 3 >= 1], within=pyo.Integers, bounds=(0, 9))
    assert (ending(m), m.x()) == ("optimal", 3)
    assert (ending(m, fractions=0), m.x()) == ("optimal", 4)


@pytest.mark.slow
def test_the_pooling_example():
    """Haverly's optimum. Product y earns 15 - (16 + 10)/2 for each unit."""
    example = Path(__file__).parents[2] / "examples" / "pooling.py"
    output = subprocess.run([sys.executable, example], capture_output=True, text=True, check=True).stdout
    assert output == "profit 400, with 1% of sulfur in the pool\none more unit of demand for y is worth 2\n"


@pytest.mark.parametrize(
    ("goal", "bounds", "value"),
    [
        (lambda x, y: pyo.Expr_if(x >= 1, pyo.log(x) + 2, (x + 1) ** 2), (-3, 3), 0),  # where the log is undefined
        (lambda x, y: 2 * pyo.ceil(x / 4) - x + pyo.floor(y), (0, 10), -4),
        (lambda x, y: x**1.00032 + y, (-2, 2), -2),
        (lambda x, y: x**0.2 + abs(y + 1), (-2, 2), 0),  # a negative base has no such power
        (lambda x, y: -(x ** (1 / 3)) + pyo.exp(y) - y, (0, 8), -1),
        (lambda x, y: -(x**1.2345) + pyo.sqrt(y), (0, 2), -(2**1.2345)),
        (lambda x, y: 2**x + pyo.log10(y) + pyo.atan(y), (1, 2), 2 + math.pi / 4),
    ],
)
def test_functions(goal, bounds, value, tmp_path):
    result = from_a_file(model(goal, bounds=bounds), tmp_path)
    assert result.status == "optimal" and float(result.value) == pytest.approx(value, abs=1e-8)
    assert set(result.points[0]) <= {"x", "y"}
    again = polylang.run(scripts.write(problem_files.read(problem_files.source_of(str(tmp_path / "m.nl")))))
    assert float(again.value) == pytest.approx(value, abs=1e-8)


def test_names_that_are_constants_or_formulas(tmp_path):
    m = pyo.ConcreteModel()
    m.e, m.flow = pyo.Var(bounds=(0, 2)), pyo.Var(["a b", "c+d"], within=pyo.Binary)
    m.cubic = pyo.Expression(expr=m.e**3 - 3 * m.e)
    m.goal = pyo.Objective(expr=m.cubic * (1 + m.flow["a b"]) + m.flow["c+d"])
    assert from_a_file(m, tmp_path).points == ({"e_": 1, "flow[a b]": 1, "flow_c_d": 0},)


def test_ordered_sets_and_complementarity(tmp_path):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, 1))
    m.goal = pyo.Objective(expr=3 * m.x[0] + m.x[1] + 4 * m.x[2], sense=pyo.maximize)
    m.neighbours = pyo.SOSConstraint(var=m.x, sos=2)
    assert from_a_file(m, tmp_path).value == 5
    m = model(lambda x, y: (x - 1) ** 2 + (y - 2) ** 2)
    m.either = Complementarity(expr=complements(m.x >= 0, m.y >= 0))
    pyo.TransformationFactory("mpec.nl").apply_to(m)
    assert from_a_file(m, tmp_path).value == 1


def test_a_defined_variable_and_exact_decimals():
    value = solve_file(problem_files.source_of(str(SAMPLE)), Options()).value
    assert sympy.expand(value.to_sympy() - (2 * sympy.sqrt(6) - 1) ** 2) == Fraction(3, 10)


@pytest.mark.skipif(pyscipopt.Model().version() < 10, reason="SCIP writes NL from version 10")
def test_a_file_that_scip_has_written(tmp_path):
    (scip := pyscipopt.Model()).hideOutput()
    x, n = scip.addVar("x", ub=9), scip.addVar("n", "I", ub=9)
    scip.addCons(x * n >= 7)
    scip.addCons(x - n >= 0)
    scip.setObjective(x + n)
    scip.writeProblem(path := str(tmp_path / "m.nl"), verbose=False)
    assert solve_file(problem_files.source_of(path), Options()).value == Fraction(11, 2)


def with_logic(lines):
    """Minimize x + 2y for whole x and y from 0 to 5, under one logical constraint."""
    header = [
        "g3 1 1 0",
        " 2 0 1 0 0 1",
        " 0 0",
        " 0 0",
        " 0 0 0",
        " 0 0 0 1",
        " 0 2 0 0 0",
        " 0 2",
        " 0 0",
        " 0 0 0 0 0",
    ]
    rest = ["O0 0", "n0", "b", "0 0 5", "0 0 5", "G0 2", "0 1", "1 2"]
    return Source("logic.nl", "\n".join([*header, "L0", *lines.split(), *rest]))


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("o20 o28 v0 n3 o28 v1 n2", 3),  # x >= 3 or y >= 2
        ("o72 o22 v0 n4 o29 v1 n2 n1", 4),  # x < 4 implies y > 2
        ("o74 3 v0 v1 n0", 4),  # x, y and 0 all differ
        ("o62 n2 o59 3 o29 v0 n0 o29 v1 n0 o29 v0 n4", 3),  # at least two of x > 0, y > 0, x > 4
        ("o20 o24 v0 n0 o28 o3 n1 v0 n9", 0),  # x = 0 or 1/x >= 9
        ("o24 o4 o0 v0 n4 n3 n0", 2),  # (x + 4) mod 3 = 0
        ("o28 o64 2 n1 n2 n3 v0 n5", 3),  # the slope is 1 up to x = 2, and then 3; that is at least 5
    ],
)
def test_logical_constraints(lines, value):
    assert solve_file(with_logic(lines), Options()).value == value


def test_the_solution_file_and_the_options(tmp_path, monkeypatch, capsys):
    (tmp_path / "stub.nl").write_text(SAMPLE.read_text())
    (tmp_path / "stub.col").write_text("width\nheight\nn\n")
    monkeypatch.setenv("polylang_options", "timeout 10000 outlev = 1 objno=0")
    assert main([str(tmp_path / "stub"), "-AMPL", "objno=1"]) == 0 and "width = sqrt(6)" in capsys.readouterr().out
    message, numbers = (tmp_path / "stub.sol").read_text().split("\n\nOptions\n")
    *numbers, last = numbers.partition("\nsuffix")[0].splitlines()
    assert message.startswith("polylang") and last == "objno 0 0"
    root = math.sqrt(6)  # the value is (2 sqrt(2b) - 1)^2 for the right side b = 3
    expected = [3, 1, 1, 0, 2, 2, 3, 3, 4 * (2 * root - 1) / root, 0, root, root / 2, 3]
    assert list(map(float, numbers)) == pytest.approx(expected)
    for option, complaint in (("colour=1", "no option `colour`"), ("timeout=-1", "positive"), ("objno=2", "has 1")):
        assert main([str(tmp_path / "stub.nl"), "-AMPL", option]) == 0 and complaint in capsys.readouterr().out
        assert complaint in (solution := (tmp_path / "stub.sol").read_text()) and solution.endswith("objno 0 500\n")
    assert main(["-="]) == 0 and "timelimit" in capsys.readouterr().out


def test_no_part_of_a_file_passes_for_the_whole():
    lines = SAMPLE.read_text().splitlines()
    for count in range(1, len(lines)):
        with pytest.raises(polylang.InputError, match="cut short"):
            problem_files.read(Source("cut.nl", "\n".join(lines[:count])))


def in_one_variable(segments, objectives=1, defined=0):
    """With -1 <= x <= 1. An underscore stands for a space within a line."""
    header = ["g3 1 1 0", f"1 0 {objectives} 0 0", "0 1", "0 0", "0 1 0", "0 0 0 1", "0 0 0 0 0", "0 0", "0 0"]
    lines = [*header, f"0 0 {defined} 0 0", *(word.replace("_", " ") for word in segments.split()), "b", "0 -1 1"]
    return Source("one.nl", "\n".join(lines))


@pytest.mark.parametrize(
    ("segments", "objectives", "defined", "value"),
    [
        ("O0_0 v0 O1_0 o13 o39 v0", 2, 0, -1),  # floor(sqrt(x)) is in the second objective
        ("V1_0_0 o13 o39 v0 O0_0 v0", 1, 1, -1),  # or in a defined variable that nothing uses
        ("V1_0_0 o13 o39 v0 O0_0 v0 O1_0 v1", 2, 1, -1),
        ("V1_0_0 o13 o0 o39 v0 n1.5 V2_1_0 1_2 n0 O0_0 o0 v0 v2", 1, 2, 2),  # x + 2 floor(sqrt(x) + 1.5)
        ("O0_0 o0 v0 o2 n0 o13 o39 v0", 1, 0, 0),  # x + 0 floor(sqrt(x))
    ],
)
def test_only_the_parts_in_use_cut_the_domain(segments, objectives, defined, value):
    assert solve_file(in_one_variable(segments, objectives, defined), Options()).value == value


@pytest.mark.parametrize(
    ("segments", "defined", "value"),
    [
        ("V1_0_0 o3 n1 v0 O0_0 o35 o24 v0 n0 n-7 o15 v1", 1, -7),  # if x = 0 then -7 else |1/x|
        (
            "V1_0_0 o13 o39 v0 V2_1_0 1_2 n1 O0_0 o35 o28 v0 n0 v2 v0",
            2,
            -1,
        ),  # if x >= 0 then 2 floor(sqrt(x)) + 1 else x
        ("V1_0_0 o39 v0 O0_0 o0 v1 o35 o28 v0 n0 v1 n-9", 1, 0),  # sqrt(x) is outside the condition too
        ("O0_0 o79 v0", 0, 1 / (1 + math.e)),
        ("O0_0 o80 o2 n3 v0 n2", 0, -9),
        ("O0_0 o80 o2 n4 v0 n0.5", 0, -2),
        ("O0_1 o80 o0 n-3 v0 n-1", 0, -0.25),
    ],
)
def test_definitions_under_conditions_and_the_newer_operators(segments, defined, value):
    assert float(solve_file(in_one_variable(segments, defined=defined), Options()).value) == pytest.approx(value)


def in_binary(order):
    """Maximize 3x + y - (x - 1)^2 + 1 with x + y <= 4, 0 <= x <= 9 and y >= 0. That is 8, at x = y = 2."""
    header = ["b3 1 1 0", "2 1 1 0 0", "0 1", "0 0", "0 1 0", f"0 0 {'<>'.index(order) + 1} 1", "0 0 0 0 0", "2 2"]
    items = [
        *(("ciii8s", b"S", 0, 1, 8, b"priority"), ("ii", 1, 10), ("ci", b"C", 0), ("cd", b"n", 0), ("cii", b"O", 0, 1)),
        *(("cii", b"o", 54, 3), ("ci", b"o", 16), ("ci", b"o", 5), ("ci", b"o", 1), ("ci", b"v", 0), ("ch", b"s", 1)),
        *(("ci", b"l", 2), ("cd", b"n", 0.25), ("cd", b"n", 0.75), ("ciid", b"x", 1, 0, 0.5), ("ccd", b"r", b"1", 4)),
        *(("ccdd", b"b", b"0", 0, 9), ("cd", b"2", 0), ("cii", b"k", 1, 1), ("ciiidid", b"J", 0, 2, 0, 1, 1, 1)),
        ("ciiidid", b"G", 0, 2, 0, 3, 1, 1),
    ]
    opening = "\n".join([*header, "0 0", "0 0 0 0 0", ""]).encode()
    return opening + b"".join(struct.pack(order + layout, *values) for layout, *values in items)


@pytest.mark.parametrize("order", "<>")
def test_the_binary_form(order, tmp_path):
    (path := tmp_path / "m.nl").write_bytes(data := in_binary(order))
    (scip := pyscipopt.Model()).hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert solve_file(problem_files.source_of(str(path)), Options()).value == 8 == round(scip.getObjVal(), 4)
    for count in range(1, len(data), 7):
        path.write_bytes(data[:count])
        with pytest.raises(polylang.InputError, match=r"m\.nl:\d+:\d+"):
            problem_files.read(problem_files.source_of(str(path)))


def test_a_file_that_stops_in_its_last_number_gets_a_note():
    whole = SAMPLE.read_text()
    assert not problem_files.read(Source("a.nl", whole)).notes
    assert "cut short" in problem_files.read(Source("a.nl", whole.rstrip())).notes[0]


def test_the_duals_of_bounds_and_the_objectives_number(tmp_path, monkeypatch):
    """The first objective is x to minimize, and the second 2x to maximize."""
    (tmp_path / "a.nl").write_text(in_one_variable("O0_0 v0 O1_1 o2 n2 v0", objectives=2).text)

    def tail(*options):
        assert main([str(tmp_path / "a"), "-AMPL", *options]) == 0
        lines = (tmp_path / "a.sol").read_text().partition("\nobjno ")[2].splitlines()
        return lines[0], dict(zip(lines[2::3], lines[3::3], strict=True))

    assert tail() == ("0 0", {"ipopt_zL_out": "0 1.0", "ipopt_zU_out": "0 0.0", "rc": "0 1.0"})
    monkeypatch.setenv("version", "AMPL Version 20250901")
    assert tail("objno=2") == ("1 0", {"ipopt_zL_out": "0 0.0", "ipopt_zU_out": "0 2.0"})
