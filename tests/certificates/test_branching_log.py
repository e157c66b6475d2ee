"""The rules of a spatial search's log: a proof for each kind of line, and for each condition a forgery."""

import pytest
from flint import fmpq
from written import is_true, stored, term

from polylang.certificates import checking
from polylang.errors import Source
from polylang.proofs.goals import Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.columns import Columns, Constant, Curve, Product, Row, Sum
from polylang.proofs.rules.branching.log import Branching, Switches
from polylang.proofs.rules.branching.regions import Region
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Supposition
from polylang.proofs.terms import Term, gap

X, ONE, F, G = range(4)  # the columns, if x is the only variable
WHOLE_X = Term("integer", [term("x")])
UNIT_INTERVAL = ["x >= 0", "x <= 1"]


def row(relation, *pairs, is_rounded=False):
    return Row(tuple((j, fmpq(c)) for j, c in pairs), relation, is_rounded)


def between(low, high):
    return [row(">=", (X, 1), (ONE, -fmpq(low))), row(">=", (X, -1), (ONE, high))]


def under(bound, column=F):
    return row(">", (ONE, bound), (column, -1))


def over(bound, column=F):
    return row(">", (ONE, -fmpq(bound)), (column, 1))


def power(exponent, operand=X):
    return Curve("power", operand, fmpq(exponent))


def around(low, centre, high, *multipliers):
    sides = tuple(end if end is None else fmpq(end) for end in (low, centre, high))
    return Region((sides,), tuple((i, fmpq(weight), fmpq(penalty)) for i, weight, penalty in multipliers))


def by(columns, rows, log, products=(), regions=(), names=("x",), left=None):
    """The claim is denied, and each goal that the log leaves is called evident."""
    step = Branching(tuple(columns), tuple(rows), tuple(products), tuple(regions), tuple(log.split("; ")))
    claims = step.claims(Columns(names, set(names), step.columns)) if left is None else left
    return Supposition(), step, *(Identity(gap(claim)) for claim in claims)


BOX = "row 0 1; bound 0; row 1 1; bound 0; "
LAST = "row 2 1; bound; empty"
VALUES = BOX + "value 2; " + LAST

PROOFS = {
    "values": ("exp(x) <= 3", UNIT_INTERVAL, *by([Curve("exp", X)], [*between(0, 1), over(3)], VALUES)),
    "a constant": (
        "x <= sqrt(2)",
        UNIT_INTERVAL,
        *by([Constant(term("sqrt(2)"))], [*between(0, 1), row(">", (X, 1), (F, -1))], VALUES),
    ),
    "a sum": (
        "2x >= 0",
        UNIT_INTERVAL,
        *by([Sum(((X, fmpq(2)),))], [*between(0, 1), under(0)], BOX + "sum 2 -1; " + LAST),
    ),
    "a tangent on the whole line": (
        "x^2 >= 2x - 1",
        [],
        *by([power(2)], [row(">", (X, 2), (ONE, -1), (F, -1))], "line 2 2 1 1; row 0 1; bound; empty"),
    ),
    "a secant": (
        "x^2 <= x",
        UNIT_INTERVAL,
        *by([power(2)], [*between(0, 1), row(">", (F, 1), (X, -1))], BOX + "line 2 1 0 -1; " + LAST),
    ),
    "a line under a wave": (
        "x^3 >= x - 1/2",
        ["x >= -1", "x <= 1"],
        *by([power(3)], [*between(-1, 1), row(">", (X, 1), (ONE, "-1/2"), (F, -1))], BOX + "line 2 1 0 1; " + LAST),
    ),
    "a plane": (
        "x*x <= x",
        UNIT_INTERVAL,
        *by([Product(X, X)], [*between(0, 1), row(">", (F, 1), (X, -1))], BOX + "plane 2 0 0 0 1 -1; " + LAST),
    ),
    "a quotient": (
        "x*x <= 4",
        ["x >= 1", "x <= 2"],
        *by([Product(X, X)], [*between(1, 2), over(4)], BOX + "row 2 1; bound 2; over 2 0 0; times 2 0 0; " + LAST),
    ),
    "an operand": (
        "x <= 2",
        ["x^2 <= 3"],
        *by(
            [power(2)],
            [row(">=", (ONE, 3), (F, -1)), over(2, X)],
            "row 0 1; bound 2; below 2 7/4; row 1 1; bound; empty",
        ),
    ),
    "an integer's cut": (
        "x^2 >= x",
        [WHOLE_X],
        *by(
            [power(2)],
            [row(">", (X, 1), (F, -1))],
            "cut 0 0; value 2; row 0 1; bound; empty; line 2 1 1 1; row 0 1; bound; empty",
        ),
    ),
    "a rounded row": (
        "x <= 0",
        [WHOLE_X, "x <= 0"],
        *by([], [row(">=", (X, 1), (ONE, -1), is_rounded=True), row(">=", (X, -1))], "row 0 1; row 1 1; bound; empty"),
    ),
    "a region": (
        "x^3 + x^2 >= 0",
        ["x >= -1/4", "x <= 1"],
        *by(
            [power(3), power(2)],
            [*between("-1/4", 1), row(">", (F, -1), (G, -1))],
            BOX + "inside 0",
            regions=[around("-1/4", 0, 1, (2, 1, 0))],
        ),
    ),
    "a penalty": (
        "x - x^2 >= 0",
        UNIT_INTERVAL,
        *by(
            [power(2)],
            [*between(0, 1), row(">", (F, 1), (X, -1))],
            BOX + "inside 0",
            regions=[around(0, 0, 1, (2, 1, 0), (0, 1, 1))],
        ),
    ),
    "switches": (
        "x^2 >= 0",
        ["x > 1 or x <= 0"],
        Switches(((term("x > 1 or x <= 0"), ("s", "t")),)),
        Identity(term("x^2")),
    ),
}

