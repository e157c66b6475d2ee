"""Comparisons and memberships between values of the language."""

from __future__ import annotations

from collections.abc import Callable

from flint import fmpq

from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.compiler import arithmetic, complexes, lists
from polylang.compiler.indexing import as_label, axes_of, has_labels, has_text, is_member, set_of
from polylang.compiler.values import (
    LabelSet,
    List,
    Rank,
    Tuple,
    Unread,
    Value,
    as_formula,
    as_integer,
    as_items,
    as_rows,
    as_scalar,
    as_square,
    as_vector,
    distinct_variables,
    each,
    has_complex,
    is_matrix,
    is_vector,
    mismatch,
    scalars_in,
)
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.evaluation import constant_sign, is_constant, with_identities_used
from polylang.expressions.expression import Expression, constant, multiplied_out, variables_in
from polylang.expressions.formulas import (
    FALSE,
    TRUE,
    All,
    Between,
    Definite,
    Either,
    FiniteSet,
    Formula,
    Integral,
    Member,
    RankBound,
    Rows,
    Semidefinite,
    Sign,
    SumOfSquares,
    negated,
    truth,
)
from polylang.expressions.labels import Part, cell_label, listing, parts_of
from polylang.model.names import ABSENT

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "<<": ">>", "≺": "≻"}
_DEFINITE = {">=": ">>", ">": "≻", "<=": "<<", "<": "≺"}
AS_A_REAL_MATRIX = "a Hermitian A + iB is solved as [[A, -B], [B, A]], to which a multiplier or certificate belongs"
_ORDERS: dict[str, Callable[[str, str], bool]] = {"<": str.__lt__, "<=": str.__le__, ">": str.__gt__, ">=": str.__ge__}
_RELATIONS = {"==": EQ, "=": EQ, "!=": NE, ">=": GE, ">": GT}


def compare(left: Value, operator: str, right: Value) -> Formula:
    if (verdict := _compare_labels(left, operator, right)) is not None:
        return TRUE if verdict else FALSE
    if isinstance(left, Rank) or isinstance(right, Rank):
        return _compare_rank(left, operator, right)
    if has_complex(left) or has_complex(right):
        if operator in (">>", "<<", "≻", "≺"):
            return All((_compare_values(left, operator, right),), AS_A_REAL_MATRIX)
        if operator not in ("==", "=", "!="):
            raise InputError("complex numbers have no order", hint="compare their re(...), im(...) or abs(...)")
        return _compare_values(complexes.as_pairs(complexes.difference(left, right)), operator, constant(0))
    entrywise = _compare_values(left, operator, right)
    check_order(left, operator, right)
    if isinstance(left, Tuple) and isinstance(right, Tuple) and operator in _ORDERS:
        _check_tuples(left, operator, right, entrywise)
    return entrywise


def _check_tuples(left: Tuple, operator: str, right: Tuple, entrywise: Formula) -> None:
    """Python compares tuples by their first entries that differ. Raises `InputError` if that matters."""
    if all(map(is_constant, (*scalars_in(left), *scalars_in(right)))):
        in_python = _compare_values(constant(lists.order(left, right)), operator, constant(0))
        if truth(in_python) != truth(entrywise):
            hint = f"for each entry, write [a, b] {operator} [c, d]; for the order of words, sort([s, t])[1] == s"
            raise InputError(f"`{operator}` is ambiguous for these tuples", hint=hint)


def _are_one(a: Part, b: Part) -> bool:
    if (
        isinstance(a, str) != isinstance(b, str)
        and len({cell_label(x) if isinstance(x, str) else x for x in (a, b)}) == 1
    ):
        hint = "a cell that is a plain numeral is a number: write it without quotation marks"
        raise InputError(f"of {listing([a, b])}, one is a number and one is a text", hint=hint)
    return a == b


