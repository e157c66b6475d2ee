"""Polynomials in the variables as forms in the columns. Expanding has lost the squares that the user wrote, so they
are found again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import pairwise

from flint import fmpq, fmpq_poly

from polylang.algebra.linear.graphs import connected_components
from polylang.methods.branching.graph.columns import Columns
from polylang.methods.branching.graph.squares import Quadratic, Square, as_squares
from polylang.numeric.recording import HIGHEST_CENTRED, centred
from polylang.numeric.sparse import Form, combined, unit
from polylang.numeric.tape import Product

Factors = tuple[tuple[int, fmpq], ...]
"""Columns with their exponents, in the columns' order."""
Terms = Mapping[Factors, fmpq]

_MOST_LINKED = 60
_MOST_CANCELLATION = 10**6


class Polynomials:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._monomials: dict[Factors, int] = {}
        self._identities: list[tuple[Form, Quadratic]] = []

    def monomial(self, factors: Iterable[tuple[int, fmpq]]) -> int:
        columns, listed = self._columns, tuple(factors)
        self._monomials[listed] = reduce(columns.product, (columns.power(j, p) for j, p in listed), columns.one)
        return self._monomials[listed]

    def form(self, terms: Terms, sense: int = 0) -> Form:
        """`sense` is 1 if only bounds from below matter, and -1 if only those from above."""
        one, rest = self._columns.one, dict(terms)
        parts = [(1, self._univariate(j, rest)) for j in sorted({m[0][0] for m in terms if _is_high_power(m)})]
        quadratic = {(m[0][0], m[-1][0]): rest.pop(m) for m in list(rest) if sum(p for _, p in m) == 2}
        linear = {m[0][0] if m else one: rest.pop(m) for m in list(rest) if sum(p for _, p in m) <= 1}
        blocks = connected_components(sorted({j for pair in quadratic for j in pair}), quadratic)
        owner, split = (
            {j: k for k, block in enumerate(blocks) for j in block},
            [dict[tuple[int, int], fmpq]() for _ in blocks],
        )
        for pair, c in quadratic.items():
            split[owner[pair[0]]][pair] = c
        parts += [(1, self._block(block, own, linear, sense)) for block, own in zip(blocks, split, strict=True)]
        return combined([(1, linear), *parts, *((c, unit(self.monomial(m))) for m, c in rest.items())])

    def _univariate(self, j: int, rest: dict[Factors, fmpq]) -> Form:
        """It takes the powers of one variable out of the rest. They are centred, if that leaves fewer terms."""
        columns, p = self._columns, fmpq_poly()
        for k in range(1, HIGHEST_CENTRED + 1):
            p += fmpq_poly([rest.pop(((j, fmpq(k)),), 0)]).left_shift(k)
        if found := centred(p):
            j, p = columns.of({j: fmpq(1), columns.one: -found[0]}), found[1]
        plain = combined(
            (c, unit(columns.power(j, fmpq(k)) if k else columns.one)) for k, c in enumerate(p.coeffs()) if c
        )
        if len(plain) > 1 and columns.high[j] - columns.low[j] == float("inf"):
            plain = unit(columns.of(plain))
            columns.require(combined([(1, plain), (-1, self._nested(j, p))]), is_equation=True)
        return plain

    def _nested(self, j: int, p: fmpq_poly) -> Form:
        """Horner's form, which shows that the leading term wins far out."""
        columns, powers = self._columns, [k for k, c in enumerate(p.coeffs()) if c or not k][::-1]
        form: Form = {columns.one: p[powers[0]]}
        for higher, lower in pairwise(powers):
            scale = abs(form[max(form)])
            inner = columns.of({i: c / scale for i, c in form.items()})
            outer = columns.product(inner, columns.power(j, fmpq(higher - lower)))
            form = combined([(scale, unit(outer)), (p[lower], unit(columns.one))])
        return form

    def _block(self, block: Sequence[int], quadratic: Quadratic, linear: dict[int, fmpq], sense: int) -> Form:
        """A quadratic that does not split. It may complete its squares, with terms that it takes from `linear`."""
        columns = self._columns
        squares = as_squares(block, quadratic)
        if not squares or (len(block) == 1 and not self._has_inner_vertex(squares[0], linear)):
            return combined((c, unit(columns.product(*pair))) for pair, c in quadratic.items())
        if len(block) > 1 and squares[0].weight * sense <= 0:  # against the curvature, products may be the tighter
            for pair in quadratic:
                columns.product(*pair)
        before, scale = dict(linear), max(map(abs, [*quadratic.values(), *(linear.get(j, fmpq(0)) for j in block)]))
        form = combined((s.weight, unit(self._completed(s, linear, scale))) for s in squares)
        taken = {(j, columns.one): before.get(j, 0) - c for j, c in linear.items() if before.get(j, 0) != c}
        self._identities.append((form, {**quadratic, **taken}))
        return form

    def _has_inner_vertex(self, square: Square, linear: Form) -> bool:
        j, vertex = square.pivot, -linear.get(square.pivot, fmpq(0)) / (2 * square.weight)
        return bool(vertex) and abs(vertex) < 10**30 and self._columns.low[j] < float(vertex) < self._columns.high[j]

    def _completed(self, square: Square, linear: dict[int, fmpq], scale: fmpq) -> int:
        """w*f^2 + 2w*s*f is w*(f + s)^2 - w*s^2."""
        columns, shift = self._columns, linear.get(square.pivot, fmpq(0)) / (2 * square.weight)
        if abs(square.weight) * shift**2 > _MOST_CANCELLATION * scale:
            shift = fmpq(0)
        for j, c in [*square.form.items(), (columns.one, shift / 2)]:
            linear[j] = linear.get(j, fmpq(0)) - 2 * square.weight * shift * c
        return columns.power(columns.of(combined([(1, square.form), (shift, unit(columns.one))])), fmpq(2))

    def _link_monomials(self) -> None:
        """x^2*y is x times x*y too, if that has a column."""
        columns = self._columns
        for factors, k in self._monomials.items() if len(self._monomials) <= _MOST_LINKED else ():
            for j, _ in factors if len(factors) > 1 else ():
                rest = tuple((i, p - (i == j)) for i, p in factors if p - (i == j))
                is_a_pair = len(rest) == 2 and rest[0][1] == rest[1][1] == 1
                lower = columns.known_product(rest[0][0], rest[1][0]) if is_a_pair else self._monomials.get(rest)
                if lower is not None and dict(factors)[j] >= 1:
                    columns.imply(Product(k, j, lower))

    def link(self) -> None:
        """Where the products of a sum of squares have columns too, a row says that the two are equal."""
        self._link_monomials()
        for form, expansion in self._identities:
            products = [
                (-c, k) for pair, c in expansion.items() if (k := self._columns.known_product(*pair)) is not None
            ]
            if len(products) == len(expansion):
                self._columns.require(combined([(1, form), *((c, unit(k)) for c, k in products)]), is_equation=True)


def _is_high_power(factors: Factors) -> bool:
    return len(factors) == 1 and 2 < factors[0][1] <= HIGHEST_CENTRED
