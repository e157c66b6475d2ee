"""The rule of identities: a proof for each of its parts, and for each of its conditions a forgery."""

import pytest
from flint import fmpq
from written import is_true, stored, term, terms

from polylang.certificates import checking
from polylang.errors import Source
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.duality.squares import Block, Coordinate, Squares
from polylang.proofs.terms import Term

X, Y = (0,), (1,)
PENCIL = Term(">>", [Term("row", terms("1", "x")), Term("row", terms("x", "y"))])
SKEW = Term(">>", [Term("row", terms("1", "x")), Term("row", terms("-x", "y"))])
UNIT_INTERVAL = ["x >= 0", "x <= 1"]


def block(coefficients, *premises, basis=((),), weight=1, rows=(), places=None):
    square = fmpq(weight), places or tuple(range(len(coefficients))), tuple(map(fmpq, coefficients))
    return Block((square,), premises, basis, rows)


def at(text, centre=0, width=1, bounds=None):
    return Coordinate(term(text), fmpq(centre), fmpq(width), bounds and tuple(map(fmpq, bounds)))


def by(premises, *blocks, on=("x",), multiples=(), offset=1, power=0):
    premises = tuple(term(each) if isinstance(each, str) else each for each in premises)
    multiples = tuple((k, monomial, fmpq(c)) for k, monomial, c in multiples)
    coordinates = tuple(at(each) if isinstance(each, str) else each for each in on)
    return Squares(premises, blocks, multiples, coordinates, fmpq(offset), power)


LINE, POWERS = ((), X), ((), X, X * 2, X * 3, X * 4)

PROOFS = {
    "a square": ("x^2 + 1 >= 2x", [], by([], block([1, -1], basis=LINE))),
    "a long square": ("(1 + x + x^2 - x^3 + 2x^4)^2 >= 0", [], by([], block([1, 1, 1, -1, 2], basis=POWERS))),
    "a product": ("x >= x^2", UNIT_INTERVAL, by(UNIT_INTERVAL, block([1], 0, 1))),
    "an equation": ("x*y >= 0", ["x == y"], by(["x == y"], multiples=[(0, X, -1)])),
    "a matrix": ("y >= x^2", [PENCIL], by([PENCIL], block([1, -1], 0, basis=(X, ()), rows=(0, 1)))),
    "a centre": ("x^2 - 4x >= -4", [], by([], on=[at("x", 2, 3)])),
    "an atom": ("abs(x - y)^2 + 1 >= 2abs(-y + x)", [], by([], on=[at("abs(x - y)", 1)])),
    "halves": ("x^2 + 1 >= x", [], by([], Block((), (), LINE))),
    "bounds": ("x^3 <= 1", UNIT_INTERVAL, by([], on=[at("x", bounds=(0, 1))])),
    "a premise that is left": ("x >= 1", ["x >= 2"], by(["x >= 1"], block([1], 0)), by(["x >= 2"], block([1], 0))),
    "strictness": ("x > 0", ["2x > 0"], by(["2x > 0"], block([1], 0, weight="1/2"))),
    "no point": ("-1 >= 0", ["x > 0", "x <= 0"], by(["x > 0", "x <= 0"], block([1], 0), block([1], 1))),
    "a multiplier": ("x >= 0", ["x^3 >= 0"], by(["x^3 >= 0"], block([1], 0), offset=0, power=1)),
}

