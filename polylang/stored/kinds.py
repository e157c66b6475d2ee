"""Each kind of value that has a row: its tag, its fields, and how it is made from them.

Tags and the names of fields are the format. If a class changes, its entry must go on reading the same fields.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpz_poly

from polylang import errors
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.deferred import AlgebraicEnclosure, Deferred
from polylang.algebra.numbers.fields import Quotient
from polylang.algebra.numbers.python_number import Bound
from polylang.algebra.numbers.real import RealAlgebraic, element
from polylang.algebra.numbers.roots import Root
from polylang.algebra.polynomials.conditions import Constraint, Relation
from polylang.algebra.polynomials.multivariate import Polynomial, ring_of, terms
from polylang.compiler import black_box, values
from polylang.compiler.tables import Table, table_of
from polylang.expressions import formulas
from polylang.expressions.conditions import Condition
from polylang.expressions.determinants import Expanded
from polylang.expressions.expression import Expression
from polylang.expressions.labels import Labels
from polylang.expressions.shapes import MatrixShape, PolynomialShape, UnknownPolynomial
from polylang.methods.homotopy import recipes
from polylang.model.answer import Approximation, Ray
from polylang.model.cases import Case, Stretch
from polylang.model.closed import ClosedForm, Family, Shift
from polylang.model.lines import Line
from polylang.model.multipliers import Multipliers
from polylang.model.names import Array, ByLabel, Labelled, Written
from polylang.model.origins import Citation
from polylang.model.picture import Picture
from polylang.model.points import Point, Rates
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.proofs.terms import Term
from polylang.result import Result
from polylang.stored import expressions
from polylang.stored.expressions import Node

Fields = dict[str, Any]


class Kind(NamedTuple):
    cls: type
    describe: Callable[[Any], Fields]
    make: Callable[..., Any]
    attributes: Sequence[str] = ()
    """The fields that are a value's attributes of the same names."""


def _record(cls: type, names: str, **cached: str) -> Kind:
    """For a class that is made from these attributes. `cached` has the fields for those that are set on first use."""
    attributes = names.split()

    def describe(value: Any) -> Fields:
        known = {name: vars(value)[key] for name, key in cached.items() if key in vars(value)}
        return {name: getattr(value, name) for name in attributes} | known

    def make(**fields: Any) -> Any:
        known = {key: fields.pop(name) for name, key in cached.items() if name in fields}
        value = cls(**fields)
        if known:
            vars(value).update(known)
        return value

    return Kind(cls, describe, make, attributes)


def _of_list(value: values.List) -> Fields:
    return {"items": tuple(value.items), "first": value.first, "reading": value.reading}


def _with_parts(cls: type, plain: type) -> Kind:
    """For a collection that has named parts besides its items."""

    def make(items: Any, parts: Fields) -> Any:
        whole = cls(items)
        whole.parts = parts
        return whole

    return Kind(cls, lambda whole: {"items": plain(whole), "parts": whole.parts}, make)


def _ratio(cls: type) -> Kind:
    def describe(q: Any) -> Fields:
        return {"numerator": int(q.numerator), "denominator": int(q.denominator)}

    return Kind(cls, describe, lambda numerator, denominator: cls(numerator, denominator))


def _root(polynomial: fmpz_poly, isolating: tuple[fmpq, fmpq], narrowed: tuple[fmpq, fmpq]) -> Root:
    root = Root(polynomial, *isolating)
    root.narrow_to(*narrowed)
    return root


def _of_algebraic(x: RealAlgebraic) -> Fields:
    """Nothing is computed for it: a deferred number stays so, and a minimal polynomial is kept if it is known."""
    if x._theta is None:
        return {"root": x._rational}
    if isinstance(x, Deferred) and x._is_deferred:
        return {"generator": x._theta, "recipe": x.recipe, "digits": x.digits}
    return {"generator": x._theta, "quotient": x._quotient, "root": vars(x).get("_own")}


def _algebraic(
    root: Root | fmpq | None = None,
    generator: Root | None = None,
    quotient: Quotient | None = None,
    recipe: recipes.Coordinate | None = None,
    digits: Enclosure | None = None,
) -> RealAlgebraic:
    """A `root` of its own polynomial; a `quotient` of polynomials in a `generator`; or both; or that, by a `recipe`."""
    if generator is None:
        assert root is not None
        return RealAlgebraic(root)
    if quotient is None:
        assert recipe
        return Deferred(generator, recipe, digits)
    number = element(generator, quotient)
    if root is not None:
        vars(number)["_own"] = root
    return number


