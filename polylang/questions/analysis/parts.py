"""Where the parts of a formula are smooth, and what they are between the places where they are not."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from flint import fmpq

from polylang.errors import Refusal, UndefinedValue
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions import scalars
from polylang.expressions.calculus import derivative, substitute
from polylang.expressions.expression import (
    ABS,
    LAMBDA_MAX,
    MAX,
    MIN,
    POWER,
    ROOT,
    VARIABLE,
    Atom,
    Expression,
    constant,
    variables_in,
)
from polylang.expressions.formulas import All, Either, Formula, Sign, expressions_in, truth
from polylang.expressions.functions import FUNCTIONS
from polylang.expressions.rules import Piecewise
from polylang.expressions.simplification import coefficients_of, is_zero
from polylang.expressions.steps import Step
from polylang.expressions.substitution import guards, real_guard
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.questions.solving import quietly
from polylang.result import Result

_WORK_FOR_A_CHECK = 10 * MEGA


def asked(kind: str, conditions: Formula) -> Result | None:
    """The answer to a small query on the way, if it is proved with little work."""
    query = Query(kind, constant(0), conditions, tuple(variables_in(expressions_in(conditions))))
    budget = Budget().limited(_WORK_FOR_A_CHECK)
    found = attempt(lambda: quietly(query, budget), budget)
    return found if found is not None and found.guarantee in (Guarantee.EXACT, Guarantee.CERTIFIED) else None


def is_impossible(*conditions: Formula) -> bool:
    """Whether it is proved that no point satisfies them all."""
    if (verdict := truth(All(conditions))) is not None:
        return not verdict
    return (found := asked("find", All(conditions))) is not None and found.status == Status.INFEASIBLE


def depends_on(name: str, atom: Atom) -> bool:
    return any(name in argument.atoms for argument in atom.arguments)


def varying_atoms(e: Expression, name: str) -> Iterator[tuple[str, Atom]]:
    """The functions in it that have this variable, the inner ones first. Those that have cancelled are among them."""
    return ((text, atom) for text, atom in e.atoms.items() if depends_on(name, atom))


def domain_without(e: Expression, name: str) -> Expression:
    """Zero, defined where those of its parts are that do not have this variable."""
    return Expression({}, {x: atom for x, atom in e.atoms.items() if x != name and not depends_on(name, atom)})


def grouped(e: Expression, is_kept: Callable[[str], bool]) -> list[tuple[Expression, Expression]]:
    """Each monomial in the atoms that are kept, with its coefficient. Both forget the rest of the domain."""
    return [(Expression({own: fmpq(1)}, e.atoms).pruned(), c) for own, c in coefficients_of(e, is_kept).items()]


def parameters_of(e: Expression, name: str) -> list[str]:
    return [x for x, atom in e.atoms.items() if atom.kind == VARIABLE and x != name]


class Stretch:
    """An open interval of one variable, or all those near one end. Subclasses tell the signs that hold on it."""

    def __init__(self, name: str) -> None:
        self.name = name

    def sign(self, e: Expression) -> int:
        """The one sign that a function has throughout, given that it is continuous. Raises an error if it has none."""
        raise NotImplementedError

    def level(self, rule: Step) -> Expression:
        """The one value that a step has throughout."""
        raise NotImplementedError

    def _sign(self, e: Expression) -> int:
        return 0 if is_zero(e) else self.sign(e)

    def _holds(self, condition: Formula) -> bool:
        if isinstance(condition, All | Either):
            return (all if isinstance(condition, All) else any)(map(self._holds, condition.parts))
        if not isinstance(condition, Sign):
            raise Refusal("a condition of a case is no comparison")
        for guard in guards(domain_without(condition.expression, self.name).atoms):
            if not guard.relation.accepts(self._sign(guard.expression)):
                return condition.is_denial
        try:
            return condition.relation.accepts(self._sign(self.smooth(condition.expression)))
        except UndefinedValue:
            return condition.is_denial

    def _case(self, text: str, rule: Piecewise) -> Expression:
        for condition, value in rule.pieces:
            if self._holds(condition):
                return self.smooth(value)
        raise UndefinedValue(f"no case of `{text}` applies")

    def _smooth_atom(self, text: str, atom: Atom) -> Expression | None:
        """What a function of smooth arguments is here. None if it is smooth as it stands."""
        first, *others = atom.arguments
        if isinstance(atom.rule, Piecewise):
            return self._case(text, atom.rule)
        if isinstance(atom.rule, Step):
            return self.level(atom.rule)
        if atom.rule or atom.box or atom.kind == LAMBDA_MAX:
            raise Refusal(f"`{text}` is not known to be continuous")
        if atom.kind == ABS:
            return first.scaled(self._sign(first))
        if atom.kind in (MIN, MAX):
            for other in others:
                first = other if (self._sign(other - first) > 0) == (atom.kind == MAX) else first
            return first
        if atom.kind == POWER:
            if (direction := self._sign(first)) < 0 and first.variables == others[0].variables == [self.name]:
                if is_zero(derivative(others[0], self.name)):
                    raise Refusal(f"the exponent of `{text[1:-1]}` is constant where its base is negative")
                raise UndefinedValue(f"`{text[1:-1]}` is undefined")
            if direction <= 0:
                raise Refusal(f"the base of `{text[1:-1]}` is not positive")
            return scalars.positive_power(*atom.arguments)
        if (guard := real_guard(atom)) and not guard.relation.accepts(direction := self._sign(guard.expression)):
            raise UndefinedValue(f"`{text}` is undefined")
        if guard and direction == 0:
            return scalars.rebuilt(atom, [constant(0)])
        inside = FUNCTIONS[atom.kind].formula_inside if atom.kind in FUNCTIONS else None
        return inside(scalars.ARITHMETIC, first) if inside else None

    def smooth(self, e: Expression, repair: Callable[[Atom], Expression | None] = lambda _: None) -> Expression:
        """The same function here, by a formula with no cases that is defined and continuous throughout.

        Raises `UndefinedValue` if it is undefined throughout. `repair` may first put something else for an atom.
        """
        done: set[str] = set()
        while found := next(((x, atom) for x, atom in varying_atoms(e, self.name) if x not in done), None):
            text, atom = found
            if (image := repair(atom) or self._smooth_atom(text, atom)) is None:
                done.add(text)
            else:
                e = substitute(e, {text: image})
                done.update([text] * (atom.kind == ROOT))  # an arcsine keeps its root, also one that is 0 throughout
        return e
