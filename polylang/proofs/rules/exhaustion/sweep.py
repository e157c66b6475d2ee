"""A claim holds everywhere if it holds at some points that stand for all the others.

A variable with finitely many values takes each, and the others take the sample of each cell. So do the variables of a
quantifier, which come last. A formula whose truth may change within a cell counts as unknown.

Nothing is searched for: the samples follow from the goal and the order of the names, and the first that fails is final.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from polylang.execution.work import spend
from polylang.proofs.fields import Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.exhaustion.algebraic import Numbers
from polylang.proofs.rules.exhaustion.cells import Cells, Point
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    COMPARISONS,
    FORALL,
    FUNCTIONS,
    QUANTIFIERS,
    ZERO,
    Term,
    added,
    denial,
    guards,
    integers,
    named,
    number,
    quoted,
    real_powers,
    substituted,
    within,
)

_LARGEST_MATRIX = 5


def _determinant(rows: Sequence[Sequence[Term]]) -> Term:
    minors = ([[*row[:j], *row[j + 1 :]] for row in rows[1:]] for j in range(len(rows)))
    return (
        added(number((-1) ** j) * rows[0][j] * _determinant(minor) for j, minor in enumerate(minors))
        if rows
        else number(1)
    )


def _deciding(matrix: Term) -> Iterator[Term]:
    """The terms whose signs tell whether it is symmetric and semidefinite."""
    rows = [row.parts for row in matrix.parts]
    yield from (rows[i][j] - rows[j][i] for i, j in combinations(range(len(rows)), 2))
    for chosen in (chosen for size in range(len(rows)) for chosen in combinations(range(len(rows)), size + 1)):
        yield _determinant([[rows[i][j] for j in chosen] for i in chosen])


def _is_algebraic(formula: Term) -> bool:
    return not any(real_powers(formula)) and all(part.kind not in ("pi", *FUNCTIONS) for part in within(formula))


def choices(name: str, facts: Sequence[Term]) -> Iterable[Term] | None:
    """Constants among which the facts confine a variable, if they plainly do."""
    own = [fact for fact in facts if fact.names == {name} and fact.parts[0].name]
    if listed := next((fact for fact in own if fact.kind == "in" and not Term("+", fact.parts[1:]).names), None):
        return listed.parts[1:]
    lows = [fact.parts[1].number for fact in own if fact.kind in ("range", ">=", ">")]
    highs = [fact.parts[-1].number for fact in own if fact.kind in ("range", "<=", "<")]
    low, high = (
        min((end * sign for end in ends if end is not None), default=None) for ends, sign in ((lows, -1), (highs, 1))
    )
    if name not in integers(own) or low is None or high is None:
        return None
    return map(number, range(int((-low).ceil()), int(high.floor()) + 1))


@dataclass(frozen=True)
class Exhaustion(Step):
    """It uses the facts about these names, in this order. With none, it evaluates each part of the claim."""

    rule = "exhaustion"
    names: tuple[Name, ...] = ()

    def goals(self, goal: Goal) -> list[Goal]:
        names = {*self.names}
        if len(names) < len(self.names) or not names <= {*goal.context.names}:
            raise Invalid("its names are not distinct variables")
        facts = [fact for fact in goal.context.facts if fact.names <= names] if names else []
        listed = [x for x in self.names if choices(x, facts) is not None]
        _Sweep(facts, goal.claim, listed, [x for x in self.names if x not in listed]).cover({})
        return []


class _Sweep:
    def __init__(self, facts: Sequence[Term], claim: Term, listed: list[str], free: list[str]) -> None:
        self._names, self._listed, self._continuous = [*listed, *free], listed, dict.fromkeys(free)
        self._unknown, self._comparisons, self._cells = set[Term](), list[Term](), dict[tuple[Term, ...], Cells]()
        self._facts = [self._prepared(fact, len(self._names), False) for fact in facts]
        self._claim = self._prepared(claim, len(self._names), True)

    def _prepared(self, formula: Term, level: int, is_denied: bool) -> Term:
        """Each bound variable gets its level for a name, after a line break, which no other name has.

        The comparisons are noted as they hold at a counterexample. Under a quantifier, all are closed.
        """
        if formula.kind in ("and", "or"):
            return Term(formula.kind, [self._prepared(part, level, is_denied) for part in formula.parts])
        if formula.kind in QUANTIFIERS:
            body, *bound = formula.parts
            new = {x.name: named(f"\n{level + k}") for k, x in enumerate(bound)}
            self._continuous |= dict.fromkeys(x.name for x in new.values())
            start, whole = len(self._comparisons), substituted(Term("and", [*guards(body), body]), new)
            whole = self._prepared(whole, level + len(bound), is_denied)
            self._comparisons[start:] = [Term("==", each.parts) for each in self._comparisons[start:]]
            return Term(formula.kind, [whole, *new.values()])
        if self._continuous and not formula.names.isdisjoint(self._continuous):
            self._note(formula, is_denied)
        return formula

    def _note(self, leaf: Term, is_denied: bool) -> None:
        is_small = leaf.kind in COMPARISONS or (leaf.kind == ">>" and len(leaf.parts) <= _LARGEST_MATRIX)
        if not (is_small and _is_algebraic(leaf) and leaf.names <= {*self._listed, *self._continuous}):
            self._unknown.add(leaf)
        elif leaf.kind == ">>":
            self._comparisons += [*guards(leaf), *(Term("==", [each, ZERO]) for each in _deciding(leaf))]
        else:
            self._comparisons += [*guards(leaf), (is_denied and denial(leaf)) or leaf]

    def _over(self, point: Point, name: str) -> Iterator[Point]:
        """The samples with one more coordinate."""
        if name in self._listed:
            return ({**point, name: x} for x in choices(name, self._facts) or ())
        if (key := tuple(point[x] for x in self._listed)) not in self._cells:
            self._cells[key] = Cells(
                dict(zip(self._listed, key, strict=True)), list(self._continuous), dict.fromkeys(self._comparisons)
            )
        return ({**point, name: x} for x in self._cells[key].samples(point, name))

    def _is(self, wanted: bool, formula: Term, numbers: Numbers) -> bool:
        """Whether it is sure to have this truth on the whole cell of the point."""
        joined = all if (formula.kind in ("and", FORALL)) == wanted else any
        if formula.kind in ("and", "or"):
            return joined(self._is(wanted, part, numbers) for part in formula.parts)
        if formula.kind not in QUANTIFIERS:
            return formula not in self._unknown and numbers.truth(formula) is wanted
        body, *bound = formula.parts
        if self._is(wanted, body, numbers):
            return True
        if not bound or bound[0].name != f"\n{len(numbers.point)}" or self._is(not wanted, body, numbers):
            return False
        rest = Term(formula.kind, [body, *bound[1:]])
        return joined(self._is(wanted, rest, Numbers(each)) for each in self._over(dict(numbers.point), bound[0].name))

    def cover(self, point: Point) -> None:
        """Raises `Invalid` unless the claim holds, or a fact fails, at each sample over this point."""
        numbers = Numbers(point)
        spend(20 + 2 * len(self._facts))
        if any(self._is(False, fact, numbers) for fact in self._facts) or self._is(True, self._claim, numbers):
            return
        if len(point) == len(self._names):
            where = ", ".join(f"{quoted(x)} = {spelled(at)[:60]}" for x, at in point.items())
            raise Invalid("the claim is not shown to hold" + f" at {where}" * bool(where))
        for each in self._over(point, self._names[len(point)]):
            self.cover(each)