def _of_symbol(symbol: Any) -> Any:
    if type(symbol).__name__ not in ("Symbol", "Dummy"):
        return symbol
    dummy_index = getattr(symbol, "dummy_index", None)
    return Node("symbol", {"name": symbol.name, "assumptions": dict(symbol.assumptions0), "dummy_index": dummy_index})


def _symbol(name: str, assumptions: Mapping[str, bool], dummy_index: int | None) -> Any:
    import sympy

    return sympy.Symbol(name, **assumptions) if dummy_index is None else sympy.Dummy(name, dummy_index, **assumptions)


def _of_point(point: Point[Any]) -> Fields:
    return {"coordinates": dict(point), "names": [(_of_symbol(symbol), name) for symbol, name in point._names.items()]}


def _of_function(function: values.Function) -> Fields:
    """The functions that the language itself supplies are left out."""
    captured = {name: value for name, value in function.captured.items() if not isinstance(value, values.Native)}
    fields: Fields = {"text": function.definition.span.text, "captured": captured}
    if function.has_statements:  # its later lines are indented from the column of `def`
        fields["text"] = function.definition.span.dedented
    if function.home is not None:
        fields["home"] = {name: x for name, x in function.home.items() if not isinstance(x, values.Native)}
    return {**fields, "is_recursive": True} if function.is_recursive else fields


def _function(text: str, captured: Mapping[str, Any], is_recursive: bool = False, home: Any = None) -> values.Function:
    from polylang.syntax import parser, tree

    [definition] = parser.parse(errors.Source("<stored>", text), captured)
    assert isinstance(definition, tree.Definition)
    return values.Function(definition, captured, is_recursive, home)


def _python_function(label: str) -> black_box.BlackBox:
    try:
        return black_box._labelled(label)
    except KeyError:
        raise errors.InputError(f"this value calls the Python function {label}, which no session has") from None


_RESULT = """query status guarantee method value lower upper attained points count family values kinds undecided
    on_sides approximation witness witness_value ray rank degree reason certificate identity lines notes picture cases
    set shapes source seconds conflicting farkas arrays symmetric written"""
_QUERY = """kind objective constraints variables claim method options hidden notes curves parameters assumptions shapes
    written origin gap"""
_JOINED = "parts note is_from_python is_a_listing axes"
_ERROR = "message span hint"