def _stands_for_a_number(x: Value) -> bool:
    """Whether it is a cell that could not be read, or an entry that an answer lacks."""
    return not x.is_a_word if isinstance(x, Unread) else isinstance(x, str) and x == ABSENT


def _compare_labels(left: Value, operator: str, right: Value) -> bool | None:
    """None unless a side has text, or both are sets. Texts are in the order of their characters."""
    if isinstance(left, LabelSet) and isinstance(right, LabelSet) and _RELATIONS.get(operator) in (EQ, NE):
        return (set(map(as_label, left.items)) == set(map(as_label, right.items))) == (operator != "!=")
    is_a_listing = all(
        isinstance(x, List) and not has_labels(x) and any(map(has_text, x.items[:2])) for x in (left, right)
    )
    if not (has_text(left) or has_text(right) or is_a_listing):
        return None
    if isinstance(left, str) and isinstance(right, str) and operator in _ORDERS:
        if doubtful := [x for x in (left, right) if isinstance(x, Unread) and not x.is_a_word]:
            raise mismatch("a number", doubtful[0])
        return _ORDERS[operator](left, right)
    is_doubtful = any(map(_stands_for_a_number, (left, right))) and has_text(left) != has_text(right)
    if (
        _RELATIONS.get(operator) not in (EQ, NE)
        or is_doubtful
        or any(isinstance(x, Expression) and x.atoms for x in (left, right))
    ):
        return None  # the comparison of numbers says what is wrong
    ours, theirs = parts_of(as_label(left)), parts_of(as_label(right))
    return (len(ours) == len(theirs) and all(map(_are_one, ours, theirs))) == (operator != "!=")


def check_order(left: Value, operator: str, right: Value) -> None:
    """Books write P > 0 of a definite matrix, and modellers of its entries. Raises `InputError` if that matters."""
    if operator not in _DEFINITE or not (is_matrix(left) or is_matrix(right)):
        return
    shaped = left if is_matrix(left) else right
    if (size := len(as_items(shaped))) == 1 or not _has_shape(shaped, size):
        return
    sides = [x if is_matrix(x) else arithmetic.diagonal([as_scalar(x)] * size) for x in (left, right)]
    rows = as_rows(arithmetic.paired(sides[0], sides[1], Expression.__sub__, "compare"))
    if any(row[j].terms != rows[j][i].terms for i, row in enumerate(rows) for j in range(i)):
        return
    if all(is_constant(e) for row in rows for e in row):
        as_definite = truth(_compare_values(sides[0], _DEFINITE[operator], sides[1]))
        if as_definite == truth(_compare_values(left, operator, right)):
            return
    weak, strict = (">>", "≻") if operator[0] == ">" else ("<<", "≺")
    hint = (
        f"write A {weak} B for a semidefinite difference, A {strict} B for a definite one, "
        f"or entries(A) {operator} 0 and entries(A) {operator} entries(B) for each entry"
    )
    raise InputError(f"`{operator}` is ambiguous for a symmetric matrix", hint=hint)


def _has_shape(value: Value, size: int) -> bool:
    """Whether it is a square matrix with so many rows, and has no third index."""
    return all(is_vector(row) and len(as_items(row)) == size for row in as_items(value))


def mirrored(operator: str) -> str:
    return "<<" if operator == ">>" else "≺" if operator == "≻" else _MIRRORED.get(operator, operator)


def _as_row(e: Expression) -> Expression:
    """Linear constraints on indexed variables come by the thousand, so each is one sparse node."""
    is_a_row = not e.depth and all(name.endswith("]") for name in e.atoms) and e.degree <= 1
    return Expression(e.terms, e.atoms) if is_a_row else e