FORGERIES = {
    "a box that is not empty": (
        "exp(x) <= 2",
        UNIT_INTERVAL,
        *by([Curve("exp", X)], [*between(0, 1), over(2)], VALUES),
    ),
    "a row that is no fact": ("x^2 <= 1", ["x >= 0"], *by([power(2)], [*between(0, 1), over(1)], VALUES)),
    "a negative weight": ("x >= 2", UNIT_INTERVAL, *by([], between(0, 1), "row 0 -1; row 1 -1; bound; empty")),
    "a line under no function": ("x*x <= 0", [], *by([Product(X, X)], [over(0)], "line 2 0 0 -1; empty")),
    "a product of no columns": ("x >= 2", [], *by([], [], "empty", products=[(7, X, X)], left=[])),
    "a region with no such row": ("x >= 2", [], *by([], [], "inside 0", regions=[around(None, 0, None, (0, 1, 0))])),
    "a weak row": ("x > 0", UNIT_INTERVAL, *by([], [*between(0, 1), row(">=", (X, -1))], BOX + LAST)),
    "a strict row with no weight": ("x >= 2", [], *by([], [under(2, X)], "row 0 0; bound; empty")),
    "an unbounded side": (
        "x^2 <= 1",
        ["x >= 0"],
        *by([power(2)], [between(0, 1)[0], over(1)], "row 0 1; bound 0; line 2 0 0 -1; row 1 1; bound; empty"),
    ),
    "a plane on an unbounded side": (
        "x*x <= x",
        ["x >= 0"],
        *by(
            [Product(X, X)],
            [between(0, 1)[0], row(">", (F, 1), (X, -1))],
            "row 0 1; bound 0; plane 2 0 0 0 1 -1; row 1 1; bound; empty",
        ),
    ),
    "a tangent at another point": (
        "x^2 >= 2x",
        [],
        *by([power(2)], [row(">", (X, 2), (F, -1))], "line 2 2 0 1; row 0 1; bound; empty"),
    ),
    "a tangent to a wave": (
        "x^3 >= 0",
        ["x >= -1", "x <= 1"],
        *by([power(3)], [*between(-1, 1), under(0)], BOX + "line 2 0 0 1; " + LAST),
    ),
    "a pole": ("x^(-1) >= -1", ["x >= -1", "x <= 1"], *by([power(-1)], [*between(-1, 1), under(-1)], VALUES)),
    "a secant across a pole": (
        "x^(-2) <= 1",
        ["x >= -1", "x <= 1"],
        *by([power(-2)], [*between(-1, 1), over(1)], BOX + "line 2 0 0 -1; " + LAST),
    ),
    "an undefined column": (
        "x >= 0",
        [],
        *by(
            [power("1/2"), power(2, F)],
            [under(0, X), row("==", (G, 1), (X, -1))],
            "value 3; row 1 -1; row 0 1; bound; empty",
        ),
    ),
    "a lost branch": (
        "x >= 0",
        ["x^2 >= 1"],
        *by(
            [power(2)],
            [row(">=", (F, 1), (ONE, -1)), under(0, X)],
            "row 0 1; bound 2; above 2 1; row 1 1; bound; empty",
        ),
    ),
    "a quotient by zero": (
        "x <= 0",
        ["x*0 == 0"],
        *by([Sum(()), Product(X, F)], [over(0, X)], "value 2; value 3; over 3 0 2; row 0 1; bound; empty"),
    ),
    "another product": (
        "x^3 >= 0",
        ["x >= -1", "x <= 0"],
        *by([power(3)], [*between(-1, 0), under(0)], BOX + "times 2 0 0; " + LAST),
    ),
    "a product that is only declared": (
        "x^3 >= 0",
        ["x >= -1", "x <= 0"],
        *by([power(3)], [*between(-1, 0), under(0)], BOX + "times 2 0 0; " + LAST, products=[(F, X, X)]),
    ),
    "a cut as if for an integer": ("x^2 >= x", [], *PROOFS["an integer's cut"][2:]),
    "half an integer": (
        "x <= 0",
        [WHOLE_X, "x <= 1"],
        *by([Sum(((X, fmpq(1, 2)),))], [between(0, 1)[1], over(0)], "row 0 1; bound 0; value 2; row 1 1; bound; empty"),
    ),
    "a real row that is rounded": (
        "x <= 0",
        ["x <= 1/2"],
        *by(
            [], [row(">=", (X, 1), (ONE, -1), is_rounded=True), between(0, "1/2")[1]], "row 0 1; row 1 1; bound; empty"
        ),
    ),
    "a missing half": ("x <= 0", [], *by([], [over(0, X)], "cut 0 0; row 0 1; bound; empty")),
    "a sum from another box": (
        "x^2 <= 0",
        ["x >= 0"],
        *by(
            [power(2)],
            [between(0, 1)[0], over(0)],
            "row 0 1; bound 0; cut 0 0; value 2; row 1 1; bound; line 2 0 0 -1; empty; row 1 1; bound; empty",
        ),
    ),
    "a later column": ("x >= 0", [], *by([Product(F, F)], [], "empty", left=[])),
    "an unknown function": ("x >= 0", [], *by([Curve("floor", X)], [], "empty", left=[])),
    "a line with no meaning": ("x >= 0", [], *by([], [], "value 0; empty")),
    "a box outside its region": (
        "x^3 + x^2 >= 0",
        ["x >= -2", "x <= 1"],
        *by(
            [power(3), power(2)],
            [*between(-2, 1), row(">", (F, -1), (G, -1))],
            BOX + "inside 0",
            regions=[around("-1/4", 0, 1, (2, 1, 0))],
        ),
    ),
    "a region that bends": (
        "x^3 + x^2 >= 0",
        [],
        *by([power(3), power(2)], [row(">", (F, -1), (G, -1))], "inside 0", regions=[around(None, 0, None, (0, 1, 0))]),
    ),
    "a slope at the centre": (
        "x^2 >= x",
        [],
        *by([power(2)], [row(">", (X, 1), (F, -1))], "inside 0", regions=[around(None, 0, None, (0, 1, 0))]),
    ),
    "a kink under Taylor's form": (
        "abs(x) <= x",
        ["x >= -1", "x <= 0"],
        *by(
            [Curve("abs", X)],
            [*between(-1, 0), row(">", (F, 1), (X, -1))],
            BOX + "inside 0",
            regions=[around(-1, 0, 0, (2, 1, 0))],
        ),
    ),
    "a pole under Taylor's form": (
        "x^(-2) >= 3 - 2x",
        ["x >= -2", "x <= 1"],
        *by(
            [power(-2)],
            [*between(-2, 1), row(">", (ONE, 3), (X, -2), (F, -1))],
            BOX + "inside 0",
            regions=[around(-2, 1, 1, (2, 1, 0))],
        ),
    ),
    "a centre outside": (
        "x^3 >= 0",
        ["x >= -1", "x <= -1"],
        *by([power(3)], [*between(-1, -1), under(0)], BOX + "inside 0", regions=[around(-1, 0, -1, (2, 1, 0))]),
    ),
    "too great a penalty": (
        "x - x^2 >= 0",
        ["x >= 0", "x <= 2"],
        *by(
            [power(2)],
            [*between(0, 2), row(">", (F, 1), (X, -1))],
            BOX + "inside 0",
            regions=[around(0, 0, 2, (2, 1, 0), (0, 1, 1))],
        ),
    ),
    "a region with no strict row": (
        "x^2 > 0",
        [],
        *by([power(2)], [row(">=", (F, -1))], "inside 0", regions=[around(None, 0, None, (0, 1, 0))]),
    ),
    "switches for no fact": ("x >= 1", [], Switches(((term("x >= 1 or x >= 2"), ("s", "t")),)), Trusted("")),
    "a switch that is a variable": (
        "x >= 0",
        ["x > 1 or x <= 0"],
        Switches(((term("x > 1 or x <= 0"), ("x", "t")),)),
        Identity(term("x")),
    ),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof(name):
    assert checking.checked(Source("", stored(*PROOFS[name])))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    text = stored(*FORGERIES[name])
    assert "exp" in text or not is_true(text), "it would do no harm"
    with pytest.raises(Invalid, match="step"):
        checking.checked(Source("", text))