FORGERIES = {
    "a negative weight": ("-x^2 >= 0", [], by([], block([1], basis=(X,), weight=-1))),
    "another polynomial": ("x^2 + 1 >= 3x", [], by([], block([1, -1], basis=LINE))),
    "a repeated place": ("x >= 0", [], by([], block([1, 1], basis=LINE, places=(1, 1)))),
    "a place outside the basis": ("x >= 0", [], by([], block([1], places=(3,)))),
    "a premise that is missing": ("x >= 0", [], by([], block([1], 0))),
    "a premise that is not proved": ("x >= 0", [], by(["x >= 0"], block([1], 0)), by([])),
    "a premise of no sign": ("x >= 0", ["x != 0"], by(["x != 0"], block([1], 0))),
    "an inequality as an equation": ("x <= 0", ["x >= 0"], by(["x >= 0"], multiples=[(0, (), -1)])),
    "an undefined premise": ("x > 0", ["x >= 0"], by(["x > 0*(1/x)"], block([1], 0)), by([])),
    "an undefined coordinate": ("x >= 0", [], by([], on=["sqrt(x)"])),
    "an atom that is no coordinate": ("x >= 0", [], by([], block([1], basis=(Y,)))),
    "a coordinate with no width": ("x >= 1", [], by([], on=[at("x", 1, 0)])),
    "a claim of equality": ("x^2 == 0", [], by([])),
    "a weak premise": ("x > 0", ["x >= 0"], by(["x >= 0"], block([1], 0))),
    "a strict premise times a square": ("x^2*y > 0", ["y > 0"], by(["y > 0"], block([1], 0, basis=(X,)))),
    "a strict premise with no weight": ("x^2 > 0", ["y > 0"], by(["y > 0"], block([1], 0, weight=0))),
    "no contradiction": ("-1 >= 0", ["x >= 0", "x <= 0"], by(["x >= 0", "x <= 0"], block([1], 0), block([1], 1))),
    "halves that are too small": ("x^2 + 1 >= 3x", [], by([], Block((), (), LINE))),
    "bounds that are too wide": ("x^3 <= 1", ["x >= 0", "x <= 2"], by([], on=[at("x", bounds=(0, 2))])),
    "bounds that are not proved": ("x^3 <= 1", ["x >= 0"], by([], on=[at("x", bounds=(0, 1))]), by([])),
    "bounds on one factor": ("x*y <= 1", UNIT_INTERVAL, by([], on=[at("x", bounds=(0, 1)), "y"])),
    "a negative width": ("x <= 0", UNIT_INTERVAL, by([], on=[at("x", 0, -1, (0, 1))])),
    "a negative offset": ("-1 >= 0*x", ["x^2 <= 1"], by(["x^2 <= 1"], block([1], 0), offset=-1, power=1)),
    "the origin": ("-1 >= 0*x", ["x^2 <= 0"], by(["x^2 <= 0"], block([1], 0), offset=0, power=1)),
    "the origin, strictly": ("x^2 > 0", [], by([], offset=0, power=1)),
    "a line of origins": ("y >= 0", ["x^2*y >= 0"], by(["x^2*y >= 0"], block([1], 0), offset=0, power=1)),
    "a matrix as a number": ("x >= 0", [PENCIL], by([PENCIL], block([1], 0))),
    "an entry off the diagonal": ("x >= 0", [PENCIL], by([PENCIL], block([1, 1], 0, basis=((), ()), rows=(0, 1)))),
    "a row outside the matrix": ("x >= 0", [PENCIL], by([PENCIL], block([1], 0, rows=(2,)))),
    "too few rows": ("x >= 0", [PENCIL], by([PENCIL], block([1, 1], 0, basis=LINE, rows=(0,)))),
}


@pytest.mark.parametrize("name", PROOFS)
def test_a_proof(name):
    text = stored(*PROOFS[name])
    assert PENCIL in PROOFS[name][1] or is_true(text)
    assert checking.checked(Source("", text))


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_refused(name):
    text = stored(*FORGERIES[name])
    assert PENCIL in FORGERIES[name][1] or not is_true(text), "it would do no harm"
    with pytest.raises(Invalid, match="step"):
        checking.checked(Source("", text))


def test_a_matrix_must_be_symmetric():
    step = by([SKEW], block([1, 1], 0, basis=((), ()), rows=(0, 1)))
    with pytest.raises(Invalid, match="symmetric"):
        checking.checked(Source("", stored("1 + y >= 0", [SKEW], step)))


def test_a_huge_product_is_refused():
    with pytest.raises(Invalid, match="too large"):
        checking.checked(Source("", stored("(x^10000)^10000 >= 0", [], by([]))))
