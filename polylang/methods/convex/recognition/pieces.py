"""The convex and concave functions of which a program is made, and the rule by which they are composed."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from flint import fmpq

from polylang.errors import Refusal
from polylang.methods.convex.recognition.forms import (
    ONE,
    UNIT,
    ZERO,
    Form,
    Number,
    as_multiple,
    columns_of,
    combined,
    difference,
    direction,
    logarithm,
    ratio,
    scaled,
    sign_of,
)

CONVEX, CONCAVE = 1, -1
RISING, FALLING, NEITHER = 1, -1, 0
NOT_CONVEX = "the rules of composition don't show that it is convex"


class Kind(Enum):
    """Each is a function of arguments u, with `numbers` c."""

    MAX = auto()
    EXP = auto()
    LOG = auto()
    LOG_SUM_EXP = auto()
    """log(sum c*exp(u))"""
    MONOMIAL = auto()
    """prod |u|^c. An argument whose power is under 1 is not negative."""
    NORM = auto()
    """(sum c*|u|^p)^(1/p), where p is the `detail`"""
    RELATIVE_ENTROPY = auto()
    """u[0]*log(u[0]/u[1])"""
    EXP_PERSPECTIVE = auto()
    """u[1]*exp(u[0]/u[1])"""
    QUADRATIC = auto()
    """(sum x[c]*u)^p, where p is 1 or 1/2 and is the `detail`. The c are columns."""
    HUBER = auto()
    """u^2 between -1 and 1, and 2|u| - 1 beyond"""
    CURVE = auto()
    """f(u), between the two numbers, where the `Function` f is the `detail`. It has no cone."""


class Piece(NamedTuple):
    kind: Kind
    arguments: Sequence[Form]
    numbers: Sequence[Any] = ()
    detail: Any = None
    curvature: int = CONVEX
    least: Number | None = None
    """A lower bound on its values."""

    @property
    def is_square(self) -> bool:
        return self.kind == Kind.MONOMIAL and list(self.numbers) == [2]

    @property
    def is_quadratic(self) -> bool:
        return self.is_square or (self.kind == Kind.QUADRATIC and self.detail == 1)


class Graph:
    """The first columns are the variables, and each later one is a piece of earlier ones."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.pieces: dict[int, Piece] = {}
        self.edges: list[Form] = []
        """Forms whose known sign has done away with a kink, or with an end of the domain, where they are zero."""
        self._facts: dict[Hashable, list[Form]] = {}
        self._squares: dict[Hashable, list[int]] = {}
        self._ends: dict[tuple[int, int], Number] = {}

    def assume(self, form: Form) -> None:
        """Record that the form is not negative at any feasible point."""
        if len(columns := columns_of(form)) != 1 or not isinstance(slope := form[columns[0]], fmpq):
            self._facts.setdefault(direction(form), []).append(form)
            return
        key, end = (columns[0], sign_of(slope)), form.get(ONE, ZERO) * (-1 / abs(slope))
        if key not in self._ends or sign_of(end + -self._ends[key]) > 0:
            self._ends[key] = end

    def _least_term(self, j: int, c: Number) -> Number | None:
        if j == ONE:
            return c
        end = self._ends.get((j, sign := sign_of(c)))
        if end is None and sign > 0 and j in self.pieces:
            end = self.pieces[j].least
        return None if end is None else end * c * sign

    def least(self, form: Form) -> Number | None:
        """A lower bound, from those of its columns or from what is assumed of a multiple of it."""
        best: Number | None = ZERO
        for j, c in form.items():
            if (term := self._least_term(j, c)) is None:
                best = None
                break
            best = best + term
        for fact in self._facts.get(direction(form), ()) if self._facts else ():
            found = as_multiple(form, fact)
            if found and sign_of(found[0]) > 0 and (best is None or sign_of(found[1] + -best) > 0):
                best = found[1]
        return best

    def sign(self, form: Form) -> int:
        """1 if it is known not to be negative, else -1 if it is known not to be positive, else 0."""
        for sign in (1, -1):
            if (least := self.least(scaled(form, sign))) is not None and sign_of(least) >= 0:
                return sign
        return 0

    def is_affine(self, form: Form) -> bool:
        return max(form, default=ONE) < self.size

    def has_curvature(self, form: Form, curvature: int) -> bool:
        """Whether each term of the form has this curvature. An affine form has both."""
        return all(sign_of(c) * self.pieces[j].curvature == curvature for j, c in form.items() if j >= self.size)

    def added(self, piece: Piece, trends: Sequence[int]) -> Form:
        """The column of a new piece. A curved argument must bend as the piece does, or the other way if it falls."""
        for argument, trend in zip(piece.arguments, trends, strict=True):
            if not (self.is_affine(argument) or self.has_curvature(argument, trend * piece.curvature)):
                raise Refusal(NOT_CONVEX)
        self.pieces[column := self.size + len(self.pieces)] = piece
        return {column: UNIT}

    def _trend_of_size(self, form: Form) -> int:
        return NEITHER if self.is_affine(form) else self.sign(form)

    def maximum(self, arguments: Sequence[Form]) -> Form:
        least = None
        for end in map(self.least, arguments):
            least = end if least is None or (end is not None and sign_of(end + -least) > 0) else least
        return self.added(Piece(Kind.MAX, arguments, least=least), [RISING] * len(arguments))

    def absolute(self, form: Form) -> Form:
        if sign := self.sign(form):
            self.edges.append(form)
            return scaled(form, sign)
        return self.added(Piece(Kind.MAX, (form, scaled(form, -1)), least=ZERO), (RISING, RISING))

    def nonnegative(self, form: Form) -> Form:
        """The form or its opposite, whichever is known not to be negative."""
        if not (sign := self.sign(form)):
            raise Refusal("the sign of a base or a divisor is not known")
        return scaled(form, sign)

    def exp(self, form: Form) -> Form:
        return self.added(Piece(Kind.EXP, (form,), least=ZERO), (RISING,))

    def log_sum_exp(self, arguments: Sequence[Form], weights: Sequence[Number]) -> Form:
        """The form of log(sum c*exp(u)). An affine u is taken out, so that the piece is steady where all move alike."""
        first = min(filter(self.is_affine, arguments), key=len, default={})
        arguments = [difference(u, first) for u in arguments] if first else arguments
        least = next((logarithm(c) for u, c in zip(arguments, weights, strict=True) if not u), None)
        piece = Piece(Kind.LOG_SUM_EXP, arguments, weights, least=least)
        return combined([(1, first), (1, self.added(piece, [RISING] * len(arguments)))])

    def norm(self, arguments: Sequence[Form], weights: Sequence[Number], p: fmpq) -> Form:
        piece = Piece(Kind.NORM, arguments, weights, p, least=ZERO)
        return self.added(piece, list(map(self._trend_of_size, arguments)))

    def _square(self, form: Form) -> Form:
        """The square of an affine form. Those of all its multiples share a column."""
        twins = self._squares.setdefault(direction(form), [])
        for j in twins:
            if factor := ratio(form, self.pieces[j].arguments[0]):
                return {j: factor * factor}
        column = self.added(Piece(Kind.MONOMIAL, (form,), (fmpq(2),), least=ZERO), (NEITHER,))
        twins.extend(column)
        return column

    def monomial(self, bases: Sequence[Form], powers: Sequence[fmpq]) -> Form:
        """The product of the powers of their absolute values (Maranas and Floudas, 1995)."""
        if list(powers) == [1]:
            return self.absolute(bases[0])
        if list(powers) == [2] and self.is_affine(bases[0]):
            return self._square(bases[0])
        positive, degree = sum(p > 0 for p in powers), sum(powers)
        if positive == len(powers) and degree <= 1:
            curvature = CONCAVE
        elif positive == 0 or (positive == 1 and degree >= 1):
            curvature = CONVEX
        else:
            raise Refusal(NOT_CONVEX)
        pairs = [(u if p > 1 else self.nonnegative(u), p) for u, p in zip(bases, powers, strict=True)]
        trends = [self._trend_of_size(u) if p > 1 else sign_of(p) for u, p in pairs]
        return self.added(Piece(Kind.MONOMIAL, [u for u, _ in pairs], powers, None, curvature, ZERO), trends)

    def reached(self, forms: Sequence[Form]) -> dict[int, Piece]:
        """The pieces on which these depend, the inner ones first."""
        columns = set[int]().union(*forms)
        for j, piece in reversed(self.pieces.items()):
            if j in columns:
                columns.update(*piece.arguments)
        return {j: piece for j, piece in self.pieces.items() if j in columns}
