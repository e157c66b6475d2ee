"""MPS files, and the sections of LP files that they share. SCIP writes and solves the random ones."""

import random
from pathlib import Path

import pyscipopt
import pytest

from polylang.errors import InputError, Source
from polylang.shell.runtime.files import solve_file
from polylang.shell.runtime.supervision import Options

PLANT = (Path(__file__).parent / "samples" / "plant.mps").read_text()


def solved(text, name="a.mps"):
    return solve_file(Source(name, text), Options())


def free(sections, columns="x obj 1 r 1|y obj 2 r 1", rows="N obj|G r"):
    return f"NAME|ROWS|{rows}|COLUMNS|{columns}|{sections}|ENDATA".replace("|", "\n")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (free("RHS|r 3"), 3),
        (free("RHS|RHS r 3 obj -1.5D1"), 18),
        ("OBJSENSE MAX\n" + free("RHS|r 3|RANGES|set r -2")[5:], 10),
        (free("OBJSENSE|MAXIMIZE|RHS|r 3|RANGES|r 2", rows="N obj|E r"), 10),
        (free("RHS|r 3|RANGES|r -2", rows="N obj|E r"), 1),
        (free("RHS|r 3|RANGES|r 2", rows="N obj|L r"), 1),
        (free("RHS|r -1e30|BOUNDS|LO b x -4|UP b y Infinity|MI b y|LO b y -1"), -6),
        (free("RHS|r 1.5|BOUNDS|UI x 9|BV y"), 2),
        (free("RHS|r 1|BOUNDS|SC x 9|LO x 3"), 2),
        (free("RHS|r 3|BOUNDS|UP x 2|SOS|S1 SOS s 1|x 1|y 2"), 6),
        (free("RHS|r 3|BOUNDS|UP x 0|INDICATORS|IF r y 0"), 2),
        (free("RHS|r 2|QUADOBJ|x x 2|x y 1|y y 4|BOUNDS|FX x 1"), 7),
        (free("RHS|r 2|QMATRIX|x x 2|x y 1|y x 1|y y 4|BOUNDS|FX x 1"), 7),
        (free("RHS|r 8|QCMATRIX r|x y 1|y x 1|x x 1|BOUNDS|FX x 1"), 5),
        (free("RHS|r 8|QCMATRIX r|x x 0.5|x x 0.5|BOUNDS|FX x 2"), 6),  # as SCIP writes x*x
        (free("OBJNAME|other|RHS|r 3", "x obj 1 r 1|x other 5", "N obj|N other|G r"), 15),
        (free("RHS|r 3|RANGES|r -1e30|BOUNDS|LO x 1", rows="N obj|E r"), 1),
        (free("RHS|r 3|RANGES|r -inf|BOUNDS|LO x 1", rows="N obj|E r"), 1),
        (free("RHS|r 3|RANGES|r 1e30", rows="N obj|E r"), 3),
        (free("RHS|r 3|RANGES|r -1e30"), 3),
        (free("RHS|r 3|BOUNDS|UP x 2|SOS|S1 SOS s1 1|s1 x 1|s1 y 2"), 6),
        (free("RHS|r 3|BOUNDS|UP x 2|SOS|S1 SOS S2 1|S2 SOS b 1|S2 x 1|S2 y 2"), 6),
        (free("RHS|set $r 3", "x obj 1 $r 1", "N obj|G $r"), 3),
        ("OBJSENSE\n MAX\n" + free("RHS|r 3", rows="N obj|L r"), 6),
        (free("RHS|r 3", rows="N obj|LAZYCONS 2|G r"), 3),
        (free("RHS|r 3|BOUNDS|UP x 2", "S1 s 'MARKER' 'SOSORG'|x obj 1 r 1|y obj 2 r 1|e 'MARKER' 'SOSEND'"), 6),
        (free("RHS|r 3|GENCONS| MAX g| y| x| 2.5"), 5.5),
        (PLANT.replace("buy ", "b uy").replace("LIMIT", "LI IT"), -14.25),
    ],
)
def test_sections(text, value):
    assert solved(text).value == value


