"""Sums of affine multiples of logarithms, as entropies and relative entropies."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from polylang.errors import Refusal
from polylang.methods.convex.recognition.forms import (
    ONE,
    UNIT,
    Form,
    Number,
    as_multiple,
    columns_of,
    combined,
    direction,
    fixed,
    logarithm,
    ratio,
    sign_of,
)
from polylang.methods.convex.recognition.pieces import CONCAVE, FALLING, NEITHER, NOT_CONVEX, RISING, Graph, Kind, Piece


class Logarithms:
    """The logarithms of all multiples of one form share a column. No argument is negative at a feasible point."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._columns: dict[Hashable, list[int]] = {}

    def _argument(self, column: int) -> Form:
        return self._graph.pieces[column].arguments[0]

    def _known(self, form: Form) -> tuple[int, Number] | None:
        """The column whose argument it is a multiple of, and the factor."""
        columns = self._columns.get(direction(form), ())
        return next(((j, factor) for j in columns if (factor := ratio(form, self._argument(j)))), None)

    def of(self, form: Form) -> Form:
        if (known := self._known(form)) and sign_of(known[1]) > 0:
            return {known[0]: UNIT, **fixed(logarithm(known[1]))}
        column = self._graph.added(Piece(Kind.LOG, (form,), curvature=CONCAVE), (RISING,))
        self._columns.setdefault(direction(form), []).extend(column)
        return column

    def _in_arguments(self, cofactor: Form, j: int, cofactors: Mapping[int, Form]) -> Form:
        """The cofactor of a logarithm, as a constant and multiples of the arguments of logarithms."""
        variables = [self._known({x: UNIT}) for x in columns_of(cofactor)]
        if len(variables) > 1 and all(known and known[0] in cofactors for known in variables):
            pass  # as in the entropy of a mixture, each variable has a term of its own
        elif own := as_multiple(cofactor, self._argument(j)):
            return {j: own[0], **fixed(own[1])}
        elif other := self._known(cofactor):
            return dict([other])
        if not all(variables):
            raise Refusal(NOT_CONVEX)
        shares = (
            (cofactor[x], dict([known])) for x, known in zip(columns_of(cofactor), variables, strict=True) if known
        )
        return combined([*shares, (1, fixed(cofactor.get(ONE)))])

    def _relative_entropy(self, first: Form, second: Form) -> Form:
        return self._graph.added(Piece(Kind.RELATIVE_ENTROPY, (first, second)), (NEITHER, FALLING))

    def times(self, cofactors: Mapping[int, Form]) -> Form:
        """The sum of each logarithm's column times its cofactor. It rests on u*log(v) = u*log(u) - u*log(u/v)."""
        summands: list[tuple[Number, Form]] = []
        entropies: list[tuple[Number, Form]] = []
        for j, cofactor in cofactors.items():
            if j not in self._graph.pieces or self._graph.pieces[j].kind != Kind.LOG:
                raise Refusal(NOT_CONVEX)
            for i, c in self._in_arguments(cofactor, j, cofactors).items():
                if i == ONE:
                    summands.append((c, {j: UNIT}))
                    continue
                entropies.append((c, {i: UNIT}))
                if i != j:
                    summands.append((-c, self._relative_entropy(self._argument(i), self._argument(j))))
        summands += [
            (c, self._relative_entropy(self._argument(i), {ONE: UNIT})) for i, c in combined(entropies).items()
        ]
        return combined(summands)
