"""When equality holds: the solutions of a proof's conditions, or else some simple points that are checked."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from flint import fmpq

from polylang.algebra.numbers.real import real_roots
from polylang.algebra.polynomials.multivariate import Polynomial, univariate
from polylang.algebra.polynomials.points import Point, distinct_points
from polylang.certificates.evident import Studied
from polylang.errors import InputError, Refusal
from polylang.expressions.evaluation import exact_value
from polylang.methods.inequalities.conditions import conditions_of
from polylang.methods.inequalities.points import holds_exactly
from polylang.methods.inequalities.reductions.equality import tight_points
from polylang.methods.inequalities.reductions.forms import vanishing_part
from polylang.methods.inequalities.reductions.pieces import at_least_zero, atoms_in
from polylang.methods.inequalities.reductions.symmetry import symmetry
from polylang.methods.inequalities.reductions.writing import Writer, length
from polylang.model.terms import expression_of
from polylang.proofs.context import Context
from polylang.proofs.evidence import theorems
from polylang.proofs.evidence.ratios import Ratio, Undefined
from polylang.proofs.goals import Goal, Replay
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.signs import NONZERO, NULL, UPWARD
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, ZERO, Term, gap, named, number, substituted

Family = Mapping[str, Term]
"""Each variable in terms of those that are free, which are their own images."""

_MOST_STEPS, _MOST_CONDITIONS, _MOST_KEPT, _MOST_RAYS, _FEW_TERMS = 80, 100, 30, 3, 3
_LONGEST_PROOF = 8000  # characters; the conditions of a longer one cost too much


@dataclass
class Equality:
    points: list[Point] = field(default_factory=list)
    families: list[Family] = field(default_factory=list)
    """Equality holds at each of their members that keeps the hypotheses."""
    surfaces: list[tuple[Family, Term]] = field(default_factory=list)
    """The same for the members of a family that satisfy an equation."""
    has_a_ray: bool = False
    """Whether all the members of one do, for the positive values of a free variable."""
    is_complete: bool = True


def _solved(context: Context, p: Polynomial) -> list[Family] | None:
    """Substitutions, one of which holds wherever this irreducible polynomial is 0."""
    writer, atoms = Writer(context), context.atoms.listed
    terms = [Ratio(p.context().term(c, m)) for m, c in theorems.deciding_terms(p)]
    if all(context.signs_of_ratio(term) <= UPWARD for term in terms) and not atoms_in(context, terms[0]):
        return [{atoms[i].name: ZERO} for i in terms[0].used]
    names = {i: set(writer.atom(atoms[i]).names) for i in Ratio(p).used}
    for place, own in reversed(names.items()):
        slope, rest = map(Ratio, divmod(p, p.context().gen(place)))
        atom, is_alone = atoms[place], all(own.isdisjoint(other) for i, other in names.items() if i != place)
        is_plain = atom.base is None or (atom.order and writer.ratio(atom.base).name)
        if is_plain and is_alone and place not in slope.used and context.signs_of_ratio(slope) <= NONZERO:
            return [{min(own): writer.ratio((-rest / slope) ** (atom.order or 1))}]
    return None


def _simplest_equation(context: Context, values: Sequence[Ratio], whole: Term) -> Term | None:
    """That one of them is 0, if that can be said briefly and says more than that the whole gap is."""
    parts = [vanishing_part(context, value).above for value in values]
    parts = [p for p in parts if p.total_degree() < context.value(whole).above.total_degree()]
    if len(p := min(parts, key=len, default=context.atoms.ring.constant(0))) not in range(1, 2 * _FEW_TERMS):
        return None
    return Term("==", at_least_zero(Writer(context).expanded(p).summands).parts)


class _Solving:
    def __init__(self, goal: Goal) -> None:
        self.goal, self.found, self._steps, self.seen = goal, Equality(), 0, set[str]()

    def _branches(self, context: Context, terms: Sequence[Term]) -> list[Family] | None:
        """By the condition that gives the fewest."""
        best: list[Family] | None = None
        for term in terms:
            if (value := context.value(term)).is_zero:
                continue
            factors = [p for p, k in value.factors()[1] if k > 0 and 0 in context.signs_of_ratio(Ratio(p))]
            each = [_solved(context, p) for p in factors]
            if all(images is not None for images in each):
                found = [image for images in each for image in images or ()]
                best = found if best is None or len(found) < len(best) else best
                if len(best) <= 1:
                    break
        return best

    def _add_point(self, family: Family, free: Point) -> None:
        """If equality holds there."""
        comparisons = [*self.goal.context.facts, Term("==", self.goal.claim.parts)]
        try:
            point = {x: exact_value(expression_of(term), free) for x, term in family.items()}
            if all(holds_exactly(each, point) for each in comparisons):
                self.found.points.append(point)
        except ZeroDivisionError:
            return
        except (Refusal, InputError):
            self.found.is_complete = False

    def _leaf(self, family: Family, context: Context, terms: Sequence[Term]) -> None:
        values = [value for term in terms if not (value := context.value(term)).is_zero]
        plain = [value for value in values if not atoms_in(context, value)]
        if not context.names:
            self._add_point(family, {})
        elif len(context.names) == 1 and plain:
            for root in real_roots([univariate(min(plain, key=lambda value: value.above.total_degree()).above)]):
                self._add_point(family, {context.names[0]: root})
        elif context.has(whole := substituted(self.goal.gap, family), NULL):
            self.found.families.append(family)
            positive = Studied(context.names, [Term(">", [named(x), ZERO]) for x in context.names])
            self.found.has_a_ray |= all(map(positive.holds, context.facts))
        elif (equation := _simplest_equation(context, plain, whole)) and context.given([equation]).has(whole, NULL):
            self.found.surfaces += [(family, equation)] * ((family, equation) not in self.found.surfaces)
        else:
            self.found.is_complete = False

    def solve(self, family: Family, conditions: Sequence[Term]) -> None:
        self._steps += 1
        if self._steps > _MOST_STEPS:
            self.found.is_complete = False
            return
        free, facts = [x for x, image in family.items() if image.name == x], self.goal.context.facts
        try:
            context = Studied(free, (substituted(fact, family) for fact in facts))
            if context.impossible:
                return
            equations = [gap(fact) for fact in facts if fact.kind == "=="]
            terms = [substituted(term, family) for term in (*conditions, *equations, self.goal.gap)]
            branches = self._branches(context, terms) if free else None
        except Undefined:  # something that is defined at each case of equality is undefined on all of these points
            return
        except Invalid:
            self.found.is_complete = False
            return
        if branches is None:
            self._leaf(family, context, terms)
        writer = Writer(Studied(free))
        for images in branches or ():
            with contextlib.suppress(Undefined):
                narrower = {x: writer.simplified(substituted(term, images)) for x, term in family.items()}
                if (key := str(list(map(spelled, narrower.values())))) not in self.seen:
                    self.seen.add(key)
                    self.solve(narrower, conditions)


def _simple_cases(goal: Goal) -> Equality:
    """On the lines through the origin and some simple points."""
    solving, names, seen, tries = _Solving(goal), goal.context.names, set[tuple[int, ...]](), _MOST_RAYS
    for direction in tight_points(goal).directions.T.astype(int).tolist():
        if tuple(direction) not in seen and (tries := tries - 1) >= 0:
            entries = dict(zip(names, direction, strict=True))
            seen |= {tuple(entries[each.get(x, named(x)).name] for x in names) for each in symmetry(goal).members}
            free = min(names, key=lambda x: abs(entries[x]) or 1000)
            size = entries[free] or 1
            writer = Writer(goal.context)
            solving.solve({x: writer.simplified(number(fmpq(entries[x], size)) * named(free)) for x in names}, [])
    solving.found.is_complete = False
    return solving.found


def equality_of(replay: Replay) -> Equality:
    """Of a weak inequality."""
    _, goal, _ = replay[0]
    if not all(fact.kind in COMPARISONS for fact in goal.context.facts):
        return Equality(is_complete=False)
    solving = _Solving(goal)
    is_short = sum(length(step.rest) for step, *_ in replay if isinstance(step, Identity)) <= _LONGEST_PROOF
    for terms in conditions_of(replay) if is_short else [[]]:
        kept = list(dict.fromkeys(terms))[:_MOST_CONDITIONS]
        shortest_first = sorted(kept, key=length)[:_MOST_KEPT]
        solving.seen.clear()
        solving.solve({x: named(x) for x in goal.context.names}, shortest_first)
    found = solving.found if solving.found.is_complete else _simple_cases(goal)
    found.points = distinct_points(found.points)
    return found