KINDS: dict[str, Kind] = {
    # Numbers
    "rational": _ratio(fmpq),
    "fraction": _ratio(Fraction),
    "bound": _ratio(Bound),
    "univariate": Kind(
        fmpz_poly,
        lambda p: {"coefficients": list(map(int, p.coeffs()))},
        lambda coefficients: fmpz_poly(list(coefficients)),
    ),
    "isolated root": Kind(
        Root, lambda x: {"polynomial": x.polynomial, "isolating": x.isolating, "narrowed": (x.low, x.high)}, _root
    ),
    "algebraic": Kind(RealAlgebraic, _of_algebraic, _algebraic),
    "enclosure": _record(Enclosure, "low high", label="label"),
    "closed form": _record(ClosedForm, "low high text opposite expression", label="label"),
    "algebraic enclosure": _record(AlgebraicEnclosure, "low high recipe", label="label", exact="_exact"),
    # The problems from which exact forms are computed on first use
    "polynomial": Kind(
        Polynomial,
        lambda p: {"variables": p.context().names(), "terms": {tuple(map(int, m)): c for m, c in terms(p)}},
        lambda variables, terms: ring_of(variables).from_dict(terms),
    ),
    "constraint": _record(Constraint, "polynomial relation"),
    "optimum": _record(recipes.Optimum, "objective constraints sense seed"),
    "critical points": _record(recipes.CriticalPoints, "objective equations seed"),
    "coordinate": _record(recipes.Coordinate, "points value polynomial"),
    # Expressions, and the other values of the language
    "expression": Kind(Expression, expressions.described, expressions.READERS["expression"]),
    "expanded det": _record(Expanded, "rows"),
    "unknown polynomial": _record(UnknownPolynomial, "shape"),
    "complex": _record(values.Complex, "real imag square"),
    "list": _record(values.List, "items first reading")._replace(
        describe=_of_list, make=lambda reading="ends", **fields: values.List(**fields, reading=reading)
    ),
    "labels": _record(Labels, "labels titles"),
    "column": _record(values.Column, "items first reading name")._replace(
        describe=lambda x: _of_list(x) | {"name": x.name}
    ),
    "set of labels": _record(values.LabelSet, "items first reading"),
    "table": Kind(
        Table,
        lambda x: {"rows": x.rows, "headings": x.headings.labels, "columns": tuple(map(tuple, x.columns))},
        table_of,
    ),
    "tuple": _record(values.Tuple, "items first reading")._replace(describe=_of_list),
    "finite set": _record(formulas.FiniteSet, "items"),
    "range": Kind(range, lambda r: {"start": r.start, "stop": r.stop}, lambda start, stop: range(start, stop)),
    "rank": _record(values.Rank, "rows"),
    "function": Kind(values.Function, _of_function, _function),
    "python function": Kind(black_box.BlackBox, lambda box: {"label": box.label}, _python_function),
    # Formulas
    "relation": _record(Relation, "value"),
    "sign": _record(formulas.Sign, "expression relation is_denial is_mirrored"),
    "member": _record(formulas.Member, "expression choices"),
    "integral": _record(formulas.Integral, "expression"),
    "fractional": _record(formulas.Fractional, "expression"),
    "semidefinite": _record(formulas.Semidefinite, "rows is_mirrored"),
    "definite": _record(formulas.Definite, "rows is_mirrored"),
    "sum of squares": _record(formulas.SumOfSquares, "exponents coefficients names holds"),
    "rank bound": _record(formulas.RankBound, "rows bound at_most"),
    "assumed": _record(formulas.Assumed, "expression quality"),
    "quantified": _record(formulas.Quantified, "is_universal names body is_pinned"),
    "all": _record(formulas.All, _JOINED),
    "either": _record(formulas.Either, _JOINED),
    "between": _record(formulas.Between, _JOINED),
    "condition": _record(Condition, _JOINED),
    # Results
    "result": _record(Result, _RESULT, multipliers="_multipliers"),
    "status": _record(Status, "value"),
    "guarantee": _record(Guarantee, "value"),
    "point": Kind(Point, _of_point, lambda coordinates, names: Point(coordinates, dict(names))),
    "array": _record(Array, "name axes"),
    "written": _record(Written, "label formula members paths"),
    "labelled": Kind(Labelled, lambda x: {"items": tuple(x), "axis": x.axis, "name": x.name}, Labelled),
    "by label": _with_parts(ByLabel, tuple),
    "rates": _with_parts(Rates, dict),
    "ray": _record(Ray, "start direction"),
    "citation": _record(Citation, "name line text"),
    "approximation": _record(Approximation, "degree error evaluations"),
    "family": _record(Family, "shifts integers naturals value_shifts"),
    "shift": _record(Shift, "text expression"),
    "case": _record(Case, "when status value points count values intervals multipliers"),
    "stretch": _record(Stretch, "low has_low high has_high"),
    "line": _record(Line, "depth words"),
    "term": _record(Term, "kind parts name number"),
    "picture": _record(Picture, "format data path"),
    "matrix shape": _record(MatrixShape, "name rows"),
    "polynomial shape": _record(PolynomialShape, "name monomials"),
    "query": _record(Query, _QUERY),
    "multipliers": _record(Multipliers, "entries note reduced_costs"),
    # Errors
    "source": _record(errors.Source, "name text"),
    "span": _record(errors.Span, "source start end"),
    "error": _record(errors.PolylangError, _ERROR),
    "input error": _record(errors.InputError, _ERROR),
    "undefined value": _record(errors.UndefinedValue, _ERROR),
    "too large": _record(errors.TooLarge, _ERROR),
    "unknown name": _record(errors.UnknownName, _ERROR),
    "out of domain": _record(errors.OutOfDomain, _ERROR),
    "assertion failed": _record(errors.AssertionFailed, _ERROR),
    "unfinished": _record(errors.Unfinished, _ERROR),
    "undecided": _record(errors.Undecided, _ERROR),
}
READERS = {**expressions.READERS, "symbol": _symbol, **{tag: kind.make for tag, kind in KINDS.items()}}

_TAGS = {kind.cls: tag for tag, kind in KINDS.items()}


def tag_of(cls: type) -> str | None:
    """A class with no entry is stored as its nearest base that has one."""
    return next((_TAGS[base] for base in cls.__mro__ if base in _TAGS), None)
