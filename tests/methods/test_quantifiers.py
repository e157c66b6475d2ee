"""Quantifiers and sets. The expected formulas are the literature's, or a few lines of algebra."""

import itertools
import math

import pytest
import sympy

import polylang
from polylang.errors import InputError

GRID = ("-3", "-2", "-1", "0", "1/2", "1", "2", "4")
SETS = [
    ("x^2 - 3x + 2 > 0", "x", "x < 1 or x > 2"),
    ("(x - 1)/(x + 2) >= 0", "x", "x < -2 or x >= 1"),
    ("x/x > 0", "x", "x != 0"),
    ("t^3 - t > 1", "t", "t^3 - t - 1 > 0 and t > 1"),
    ("Z^3 - Z > 1", "Z", "Z^3 - Z - 1 > 0 and Z > 1"),
    ("pi/abs(x) <= 1", "x", "x <= -pi or x >= pi"),
    ("exp(x) > 2, x != 1", "x", "x > log(2) and x != 1"),
    ("sqrt(x) > y", "x, y", "x >= 0 and (y < 0 or y^2 < x)"),
    ("not (x > 1 implies x > 2)", "x", "1 < x and x <= 2"),
    ("forall x: x^2 + b*x + c > 0", "b, c", "b^2 - 4c < 0"),
    ("exists x: a*x^2 + b*x + c == 0", "a, b, c", "b^2 - 4a*c >= 0 and (a != 0 or b != 0 or c == 0)"),
    ("∃c: ∀a, b: (a == d ∧ b == c ∨ a == c ∧ b == 1) ⇒ a^2 == b", "d", "d == 1 or d == -1"),
    ("exists y: x^2 + y^2 == 1 and y > x", "x", "-1 <= x and 2x^2 < 1 or x == -1"),
    ("exists u, v: x == u*v and y == v and z == u^2", "x, y, z", "z >= 0 and x^2 == y^2*z"),
    ("forall x: x^4 + p*x^2 + r >= 0", "p, r", "r >= 0 and (p >= 0 or p^2 <= 4r)"),
    ("forall x > 0: x^3 - 3a*x + 2 > 0", "a", "a < 1"),
    ("forall t in [0, 2pi]: a*cos(t) + b*sin(t) <= 1", "a, b", "a^2 + b^2 <= 1"),
    ("forall x in [0, 1]: sqrt(a - x) >= 0", "a", "a >= 1"),
    ("forall x: sqrt(x) > 1 implies x > a", "a", "a <= 1"),
    ("x > 0, exists x: x < y and x > 1", "x, y", "x > 0 and y > 1"),
    ("forall x: [[a, x], [x, 1 + x^2]] >> 0", "a", "a >= 1"),
    ("forall x: x^2 >= 0", "a", "true"),
    ("forall x: x^2 < a", "a", "false"),
]


@pytest.mark.parametrize(("constraints", "names", "expected"), SETS)
def test_sets(constraints, names, expected):
    found = str(polylang.run(f"solve {constraints}").set)
    points = [", ".join(point) for point in itertools.product(GRID, repeat=len(names.split(",")))]
    got, wanted = (polylang.run(f"f({names}) = {each}; [f({'), f('.join(points)})]") for each in (found, expected))
    assert got == wanted and len(found) <= len(expected) + 12


def test_a_set_leaves_the_rest_of_the_answer_as_it_is():
    result = polylang.run("solve x^2 + y^2 < 1")
    assert (result.count, len(result.points), str(result.set)) == ("infinite", 1, "x^2 + y^2 < 1")
    assert result.set.to_sympy() == (sympy.Symbol("x") ** 2 + sympy.Symbol("y") ** 2 < 1)
    assert polylang.run("solve x^2 == 2").set is None
    assert polylang.run("var n: integer; r = solve n^2 > 10; [subs(r.set, n=k) for k in [3, 7/2, 4]]") == [0, 0, 1]
    assert polylang.run("r = solve forall x: x^2 + b*x + 1 >= 0; maximize b st r.set").value == 2


def test_hurwitzs_criterion_from_the_roots():
    assert str(polylang.run("var s: complex; solve forall s: s^3 + 3s^2 + 2s + k == 0 implies re(s) < 0").set) == (
        "0 < k and k < 6"
    )


@pytest.mark.parametrize(
    ("claim", "is_true"),
    [
        ("exists y: y^3 + x*y + 1 == 0", True),
        ("forall e > 0: exists d > 0: forall x: abs(x - 2) < d implies abs(x^2 - 4) < e", True),
        ("forall e > 0: exists d > 0: forall x, y: abs(x - y) < d implies abs(x^2 - y^2) < e", False),
        ("exists y: forall x: y > x", False),
        ("forall x: exists y: y > x", True),
        ("forall x > 0: log(x) <= x - 1", True),
        ("exists x: exp(x) == 3x", True),
        ("exists x: exp(x) == 2x", False),
        ("forall x: 1/x^2 > 0", False),
        ("forall x != 0: 1/x^2 > 0", True),
        ("exists x: x >= k for k in 1..3", True),
        ("exists x: x == k for k in 1..2", False),
        ("forall x in [0, k]: x <= k for k in 1..3", True),
        ("forall k in {1, 2}: exists j in 2..4: j == 2k", True),
    ],
)
def test_claims(claim, is_true):
    assert polylang.run(f"prove {claim}").status == ("proved" if is_true else "disproved")


