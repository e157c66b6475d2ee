import random
from fractions import Fraction

import pytest
import sympy
from random_problems import polynomial, text

import polylang

x, y = sympy.symbols("x y")


@pytest.mark.parametrize(
    "script",
    [
        "g(a, b) = (a - b)^2; assert g(3, 1) == 4",
        "c = 2; g(a) = c*a; c = 3; assert g(1) == 2",
        "assert sum(i*j for i in 1..3 for j in i..3 if j != 2) == 1 + 3 + 6 + 9",
        "assert prod(i for i in 1..5) == 120, sum(i for i in 1..0) == 0, prod([]) == 1",
        "var w[0..1, 1..3]; assert w[0, 2] == w[0][2], len(w) == 2",
        "var P: symmetric(3); assert P' == P",
        "A = [[1, 2], [3, 4]]; assert A*A^-1 == eye(2), A'[1, 2] == 3, trace(A^2) == 29, det(A) == -2",
        "assert [x, y]'*diag(2, 3)*[x, y] == 2x^2 + 3y^2, dot([1, 2], [3, 4]) == 11",
        'assert norm([3, -4]) == 5, norm([3, -4], 1) == 7, norm([3, -4], "inf") == 4',
        "assert rank([[1, sqrt(2)], [sqrt(2), 2]]) == 1, [[2, 1], [1, 2]] >> eye(2)",
        "assert cbrt(-8) == -2, (-8)^(2/3) == 4, root(16, 4) == 2, 4^-0.5 == 1/2",
        "assert sqrt(5 + 2sqrt(6)) == sqrt(2) + sqrt(3), sqrt(2) + 1e-200 > sqrt(2)",
        "assert cbrt(cbrt(2) - 1) == cbrt(1/9) - cbrt(2/9) + cbrt(4/9)",  # Ramanujan
        "assert max(sqrt(2), 1.5, 1) == 3/2, abs(1 - sqrt(2)) == sqrt(2) - 1",
        "assert minpoly(sqrt(2) + sqrt(3)) == t^4 - 10t^2 + 1",
        "assert minpoly(sqrt(x)*sqrt(4x), z) == z - 2x",
        "assert gradient(x^2*y) == [2x*y, x^2], hessian(x^2*y) == [[2y, 2x], [2x, 0]]",
        "assert subs(x - y, x=y, y=x) == y - x, subs(x*y, [x, y], [2, 3]) == 6",
        "assert discriminant(a*x^2 + b*x + c, x) == b^2 - 4a*c",
        "assert 3.14159 < pi < 3.1416, N(e, 5) == 2.7183, 2 in 0..3, 1 in {1, 5}",
        "r = minimize (x - 3)^2 + 1; assert r.x == 3, r.value == 1, r.status == optimal, r.count == 1",
        "var v[1..2]; r = solve v == [1, 2]; assert r.v[2] == 2, subs(sum(v), r) == 3",
        "import classics; assert motzkin(1, -1) == 0, robinson(1, 1, 0) == 0, choi_lam(1, 1, 1) == 0",
        "import test_functions; assert goldstein_price(0, -1) == 3, himmelblau(3, 2) == 0",
    ],
)
def test_facts(script):
    assert polylang.run(script + "; 1") == 1


@pytest.mark.parametrize("condition", ["1 + 1 == 3", "sqrt(2) > 1.41421356237309505", "1 < 2 < 2", "1/2 in 0..1"])
def test_false_assertions(condition):
    with pytest.raises(polylang.AssertionFailed):
        polylang.run(f"assert {condition}")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_algebra_agrees_with_sympy(seed):
    rng = random.Random(seed)
    s = polylang.Session()
    s.run("; ".join(f"{name} = x^3 + {text(polynomial(rng, 'xy', 2, 4))}" for name in "fg"))
    f, g = s["f"].to_sympy(), s["g"].to_sympy()
    assert s.run("f^7*g^5").to_sympy() == sympy.expand(f**7 * g**5)
    assert s.run("resultant(f, g, x)").to_sympy() == sympy.resultant(f, g, x).expand()
    assert s.run(f"{s.run('factor(6f^2*g/4)')} == 3f^2*g/2") is True
    for order in ("lex", "grevlex"):
        found = {sympy.Poly(p.to_sympy(), x, y).monic() for p in s.run(f'groebner([f, g], [x, y], order="{order}")')}
        assert found == {sympy.Poly(p, x, y).monic() for p in sympy.groebner([f, g], x, y, order=order)}


@pytest.mark.parametrize(
    "formula", ["sqrt(x^2 + y)/x", "exp(x*y)*sin(x) - log(x)", "atan(x)^2 + tan(x)*tanh(x)*cos(x)", "x^x"]
)
def test_derivatives_agree_with_sympy(formula):
    expected = sympy.diff(polylang.run(formula).to_sympy(), x).subs({x: 2, y: 3}).evalf(30)
    assert abs(polylang.run(f"N(subs(diff({formula}, x), x=2, y=3))").to_fraction() - Fraction(str(expected))) < 1e-24


def test_what_has_cancelled_is_still_undefined():
    with pytest.raises(polylang.InputError, match="zero"):
        polylang.run("subs(x/x, x, 0)")
    assert polylang.run("minimize x + 0*sqrt(x - 1)").value == 1
    assert polylang.run("solve (x^2 - 1)/(x - 1) == 2").count == 0
    assert polylang.run("solve x == -1 or sqrt(x) == 2").count == 1


def test_domains_join_every_query():
    s = polylang.Session()
    s.run("f = x + y; var x, y in [1, 2]; var k in 0..9; var b[1..2] in {-1, 1}")
    assert s.run("minimize f").value == 2
    assert s.run("maximize k + b[1] subject to k^2 <= 50").value == 8
    assert s.run("var x; minimize f").status == "unbounded"


def test_imports(tmp_path, cli):
    (tmp_path / "main.pl").write_text("import shapes\nscale = 100\narea(2)")
    (tmp_path / "shapes.pl").write_text("scale = 3\narea(r) = scale*r^2\n1 + 1")
    assert cli(tmp_path / "main.pl").stdout == "12\n"
    (tmp_path / "shapes.pl").write_text("\nimport main")
    assert "shapes.pl:2:8: error: importing main here makes a cycle" in cli(tmp_path / "main.pl").stderr


def test_latex():
    assert polylang.run("latex(x^2/2 + sqrt(y))") == r"\frac{x^{2}}{2} + \sqrt{y}"
