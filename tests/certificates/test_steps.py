"""Each rule of algebra, on a proof written by hand, and on a forgery that would prove something false with it."""

import json
from pathlib import Path

import pytest
from flint import fmpq
from written import is_true, stored, term, terms

import polylang
from polylang.certificates import checking, files
from polylang.errors import Source
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.boxes import Cut, Tree
from polylang.proofs.rules.comparisons import Holder, Identity, Means, Power, WeightedMeans
from polylang.proofs.rules.logic import Cases, Continuity, Each, Lemma, Order, Substitution, Supposition
from polylang.proofs.rules.symmetric import Border
from polylang.proofs.terms import AM_GM, CYCLIC, SCHUR, SYMMETRIC, Term, named, number

HERE = Path(__file__).parent
ABC, AB = ("a", "b", "c"), ("a", "b")


def by(rest="0", multiplier="1", remaining=None, vanishing="0"):
    return Identity(term(rest), term(multiplier), remaining and term(remaining), term(vanishing))


def known(theorem, text):
    return Identity(Term(theorem, [term(text)]))


def tree(high, premises, *nodes):
    nodes = (Cut("x", fmpq(node)) if isinstance(node, str) else tuple(map(fmpq, node)) for node in nodes)
    return Tree((fmpq(0),), (fmpq(high),), terms(*premises), tuple(nodes))


POSITIVE, SCHURS = ["a > 0", "b > 0", "c > 0"], "cyclic_sum(a*(a - b)*(a - c), [a, b, c])"
SQUARE = Substitution(("a",), terms("x^2"), ("x",), terms("sqrt(a)"), ())
CAUCHY = Holder(*terms("1/a + 1/b", "a + b", "1 + 1"), 1, term("4/(a + b)"), True)
ROOTS = Holder(*terms("1 + 1", "a + b", "sqrt(a) + sqrt(b)"), 1, term("c"), False)
HALVES = WeightedMeans(terms("a", "b"), terms("a", "b"), False)
HALVES_GAP = term("a^2 + b^2") - Term("^", terms("a", "a")) * Term("^", terms("b", "b"))
RANGE = Term("range", [named("x"), number(0), number(1)])
SMALL = "a*b + b*c + c*a"

PROOFS = {
    "identity": ("a + 1/a >= 2", ["a > 0"], by("(a - 1)^2", "a")),
    "an equation": ("a^2 + b^2 >= 2", ["a*b == 1"], by("(a - b)^2")),
    "Schur": (f"{SCHURS} >= 0", POSITIVE, known(SCHUR, SCHURS)),
    "AM-GM": ("a^3 + 2 >= 3a", ["a >= 0"], known(AM_GM, "a^3 - 3a + 2")),
    "lemma": (
        "a + b > 2",
        ["a > 2", "b > 2"],
        Lemma(term("a > 1"), CYCLIC, AB),
        by("1 + (2a - 4)/2"),
        by("(2a - 2)/2 + (2b - 2)/2"),
    ),
    "order": ("abs(a - b) <= a + b", ["a >= 0", "b >= 0"], Order(SYMMETRIC, AB), by("2b")),
    "substitution": ("a + 1 >= 2sqrt(a)", [], SQUARE, by("(abs(x) - 1)^2")),
    "cases": ("abs(x) + x^3 >= x^2*abs(x) + 2x^3 - 2x^2*abs(x)", [], Cases(term("x >= 0")), by("x"), by("-x - 2x^3")),
    "a range": ("x^2 <= x", [RANGE], Cases(RANGE), by(), by()),
    "each": ("x^2 >= 0 and x^4 >= 0", [], Each(), by("x^2"), by("x^4")),
    "supposition": ("x > 0 or x^3 <= 0", [], Supposition(term("x^3 <= 0")), by("-x^3")),
    "continuity": ("a*b >= 0", ["a >= 0", "b >= 0"], Continuity(term("a + b")), by("a*b*(a + b)", "a + b")),
    "power": ("sqrt(x^2 + 1) >= x", [], Power(*terms("sqrt(x^2 + 1)", "x"), 2), by("1")),
    "Cauchy": ("1/a + 1/b >= 4/(a + b)", POSITIVE[:2], CAUCHY, by()),
    "Cauchy from above": ("sqrt(a) + sqrt(b) <= c", ["c >= 0", "c^2 == 2a + 2b"], ROOTS, by()),
    "means": ("a + 1/a >= 2", ["a > 0"], Means(*terms("a + 1/a", "1"), 1, term("2")), by()),
    "weighted means": (Term(">=", [HALVES_GAP, number(0)]), ["a + b == 1"], HALVES, Identity(HALVES_GAP)),
    "pqr": (f"(a + b + c)^2 >= 3({SMALL})", POSITIVE, Border(()), by("(a - b)^2"), by("a^2 - a*b + b^2")),
    "tree": ("x^2 - x > -1", ["x >= 0", "x <= 2"], tree(2, [], "1", [1], [1])),
}

