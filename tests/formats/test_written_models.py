"""What `convert` writes as MPS and NL has the same answer here, in SCIP and in HiGHS."""

import math
from fractions import Fraction

import highspy
import pyscipopt
import pytest

from polylang.formats import problem_files
from polylang.shell.cli import main
from polylang.shell.runtime.files import solve_file
from polylang.shell.runtime.supervision import Options


def converted(script, folder, ending):
    (folder / "in.pl").write_text(script)
    path = str(folder / f"out{ending}")
    assert main(["convert", str(folder / "in.pl"), path]) == 0
    return path


def answer(path):
    return solve_file(problem_files.source_of(path), Options())


def by_scip(path):
    (model := pyscipopt.Model()).hideOutput()
    model.readProblem(path)
    model.optimize()
    return model.getObjVal()


# Hillier and Lieberman's Wyndor Glass has the value 36, at x = 2 and y = 6.
WYNDOR = "var NAME >= 0, y in 0..inf; maximize (3NAME + 5y)/7 + 1 st NAME <= 4, y/3 <= 2, NAME + 2y/3 <= 6"


@pytest.mark.parametrize("ending", [".mps", ".nl"])
@pytest.mark.parametrize(
    ("script", "value"),
    [
        (WYNDOR, Fraction(43, 7)),
        ("var k in -9..-2; minimize x^2 + x*k + k^2 + 0.5 st x >= 4/3", Fraction(65, 18)),  # at k = -2, x = 4/3
        ("maximize x + y st x^2 + x*y + y^2 <= 3", 2),
        ("minimize x st x >= 0.3333333333333333", Fraction("0.3333333333333333")),
    ],
)
def test_scip_agrees(script, value, ending, tmp_path):
    path = converted(script, tmp_path, ending)
    assert answer(path).value == value and by_scip(path) == pytest.approx(float(value), abs=1e-4)


def test_highs_agrees(tmp_path):
    (highs := highspy.Highs()).silent()
    highs.setOptionValue("threads", 1)
    assert highs.readModel(converted(WYNDOR, tmp_path, ".mps")) == highspy.HighsStatus.kOk
    lp = highs.getLp()
    assert (lp.num_col_, lp.sense_) == (3, highspy.ObjSense.kMaximize)
    assert list(lp.col_upper_[:2]) == [4, 6] and lp.integrality_[1] == highspy.HighsVarType.kInteger


@pytest.mark.parametrize(
    ("objective", "value"),
    [("x^2 + y^2 + 1/3", Fraction(7, 3)), ("(x^2 + x*y + y^2)/7 + (x + y)/3", Fraction(23, 21))],  # at x = y = 1
)
def test_a_quadratic_program_keeps_its_linear_rows(objective, value, tmp_path):
    path = converted(f"minimize {objective} st x + y >= 2", tmp_path, ".mps")
    (highs := highspy.Highs()).silent()
    assert highs.readModel(path) == highspy.HighsStatus.kOk  # it refuses a quadratic row
    assert answer(path).value == value


def test_nl_has_its_order_of_variables_and_their_names(tmp_path):
    script = "var k in 0..9, n in 0..9, b in {0, 1}; minimize u + k + (n - 2.2)^2 + x^2 - b st u >= 1.5, x*k >= 4"
    path = converted(script, tmp_path, ".nl")
    assert (tmp_path / "out.col").read_text().split() == ["x", "k", "n", "u", "b"]
    assert answer(path).points == ({"x": Fraction(4, 3), "k": 3, "n": 2, "u": 1.5, "b": 1},)
    assert by_scip(path) == pytest.approx(1.5 + 3 + 0.04 + 16 / 9 - 1, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize exp(x) - 2x + pi", 2 - 2 * math.log(2) + math.pi),
        ("minimize x^(1/3) st x >= -8", -2),
        ("minimize sqrt(x)^2", 0),  # the root has cancelled, and its domain has not
        ("minimize x st x >= -5, x <= -1 or sqrt(x) >= 2", 4),  # the root must be defined, though `or` skips it
        ("var x in {1, 2.5, 7}; minimize max(abs(x - 3), 0.1)", 0.5),
    ],
)
def test_nl_has_functions_domains_and_choices(script, value, tmp_path):
    assert float(answer(converted(script, tmp_path, ".nl")).value) == pytest.approx(value)


@pytest.mark.parametrize("ending", [".mps", ".nl"])
def test_bounds_that_cross_stay_infeasible(ending, tmp_path):
    assert answer(converted("find st x >= 0, x <= -1", tmp_path, ending)).status == "infeasible"


def test_highs_reads_a_variable_with_the_name_of_the_bounds(tmp_path):
    (highs := highspy.Highs()).silent()
    path = converted("var BND; maximize BND st BND <= 2", tmp_path, ".mps")
    assert highs.readModel(path) == highspy.HighsStatus.kOk
    assert list(highs.getLp().col_upper_) == [2]


def test_scip_takes_no_real_variable_for_a_truth_value(tmp_path):
    choice = "maximize x + y st x <= 5, y <= 5, x == 0 or y == 0"
    assert by_scip(converted(f"var x in 0..1, y in 0..1; {choice}", tmp_path, ".nl")) == 1
    path = converted(choice, tmp_path, ".nl")
    assert answer(path).value == 5
    with pytest.raises(OSError, match="read error"):
        by_scip(path)
