"""The rules of calculus: proofs written by hand, a forgery for each condition, and random steps and identities."""

import json
import random
import re

import mpmath
import pytest
from written import is_true, stored, term, terms, value

from polylang.certificates.checking import checked
from polylang.certificates.evident import goal_of
from polylang.errors import Source
from polylang.proofs.goals import Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.calculus.derivatives import derivative, smoothness
from polylang.proofs.rules.calculus.steps import Arch, Concavity, Constant, Increasing, Period, Taylor
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.laws import Laws
from polylang.proofs.terms import EXISTS, FALSE, FUNCTIONS, PI, ZERO, Term, gap, named, quantified, substituted

DRAWN = {"laws", "Taylor", "concavity", "period", "increasing", "arch", "constant"}


def of(text):
    return substituted(term(text), {"pi": PI})


def taylor(start, order=1, side=1, facts=(), is_apart=False):
    return Taylor("x", of(start), order, side, terms(*facts), is_apart)


def between(low, high, is_apart=False):
    return Concavity("x", of(low), of(high), is_apart)


def row(claim, hypotheses, *steps):
    """A claim, its hypotheses and its steps, with one more that calls it evident for each goal that is left."""
    claim, *hypotheses = map(of, (claim, *hypotheses))
    names = tuple(sorted(claim.names.union(*(each.names for each in hypotheses))))
    pending = [goal_of(Statement(names, tuple(hypotheses), claim))]
    try:
        for step in (Laws(), *steps):
            pending += reversed(step.goals(pending.pop()))
    except Invalid:
        pending = []
    return claim, hypotheses, Laws(), *steps, *(Identity(goal.gap) for goal in reversed(pending))


