"""Expressions as linear forms in variables and pieces. The two are equal wherever all that is assumed holds."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.linear.graphs import connected_components
from polylang.algebra.numbers.notation import Monomial
from polylang.errors import Refusal
from polylang.execution.work import spend
from polylang.expressions.expression import MAX, MIN, VARIABLE, Atom, Expression, factors, summands
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.sparse import Terms, combination
from polylang.methods.convex.recognition import hessians
from polylang.methods.convex.recognition.forms import (
    ONE,
    UNIT,
    Form,
    Number,
    Triangle,
    as_multiple,
    columns_of,
    combined,
    direction,
    fixed,
    logarithm,
    number,
    raised,
    ratio,
    scaled,
    sign_of,
)
from polylang.methods.convex.recognition.huber import Losses
from polylang.methods.convex.recognition.logarithms import Logarithms
from polylang.methods.convex.recognition.pieces import CONCAVE, CONVEX, NEITHER, NOT_CONVEX, RISING, Graph, Kind, Piece
from polylang.methods.convex.recognition.products import Factor, as_quotient, factors_of, term, trimmed

_HALF = fmpq(1, 2)
_DEEPEST = 40  # functions within functions

Summands = list[tuple[Number, Form]]


def constants_among(atoms: Mapping[str, Atom]) -> set[str]:
    """Raises `Refusal` if the atoms are nested too deeply to be read."""
    constants, depths = set[str](), dict[str, int]()
    for name, atom in atoms.items():
        inner = set[str]().union(*(argument.used for argument in atom.arguments))
        depths[name] = 1 + max((depths.get(x, 0) for x in inner), default=0)
        if atom.value is not None or (atom.kind != VARIABLE and inner <= constants):
            constants.add(name)
    if max(depths.values(), default=0) > _DEEPEST:
        raise Refusal("its functions are nested too deeply")
    return constants


class Product(NamedTuple):
    """Up to its sign: the coefficient, times exp(exponent), times the powers of the bases' absolute values."""

    coefficient: Number
    exponent: Form
    bases: list[Form]
    powers: list[fmpq]
    sign: int
    """0 if it is not known."""


class _Polynomial(NamedTuple):
    """In the variables, by degree."""

    affine: Form
    quadratic: dict[int, Form]
    higher: Terms


