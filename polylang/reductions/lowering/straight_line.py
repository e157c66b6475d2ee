"""A query on a box as a straight-line program, for the methods that evaluate rather than eliminate."""

from __future__ import annotations

from collections.abc import Sequence

from flint import fmpq, fmpq_poly

from polylang.errors import Refusal
from polylang.expressions import scalars
from polylang.expressions.expression import LAMBDA_MAX, MAX, MIN, NUMBER, Expression, constant
from polylang.model.query import Query
from polylang.model.straight_line import BoxProblem, Step, StraightLine
from polylang.reductions.lowering.boxes import box_of, goal_of, require_a_bounded_box


class _Writer:
    def __init__(self, variables: Sequence[str]) -> None:
        self.steps: dict[Step, int] = {}
        self.atoms = {name: self.step("variable", parameter=i) for i, name in enumerate(variables)}

    def step(self, kind: str, *operands: int, parameter: fmpq | int = 0) -> int:
        if (kind in ("sum", "product") and len(operands) == 1) or (kind, parameter) == ("power", 1):
            return operands[0]
        return self.steps.setdefault(Step(kind, operands, parameter), len(self.steps))

    def _term(self, c: fmpq, factors: list[int]) -> int:
        return self.step("product", *[self.step("constant", parameter=c)] * (c != 1 or not factors), *factors)

    def expression(self, e: Expression) -> int:
        """Every atom gets its step, also one that has cancelled, since it may be undefined."""
        for name, atom in e.atoms.items():
            if name in self.atoms:
                continue
            if atom.kind in (NUMBER, LAMBDA_MAX):
                raise Refusal(f"`{name}` can't be evaluated on intervals")
            if (basic := scalars.in_basic_functions(atom)) is not None:
                self.atoms[name] = self.expression(basic)
            elif atom.kind in (MIN, MAX):
                first = atom.arguments[0]
                for other in atom.arguments[1:]:
                    first = (
                        first + other + scalars.absolute(first - other).scaled(1 if atom.kind == MAX else -1)
                    ).scaled(fmpq(1, 2))
                self.atoms[name] = self.expression(first)
            else:
                arguments = map(self.expression, atom.arguments or [constant(1)] * (atom.kind == "e"))
                self.atoms[name] = self.step("exp" if atom.kind == "e" else atom.kind, *arguments, parameter=atom.index)
        return self._sum(e)

    def _sum(self, e: Expression) -> int:
        """The terms of an expanded (x - a)^k cancel, so the part in one atom is centred if that makes it shorter."""
        alone: dict[str, fmpq_poly] = {}
        summands, rest = [], e.terms.get((), fmpq(0))
        for monomial, c in e.terms.items():
            if len(monomial) == 1 and monomial[0][1] <= 64:
                alone[monomial[0][0]] = alone.get(monomial[0][0], fmpq_poly()) + fmpq_poly([c]).left_shift(
                    monomial[0][1]
                )
            elif monomial:
                summands.append(self._term(c, [self.step("power", self.atoms[x], parameter=k) for x, k in monomial]))
        for name, p in alone.items():
            base, centre = self.atoms[name], -p[p.degree() - 1] / (p.degree() * p[p.degree()])
            shifted = p(fmpq_poly([centre, 1]))
            if sum(map(bool, shifted.coeffs()[1:])) < sum(map(bool, p.coeffs()[1:])):
                base, p, rest = self.step("sum", base, self._term(-centre, [])), shifted, rest + shifted[0]
            summands += [
                self._term(c, [self.step("power", base, parameter=k)]) for k, c in enumerate(p.coeffs()) if k and c
            ]
        return self.step("sum", *summands, *[self._term(rest, [])] * bool(rest or not summands))


def straight_line(variables: Sequence[str], expressions: Sequence[Expression]) -> tuple[StraightLine, list[int]]:
    """One program for all the expressions, and the step of each."""
    writer = _Writer(variables)
    outputs = [writer.expression(e) for e in expressions]
    return StraightLine(list(writer.steps)), outputs


def box_problem(query: Query) -> BoxProblem:
    """For a query whose only constraints are the box."""
    require_a_bounded_box(query)
    writer, bounds = _Writer(query.variables), []
    for low, high in box_of(query)[0].values():
        assert low is not None and high is not None
        bounds.append((writer.expression(low), writer.expression(high)))
    objective = writer.expression(goal_of(query))
    return BoxProblem(list(writer.steps), objective, bounds)
