"""A name in LaTeX stands for that name, and for nothing else."""

import pytest

import polylang


@pytest.mark.parametrize("name", ["crabs", "farm", "local", "xdot", "enorm", "xprime", "xavg", "Alpha", "omicron"])
def test_a_word_is_text(name):
    assert polylang.run(f"var {name}; latex({name}^2)") == rf"\text{{{name}}}^{{2}}"


@pytest.mark.parametrize(
    ("script", "latex"),
    [
        ("var x__2; latex(x__2)", r"\text{x}\_\_\text{2}"),
        ("var x_abs; latex(x_abs)", r"x_{\text{abs}}"),
        ("var alpha, x_1, y2; latex(alpha*x_1 + y2)", r"\alpha x_{1} + y_{2}"),
        ("var x_1, x1; latex(x1 - x_1)", r"\text{x1} - \text{x}\_\text{1}"),
        ("var crabs, price; latex(crabs*price)", r"\text{crabs} \, \text{price}"),
        ("var crabs; latex([crabs, 1])", r"\left[ \text{crabs}, \  1\right]"),
        ("var crabs; latex([[crabs], [1]])", r"\left[\begin{matrix}\text{crabs}\\1\end{matrix}\right]"),
        ("var i; latex(complex(i, 1))", r"\text{i} + i"),
    ],
)
def test_names(script, latex):
    assert polylang.run(script) == latex


def test_every_door_spells_names_alike():
    session = polylang.Session()
    result = session.run("var crabs; r = solve crabs^2 <= 1")
    for latex in (session.run("latex(r.set)"), result.set._repr_latex_(), result._repr_mimebundle_()["text/latex"]):
        assert r"\text{crabs}" in latex and "|" not in latex
    assert session.run("crabs + 1")._repr_latex_() == r"$\text{crabs} + 1$"


def test_a_python_function_keeps_its_name():
    session = polylang.Session()
    session["crabs"] = lambda x: x
    assert session.run("latex(crabs(x)^2)") == r"\text{crabs}{\left(x \right)}^{2}"