@pytest.mark.parametrize(
    ("text", "value", "note"),
    [
        (free("RHS|r 3", "m 'MARKER' 'INTORG'|x obj 1 r 1|m 'MARKER' 'INTEND'|y obj 2 r 1"), 5, "is 0 or 1"),
        (free("RHS|r 0|BOUNDS|UP x -2"), 2, "negative upper bound"),
        (free("RHS|r 3") + "\nThe best known value is 3.", 3, "after ENDATA"),
        ("*SENSE:Maximize\n" + free("RHS|r 3", rows="N obj|L r"), 6, "PuLP"),
    ],
)
def test_where_solvers_differ_a_note_says_so(text, value, note):
    result = solved(text)
    assert result.value == value and note in result.notes[0]


def test_the_ending_qps():
    assert solved(free("RHS|r 2|QUADOBJ|x x 2|BOUNDS|FX y 0"), "a.qps").value == 6


def test_decimals_are_exact_and_rounded_ones_are_doubted():
    assert solved(free("RHS|r 0.12345678901234567890123")).value * 10**23 == 12345678901234567890123
    result = solved(free("RHS|r 0.30000000000000004|BOUNDS|UP x 0.1|UP y 0.2"))
    assert result.status == "infeasible" and "rounded" in result.notes[0]


def test_the_same_sections_in_lp_files():
    start = "Minimize\n x + 2 y + 9 z\nSubject to\n x + y + z >= 1\nBounds\n"
    assert solved(start + " 3 <= x <= 9\nSemi-continuous\n x\nEnd", "a.lp").value == 2
    assert solved(start + " x <= 0.5\nSOS\n a: S1:: x:1 y:2\n S2:: x:1 y:2 z:3\nEnd", "a.lp").value == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (free("SOS|S1 SOS|s1 x 1|s1 y 2"), "ambiguous"),
        (free("RHS|r 3") + "\nNAME a\nQMATRIX\n x x 2\nENDATA", "after `ENDATA`"),
        (free("RHS|r 3", "s 'MARKER' 'SOSORG'|x obj 1 r 1"), "SOSEND"),
        (free("GENCONS| PWL g| x y"), "one of MAX"),
        (free("SOS|S1 SOS|x 1|y 2|x 3"), "twice"),
        (free("BOUNDS|UI y 5|INDICATORS|IF r y 0"), "must be 0 or 1"),
    ],
)
def test_what_solvers_would_not_agree_on(text, message):
    with pytest.raises(InputError, match=message):
        solved(text)


def lp(sections, name="x"):
    return f"Minimize| {name}|Subject to| c: 2 {name} >= -3|{sections}|End".replace("|", "\n")


@pytest.mark.parametrize("name", ["gen", "bin", "st", "end", "bound", "max", "semi", "SOS", "integer"])
def test_a_variable_may_have_a_sections_name(name):
    assert solved(lp(f"Bounds| {name} free", name), "a.lp").value == -1.5
    assert solved(lp(f"Bounds| {name} free|General| {name}", name), "a.lp").value == -1


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.lp", lp("", "x y"), "between two variables"),
        ("a.lp", lp(" [ x^2 y ] <= 1"), "between two variables"),
        ("a.pip", lp("", "x| y"), "between two variables"),
        ("a.lp", lp(" 2 (x + y) <= 1"), "no brackets"),
        ("a.pip", lp(" x != 1"), "no `!=`"),
        ("a.lp", lp(" b = 1 -> x >= 4"), "must be 0 or 1"),
        ("a.lp", lp(" b = 1 <-> x >= 4|Binaries| b"), "a new line"),
        ("a.lp", lp("SOS| S1:: x+y:1 z:2"), "expected a variable"),
        ("a.lp", lp("Bounds:| x >= -5"), "ambiguous"),
        ("a.lp", lp("Bounds| x <= 4|Int| x"), "`Int` is no section"),
        ("a.lp", lp("Bounds| x >= inf"), "infinite bound"),
        ("a.lp", lp("General| x, y", "x + y"), "spaces around each"),
        ("a.lp", lp("General| x|Binarys| y", "x + y"), "or a section"),
        ("a.lp", lp("General|bin|x", "x + bin").replace("\n ", "\n"), "ambiguous"),
        ("a.ms", "x, y\n0\nx^2 - 1\ny - 2", "a comma"),
        ("a.dat-s", "1\n1\n1\n1\n1 1 1 1 2\n0 1 1 1 1\n*INTEGER\n*1", "INTEGER"),
    ],
)
def test_a_slip_is_not_read_as_another_problem(name, text, message):
    with pytest.raises(InputError, match=message):
        solved(text, name)