def _compare_values(left: Value, operator: str, right: Value, is_mirrored: bool = False) -> Formula:
    if operator in ("<", "<=", "<<", "≺"):
        return _compare_values(right, _MIRRORED[operator], left, is_mirrored=True)
    if operator in (">>", "≻"):
        return (Semidefinite if operator == ">>" else Definite)(_excess(left, operator, right), is_mirrored)
    relation = _RELATIONS[operator]
    differences = arithmetic.paired(left, right, Expression.__sub__, "compare")
    signs = tuple(
        Sign(_as_row(difference), relation, is_mirrored=is_mirrored) for difference in scalars_in(differences)
    )
    is_indexed = isinstance(differences, List) and (differences.first != 1 or (is_matrix(differences) and signs[1:]))
    if is_indexed and relation != NE:
        return All(signs, axes=tuple(axes_of(differences)))
    return signs[0] if len(signs) == 1 else Either(signs) if relation == NE else All(signs)


def _compare_rank(left: Value, operator: str, right: Value) -> Formula:
    if not isinstance(left, Rank):
        return _compare_rank(right, _MIRRORED.get(operator, operator), left)
    r = as_integer(right)
    below, at_most = RankBound(left.rows, r - 1, True), RankBound(left.rows, r, True)
    at_least, above = RankBound(left.rows, r - 1, False), RankBound(left.rows, r, False)
    exactly = All((at_most, at_least))
    choices: dict[str, Formula] = {"<": below, "<=": at_most, ">": above, ">=": at_least, "==": exactly, "=": exactly}
    if operator == "!=":
        return Either((below, above))
    if operator not in choices:
        raise mismatch("a matrix", left)
    return choices[operator]


def _excess(left: Value, operator: str, right: Value) -> Rows:
    if not is_matrix(left) and not is_matrix(right):
        hint = "for numbers, write >= or <=" if operator == ">>" else "for numbers, write > or <"
        raise InputError(f"`{operator}` and `{mirrored(operator)}` compare symmetric matrices", hint=hint)
    return symmetric_rows(complexes.add([left, complexes.negate(right)]))


def definite(a: Value) -> Value:
    """definite(A), A ≻ B, A ≺ B: a symmetric matrix is positive definite."""
    return Definite(symmetric_rows(a))


def is_sos(p: Value, variables: Value) -> Value:
    """is_sos(p, [x, y]): p is a sum of squares of polynomials in these variables."""
    names = distinct_variables(variables)
    polynomial = multiplied_out(as_scalar(p))
    for name, atom in polynomial.atoms.items():
        if name not in names and not set(names).isdisjoint(variables_in(atom.arguments)):
            raise InputError(f"expected a polynomial in {', '.join(names)}, but it has `{name}`")
    others = {name: atom for name, atom in polynomial.atoms.items() if name not in names}
    table: dict[tuple[int, ...], dict[Monomial, fmpq]] = {(0,) * len(names): {}} if not polynomial.terms else {}
    for monomial, c in polynomial.terms.items():
        powers = dict(monomial)
        exponents = tuple(powers.pop(name, 0) for name in names)
        table.setdefault(exponents, {})[tuple(powers.items())] = c
    first, *rest = (Expression(terms, others) for terms in table.values())
    return SumOfSquares(tuple(table), (first, *(e.pruned() for e in rest)), tuple(names))


def symmetric_rows(value: Value) -> Rows:
    rows = as_square(complexes.real_form(value) if has_complex(value) else value)
    for i, row in enumerate(rows):
        for j in range(i):
            if with_identities_used(row[j] - rows[j][i]).rational != 0:
                places = f"entry [{j + 1}, {i + 1}] is `{rows[j][i]}` but entry [{i + 1}, {j + 1}] is `{row[j]}`"
                raise InputError(f"the matrix is not symmetric: {places}", hint="its symmetric part is (A + A')/2")
    return rows