def test_what_may_be_undefined_is_not_passed_over():
    assert polylang.run("prove forall x: log(x) <= x - 1").status != "proved"


def test_a_quantified_variable_keeps_its_declared_domain():
    result = polylang.run("var n: integer; prove exists n: 2n == 1")
    assert result.status == "disproved" and "declared domain" in result.notes[0]
    assert polylang.run("var x >= 1; maximize a st forall x: x^3 >= a").value == 1


def test_a_closed_formula_is_true_or_false():
    assert polylang.run("assert forall x: x^2 >= 0; exists x: x^2 < 0") is False
    with pytest.raises(polylang.AssertionFailed):
        polylang.run("assert forall x: x^2 > 0")


@pytest.mark.parametrize(
    ("query", "status", "value"),
    [
        ("minimize t st forall x in [-1, 1]: abs(x^3 - a*x - b) <= t using cylindrical", "optimal", "1/4"),
        ("minimize t st forall x in [-1, 1]: abs(x^4 - a*x^3 - b*x^2 - c*x - d) <= t", "optimal", "1/8"),
        ("minimize t st forall x in [0, 1]: abs(x^3 - a*x - b) <= t using exchange", "optimal", "sqrt(3)/9"),
        ("maximize k st forall x, y: x^4 + y^4 + 1 >= k*x*y", "optimal", "2sqrt(2)"),
        ("maximize k st forall x: exp(x) >= k*x", "optimal", "e"),
        ("maximize k st forall x: x^2 > k", "unattained", "0"),
        ("maximize k st exists x: x^2 > k", "unbounded", None),
        ("maximize k st forall x: x > k", "infeasible", None),
        (
            "maximize x + y st forall u, v: u^2 + v^2 <= 1 implies u*x + v*y <= 1 using cylindrical",
            "optimal",
            "sqrt(2)",
        ),
        ("maximize log(k) st forall x: x^2 + 1 >= k*x", "optimal", "log(2)"),
        ("minimize y st exists x: y == exp(x) - x", "optimal", "1"),
        ("var n: integer; maximize n st n <= 8, not n/2 in -inf..inf, n >= 0", "optimal", "7"),
    ],
)
def test_optima(query, status, value):
    session = polylang.Session()
    assert session.run(query).status == status
    assert value is None or session.run(f"abs(_.value - {value}) < 10^-25")


def test_the_best_line_to_the_exponential():
    """It touches at log(e - 1)."""
    result = polylang.run("minimize t st forall x in [0, 1]: abs(exp(x) - a*x - b) <= t")
    slope = math.e - 1
    assert result.guarantee == "certified" and result.upper - result.lower < 1e-30
    assert float(result.value) == pytest.approx((1 - slope + slope * math.log(slope)) / 2, rel=1e-13)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("param = 2; forall = 3; exists = 4; true = 5; param*forall - exists + true", 7),
        ("implies = 3; 2 implies - 1", 5),
        ("not(x) = x + 1; not (2) - 1", 2),
        ("Not(x) = x + 1; Not(2)", 3),
        ("f(not) = not - 1; f(3)", 2),
        ("sum(implies - 1 + 2 implies - 1 for implies in 1..2)", 5),
        ("piecewise(x) = 2x; piecewise(4)", 8),
        ("sum(k for k\n in 1..3)", 6),
    ],
)
def test_no_new_word_is_reserved(script, value):
    assert polylang.run(script) == value


def test_a_name_from_an_earlier_run_or_an_import_keeps_its_meaning(tmp_path, cli):
    session = polylang.Session()
    session.run("not(x) = 10x")
    assert session.run("not (2) - 1") == 19
    (tmp_path / "mine.pl").write_text("implies = 4")
    (tmp_path / "main.pl").write_text("import mine\n2 implies - 1")
    assert cli(tmp_path / "main.pl").stdout == "7\n"


def test_precedence():
    assert polylang.run("[true or false implies false, false implies false implies false, not 1 > 2 and 1 > 2]") == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("solve forall x x^2 > a", "colon"),
        ("minimize x^2 - a*x for x", "param"),
        ("prove x^2 >= a for x", "only `solve`"),
        ("solve x == 1 for 2x", "expected"),
        ("prove for all x: x^2 >= 0", "forall x in"),
        ("root_of(x^3 + a*x + 1, 1)", "param"),
    ],
)
def test_mistakes(script, words):
    with pytest.raises(InputError) as caught:
        polylang.run(script)
    assert words in str(caught.value)


def test_other_formats_refuse_them(tmp_path, cli):
    for script in ("param a; minimize x^2 - a*x", "maximize k st forall x: x^2 >= k"):
        (tmp_path / "a.pl").write_text(script)
        done = cli("convert", tmp_path / "a.pl", tmp_path / "a.pip")
        assert done.returncode == 2 and "parameters or quantifiers" in done.stderr