def test_pip_has_products_with_no_sign():
    assert solved(lp(" x y >= 6| y <= 2"), "a.pip").value == 3


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_against_scip(seed, tmp_path):
    rng, model = random.Random(seed), pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(f"x{k}", rng.choice("CIB"), lb=rng.choice([0, -3]), ub=rng.choice([1, 4.5])) for k in range(4)]

    def linear():
        return pyscipopt.quicksum(rng.randint(-9, 9) / 4 * v for v in x)

    model.addCons((linear() <= 2) >= -1)
    model.addCons(linear() + rng.choice(x) * rng.choice(x) <= 3)
    model.addConsSOS1(x[:2], [1, 2])
    model.setObjective(linear() + 1.5, rng.choice(["minimize", "maximize"]))
    paths = [tmp_path / "a.mps", tmp_path / "a.lp"]
    for path in paths:
        model.writeProblem(str(path), verbose=False)
    model.optimize()
    for path in paths:
        assert float(solved(path.read_text(), path.name).value) == pytest.approx(model.getObjVal(), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (lp(" 1: y <= 0| a-1: b = 1 -> x >= 4| 2nd: b = 0 -> x + y = 2|Binaries| b"), 2),
        (lp("Lazy Constraints| x >= 1|Lazy Constraints 2| 2 x >= 5|User Cuts| x >= 2"), 2.5),
        (lp("Lazy Constraints| 2 x >= 5"), 2.5),
        (lp(" f[New-York,a] >= 2|Bounds| f[a+b,-1.5] <= 0", "f[New-York,a] + f[a+b,-1.5]"), 2),
        (lp(" x - y >= 1"), 1),
        ("\\ LP format - for model browsing. Use MPS\n" + lp(" x-y + y >= 3|SOS| S1 :: x-y:1 z:2| ", "x-y + 2 y"), 3),
        (lp("Bounds| y = -3|General Constraints| g: z = ABS ( y )| x = MAX ( y , z , -1.5 )"), 3),
        (lp(" a + b = 1|Binaries| x a b|General Constraints| x = OR ( a , b )"), 1),
    ],
)
def test_lp_as_gurobi_and_cplex_write_it(text, value):
    assert solved(text, "a.lp").value == value


def test_a_variable_may_be_named_after_its_function():
    assert solved(lp("Bounds| x = -2|General Constraints| abs(x) = ABS ( x )", "abs(x)"), "a.lp").value == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\\ LP format - for model browsing\n" + lp(" 1_a + 2_a >= 1"), "`1_a` is ambiguous"),
        (lp(" y + z >= 1|General Constraints| x = MAX ( y,z )"), "spaces around each"),
        (lp(" y >= 2|General Constraints| x = MIN ( y , inf )"), "a finite number"),
        (lp("Generals| x|Scenario high|Bounds| x >= 1"), "or a section"),
    ],
)
def test_lp_that_would_pass_for_another_model(text, message):
    with pytest.raises(InputError, match=message):
        solved(text, "a.lp")