def membership(value: Value, domain: Value) -> Formula:
    """`domain` is a set, a range, a listing, or a list of an interval's two ends."""
    if (verdict := is_member(value, domain)) is not None:
        return TRUE if verdict else FALSE
    if isinstance(domain, List) and domain.reading == "items":
        if not isinstance(value, List) and (has_complex(value) or has_complex(domain)):
            return Either(tuple(compare(value, "==", item) for item in domain.items))
        return membership(value, set_of(domain.items))
    if isinstance(domain, FiniteSet | range):
        choices = domain
        return as_formula(each(value, lambda e: Member(e, choices)))
    has_no_ends = isinstance(domain, List) and (len(domain.items) != 2 or not isinstance(domain.items[0], Expression))
    if has_no_ends and (is_outside := truth(exclusion(value, domain, "[]"))) is not None:
        return FALSE if is_outside else TRUE
    if isinstance(domain, Tuple):
        raise InputError("a tuple is no interval", hint="an open interval stands right after `in`, as in x in (0, 1)")
    if not isinstance(domain, List) or len(domain.items) != 2 or is_matrix(domain):
        raise InputError("expected an interval [a, b], a set {a, b, c} or a range of integers a..b")
    low, high = as_vector(domain)
    inside = between(value, low, high)
    if domain.reading == "either" and not _agree(inside, membership(value, set_of(domain.items))):
        raise _two_readings()
    return inside


def _agree(first: Formula, second: Formula) -> bool:
    return (verdict := truth(first)) is not None and verdict == truth(second)


def _two_readings() -> InputError:
    hint = "for the interval, write a <= x <= b; for the two items, a set such as {a, b} or {a for a in L}"
    return InputError("a list of two numbers could mean an interval here, or its items", hint=hint)


def exclusion(value: Value, domain: Value, brackets: str) -> Formula:
    """`value not in domain`, for a set, a range or the items of a list. Two items may also be an interval's ends."""
    if not isinstance(domain, List) or domain.reading == "items" or is_member(value, domain) is not None:
        return negated(membership(value, domain))
    comparable = [item for item in domain.items if isinstance(item, str) == isinstance(value, str)]
    if any(isinstance(item, List) != isinstance(value, List) for item in comparable):
        raise InputError("expected an interval [a, b], a set {a, b, c}, or a list whose items are like this value")
    differs = All(tuple(compare(value, "!=", item) for item in comparable))
    if len(domain.items) != 2 or not all(isinstance(x, Expression) for x in (value, *domain.items)):
        return differs
    outside = negated(between(value, domain.items[0], domain.items[1], brackets))
    is_an_interval = domain.reading == "ends" and not isinstance(domain, Tuple)
    if _agree(outside, differs) or (is_an_interval and truth(outside) is None and truth(differs) is None):
        return outside
    raise _two_readings()


def between(value: Value, low: Value | None, high: Value | None, brackets: str = "[]") -> Formula:
    """An end that is None is infinite."""
    if low is None and high is None:
        return anywhere(value)
    bound = compare if isinstance(value, Rank) else _compare_values  # an interval is plainly meant for each entry
    above = [] if low is None else [bound(value, ">=" if brackets[0] == "[" else ">", low)]
    below = [] if high is None else [bound(value, "<=" if brackets[1] == "]" else "<", high)]
    return Between((*above, *below))


def anywhere(value: Value) -> Formula:
    """It holds wherever the value is defined."""
    return All(tuple(Sign(e.scaled(0), GE) for e in scalars_in(value)))


def integrality(value: Value) -> Formula:
    return as_formula(each(value, Integral))


def rank(rows: Rows) -> Value:
    if not all(is_constant(entry) for row in rows for entry in row):
        return Rank(rows)
    left, count = [list(row) for row in rows], 0
    for j in range(len(rows[0])):
        if (i := next((i for i, row in enumerate(left) if constant_sign(row[j])), None)) is not None:
            pivot, count = left.pop(i), count + 1
            ratios = [scalars.quotient(row[j], pivot[j]) for row in left]
            left = [[a - r * b for a, b in zip(row, pivot, strict=True)] for r, row in zip(ratios, left, strict=True)]
    return constant(count)
