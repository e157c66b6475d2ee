"""Comparisons and memberships, and their truth where every value is known."""

from __future__ import annotations

from polylang.algebra.linear import matrices
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.compiler import arithmetic
from polylang.compiler.misreadings import ENTRYWISE, may_mean_definite
from polylang.compiler.values import (
    FALSE,
    TRUE,
    All,
    Assumed,
    Either,
    FiniteSet,
    Formula,
    List,
    Member,
    Rank,
    RankBound,
    Rows,
    Semidefinite,
    Sign,
    Value,
    as_formula,
    as_integer,
    as_square,
    as_vector,
    conjuncts,
    each,
    is_matrix,
    mismatch,
    scalars_in,
)
from polylang.errors import InputError
from polylang.model.expressions import scalars
from polylang.model.expressions.evaluation import algebraic_constant, constant_sign, is_constant
from polylang.model.expressions.expression import AtomRing, Expression, constant

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "<<": ">>"}
_RELATIONS = {"==": EQ, "=": EQ, "!=": NE, ">=": GE, ">": GT}


def compare(left: Value, operator: str, right: Value) -> Formula:
    if isinstance(left, Rank) or isinstance(right, Rank):
        return _compare_rank(left, operator, right)
    formula = _compare_values(left, operator, right)
    return All(tuple(conjuncts(formula)), ENTRYWISE) if may_mean_definite(left, operator, right) else formula


def _compare_values(left: Value, operator: str, right: Value) -> Formula:
    if operator in ("<", "<=", "<<"):
        return _compare_values(right, _MIRRORED[operator], left)
    if operator == ">>":
        return _semidefinite(left, right)
    relation = _RELATIONS[operator]
    if isinstance(left, str) and isinstance(right, str) and relation in (EQ, NE):
        return TRUE if (left == right) == (relation == EQ) else FALSE
    differences = arithmetic.paired(left, right, Expression.__sub__, "compare")
    signs = tuple(Sign(difference, relation) for difference in scalars_in(differences))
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


def _semidefinite(left: Value, right: Value) -> Formula:
    if not is_matrix(left) and not is_matrix(right):
        raise InputError("`>>` and `<<` compare symmetric matrices", hint="for numbers, write >= or <=")
    return Semidefinite(symmetric_rows(arithmetic.add([left, arithmetic.negate(right)])))


def symmetric_rows(value: Value) -> Rows:
    rows = as_square(value)
    for i, row in enumerate(rows):
        for j in range(i):
            if (row[j] - rows[j][i]).rational != 0:
                places = f"entry [{j + 1}, {i + 1}] is `{rows[j][i]}` but entry [{i + 1}, {j + 1}] is `{row[j]}`"
                raise InputError(f"the matrix is not symmetric: {places}", hint="its symmetric part is (A + A')/2")
    return rows


def membership(value: Value, domain: Value, is_open: bool = False) -> Formula:
    """`domain` is a set, a range, or a list of an interval's two ends."""
    if isinstance(domain, FiniteSet | range):
        choices = domain
        return as_formula(each(value, lambda e: Member(e, choices)))
    if not isinstance(domain, List) or len(domain.items) != 2 or is_matrix(domain):
        raise InputError("expected an interval [a, b], a set {a, b, c} or a range of integers a..b")
    (low, high), operator = as_vector(domain), ">" if is_open else ">="
    bound = compare if isinstance(value, Rank) else _compare_values  # an interval is plainly meant for each entry
    return All((bound(value, operator, low), bound(high, operator, value)))


def minors(rows: Rows, size: int) -> list[Expression]:
    ring = AtomRing([entry for row in rows for entry in row])
    found = matrices.minors([[ring.polynomial(entry) for entry in row] for row in rows], size)
    return [ring.expression(minor) * constant(1) for minor in found]


def in_signs(formula: Semidefinite | RankBound) -> Formula:
    """The same condition by minors. A symmetric matrix is semidefinite if no sum of principal minors is negative."""
    if isinstance(formula, Semidefinite):
        ring = AtomRing([entry for row in formula.rows for entry in row])
        blocks = matrices.diagonal_blocks([[ring.polynomial(entry) for entry in row] for row in formula.rows])
        sums = [p for block in blocks for p in matrices.principal_minor_sums(block)]
        return All(tuple(Sign(ring.expression(p) * constant(1), GE) for p in sums))
    vanishing = minors(formula.rows, formula.bound + 1) if formula.bound >= 0 else [constant(1)]
    if formula.at_most:
        return All(tuple(Sign(minor, EQ) for minor in vanishing))
    return Either(tuple(Sign(minor, NE) for minor in vanishing))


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


def truth(formula: Formula) -> bool | None:
    """None if it depends on variables."""
    if isinstance(formula, All | Either):
        decisive = isinstance(formula, Either)
        verdicts = set()
        for part in formula.parts:
            verdicts.add(result := truth(part))
            if result is decisive:
                return decisive
        return None if None in verdicts else not decisive
    if isinstance(formula, Semidefinite | RankBound):
        return truth(in_signs(formula)) if all(is_constant(entry) for row in formula.rows for entry in row) else None
    if isinstance(formula, Assumed) or not is_constant(e := formula.expression):
        return None
    if isinstance(formula, Sign):
        return formula.relation.accepts(constant_sign(e))
    if isinstance(formula.choices, FiniteSet):
        return truth(Either(tuple(Sign(e - choice, EQ) for choice in formula.choices.items)))
    if (x := algebraic_constant(e)) is None:
        return None
    return x.degree == 1 and x.to_fraction().denominator == 1 and int(x.to_fraction()) in formula.choices
