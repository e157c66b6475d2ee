"""Text from other systems and from PDFs works, or gets the right spelling."""

import pytest

import polylang


@pytest.mark.parametrize(
    "script",
    [
        "minimize x**2 - 2*x subject to x >= -5 && x <= 5",
        "MINIMIZE(x^2 - 2x)",
        "minimize xˆ2 ‐ 2 ∗ x\u2028subject to x \u0338= 0",
        "r = ﬁnd x where x ≤ −1, x ≥ −1\nminimize y\u2062*y + r.x\x1a",
    ],
)
def test_what_works(script):
    assert polylang.run(script).value == -1


@pytest.mark.parametrize(
    ("script", "hint"),
    [
        ("Minimize[{x^2, x > 1}, x]", "write minimize x^2 - x subject to"),
        ("Minimize[x^2 - x, x]", "write minimize x^2 - x subject to"),
        ("var('x y')", "write var x, y"),
        ("x, y = symbols('x y')", "write var x, y"),
        ("syms x y", "write var x, y"),
        ("minimize x subject to x => 1", "write >="),
        ("minimize x subject to x =< 1", "write <="),
        ("minimize x subject to x >= 1,5", "1.5"),
        ("minimize (x - 0,5)^2", "0.5"),
        ("minimize x^2 + 1,5", "with a point"),
        ("a = 2,5", "2.5"),
        ("maximize x subject to x <= 10,500", "write 10500"),
        ("maximize x subject to x <= 1,000,000", "write 1000000"),
        ("minimize x + y subject to y integer", "var y: integer"),
        ("minimize x^2 + y^2 over x, y", "leave the list of them out"),
        ("minimize sin x", "sin(x)"),
        ("minimize sin^2(x)", "sin(x)^2"),
        ("minimize xsin(x)", "x*sin"),
        ("minimize 2pir", "pi*r"),
        ("minimize sin(x) on [0, pi]", "subject to"),
        ("minimize sin(x) for x in [0, pi]", "subject to"),
        ("minimize sin(x), 0 <= x <= pi", "subject to"),
        ("minimize x using exact subject to x >= 1", "comes last"),
        ("solve sin(x) == sin(30°)", "radians"),
        ("Sqrt[2]", "sqrt(x)"),
        ("np.sqrt(2)", "sqrt(x)"),
        ("f := x^2", "write ="),
        ("minimize x st x ~= 1", "!="),
        ("minimize x st x \\leq 1", "LaTeX"),
        ("minimize xÂ²", "UTF-8"),
        ("(9 - 1) mod 7", "a % b"),
        ("x mod 7", "a % b"),
        ("[i*a for (i, a) in enumerate([3, 4])]", "1..len(x)"),
        ("covers = [[1, 2], [2, 3, 4]]", "sets"),
        ("data = [[1, 2], [3, 4]]; data.x", "A[:, 2]"),
    ],
)
def test_what_gets_a_hint(script, hint):
    with pytest.raises(polylang.InputError) as caught:
        polylang.run(script)
    assert hint in caught.value.hint