class Reader:
    def __init__(self, index: Mapping[str, int], atoms: Mapping[str, Atom]) -> None:
        self.graph, self._index, self._atoms = Graph(len(index)), index, atoms
        self.constants = constants_among(atoms)
        self.doubtful: set[int] = set()
        """The quadratic forms that are only known to be semidefinite within rounding errors."""
        self._logarithms = Logarithms(self.graph)
        self._losses = Losses(self.graph, atoms, self.form)
        self._forms: dict[Expression | str, Form] = {}
        self._norms: dict[Expression, tuple[Form, fmpq] | None] = {}

    def form(self, e: Expression) -> Form:
        """The form of an expression: as it was typed if that is convex or concave, and else multiplied out."""
        if e not in self._forms:
            typed = self._as_typed(e) if e.depth else None
            self._forms[e] = self._of_terms(e.terms) if typed is None else typed
        return self._forms[e]

    def _as_typed(self, e: Expression) -> Form | None:
        products: Summands = []
        others = []
        for part, c in summands(e).items():
            if part.depth:
                with contextlib.suppress(Refusal):
                    products.append((fmpq(c), self._of_product(factors(part).items())))
                    continue
            others.append((part.terms, c))
        with contextlib.suppress(Refusal):
            form = combined([*products, (1, self._of_terms(combination(others)))]) if products else {}
            form = self._losses.with_squares_paired(form)
            return form if form and any(self.graph.has_curvature(form, way) for way in (CONVEX, CONCAVE)) else None
        return None

    def _grouped(self, terms: Terms) -> dict[Monomial, Terms]:
        """For each product of functions, the polynomial that it is multiplied by."""
        spend(len(terms))
        plain = self._index.keys() | self.constants if len(terms) > len(self._index) else None
        if plain and all(name in plain for monomial in terms for name, _ in monomial):
            return {(): terms}
        groups: dict[Monomial, Terms] = {}
        for monomial, c in terms.items():
            functions = tuple(x for x in monomial if x[0] not in self._index and x[0] not in self.constants)
            rest = tuple(x for x in monomial if x not in functions) if functions else monomial
            groups.setdefault(functions, {})[rest] = c
        return groups

    def _polynomial(self, terms: Terms) -> _Polynomial:
        found, index = _Polynomial({}, {}, {}), self._index
        for monomial, rational in terms.items():
            c: Number = rational
            columns = [index[name] for name, k in monomial if name in index for _ in range(min(k, 3))]
            if len(columns) > 2:
                found.higher[monomial] = rational
                continue
            if self.constants and (constant := tuple(x for x in monomial if x[0] not in index)):
                c = number(trimmed(Expression({constant: rational}, self._atoms)))
            row = found.quadratic.setdefault(columns[0], {}) if len(columns) == 2 else found.affine
            j = columns[-1] if columns else ONE
            row[j] = row[j] + c if j in row else c
        return found

    def affine(self, terms: Terms) -> Form | None:
        groups = self._grouped(terms)
        if groups.keys() - {()}:
            return None
        polynomial = self._polynomial(groups.get((), {}))
        return None if polynomial.quadratic or polynomial.higher else polynomial.affine

    def _of_terms(self, terms: Terms) -> Form:
        losses, terms = self._losses.split(terms)
        groups = self._grouped(terms)
        parts = [*((1, loss) for loss in losses), *self._of_polynomial(self._polynomial(groups.pop((), {})))]
        cofactors: dict[int, Summands] = {}
        for functions, cofactor in groups.items():
            atom = self._atoms[functions[0][0]] if len(functions) == 1 and functions[0][1] == 1 else None
            affine = self.affine(cofactor)
            if atom and atom.kind == "entropy" and affine and not columns_of(affine):
                argument = self.form(atom.arguments[0])
                logs, affine = self._logarithms.of(argument), scaled(argument, -affine[ONE])
            elif atom and atom.kind == "log" and affine and columns_of(affine):
                logs = self.logarithm(atom.arguments[0])
            else:
                parts.append((1, self._of_group(term(functions, self._atoms), cofactor, affine)))
                continue
            if not self.graph.is_affine(affine):
                raise Refusal(NOT_CONVEX)
            for j, c in logs.items():
                (parts if j == ONE else cofactors.setdefault(j, [])).append((c, affine))
        if cofactors:
            parts.append((1, self._logarithms.times({j: combined(each) for j, each in cofactors.items()})))
        return (
            parts[0][1] if len(parts) == 1 and parts[0][0] == 1 else self._losses.with_squares_paired(combined(parts))
        )

    def _of_polynomial(self, polynomial: _Polynomial) -> Iterator[tuple[Number, Form]]:
        affine, quadratic, higher = polynomial
        yield 1, affine
        powers: dict[str, Terms] = {}
        for monomial, c in higher.items():
            if len(monomial) == 1:
                powers.setdefault(monomial[0][0], {})[monomial] = c
            else:
                yield c, self._of_product([(term(monomial, self._atoms), 1)])
        for name, terms in powers.items():
            j = self._index[name]
            is_alone = quadratic.get(j, {}).keys() == {j} and sum(j in row for row in quadratic.values()) == 1
            if is_alone and isinstance(quadratic[j][j], fmpq):
                terms[((name, 2),)] = quadratic.pop(j)[j]
            yield 1, self._in_one_variable(j, terms)
        columns = sorted(set(quadratic).union(*quadratic.values()))
        for block in connected_components(columns, ([i, *row] for i, row in quadratic.items())):
            rows = {i: quadratic[i] for i in block if i in quadratic}
            if len(block) == 1:
                yield rows[block[0]][block[0]], self.graph.monomial([{block[0]: UNIT}], [fmpq(2)])
            else:
                sign = sign_of(rows.get(block[0], {}).get(block[0], UNIT))
                yield sign, self._quadratic({i: scaled(row, sign) for i, row in rows.items()}, UNIT)

    def _in_one_variable(self, j: int, terms: Terms) -> Form:
        with contextlib.suppress(Refusal):
            form = combined((c, self._of_product([(term(monomial, self._atoms), 1)])) for monomial, c in terms.items())
            if any(self.graph.has_curvature(form, way) for way in (CONVEX, CONCAVE)):
                return form
        return hessians.of_polynomial(self.graph, j, {monomial[0][1]: c for monomial, c in terms.items()})

    def _quadratic(self, rows: Triangle, power: fmpq) -> Form:
        if (verdict := hessians.is_semidefinite(rows)) is False or (verdict is None and power != 1):
            raise Refusal(hessians.INDEFINITE)
        piece = Piece(Kind.QUADRATIC, list(rows.values()), list(rows), power, least=fmpq(0) if verdict else None)
        column = self.graph.added(piece, [NEITHER] * len(rows))
        self.doubtful.update(() if verdict else column)
        return column

    def _of_group(self, functions: Expression, cofactor: Terms, affine: Form | None) -> Form:
        """A product of functions, times a polynomial. That is `affine` too, if it is so."""
        if affine is not None and not columns_of(affine):
            return scaled(self._of_product([(functions, 1)]), affine.get(ONE))
        if affine and (special := self._times_affine(functions, affine)):
            return special
        with contextlib.suppress(Refusal):
            return self._of_product([(functions, 1), (Expression(cofactor, self._atoms), 1)])
        parts = (([(functions, 1), (term(monomial, self._atoms), 1)], c) for monomial, c in cofactor.items())
        return combined((c, self._of_product(powers)) for powers, c in parts)

    def _times_affine(self, functions: Expression, cofactor: Form) -> Form | None:
        """The perspective of the exponential, and a quotient such as x/(1 - x)."""
        if (name := functions.as_atom) is None:
            return None
        if (atom := self._atoms[name]).kind == "exp" and (quotient := as_quotient(atom.arguments[0])):
            above, below = map(self.form, quotient)
            if (sign := self.graph.sign(below)) and (factor := ratio(cofactor, scaled(below, sign))):
                piece = Piece(Kind.EXP_PERSPECTIVE, (scaled(above, sign), scaled(below, sign)), least=fmpq(0))
                return scaled(self.graph.added(piece, (RISING, NEITHER)), factor)
        elif (quotient := as_quotient(functions)) and (multiple := as_multiple(cofactor, self.form(quotient[1]))):
            return combined([(1, fixed(multiple[0])), (multiple[1], self._of_product([(functions, 1)]))])
        return None

    def norm(self, e: Expression) -> tuple[Form, fmpq] | None:
        """A norm and a power p > 1, if it is that power of that norm."""
        if e not in self._norms:
            self._norms[e] = None
            for read in (self._sum_of_powers, self._root_of_quadratic):
                with contextlib.suppress(Refusal):
                    self._norms[e] = self._norms[e] or read(e)
        return self._norms[e]

    def _sum_of_powers(self, e: Expression) -> tuple[Form, fmpq] | None:
        form = self.form(e)
        pieces = [self.graph.pieces.get(j) for j in form if j != ONE]
        if not pieces or any(not piece or piece.kind != Kind.MONOMIAL or len(piece.numbers) > 1 for piece in pieces):
            return None
        p, *others = (piece.numbers[0] for piece in pieces if piece)
        if p <= 1 or any(other != p for other in others) or any(sign_of(c) < 0 for c in form.values()):
            return None
        arguments = [{ONE: UNIT} if j == ONE else self.graph.pieces[j].arguments[0] for j in form]
        return self.graph.norm(arguments, list(form.values()), p), p

    def _root_of_quadratic(self, e: Expression) -> tuple[Form, fmpq] | None:
        groups = self._grouped(e.terms)
        affine, quadratic, higher = self._polynomial(groups.pop((), {}))
        if groups or higher or not quadratic:
            return None
        return self._quadratic({**quadratic, ONE: affine} if affine else quadratic, _HALF), fmpq(2)

    def _of_atom(self, name: str) -> Form:
        """The form of an atom that is no power."""
        if name in self._index:
            return {self._index[name]: UNIT}
        if name not in self._forms:
            atom, graph = self._atoms[name], self.graph
            if atom.kind in (MAX, MIN):
                way = 1 if atom.kind == MAX else -1
                form = scaled(graph.maximum([scaled(self.form(e), way) for e in atom.arguments]), way)
            elif atom.kind == "log":
                form = self.logarithm(atom.arguments[0])
            elif atom.kind == "entropy":
                form = self._of_terms({((name, 1),): UNIT})
            elif atom.kind == "cosh":
                form = combined((_HALF, graph.exp(scaled(self.form(atom.arguments[0]), way))) for way in (1, -1))
            elif atom.kind in FUNCTIONS:
                form = hessians.of_table(graph, FUNCTIONS[atom.kind], self.form(atom.arguments[0]))
            else:
                raise Refusal(f"the curvature of `{atom.kind}` is not known")
            self._forms[name] = form
        return self._forms[name]

    def _base(self, factor: Factor, is_alone: bool) -> tuple[Form, fmpq]:
        """A factor's base and power. Under a root or beside other factors, a sum of powers is a power of a norm."""
        if name := factor.base.as_atom:
            return self._of_atom(name), factor.power
        may_be_a_norm = factor.power > 0 and (factor.power < 1 or not is_alone)
        if may_be_a_norm and (norm := self.norm(factor.base)):
            return norm[0], factor.power * norm[1]
        return self.form(factor.base), factor.power

    def product(self, powers: Iterable[tuple[Expression, int]]) -> Product:
        """The product of these powers, in which bases that are multiples of each other have become one."""
        coefficient, sign, exponents, varying = UNIT, 1, Summands(), list[Factor]()
        for factor in factors_of(powers):
            spend(20)
            if self.constants.issuperset(x for monomial in factor.base.terms for x, _ in monomial):
                c = number(trimmed(factor.base))
                coefficient, sign = coefficient * raised(c, factor.power), sign * sign_of(c) ** factor.is_signed
            elif (name := factor.base.as_atom) and self._atoms[name].kind == "exp":
                exponents.append((factor.power, self.form(self._atoms[name].arguments[0])))
            else:
                varying.append(factor)
        merged: dict[Hashable, list[tuple[Form, fmpq, bool]]] = {}
        for factor in varying:
            base, power = self._base(factor, len(varying) == 1)
            twins = merged.setdefault(direction(base), [])
            for i, (old, old_power, is_signed) in enumerate(twins):
                if c := ratio(base, old):
                    coefficient, sign = coefficient * raised(c, power), sign * sign_of(c) ** factor.is_signed
                    twins[i] = old, old_power + power, is_signed != factor.is_signed
                    break
            else:
                twins.append((base, power, factor.is_signed))
        listed = [each for twins in merged.values() for each in twins]
        for base, _, is_signed in listed:
            sign *= self.graph.sign(base) if is_signed else 1
        kept = [(base, power) for base, power, _ in listed if power]
        return Product(coefficient, combined(exponents), [b for b, _ in kept], [p for _, p in kept], sign)

    def _of_product(self, powers: Iterable[tuple[Expression, int]]) -> Form:
        powers = list(powers)
        if len(powers) == 1 and powers[0][1] == 1 and (name := powers[0][0].as_atom):
            if name not in self._forms:
                self._forms[name] = self._of_lone_atom(name)
            return self._forms[name]
        return self._as_piece(self.product(powers))

    def _of_lone_atom(self, name: str) -> Form:
        atom = self._atoms[name]
        if atom.is_bracket:
            return self.form(atom.arguments[0])
        if atom.kind in (VARIABLE, MAX, MIN) or (atom.kind in FUNCTIONS and atom.kind != "exp"):
            return self._of_atom(name)
        return self._as_piece(self.product([(term(((name, 1),), self._atoms), 1)]))

    def _as_piece(self, product: Product) -> Form:
        coefficient, exponent, bases, powers, sign = product
        if not sign or (exponent and bases):
            raise Refusal(NOT_CONVEX)
        piece = self.graph.exp(exponent) if exponent else self.graph.monomial(bases, powers) if bases else {ONE: UNIT}
        return scaled(piece, coefficient * sign)

    def _exponentials(self, e: Expression) -> Sequence[Product] | None:
        """Its terms, if they are multiples of exponentials or constants, and all of one sign."""
        if any(self._atoms[name].kind in (VARIABLE, MAX, MIN, "log") for name in e.used - self.constants):
            return None
        products = [self.product([(Expression({monomial: c}, self._atoms), 1)]) for monomial, c in e.terms.items()]
        is_alike = all(not each.bases and each.sign == products[0].sign for each in products)
        return products if is_alike and any(each.exponent for each in products) else None

    def logarithm(self, e: Expression, is_positive: bool = True) -> Form:
        """The logarithm of the absolute value of an expression that is not zero at any feasible point."""
        if self.constants.issuperset(e.used):
            return fixed(logarithm(number(trimmed(e))))
        if len(e.terms) > 1 and (quotient := as_quotient(e)):
            above, below = quotient
            if not (sign := self.graph.sign(self.form(below))):
                raise Refusal(NOT_CONVEX)
            numerator = self.logarithm(Expression(combination([(above.terms, sign)]), self._atoms), is_positive)
            return combined([(1, numerator), (-1, self.logarithm(below, is_positive=False))])
        if (name := e.as_atom) and self._atoms[name].kind == "exp":
            return self.form(self._atoms[name].arguments[0])
        if name and self._atoms[name].kind == "cosh":
            u = self.form(self._atoms[name].arguments[0])
            return self.graph.log_sum_exp([u, scaled(u, -1)], [_HALF, _HALF])
        if len(parts := factors_of([(e, 1)])) > 1 or parts[0].base is not e:
            return combined((power, self.logarithm(base, is_positive=False)) for base, power, _ in parts)
        if products := self._exponentials(e):
            return self.graph.log_sum_exp([each.exponent for each in products], [each.coefficient for each in products])
        return self._logarithms.of(self.form(e) if is_positive else self.graph.nonnegative(self.form(e)))