PROOFS = {
    "the laws": row("log(a*b^2) + cosh(x)^2 + sin(2x) == log(a) + 2log(b) + sinh(x)^2 + 1 + 2sin(x)*cos(x)", ["b > 0"]),
    "a sign by amplitude": row("3 - sin(x) + cos(y)*sin(x) > 0", []),
    "the mean value theorem": row("sin(x) <= x", ["x >= 0"], taylor("0")),
    "from above": row("sin(x) >= x", ["x <= 0"], taylor("0", side=-1)),
    "Taylor's theorem": row("exp(x) >= 1 + x", [], taylor("0", 2, 0)),
    "apart from the start": row("exp(x) > 1 + x", ["x != 0"], taylor("0", 2, 0, is_apart=True)),
    "with a fact": row("log(x) <= x - 1", ["x > 0"], taylor("1", 2, 0, ["x > 0"])),
    "concavity": row("exp(x) <= 1 + (exp(1) - 1)*x", ["x >= 0", "x <= 1"], between("0", "1")),
    "a period": row("sin(x) < 2", [], Period("x", ZERO, of("2pi"))),
    "increasing": row("exp(a) > exp(b)", ["a > b"], Increasing("exp", *terms("a", "b"))),
    "an arch": row("cos(x) >= 0", ["2x + pi >= 0", "2x <= pi"], Arch(of("x + pi/2"))),
    "a constant": row("exp(pi) > 23", [], Constant()),
}
FORGERIES = {
    "a constant that is too small": row("exp(pi) > 24", [], Constant()),
    "a constant that is 0": row("log(exp(1)) > 1", [], Constant()),
    "no constant": row("exp(x) >= 1", [], Constant()),
    "a logarithm of factors of no sign": row("log(a^2) == 2log(abs(a) + a + (a - abs(a))/4)", []),
    "a root of a square": row("exp(log(a^2)/2) == a", []),
    "the root of a sine's square": row("sqrt(1 - cos(x)^2) == sin(x)", []),
    "an amplitude that is reached": row("1 - cos(x) > 0", []),
    "an amplitude that is too large": row("1 - cos(x) - sin(x) >= 0", []),
    "an arc of a sine": row("asin(sin(x)) == x", []),
    "the wrong side": row("sin(x) <= x", [], taylor("0")),
    "an odd order with no side": row("sin(x) <= x", [], taylor("0", side=0)),
    "a slope that is not 0": row("exp(x) >= 1", [], taylor("0", 2, 0)),
    "a start that is too low": row("x >= 1", ["x >= 0"], taylor("0")),
    "a start that moves": row("x^3 >= 0", [], taylor("x - x", 3, 1)),
    "a strict claim at the start": row("exp(x) > 1 + x", [], taylor("0", 2, 0)),
    "not apart": row("exp(x) > 1 + x", [], taylor("0", 2, 0, is_apart=True)),
    "apart with a weak slope": row("y^2*x > 0", ["x > 0"], taylor("0", is_apart=True)),
    "a pole between": row("-1/x >= 1", ["x >= -1"], taylor("-1")),
    "a pole at the start": row("log(x) >= 0", ["x > 0"], taylor("0")),
    "a kink between": row("abs(x) <= -x", [], taylor("-1", 2, 0)),
    "a kink at the start": row("-abs(x) >= 0", ["x >= 0"], taylor("0", 2)),
    "a fact that fails at the start": row("x^2 - 4 >= 0", ["x >= 0", "x + 2 >= 0"], taylor("-2", facts=["x >= 0"])),
    "a fact that fails at the point": row("x^2 - 4 >= 0", ["x <= 2"], taylor("2", side=-1, facts=["x <= 0"])),
    "a fact that is not linear": row(
        "x^3 - 3x + 1 >= 0", ["x^2 - 1 >= 0", "x + 1 >= 0"], taylor("-1", facts=["x^2 - 1 >= 0"])
    ),
    "a fact with a pole": row("x >= 1", ["1/x <= 1"], taylor("1", facts=["1/x <= 1"])),
    "a minimum between": row("min(x, 2 - x) >= 0", ["x >= 0"], taylor("0")),
    "a fact that is kept unasked": row("x^3 - 3x + 1 >= 0", ["x^2 - 1 >= 0", "x + 1 >= 0"], taylor("-1")),
    "an equation": row("x == 0", ["x >= 0"], taylor("0")),
    "a convex function": row("x^2 - x >= 0", ["x >= 0", "x <= 1"], between("0", "1")),
    "outside the ends": row("x - x^2 >= 0", ["x >= 0"], between("0", "1")),
    "an end that is too low": row("1 - 2x >= 0", ["x >= 0", "x <= 1"], between("0", "1")),
    "a strict claim at an end": row("x - x^2 > 0", ["x >= 0", "x <= 1"], between("0", "1")),
    "at an end, and apart": row("x - x^2 > 0", ["x >= 0", "x <= 1"], between("0", "1", True)),
    "apart and flat": row("y^2*(x - x^2) > 0", ["x > 0", "x < 1"], between("0", "1", True)),
    "a kink between the ends": row("abs(x) >= 1", ["x >= -1", "x <= 1"], between("-1", "1")),
    "half a period": row("sin(x) >= 0", [], Period("x", ZERO, PI), Arch(term("x"))),
    "no period": row("x >= 0", [], Period("x", ZERO, of("2pi"))),
    "an empty period": row("sin(x) >= 0", [], Period("x", of("2pi"), ZERO)),
    "a fact with no period": row("sin(x) >= 0", ["x < 0"], Period("x", ZERO, of("2pi"))),
    "a function that falls": row("cos(a) >= cos(b)", ["a >= b"], Increasing("cos", *terms("a", "b"))),
    "another gap": row("exp(a) >= 2exp(b)", ["a >= b"], Increasing("exp", *terms("a", "b"))),
    "equal arguments": row("exp(a) > exp(b)", ["a >= b"], Increasing("exp", *terms("a", "b"))),
    "past the arch": row("sin(x) >= 0", ["x >= 0"], Arch(term("x"))),
    "the foot of the arch": row("sin(x) > 0", ["x >= 0", "x < pi"], Arch(term("x"))),
    "another wave": row("cos(x) >= 0", ["x >= 0", "x <= pi"], Arch(term("x"))),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_by_each_rule(name):
    text = stored(*PROOFS[name])
    assert is_true(text) and checked(Source("", text))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    text = stored(*FORGERIES[name])
    assert not is_true(text), "it would do no harm"
    with pytest.raises(Invalid, match="step"):
        checked(Source("", text))


def random_term(draw, depth):
    if not depth or draw.random() < 0.15:
        return draw.choice(["x", "x", "x", "y", "y", "1", "2", "(-1)", "(1/2)", "pi", "(pi/3)"])
    shapes = [
        "{} + {}",
        "{} - {}",
        "{}*{}",
        "{}/{}",
        "{}^(y + 0)",
        "{}^2",
        "{}^(-1)",
        "sqrt({})",
        "cbrt({})",
        "abs({})",
    ]
    shape = draw.choice(draw.choice([shapes, [f"{name}({{}})" for name in (*FUNCTIONS, "exp", "log", "sin", "cos")]]))
    return f"({shape.format(random_term(draw, depth - 1), random_term(draw, depth - 1))})"


def data_of(each):
    return json.loads(stored(Term(">=", [each, ZERO]), []))["theorems"][0]["statement"]["claim"][1]


def atom_value(context, place, point):
    atom = context.atoms.listed[place]
    if atom.name or atom.function == "pi":
        return point[atom.name] if atom.name else +mpmath.pi
    base = ratio_value(context, atom.base, point)
    if atom.function:
        return value([atom.function, "u"], {"u": base})
    return value(["root", "u", str(atom.order)], {"u": base})


def ratio_value(context, ratio, point):
    atoms = {place: atom_value(context, place, point) for place in ratio.used}
    above, below = (
        sum(
            mpmath.mpf(int(c.p)) / int(c.q) * mpmath.fprod(x ** int(m[i]) for i, x in atoms.items())
            for m, c in p.terms()
        )
        for p in (ratio.above, ratio.below)
    )
    return above / below


@pytest.mark.parametrize("seeds", [150, pytest.param(6000, marks=pytest.mark.slow)])
def test_the_laws_keep_a_value_and_the_derivative_is_its_slope(seeds):
    compared = 0
    for seed in range(seeds):
        draw = random.Random(seed)
        each, signs = of(random_term(draw, 3)), {name: draw.choice((1, -1)) for name in "xy"}
        facts = [Term(">" if sign > 0 else "<", [named(x), ZERO]) for x, sign in signs.items() if draw.random() < 0.7]
        with mpmath.workdps(80):
            point = {x: mpmath.mpf(sign * draw.uniform(0.1, 2)) for x, sign in signs.items()}
            try:
                values = [value(data_of(part), point) for part in (each, *map(gap, smoothness(each, "x")))]
                [goal] = Laws().goals(goal_of(Statement(("x", "y"), tuple(facts), Term(">=", [each, ZERO]))))
                ratio = goal.context.value(each)
            except (ArithmeticError, Invalid):
                continue
            if all(1e-9 < abs(x) < 1e9 for x in values):
                slope = mpmath.diff(
                    lambda x, each=each, point=point: value(data_of(each), point | {"x": x}), point["x"]
                )
                assert mpmath.almosteq(ratio_value(goal.context, ratio, point), values[0], 1e-15, 1e-15), seed
                assert mpmath.almosteq(value(data_of(derivative(each, "x")), point), slope, 1e-15, 1e-15), seed
                compared += 1
    assert compared > seeds / 3


def random_step(draw, rule):
    """A step by this rule, with a term whose sign is often what the step proves."""
    f, (start, other) = random_term(draw, draw.randint(0, 2)), draw.sample(["0", "1", "-1", "2", "y"], 2)
    order, side, is_apart = draw.choice((1, 1, 2, 3)), draw.choice((1, 1, -1, -1, 0)), draw.random() < 0.2
    at_start = re.sub(r"\bx\b", f"({start})", f)
    return {
        "laws": (f, Laws()),
        "Taylor": (f"{f} - {at_start}", taylor(start, order, side, draw.choice([[], [], ["x > 0"]]), is_apart)),
        "concavity": (f"{draw.randint(0, 3)} - {f}", between(*draw.choice([("0", "1"), (start, other)]), is_apart)),
        "period": (f"{draw.randint(1, 3)} - sin({f})", Period("x", ZERO, of(draw.choice(["2pi", "pi", "4pi"])))),
        "increasing": (f"exp({f}) - exp({start})", Increasing("exp", of(f), of(start))),
        "arch": (f"sin({f})", Arch(of(f))),
        "constant": (f"{at_start} - {other}", Constant()),
    }[rule]


def random_proof(draw, rule):
    left, step = random_step(draw, rule)
    ends = (draw.choice(("0", "0", "1", "-1", "2", "y", "pi")) for _ in range(2))
    known = [f"x {draw.choice(('>', '>=', '<=', '<'))} {end}" for end in ends]
    known = draw.choice([known, known, ["x >= 0", "x <= 1"], [known[0], "x >= 0", "x <= pi"]])
    return row(f"{left} {draw.choice(('>=', '>=', '>'))} 0", [*known, "y^2 >= 0"], step)


@pytest.mark.parametrize("rule", sorted(DRAWN))
@pytest.mark.parametrize("wanted", [3, pytest.param(150, marks=pytest.mark.slow)])
def test_no_step_proves_what_a_point_refutes(wanted, rule):
    """The rule is drawn until so many of its proofs are accepted, and not for want of any point."""
    tested = 0
    for seed in range(100 * wanted):
        try:
            proof = random_proof(random.Random(f"{rule} {seed}"), rule)
            checked(Source("", text := stored(*proof)))
        except Invalid:
            continue
        assert is_true(text), seed
        if (tested := tested + (not is_true(stored(FALSE, proof[1])))) == wanted:
            break
    assert tested == wanted


def test_a_bound_variable_is_not_the_one_in_the_period():
    """The period is pi where y == 2, but the y of the claim is 1."""
    claim = quantified(EXISTS, term("y == 1 and sin(x*y) >= 0"), "y")
    with pytest.raises(Invalid, match="not a comparison"):
        Period("x", ZERO, of("2pi/y")).goals(goal_of(Statement(("x", "y"), terms("y == 2", "y > 0"), claim)))
