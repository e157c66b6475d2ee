"""The rules for quantifiers and for exhaustion, each on proofs and on forgeries of statements that are false."""

import random

import pytest
import z3
from flint import fmpq, fmpz_poly
from formula_values import Undefined
from generated_proofs import Draw, data
from strict_values import real, value
from written import term, terms

from polylang.certificates import checking
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import to_json
from polylang.errors import Source
from polylang.proofs.context import Context
from polylang.proofs.fields import Formula
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.coding import reader
from polylang.proofs.rules.exhaustion.cells import Cells
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.rules.logic import Substitution
from polylang.proofs.rules.quantifiers import Arbitrary, Witness
from polylang.proofs.terms import EXISTS, FALSE, FORALL, PI, ROOT_OF, Term, named, number, quantified, substituted

HERE, X, XY, XYZ = (Exhaustion(tuple(names)) for names in ("", "x", "xy", "xyz"))
DRAWN = {"witness", "arbitrary", "exhaustion"}


def root_of(position, *coefficients):
    return Term(ROOT_OF, map(number, (position, *coefficients)))


def having(text, r):
    return substituted(term(text), {"r": r})


def some(text, names="x"):
    return quantified(EXISTS, term(text) if isinstance(text, str) else text, names)


def every(text, names="x"):
    return quantified(FORALL, term(text), names)


def at(*values):
    return Witness(terms(*values))


def matrix(*rows):
    return Term(">>", (Term("row", terms(*row.split())) for row in rows))


def checked(claim, hypotheses, *steps):
    formulas = [term(x) if isinstance(x, str) else x for x in (claim, *hypotheses)]
    names = sorted(set().union(*(formula.names for formula in formulas)))
    statement = Statement(tuple(names), tuple(formulas[1:]), formulas[0])
    return checking.checked(Source("", to_json(Derivation(statement, steps))))


