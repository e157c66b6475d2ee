"""The rule that a box holds a point: what its prover finds, and that no numbers prove a point that is not there."""

import random

import pytest
from flint import fmpq, fmpq_poly
from written import stored, term, terms

from polylang.algebra.numbers.decimals import Enclosure
from polylang.certificates import checking
from polylang.certificates.evident import goal_of
from polylang.errors import Source
from polylang.numeric.points.certificates import in_a_box
from polylang.proofs.goals import Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.krawczyk import Krawczyk
from polylang.proofs.terms import EXISTS, Term, conjuncts, quantified

OMEGA = fmpq(5671432904097838729999686622, 10**28)  # Lambert's W(1), OEIS A030178
DRAWN = {"Krawczyk"}


def some(text, names="x"):
    return quantified(EXISTS, Term("and", conjuncts(term(text))), names)


def at(centre, radius, equation, inverse):
    return Krawczyk((fmpq(centre),), fmpq(radius), ("x",), terms(equation), ((fmpq(inverse),),))


PROOFS = {"a zero": (some("x^2 - 2 == 0 and x > 1"), [], at("7/5", "1/10", "x^2 - 2", "1/3"))}

FORGERIES = {
    "no zero": (some("x^2 + 1 == 0"), [], at(0, 2, "x^2 + 1", 1)),
    "no inverse": (some("x^2 + 1 == 0"), [], at(0, 2, "x^2 + 1", 0)),
    "no radius": (some("x^2 + 1 == 0"), [], at(0, -1, "x^2 + 1", 1)),
    "a pole": (some("1/x == 0"), [], at(0, 1, "1/x", -1)),
    "an undefined point": (some("x + 0*sqrt(x - 1) == 0"), [], at(0, "1/2", "x + 0*sqrt(x - 1)", 1)),
    "an undefined constraint": (some("x == 0 and sqrt(x - 1) >= 0"), [], at(0, "1/2", "x", 1)),
    "a kink": (some("abs(x) + 1/10 == 0"), [], at(0, 1, "abs(x) + 1/10", 1)),
    "the end of a domain": (some("sqrt(x) + 1 == 0"), [], at(1, 1, "sqrt(x) + 1", 0)),
    "no bound": (some("exp(exp(x)) == 0"), [], at(0, 99, "exp(exp(x))", 0)),
    "an equation with a stranger": (some("x^2 + 1 == 0"), [], at(0, 1, "x + 0*y", 1)),
    "a strict inequality": (some("x == 0 and x > 0"), [], at(0, 1, "x", 1)),
    "an inequality that holds at the centre": (some("x == 0 and 10x >= 1"), [], at("1/10", 1, "x", 1)),
    "an integer at the centre": (some("2x - 1 == 0 and integer(x)"), [], at(0, 1, "2x - 1", "1/2")),
    "more equations than unknowns": (
        some("x == 0 and x - 1 == 0"),
        [],
        Krawczyk((fmpq(0),), fmpq(1), ("x",), terms("x", "x - 1"), ((fmpq(1), fmpq(0)),)),
    ),
    "an unknown twice": (
        some("x == 0 and x - 1 == 0"),
        [],
        Krawczyk((fmpq(0),), fmpq(9), ("x", "x"), terms("x", "x - 1"), ((fmpq(1), fmpq(0)), (fmpq(0), fmpq(1)))),
    ),
    "a parameter": (some("x == 0 and x >= y"), [], at(0, 1, "x", 1)),
    "another claim": ("x == 0", [], at(0, 1, "x", 1)),
}


def test_a_proof():
    assert checking.checked(Source("", stored(*PROOFS["a zero"])))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    with pytest.raises(Invalid, match="step"):
        checking.checked(Source("", stored(*FORGERIES[name])))


@pytest.mark.parametrize(
    ("text", "y"),
    [
        ("x*exp(x) == 1 and y == 2 and x < y", 2),
        ("x*exp(x) >= 1 and x + y <= 1 and 2x + 2y == 2 and x + y == 1", 1 - OMEGA),
        ("(x > 1 or x + log(x) == 0) and integer(y)", 3),
    ],
)
def test_the_prover(text, y):
    room = fmpq(1, 10**26)
    box = {
        "x": Enclosure(OMEGA - room, OMEGA + room),
        "y": Enclosure(fmpq(y) - room * (y < 1), fmpq(y) + room * (y < 1)),
    }
    claim = some(text, "xy")
    assert checking.checked(Source("", stored(claim, [], *in_a_box(goal_of(Statement((), (), claim)), box))))


def test_a_box_that_is_accepted_has_a_zero():
    rng, accepted = random.Random(0), 0
    for _ in range(300):
        p = fmpq_poly([rng.randint(-4, 4) for _ in range(4)])
        text = " + ".join(f"({p[k]})*x^{k + 1}" for k in range(3)) + f" + ({p[3] or 1})"
        p = p.truncate(3).left_shift(1) + (p[3] or 1)
        centre, radius = fmpq(rng.randint(-6, 6), 4), fmpq(1, rng.choice([1, 3, 5]))
        step = at(centre, radius, text, 1 / (p.derivative()(centre) or fmpq(1)))
        try:
            checking.checked(Source("", stored(some(f"{text} == 0"), [], step)))
        except Invalid:
            continue
        accepted += 1
        assert p(centre - radius) * p(centre + radius) < 0
    assert accepted > 5
