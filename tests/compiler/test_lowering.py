"""Each lowering must have exactly the graph of the expression that it stands for."""

import itertools
import random

import pytest
import sympy
from flint import fmpq
from programs import query_of
from random_problems import radical, text

import polylang
from polylang.algebra.polynomials.conditions import EQ, GE, Constraint
from polylang.algebra.polynomials.multivariate import generator
from polylang.algebra.systems.nlsat import find_point
from polylang.execution.races import Budget, attempt
from polylang.reductions.lowering.program import Lowering


def value_by_sympy(e, point):
    """None where it is undefined."""
    if not isinstance(e, tuple):
        return point.get(e, sympy.Integer(e) if isinstance(e, int) else None)
    operands = [value_by_sympy(operand, point) for operand in e[1:]]
    if None in operands or (e[0] == "sqrt" and operands[0] < 0) or (e[0] == "/" and sympy.simplify(operands[1]) == 0):
        return None
    rules = {"+": sympy.Add, "*": sympy.Mul, "-": lambda a, b: a - b, "/": lambda a, b: a / b, "sqrt": sympy.sqrt}
    rules |= {"cbrt": lambda a: sympy.real_root(a, 3), "abs": abs, "min": sympy.Min, "max": sympy.Max}
    return rules[e[0]](*operands)


def lowered_graph(e, by_expression):
    query = query_of(f"find x, y, t subject to t == {text(e)}")
    return attempt(Lowering(query, by_expression).lowered, Budget().limited(60_000_000))


def check_graph(e, lowered, points):
    ring, conditions = lowered.program.ring, lowered.program.conditions
    x, y, t = (generator(ring, lowered.names[name]) for name in "xyt")
    for a, b in points:
        here = [*conditions, Constraint(x - fmpq(a, 2), EQ), Constraint(y - fmpq(b, 2), EQ)]
        expected = value_by_sympy(e, {"x": sympy.Rational(a, 2), "y": sympy.Rational(b, 2)})
        found = find_point(ring, here)
        assert (found is None) == (expected is None), (text(e), a, b)
        if found is not None:
            middle, gap = fmpq(str(sympy.Rational(expected.evalf(40)))), fmpq(1, 10**30)
            assert find_point(ring, [*here, Constraint(gap**2 - (t - middle) ** 2, GE).negated()]) is None


GRID = list(itertools.product([-4, -2, -1, 0, 1, 2, 4], repeat=2))


@pytest.mark.slow
def test_random_expressions():
    second = 0
    for seed in range(40):
        rng = random.Random(seed)
        e = radical(rng, "xy"[: 1 + seed % 2], 2)
        try:
            graphs = [lowered_graph(e, by_expression) for by_expression in (False, True)]
        except polylang.InputError:  # a denominator that cancels to zero
            continue
        check_graph(e, graphs[0], rng.sample(GRID, 8))
        if graphs[1] and graphs[1].program != graphs[0].program:
            check_graph(e, graphs[1], rng.sample(GRID, 8))
            second += 1
    assert second >= 10


@pytest.mark.parametrize(
    "e",
    [
        ("+", ("sqrt", "x"), ("sqrt", "y")),
        ("-", ("sqrt", "x"), ("sqrt", "y")),
        ("sqrt", ("+", ("*", "x", "x"), ("sqrt", ("+", ("*", "y", "y"), 1)))),
        ("sqrt", ("-", 1, ("sqrt", "x"))),
    ],
    ids=text,
)
def test_one_variable_for_a_whole_expression(e):
    lowered = lowered_graph(e, True)
    assert len(lowered.meanings) == 1
    check_graph(e, lowered, GRID)


def test_an_isolated_point_keeps_the_first_lowering():
    query = "minimize x + sqrt(x^2*(x - 1)) using exact(lowering=expression)"
    assert "density condition fails" in polylang.run("explain " + query)
    assert polylang.run(query).points == ({"x": 0},)


@pytest.mark.parametrize("lowering", ["radical", "expression"])
def test_both_lowerings_give_the_answer(lowering):
    # By Cauchy and Schwarz, the maximum is sqrt(2)*sqrt(x + y).
    r = polylang.run(f"maximize sqrt(x) + sqrt(y) subject to x + y <= 4 using exact(lowering={lowering})")
    assert (r.value**2, r.points) == (8, ({"x": 2, "y": 2},))


def test_the_papers_sign_conditions():
    plan = polylang.run("explain minimize x*y - sqrt(x - 1) - sqrt(y - 1) using exact(lowering=expression)")
    assert "u1^4 - 2x*u1^2 - 2y*u1^2 + x^2 - 2x*y + y^2 + 4u1^2 == 0" in plan
    assert plan.count(">= 0") == 4 and "u1^2 - x - y + 2 >= 0" in plan and " u1 >= 0" in plan


def test_a_shared_subexpression_has_one_variable():
    plan = polylang.run("explain minimize x*sqrt(x + y) + y*sqrt(y + x) subject to (x + y)^(3/2) <= 1")
    assert plan.count("where") == 1
