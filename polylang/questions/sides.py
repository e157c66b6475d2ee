"""The strict local optima on the sides of a box: on its faces, edges and corners.

Each is a strict local optimum of the function on the face that it is inside, and the methods list those. Its slopes
into the box tell whether it is one there too. Where some are zero, second derivatives do, or a search for rivals.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from flint import arb_mat, ctx, fmpq

from polylang.algebra.linear.balls import is_surely_definite, may_be_semidefinite
from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import parse_number
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.algebra.polynomials.conditions import EQ, GE, GT, NE
from polylang.engine.ask import ask
from polylang.engine.interface import Need
from polylang.errors import InputError, Refusal
from polylang.execution.races import Budget, within
from polylang.execution.work import MEGA
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.enclosed import ESTIMATE, bounds_of, has_kind, is_inexact
from polylang.expressions.evaluation import algebraic_constant
from polylang.expressions.expression import Expression, merged_atoms, total, variable, variables_in
from polylang.expressions.formulas import TRUE, All, Leaf, Sign, conjuncts, mapped, truth, with_leaves
from polylang.expressions.substitution import Substitution, guards
from polylang.model.claims import Infimum
from polylang.model.closed import ClosedForm
from polylang.model.findings import proved
from polylang.model.points import as_expression
from polylang.model.problem import Problem
from polylang.model.query import Query, Wanted
from polylang.model.status import Guarantee, Status
from polylang.questions.verdict import with_best_value
from polylang.reductions.lowering.boxes import box_of, goal_of, is_a_bound
from polylang.result import Result, unknown

Solver = Callable[[Query, Budget], Result]
Proved = RealAlgebraic | Enclosure
_Optimum = tuple[Mapping[str, Proved], Proved]

_MOST_FACES, _BITS = 3**6, 384
_LEAST_WORK, _TIMES_THE_INSIDE = 10 * MEGA, 3
_UNDECIDED = "a point there is degenerate or lies on a kink, and its kind was not decided"


class _End(NamedTuple):
    """Of a variable's range. `inward` is the way into the box from it, or 0 if the range is one number."""

    at: Expression
    inward: int


_Face = Mapping[str, _End]


class _Found(NamedTuple):
    """On one face."""

    optima: Sequence[_Optimum]
    method: str = ""
    doubt: str | None = None
    """Why there may be more."""
    is_exact: bool = True


def _ends(query: Query) -> dict[str, list[_End]]:
    """Those that belong to the box."""
    ends: dict[str, list[_End]] = {}
    for name, (low, high) in box_of(query)[0].items():
        own = All(tuple(x for x in conjuncts(query.constraints) if isinstance(x, Sign) and name in x.expression.used))
        is_a_point = low is not None and high is not None and truth(Sign(high - low, EQ))
        candidates = [(low, 0)] if is_a_point else [(low, 1), (high, -1)]
        ends[name] = [_End(at, sign) for at, sign in candidates if at is not None and _admits(own, name, at)]
    return ends


def _admits(bounds: All, name: str, at: Expression) -> bool:
    return bool(truth(mapped(bounds, lambda e: substitute(e.pruned(), {name: at}))))


def _faces(ends: Mapping[str, list[_End]]) -> Iterator[_Face]:
    """Corners first. A variable whose range is one number is never free."""
    options = [[*own, *[None] * all(end.inward for end in own)] for own in ends.values()]
    if math.prod(map(len, options)) > _MOST_FACES:
        raise Refusal("the box has too many faces")
    faces = ({x: end for x, end in zip(ends, chosen, strict=True) if end} for chosen in itertools.product(*options))
    return iter(sorted(filter(None, faces), key=len, reverse=True))


def _formulas_of(face: _Face, point: Mapping[str, Proved]) -> dict[str, Expression]:
    """The coordinates that have a formula. That of an algebraic number costs its minimal polynomial."""
    has_a_formula = (x for x, q in point.items() if isinstance(q, RealAlgebraic | ClosedForm) or q.low == q.high)
    return {name: as_expression(point[name]) for name in has_a_formula} | {x: end.at for x, end in face.items()}