PLASTIC, WHOLE = root_of(1, -1, -1, 0, 1), Term("integer", [named("x")])
CROWDED = fmpz_poly([-2, 0, 1]) ** 2 * fmpz_poly([-2 * 10**80 - 1, 0, 10**80])
PROOFS = {
    "a rational point": (some("x^2 < x"), [], at("1/2"), HERE),
    "an algebraic point": (some("x^3 == x + 1 and x > 1"), [], Witness((PLASTIC,)), HERE),
    "a curve": (some("1/x <= 1/s"), ["s >= 1"], at("s"), *[Exhaustion(("s",))] * 2),
    "for all": (every("x^2 + 1 > x"), [], Arbitrary(), X),
    "nested roots": ("sqrt(5 + 2*sqrt(6)) == sqrt(2) + sqrt(3)", [], HERE),
    "a root of another polynomial": (Term("==", [PLASTIC**2, root_of(1, -1, 1, -2, 1)]), [], HERE),
    "a singular matrix": (matrix("1 sqrt(2)", "sqrt(2) 2"), [], HERE),
    "a bound that is touched": ("x^4 - 4*x^2 >= -4", [], X),
    "roots of a variable": ("sqrt(x) + sqrt(2 - x) <= 2", [], X),
    "integers": ("x^2 >= x", [WHOLE, "x >= -3", "x <= 3"], X),
    "a best constant": ("k <= 2", [every("x^2 + 1 >= k*x")], Exhaustion(("k",))),
    "quantifiers in turn": (quantified(FORALL, some("x*y == 1 or x == 0", "y"), "x"), [], HERE),
    "a matrix with variables": ("x >= 0", [matrix("x 1", "1 y")], XY),
    "a circle": ("x + y <= sqrt(2)", ["x^2 + y^2 == 1"], XY),
    "a polynomial that vanishes on a line": ("z >= 0 or x == 0", ["x*z == y", "x*y >= 0"], XYZ),
}
FORGERIES = {
    "the wrong point": (some("x^2 < x"), [], at("1"), HERE),
    "too few values": (some("x < y and y < x", "xy"), [], at("0"), HERE),
    "a value that is undefined": (some("x - x == 0 and x^2 < 0"), [], at("sqrt(-1)"), HERE, HERE),
    "a body that is undefined": (some("0*sqrt(-1 - x^2) == 0"), [], at("0"), HERE, HERE),
    "a value with a stranger": (some("x^2 < 0"), [], at("y"), Exhaustion(("y",))),
    "a witness for all": (every("x >= 0"), [], at("1"), HERE),
    "a captured variable": (some(every("x == y", "y")), ["y >= 0"], at("y"), HERE),
    "a variable that is not new": (every("x >= 0"), ["x >= 0"], Arbitrary(), X),
    "undefined for some": (every("sqrt(x) >= 0"), [], Arbitrary(), X, X),
    "a bound variable is replaced": (every("x == 0"), ["x == 0"], Substitution(("x",), terms("0"), (), (), ()), HERE),
    "nearly equal": ("sqrt(10^80 + 1) == 10^40", [], HERE),
    "nearly equal, and not algebraic": (Term("==", [Term("exp", [term("-10^6")]), number(0)]), [], HERE),
    "another root": (Term("==", [term("-sqrt(2)"), root_of(2, -2, 0, 1)]), [], HERE),
    "no root": (Term("==", [term("14142135623730950488016887242097/10^31"), root_of(2, -2, 0, 1)]), [], HERE),
    "a simple root beside a double one": (
        Term(">", [root_of(1, *CROWDED.coeffs()), root_of(2, *CROWDED.coeffs())]),
        [],
        HERE,
    ),
    "the double one is first": (Term("<", [root_of(3, *CROWDED.coeffs()), root_of(2, -2, 0, 1)]), [], HERE),
    "no such root": (having("r == r", root_of(1, 1, 0, 1)), [], HERE),
    "a root of a fraction": (Term(">", [root_of(1, fmpq(-1, 2), 1), term("3/4")]), [], HERE),
    "a negative pivot": (matrix("1 2", "2 3"), [], HERE),
    "a zero pivot": (matrix("0 1", "1 5"), [], HERE),
    "no symmetry": (matrix("1 0", "9 1"), [], HERE),
    "no integer": (some(WHOLE), [], at("1/2"), HERE),
    "a variable that is not sampled": ("x >= 0", [], HERE),
    "a name twice": ("x >= 0", [], Exhaustion(("x", "x"))),
    "false beyond a number that is not algebraic": ("y < x", [Term("in", [named("x"), PI])], XY),
    "a factor that is 0 in disguise": ("(sqrt(5 + 2*sqrt(6)) - sqrt(2))*x - sqrt(3)*x + y > 0", ["y == 0"], XY),
    "false at one irrational point": ("x^4 - 4*x^2 > -4", [], X),
    "false on a tiny interval": ("x^4 - 4*x^2 >= -4 + 1/10^60", [], X),
    "false beyond a pole": ("1/(x - 7) < 0", [], X),
    "false beyond a kink": ("abs(x - 7) == 7 - x", [], X),
    "false at the end of a domain": ("x > 1", ["sqrt(x - 1) >= 0"], X),
    "false between integers": ("x^2 >= x", ["x >= -3", "x <= 3"], X),
    "false at the last integer": ("x < 3", [WHOLE, "x >= -3", "x <= 3"], X),
    "integers that no sample meets": ("x < 7", [WHOLE, "2*x != 15", "x < 9", "x^2 < 81"], X),
    "a function between samples": (Term("<", [Term("exp", [named("x")]), number(9)]), [], X),
    "for all but one": (quantified(FORALL, some("(x^2 - 2)*y == 1", "y"), "x"), [], HERE),
    "for all but one value of the constant": ("k^2 != 2", [every("(k^2 - 2)*x < 1")], Exhaustion(("k",))),
    "some, but undefined": (some("0*sqrt(-1 - x^2) == 0"), [], HERE),
    "for all of an unknown kind": (quantified(FORALL, WHOLE, "x"), [], HERE),
    "a bound name that is free too": (every("x > 0"), ["x > 0"], X),
    "a matrix at one point": (FALSE, [matrix("x-7 0", "0 7-x")], X),
    "an isolated point": (FALSE, ["(x^2 - 2)^2 + (y - x)^2 <= 0"], XY),
    "a small oval": (FALSE, ["(x - 7)^2 + (y^2 - 3)^2 < 1/10^9"], XY),
    "an asymptote": ("x > 7", ["(x - 7)*y > 1"], XY),
    "two curves that cross": (FALSE, ["y == x^3", "y == 7 - x"], XY),
    "over a line on which it vanishes": ("z < 7", ["x*z == y", "x == 0", "y == 0"], XYZ),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof(name):
    assert checked(*PROOFS[name])


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery(name):
    with pytest.raises(Invalid):
        checked(*FORGERIES[name])


def test_words_have_no_proof():
    statement = Statement((), (), term("1 >= 0"), "every even number is a sum of two primes")
    with pytest.raises(Invalid):
        checking.checked(Source("", to_json(Derivation(statement, (HERE,)))))


def _is_true(text, a):
    try:
        return value(text.replace("Schur", ""), {"a": real(a)})
    except Undefined:
        return False


def _is_accepted(claim, first, last):
    try:
        goals = first.goals(Statement((), (), claim).goal(Context))
        return not any(last.goals(goal) for goal in goals)
    except Invalid:
        return False


@pytest.mark.parametrize("seeds", [100, pytest.param(5000, marks=pytest.mark.slow)])
def test_no_quantifier_is_proved_that_a_point_refutes(seeds):
    accepted = []
    for seed in range(seeds):
        draw, a = Draw(seed), random.Random(seed).randint(-2, 2)
        text = f"{draw.term(2, 'a')} {draw.above()} {draw.one_of(0, 1, -1, 'a')}"
        body = reader(Formula)(data(text))
        if _is_accepted(quantified(EXISTS, body, "a"), Witness((number(a),)), HERE):
            accepted.append(EXISTS)
            assert _is_true(text, a), text
        if _is_accepted(quantified(FORALL, body, "a"), Arbitrary(), Exhaustion(("a",))):
            accepted.append(FORALL)
            assert all(_is_true(text, x) for x in range(-3, 4)), text
    assert min(map(accepted.count, (EXISTS, FORALL))) > seeds / 20


def test_a_witness_can_not_widen_the_domain_of_a_power():
    """With an exponent that is a name, the base is positive. With the number 3 it would not be."""
    with pytest.raises(Invalid, match="exponent"):
        checked(some(some("y^x < 0", "y")), [], at("3"), at("-1"), HERE)


def _comparison(draw, names):
    """As a term, and for z3. Small coefficients make curves touch and cross."""
    parts = [(draw.choice([-2, -1, 1, 1, 2]), draw.choices(names, k=draw.randint(0, 2))) for _ in range(3)]
    relation = draw.choice([">=", ">=", ">", "==", "!="])
    ours = term(" + ".join("*".join([f"({c})", *factors]) for c, factors in parts) + f" {relation} 0")
    theirs = z3.Sum([z3.Product([z3.RealVal(c), *map(z3.Real, factors)]) for c, factors in parts])
    return ours, {">=": theirs >= 0, ">": theirs > 0, "==": theirs == 0, "!=": theirs != 0}[relation]


@pytest.mark.parametrize("seeds", [15, pytest.param(1000, marks=pytest.mark.slow)])
def test_exhaustion_finds_a_set_empty_only_if_z3_does(seeds):
    verdicts = []
    for seed in range(seeds):
        draw = random.Random(seed)
        names = ("x", "y", "z")[: draw.choice([2, 2, 3])]
        ours, theirs = zip(*(_comparison(draw, names) for _ in range(4)), strict=True)
        solver = z3.SolverFor("QF_NRA")
        solver.add(*theirs)
        try:
            is_empty = not Exhaustion(names).goals(goal_of(Statement(names, ours, FALSE)))
        except Invalid:
            is_empty = False
        verdicts.append((is_empty, solver.check() == z3.unsat))
    assert (True, False) not in verdicts
    assert verdicts.count((True, True)) > 0.9 * sum(theirs for _, theirs in verdicts) > 0


def test_the_samples_follow_from_the_comparisons_alone():
    """The roots are -sqrt(2), sqrt(2) and 3. The last is no sample, since only a strict comparison has it."""
    samples = Cells({}, ["x"], terms("x^2 >= 2", "x < 3")).samples({}, "x")
    assert list(samples) == [*terms("-3", "0", "2", "4"), root_of(1, -2, 0, 1), root_of(2, -2, 0, 1)]


def _with_a_kink(draw):
    """A comparison in x and y, or the same with an absolute value on its right. As a term, and for z3."""
    (ours, theirs), (inner, other) = _comparison(draw, "xy"), _comparison(draw, draw.choice("xy"))
    if draw.random() < 0.6:
        return ours, theirs
    return Term(">=", [ours.parts[0], Term("abs", inner.parts[:1])]), theirs.arg(0) >= z3.Abs(other.arg(0))


@pytest.mark.slow
def test_exhaustion_refutes_a_quantified_formula_only_if_z3_does():
    verdicts, seeds = [], 400
    for seed in range(seeds):
        draw = random.Random(seed)
        ours, theirs = zip(_with_a_kink(draw), _with_a_kink(draw), strict=True)
        bound, other = _comparison(draw, "x")
        kind, quantify = draw.choice([(EXISTS, z3.Exists), (FORALL, z3.ForAll)])
        word, join = draw.choice([("and", z3.And), ("or", z3.Or)])
        solver = z3.SolverFor("NRA")
        solver.set("rlimit", 10**6)
        solver.add(quantify([z3.Real("y")], join(*theirs)), other)
        facts = (quantified(kind, Term(word, ours), "y"), bound)
        try:
            is_empty = not X.goals(Statement(("x",), facts, FALSE).goal(Context))
        except Invalid:
            is_empty = False
        verdicts.append((is_empty, str(solver.check())))
    assert (True, "sat") not in verdicts
    assert verdicts.count((True, "unsat")) > 9 * verdicts.count((False, "unsat")) + seeds / 10
