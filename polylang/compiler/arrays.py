"""Tables of data, and the linear and quadratic forms that are made from them, with no expression for each entry."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from flint import fmpq, fmpq_mat, fmpz_mat

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.compiler.values import Constants, List, Value
from polylang.execution.work import spend
from polylang.expressions.expression import Expression, combination, factors, merged_atoms, total, weighted_operands
from polylang.expressions.labels import Labels
from polylang.expressions.sparse import Terms, monomial_product

Numbers = Sequence[fmpq]

_LONG = 16  # a shorter list that was typed keeps the shapes of its products
_MANY_PRODUCTS, _WIDEST_SQUARE = 5000, 600


def numbers_in(value: Value) -> Numbers | None:
    """Of a list that is data: it was read or computed as such, or is long and has only plain numbers."""
    if not isinstance(value, List):
        return None
    if isinstance(value.items, Constants):
        return value.items.numbers
    numbers = []
    for e in value.items if len(value.items) >= _LONG else ():
        if not isinstance(e, Expression) or e.depth or e.atoms:
            return None
        numbers.append(e.terms.get((), fmpq(0)))
    return numbers or None


def rows_in(value: Value) -> list[Numbers] | None:
    """Of a matrix that is data."""
    rows = []
    for row in value.items if isinstance(value, List) and not isinstance(value.items, Constants) else ():
        if not (numbers := numbers_in(row)):
            return None
        rows.append(numbers)
    return rows if len(set(map(len, rows))) == 1 else None


def vector(numbers: Iterable[fmpq], first: int | Labels = 1) -> List:
    return List(Constants(list(numbers)), first)


def table(rows: Iterable[Iterable[fmpq]]) -> List:
    return List(tuple(List(Constants(list(row)), reading="ends") for row in rows))


def checked_vector(numbers: Iterable[fmpq], first: int | Labels = 1) -> List:
    listed = list(numbers)
    spend(len(listed))
    limits.check(max(map(fmpq.height_bits, listed)), limits.NUMBER_BITS, "the number of bits in an entry")
    return vector(listed, first)


def checked_table(numbers: fmpq_mat) -> List:
    return List(tuple(map(checked_vector, numbers.tolist())))


def covariances(rows: Sequence[Numbers]) -> List:
    """For the n rows X, and their sum s, it is (n X'X - s's)/(n (n - 1)), in integers."""
    n, (whole, denominator) = len(rows), fmpq_mat([list(row) for row in rows]).numer_denom()
    limits.check(whole.ncols() ** 2, limits.LIST_LENGTH, "the size of this matrix")
    spend(n * whole.ncols() * (1 + whole.ncols() / 1000))
    sums = fmpz_mat([[1] * n]) * whole
    products = whole.transpose() * whole * n - sums.transpose() * sums
    return checked_table(fmpq_mat(products) / (n * (n - 1) * denominator**2))


def _monomials(entries: Sequence[Expression]) -> list[Monomial] | None:
    """If each is one atom, and no two are the same."""
    names = [None if e.depth else e.as_atom for e in entries]
    return None if None in names or len(set(names)) < len(names) else [min(e.terms) for e in entries]


def combinations(rows: Iterable[Numbers], entries: Sequence[Expression]) -> list[Expression]:
    """The scalar product of each row with the entries."""
    if (monomials := _monomials(entries)) is None:
        operands = tuple(entries)
        return [combination(operands, tuple(row)) for row in rows]
    atoms, found = merged_atoms(entries), []
    for row in rows:
        spend(5 + len(row) // 4)
        found.append(Expression({m: c for m, c in zip(monomials, row, strict=True) if c}, atoms))
    return found


def _is_linear(e: Expression) -> bool:
    """In variables, and as it stands."""
    return not e.depth and len(e.variables) == len(e.atoms) and all(len(m) == 1 and m[0][1] == 1 for m in e.terms if m)


def quadratic_form(forms: Sequence[Expression], entries: Sequence[Expression]) -> Expression | None:
    """Their scalar product, if the entries are many variables and the forms are linear, as in (w'*S)*w."""
    if len(entries) < _LONG or (monomials := _monomials(entries)) is None:
        return None
    if not all(map(_is_linear, (*entries, *forms))):
        return None
    terms: Terms = {}
    for form, [own] in zip(forms, monomials, strict=True):
        spend(len(form.terms))
        for other, c in form.terms.items():
            if not other or other[0] == own:
                monomial = monomial_product((other, (own,)))
            else:
                monomial = (own, other[0]) if own < other[0] else (other[0], own)
            terms[monomial] = terms[monomial] + c if monomial in terms else c
        limits.check(len(terms), limits.TERMS, "the number of terms")
    return Expression({m: c for m, c in terms.items() if c}, merged_atoms([*forms, *entries]))


def _as_linear_pair(part: Expression) -> tuple[Expression, Expression] | None:
    powers = factors(part) if part.depth == 1 else {}
    listed = [factor for factor, k in powers.items() for _ in range(min(k, 3))]
    return (listed[0], listed[1]) if len(listed) == 2 and all(map(_is_linear, listed)) else None


def summed(parts: Sequence[Expression]) -> Expression:
    """Their sum. Many products of two dense linear forms are multiplied out as one product of matrices."""
    whole = total(parts)
    if len(parts) < 2 or whole.depth != 1 or not all(part.depth for part in parts):
        return whole
    weights = weighted_operands(whole)
    pairs = [pair for part in weights if (pair := _as_linear_pair(part))]
    if len(pairs) < len(weights) or sum(len(left.terms) * len(right.terms) for left, right in pairs) < _MANY_PRODUCTS:
        return whole
    monomials = list(dict.fromkeys(m for pair in pairs for e in pair for m in e.terms))
    entries, zero = sum(len(e.terms) for pair in pairs for e in pair), fmpq(0)
    if len(monomials) > _WIDEST_SQUARE or len(pairs) * len(monomials) > 2 * entries:
        return whole
    spend(2 * entries + 3 * len(monomials) ** 2)
    left = fmpq_mat(
        [[c * e.terms.get(m, zero) for m in monomials] for (e, _), c in zip(pairs, weights.values(), strict=True)]
    )
    gram = left.transpose() * fmpq_mat([[e.terms.get(m, zero) for m in monomials] for _, e in pairs])
    terms: Terms = {}
    for i, row in enumerate((gram + gram.transpose()).tolist()):
        for j in range(i + 1):
            if row[j]:
                terms[monomial_product((monomials[i], monomials[j]))] = row[j] / 2 if i == j else row[j]
    return Expression(terms, merged_atoms(e for pair in pairs for e in pair), None, whole.operation)