class _Sides:
    def __init__(self, query: Query, budget: Budget, solve: Solver) -> None:
        self._query, self._budget, self._solve = query, budget, solve
        self._goal, self._is_algebraic = goal_of(query), Problem.of(query).is_algebraic
        self._guards = list(guards(self._goal.atoms))

    def _number(self, e: Expression) -> Proved:
        """Of a constant."""
        if (exact := algebraic_constant(e)) is not None:
            return exact
        if is_inexact(e):
            return bounds_of(e)
        infimum = ask(Problem.posed(Wanted.OPTIMUM, TRUE, (), e), self._budget, Need.DIGITS).get(Infimum)
        if infimum is None:
            raise Refusal(f"`{e}` is undefined")
        return infimum.value

    def _is_defined_on(self, images: Mapping[str, Expression]) -> bool:
        """False if it plainly is nowhere. The inner atoms come first, so each guard can be evaluated."""
        return all(truth(mapped(guard, partial(substitute, images=images))) is not False for guard in self._guards)

    def _on_the_face(self, images: Mapping[str, Expression]) -> Result:
        """The strict local optima of the function on it. A corner is one, whose value is left for later."""
        query, change = self._query, partial(substitute, images=images)
        free = tuple(name for name in query.variables if name not in images)
        objective = change(self._goal).scaled(query.sense)
        blank = Result(query=query.kind, status=Status.SOLVED, count=0, method="")
        if not free:
            return replace(blank, points=({},), count=1)
        parts = [objective, *(change(guard.expression) for guard in self._guards)]
        if not set(free) <= set(variables_in(e.pruned() for e in parts)):
            return blank  # it is level along a line
        bounds = (x for x in conjuncts(query.constraints) if isinstance(x, Sign) and x.expression.used & set(free))
        inside = All(tuple(Sign(x.expression.pruned(), GT) for x in bounds))
        return self._solve(Query(query.kind, objective, inside, free), self._budget.limited(math.inf, 0.5))

    def _by_derivatives(self, face: _Face, point: Mapping[str, Proved]) -> bool | None:
        def at(*expressions: Expression) -> Substitution:
            return Substitution(merged_atoms(expressions), point, _BITS)

        edges = (guard for guard in self._guards if face.keys() & set(guard.expression.variables))
        if any(not abs(at(guard.expression).value(guard.expression)) > 0 for guard in edges):
            return None
        slopes = {name: derivative(self._goal, name).scaled(end.inward) for name, end in face.items() if end.inward}
        balls = {name: at(slope).value(slope) for name, slope in slopes.items()}
        if any(ball < 0 for ball in balls.values()):
            return False
        if not (level := [name for name, ball in balls.items() if not ball > 0]):
            return True
        exact = _formulas_of(face, point)
        if not all(balls[name].is_finite() and truth(Sign(substitute(slopes[name], exact), EQ)) for name in level):
            return None
        return self._by_curvature([name for name in point if name not in face], level, point)

    def _by_curvature(self, free: list[str], level: list[str], point: Mapping[str, Proved]) -> bool | None:
        """The slopes in all these variables are zero. The free ones may move both ways, and the others only one."""
        names = [*free, *level]
        rows = [[derivative(derivative(self._goal, x), y) for y in names] for x in names]
        at = Substitution(merged_atoms([self._goal, *(e for row in rows for e in row)]), point, _BITS)
        if not at.is_finite or any(not abs(at.value(guard.expression)) > 0 for guard in self._guards):
            return None

        def block(places: list[int]) -> arb_mat:
            return arb_mat([[at.value(rows[i][j]) for j in places] for i in places])

        with ctx.workprec(_BITS):
            if is_surely_definite(block(list(range(len(names))))):
                return True
            blocks = (block([*range(len(free)), i]) for i in range(len(free), len(names)))
            return None if all(map(may_be_semidefinite, blocks)) else False

    def _has_no_rivals(self, exact: Mapping[str, Expression], moving: tuple[str, ...]) -> bool | None:
        """Whether the other points of the box that are no worse keep their distance, if only these variables move."""
        held = partial(substitute, images={name: x for name, x in exact.items() if name not in moving})
        distance = total([(variable(name) - exact[name]) ** 2 for name in moving])
        is_no_worse = Sign(substitute(self._goal, exact) - self._goal, GE)
        rivals = mapped(All((self._query.constraints, is_no_worse, Sign(distance, NE))), held)
        method = "exact" if Problem.of(query := Query("minimize", distance, rivals, moving)).is_algebraic else None
        found = self._solve(replace(query, method=method), self._budget.limited(math.inf, 0.5))
        if found.status == Status.INFEASIBLE or (found.lower is not None and found.lower > 0):
            return True
        if isinstance(value := found.value, RealAlgebraic) or (isinstance(value, Enclosure) and not value):
            return bool(value)
        return None

    def _is_an_optimum(self, face: _Face, point: Mapping[str, Proved]) -> bool:
        with contextlib.suppress(InputError):  # there is no derivative as a formula, or its sign can't be told
            if (verdict := self._by_derivatives(face, point)) is not None:
                return verdict
        if len(exact := _formulas_of(face, point)) < len(point):
            raise Refusal(_UNDECIDED)
        if len(point) > 1 and any(self._has_no_rivals(exact, (name,)) is False for name in face):
            return False
        if (verdict := self._has_no_rivals(exact, tuple(point))) is None:
            raise Refusal(_UNDECIDED)
        return verdict

    def _of_face(self, face: _Face) -> _Found:
        if not self._is_defined_on(images := {name: end.at for name, end in face.items()}):
            return _Found([])
        found, optima = self._on_the_face(images), []
        if found.family:
            raise Refusal("the optima of a side are periodic")
        doubt = None if isinstance(found.count, int) else found.reason or _UNDECIDED
        fixed = {name: self._number(at) for name, at in images.items() if found.points}
        for own, value in itertools.zip_longest(found.points, found.values):
            point = {name: fixed[name] if name in fixed else proved(own[name]) for name in self._query.variables}
            try:
                if self._is_an_optimum(face, point):
                    height = self._number(substitute(self._query.objective, images)) if value is None else value
                    optima.append((point, proved(height)))
            except Refusal as refusal:
                doubt = str(refusal)
        return _Found(optima, found.method, doubt, self._is_algebraic and found.guarantee == Guarantee.EXACT)

    def by_faces(self, ends: Mapping[str, list[_End]]) -> Iterator[_Found]:
        for face in _faces(ends):
            try:
                yield self._of_face(face)
            except (InputError, Refusal) as error:
                yield _Found([], doubt=getattr(error, "message", str(error)))