FORGERIES = {
    "sides that differ": ("a >= 1", [], by("a^2")),
    "a rest of no sign": ("a >= 0", [], by("a")),
    "a weak rest": ("a^2 > 0", [], by("a^2")),
    "a multiplier of no sign": ("a >= 0", [], by("a^2", "a")),
    "a multiplier that may be 0": ("b >= 0", ["a >= 0", "a*b >= 0"], by("a*b", "a")),
    "a rest that is undefined": ("b >= 0", ["a == 0"], by("b*a/a")),
    "a root that is undefined": ("a >= 0", [], by("sqrt(a)^2")),
    "what does not vanish": ("a >= 0", [], by(vanishing="a")),
    "a weaker claim": ("a^2 > 0", [], by(remaining="a^2 >= 0"), by("a^2")),
    "an `or` that remains": ("a >= 0", [], by(remaining="a >= 0 or a < 0")),
    "a missing step": ("a >= 0", [], by(remaining="a >= 0")),
    "a trinomial with zeros": ("a^2 - 2a + 1 > 0", [], by("a^2 - 2a + 1")),
    "the root of a square": ("sqrt(a^2) <= a", [], by()),
    "Schur with any signs": (f"{SCHURS} >= 0", [], known(SCHUR, SCHURS)),
    "not Schur's": (f"{SCHURS} - a*b*c >= 0", POSITIVE, known(SCHUR, f"{SCHURS} - a*b*c")),
    "AM-GM with any sign": ("a^3 + b^3 + 1 >= 3a*b", [], known(AM_GM, "a^3 + b^3 + 1 - 3a*b")),
    "not a mean": ("a^3 + 1 >= 3a", ["a >= 0"], known(AM_GM, "a^3 - 3a + 1")),
    "a lemma that is assumed": ("a >= 0", [], Lemma(term("a >= 0")), by("a"), by("a")),
    "a lemma with no symmetry": ("b >= 0", ["a >= 0"], Lemma(term("a >= 0"), CYCLIC, AB), by("a"), by("b")),
    "a group of strangers": ("a > 0", [], Order(SYMMETRIC, ("a", "z")), by("a")),
    "an order that changes the claim": ("a >= b", [], Order(SYMMETRIC, AB), by("a - b")),
    "an order that changes the facts": ("(a - b)^2 <= 0", ["b >= a"], Order(SYMMETRIC, AB), by("(a - b)*(b - a)")),
    "a substitution that is not onto": ("a >= 0", [], SQUARE, by("x^2")),
    "a wrong way back": ("a >= 0", [], Substitution(("a",), terms("x^2"), ("x",), terms("a"), ()), by("x^2")),
    "a false new fact": ("a >= 0", [], Substitution(("a",), terms("x"), ("x",), terms("a"), terms("x > 0")), by("x")),
    "a variable with two images": (
        "a >= 0",
        [],
        Substitution(("a", "a"), terms("sqrt(x)", "x"), ("x",), terms("a"), ()),
        by("x"),
    ),
    "a name that is taken": ("a >= b", [], Substitution(("a",), terms("b"), ("b",), terms("a"), ()), by()),
    "an `or` that is not known": ("x^2 >= 1", [], Cases(term("x == 1 or x == -1")), by(), by()),
    "a range that is not known": ("x^2 <= x", ["x >= 0"], Cases(RANGE), by(), by()),
    "a formula with no denial": ("x^2 >= x", [], Cases(Term("integer", [named("x")])), by()),
    "a missing case": ("x >= 0", [], Cases(term("x >= 0")), by("x")),
    "a missing part": ("x^2 >= 0 and x >= 0", [], Each(), by("x^2")),
    "both directions of what is no equation": ("x - x != 0", [], Each(), by(), by()),
    "one direction of an equation": ("x^2 == 0", [], Each(), by("x^2"), by("x^2")),
    "a part that is not the claim's": ("x > 0 or x < -1", [], Supposition(term("x^2 >= 0")), by("x^2")),
    "continuity of a strict claim": ("a > 0", ["a >= 0"], Continuity(term("1")), by("a")),
    "continuity off everything": ("a >= 0", [], Continuity(term("a - a")), by()),
    "continuity on a face": (
        "a <= -b^2 - 1",
        ["a >= 0", "a*b == 0", "b >= 0"],
        Continuity(facts=terms("a*b == 0")),
        by(),
    ),
    "continuity off an equation": ("a >= 2", ["a == 1"], Continuity(term("a - 1"), terms("a == 1")), by()),
    "continuity of a root": ("sqrt(-a^2) >= 1", [], Continuity(term("a")), by()),
    "a square of a negative side": ("-x^2 - 1 >= 1", [], Power(*terms("-x^2 - 1", "1"), 2), by("x^4 + 2x^2")),
    "powers of other sides": ("x >= 1", [], Power(*terms("2", "1"), 2), by("3")),
    "Cauchy with any signs": ("1/a + 1/b >= 4/(a + b)", [], CAUCHY, by()),
    "Cauchy's wrong means": (
        "1/a + 1/b >= 9/(a + b)",
        POSITIVE[:2],
        Holder(*terms("1/a + 1/b", "a + b", "1 + 2"), 1, term("9/(a + b)"), True),
        by(),
    ),
    "Cauchy under a negative side": ("sqrt(a) + sqrt(b) <= c", ["c^2 == 2a + 2b"], ROOTS, by()),
    "means of negative terms": ("a + 1/a >= 2", [], Means(*terms("a + 1/a", "1"), 1, term("2")), by()),
    "a wrong product": ("a + 1/a >= 4", ["a > 0"], Means(*terms("a + 1/a", "4"), 1, term("4")), by()),
    "weights that are too light": (Term(">=", [HALVES_GAP, number(0)]), [], HALVES, Identity(HALVES_GAP)),
    "a weight with no base": ("a <= 1", ["a > 0"], WeightedMeans(terms("a"), terms("1/2", "1/2"), False), by()),
    "pqr on an equation": ("(a - b)^2*(b - c)^2*(c - a)^2 == 0", POSITIVE, Border(()), by(), by()),
    "pqr on roots": ("sqrt(a^2 + 1) <= b + c", POSITIVE, Border(()), by(), by()),
    "pqr with an `or`": ("a + b + c <= 0", POSITIVE, Border(terms("a > 0 or b > 0")), by(), by()),
    "pqr on a convex gap": ("((a - b)*(b - c)*(c - a))^2*a*b*c <= 0", POSITIVE, Border(()), by(), by()),
    "pqr with no symmetry": ("c*(b - c) >= 0", POSITIVE, Border(()), by(), by()),
    "a box that is too small": ("x <= 3", ["x >= 0"], tree(2, [], [1])),
    "a leaf that fails": ("x <= 1", ["x >= 0", "x <= 2"], tree(2, [], "1", [1], [1])),
    "a missing leaf": ("x <= 1", ["x >= 0", "x <= 2"], tree(2, [], "1", [1])),
    "a negative weight": ("x >= 3", ["x >= 0", "x <= 2"], tree(2, [], [-1])),
    "a premise that is not known": ("x <= 1", ["x >= 0", "x <= 2"], tree(2, ["x >= 3"], [0, 1])),
    "a cut as if for an integer": ("x^2 >= x", ["x >= 0", "x <= 1"], tree(1, [], "1/2", [1], [1])),
    "a cut outside its box": ("x <= 1", ["x >= 0", "x <= 2"], tree(2, [], "-1", [1], [1])),
    "a cut of no variable": ("x <= 1", ["x >= 0", "x <= 2"], Tree((fmpq(0),), (fmpq(2),), (), (Cut("y", fmpq(1)),))),
    "a pole in a box": ("1/(x - 1) >= -1", ["x >= 0", "x <= 2"], tree(2, [], [1])),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof_by_each_rule(name):
    text = stored(*PROOFS[name])
    assert is_true(text) and checking.checked(Source("", text))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    text = stored(*FORGERIES[name])
    assert not is_true(text), "it would do no harm"
    with pytest.raises(Invalid, match="step"):
        checking.checked(Source("", text))


def power(base, exponent):
    return Term("^", [term(base), term(exponent) if isinstance(exponent, str) else exponent])


def positive(each):
    return Term(">", [each, number(0)])


def in_version_2(text):
    return files.sealed({"format": files.FORMAT, "version": 2, "bound": "0", **json.loads(text)["theorems"][0]})


THREES = [
    "1 + 2",
    "b - b + 3",
    "sqrt(9)",
    "sqrt(2)*sqrt(3)*sqrt(6)/2",
    "3sqrt(2 + sqrt(2))*sqrt(2 - sqrt(2))/sqrt(2)",
    "3root(2, 4)^2/sqrt(2)",
    "sqrt(b^4 + 2b^2 + 1) - b^2 + 2",
    Term(SCHUR, [number(3)]),
]


@pytest.mark.parametrize("three", THREES, ids=range(len(THREES)))
def test_an_exponent_can_not_hide_a_narrower_domain(three):
    """The language reads each as a cube, which may be negative. Version 2 refuses it, and 3 states the domain."""
    cube = power("a", three)
    in_a_claim, in_a_hypothesis = (
        (positive(cube), [], Identity(cube)),
        ("a > 0", [Term("!=", [cube, number(0)])], by("a")),
    )
    for forgery in (in_a_claim, in_a_hypothesis):
        with pytest.raises(Invalid, match="exponent"):
            checking.checked(Source("", in_version_2(stored(*forgery))))
        assert "\n  a > 0\nit holds" in str(*checking.checked(Source("", stored(*forgery))))
    assert checking.checked(Source("", stored(positive(cube), ["a > 1", "a > 0"], Identity(cube))))


def test_an_integer_exponent_can_not_hide_a_narrower_domain():
    text = stored(positive(power("a", "x")), [RANGE], Identity(power("a", "x")))
    with pytest.raises(Invalid, match="exponent"):
        checking.checked(Source("", in_version_2(text)))


@pytest.mark.parametrize("exponent", ["b", "sqrt(2)", "1 + b/sqrt(6)"])
def test_a_statement_says_that_a_base_is_positive(exponent):
    """The language has 0^b == 0 too, of which this proves nothing."""
    each = power("a", exponent)
    [statement] = map(str, checking.checked(Source("", stored(positive(each), ["a >= 0"], Identity(each)))))
    assert "\n  a >= 0\n  a > 0\n" in statement


def test_a_substitution_checks_the_domain_of_what_it_assumes():
    """At u = -1 and v = 1 the text of u^v has a value, but the new goal would know that u > 0."""
    real_power, new = power("u", "v"), ("u", "v")
    in_a_fact = Substitution((), (), new, terms("-1", "1"), (Term("<", [real_power, number(0)]),))
    in_an_image = Substitution(("a",), (real_power,), new, terms("a", "1"), ())
    for forgery in [("a - a >= 1", [], in_a_fact, by("-1")), ("a > 0", [], in_an_image, Identity(real_power))]:
        with pytest.raises(Invalid, match=r"step 1 .* > 0"):
            checking.checked(Source("", stored(*forgery)))


@pytest.mark.parametrize(
    "script",
    [
        "prove x > 0 subject to x^(sqrt(2)*sqrt(3)*sqrt(6)/3) == 1 or x == 5",
        "prove x^(sqrt(2 + sqrt(2))*sqrt(2 - sqrt(2))*sqrt(2)/2) >= 0",
        "prove x^(root(2, 4)^2/sqrt(2)) + y^2 >= 0",
    ],
)
def test_the_prover_is_not_misled_by_an_exponent(script):
    """The exponents are 2, 1 and 1, so x = -1 refutes each."""
    assert polylang.run(f"{script} using inequalities").status in ("disproved", "unknown")


STORED = sorted((HERE / "version2").glob("*.json"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_certificates_still_check(path):
    text = path.read_text()
    assert checking.checked(Source("", text))
    with pytest.raises(Invalid, match="changed"):
        checking.checked(Source("", text.replace('"steps": [', '"steps": [{"rule": "each"}, ')))


def test_the_bound_is_that_of_the_statement():
    data = json.loads(stored("x - x^2 <= 1/4", [], by("(x - 1/2)^2")))
    assert data["bound"] == "-1/4"
    with pytest.raises(Invalid, match="bound"):
        checking.checked(Source("", files.sealed({**data, "bound": "0"})))