def _rough(x: Proved) -> fmpq:
    """For sorting."""
    return parse_number(x.decimal(20))


def with_optima(result: Result, optima: Sequence[_Optimum], bits: int) -> Result:
    """For `minima` or `maxima`, with the best first. It has a value if they are all that there are."""
    sign = 1 if result.query == "minima" else -1
    optima = sorted(optima, key=lambda each: (sign * _rough(each[1]), list(map(_rough, each[0].values()))))
    values = tuple(value for _, value in optima)
    result = replace(result, points=tuple(point for point, _ in optima), values=values)
    return result if result.count is None or not values else with_best_value(result, values, sign, bits)


def _joined(kind: str, faces: list[_Found], bits: int) -> Result:
    optima = [each for face in faces for each in face.optima]
    doubt = next(filter(None, (face.doubt for face in faces)), None)
    if doubt and not optima:
        return unknown(kind, doubt)
    methods = dict.fromkeys(name for face in faces for name in face.method.split("+") if name not in ("", "none"))
    is_exact = all(isinstance(x, RealAlgebraic) for point, value in optima for x in (*point.values(), value))
    guarantee = Guarantee.EXACT if is_exact and all(face.is_exact for face in faces) else Guarantee.CERTIFIED
    result = Result(query=kind, status=Status.SOLVED, guarantee=guarantee, method="+".join(["faces", *methods]))
    return with_optima(replace(result, count=None if doubt else len(optima), reason=doubt), optima, bits)


def has_sides(query: Query) -> bool:
    """Whether its constraints are a box to which some side belongs."""
    parts, names = list(conjuncts(query.constraints)), set(query.variables)
    if query.parameters:
        bounds = [part for part in parts if is_a_bound(part, names)]
        return len(bounds) == len(parts) and any(bound.relation == GE for bound in bounds)
    try:
        return not box_of(query)[1] and any(_ends(query).values())
    except InputError:  # two ends can't be told apart
        return True


def inside_of(query: Query) -> Query:
    """With its bounds made strict."""

    def strict(leaf: Leaf) -> Leaf:
        return replace(leaf, relation=GT) if isinstance(leaf, Sign) and leaf.relation == GE else leaf

    return replace(query, constraints=with_leaves(query.constraints, strict))


def with_sides(result: Result, sides: Result) -> Result:
    note = "only those inside the box are counted"
    if sides.count is not None:
        rest = f"its sides have {sides.count} more" if sides.count else "its sides have none"
    else:
        rest = f"its sides may have {'more than are listed' if sides.points else 'more'}, since {sides.reason}"
    return replace(result, on_sides=sides, notes=(*result.notes, f"{note}; {rest}"))


def on_sides(query: Query, budget: Budget, solve: Solver, work_inside: float) -> Result:
    if query.parameters or Problem.of(query).has_black_box or has_kind(goal_of(query), ESTIMATE):
        cause = "with parameters" if query.parameters else "for a black box or an estimate"
        return unknown(query.kind, f"they are not searched {cause}")
    budget = replace(budget, wants_certificate=False)
    budget = budget.limited(max(_LEAST_WORK, _TIMES_THE_INSIDE * work_inside), 0.9)
    faces: list[_Found] = []
    try:
        within(lambda: faces.extend(_Sides(query, budget, solve).by_faces(_ends(query))), budget.limit)
    except (InputError, Refusal) as error:
        faces.append(_Found([], doubt=getattr(error, "message", str(error))))
    return _joined(query.kind, faces, budget.bits)
