"""A derivation as an answer has it: stored, checked from that text, and put in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from polylang.algebra.numbers.real import radical_form
from polylang.certificates.evident import Studied
from polylang.certificates.writing import explained, theorem_data
from polylang.execution import progress
from polylang.expressions import scalars
from polylang.methods.inequalities.cases import Family, equality_of
from polylang.methods.inequalities.reductions.symmetry import Group, symmetry
from polylang.methods.inequalities.reductions.writing import Writer, shortest
from polylang.model.lines import Line, Proof, Words, in_every_order, listed
from polylang.model.proofs import lines_of
from polylang.model.terms import term_of
from polylang.proofs.goals import Derivation, Replay
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading import storage
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Supposition
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import FALSE, ZERO, Term, gap, named, substituted

_LONGEST_IDENTITY, _MOST_CASES, _MOST_VARIABLES = 800, 5, 8


def _lies_in(inner: Family, outer: Family) -> bool:
    blank = Studied(list(inner))
    try:
        return all(blank.value(inner[x] - substituted(image, inner)).is_zero for x, image in outer.items())
    except Invalid:
        return False


def _permuted(family: Family, group: Group) -> Iterator[Family]:
    """Its points, with their coordinates in each order."""
    for each in group.members:
        yield {x: family[each.get(x, named(x)).name] for x in family}


def _representatives(families: Sequence[Family], group: Group) -> list[Family]:
    """Without those that lie in another, in any order of the variables. The larger come first."""
    kept: list[Family] = []
    for family in sorted(families, key=lambda each: -sum(image.name == x for x, image in each.items())):
        if not any(_lies_in(image, other) for other in kept for image in _permuted(family, group)):
            kept.append(family)
    return kept


def _equations(family: Family, *others: Term) -> Words:
    classes: dict[Term, list[Term]] = {}
    for x, image in family.items():
        classes.setdefault(image, []).append(named(x))
    chains = [[*names, *[image] * (image not in names)] for image, names in classes.items()]
    return listed([*(Term("==", chain) for chain in chains if len(chain) > 1), *others], " and ")


def _equality(replay: Replay) -> Words | None:
    found, group = equality_of(replay), symmetry(replay[0][1])
    points = [point for point in found.points if all(radical_form(x) is not None for x in point.values())]
    written_points = [{name: term_of(scalars.number(x)) for name, x in point.items()} for point in points]
    cases = _representatives([*found.families, *written_points], group)
    is_complete = (
        found.is_complete and len(points) == len(found.points) and len(cases) + len(found.surfaces) <= _MOST_CASES
    )
    wordings = [_equations(case) for case in cases[:_MOST_CASES]]
    if is_complete:
        wordings += (_equations(family, equation) for family, equation in found.surfaces)
    if not wordings:
        return ["Equality never holds."] if is_complete else None
    if not all(wordings):
        return ["Equality always holds."]
    is_fixed = all(_lies_in(image, case) for case in cases for image in _permuted(case, group))
    order = "" if is_fixed else in_every_order(*group, replay[0][1].context.names)
    alternatives = [word for i, words in enumerate(wordings) for word in (*["; or "] * (i > 0), *words)]
    return ["Equality holds " + "exactly " * is_complete + "where ", *alternatives, order + "."]


def _last_identity(replay: Replay) -> str | None:
    """With the multiples of the equations that it uses, so that it holds everywhere."""
    step, goal, _ = replay[-1]
    if not isinstance(step, Identity) or len(spelled(step.rest)) > _LONGEST_IDENTITY:
        return None
    context = goal.context
    forms = [Writer(context).expanded(context.value(goal.gap).above)] if goal.gap.is_polynomial else []
    left = step.multiplier * shortest([*forms, goal.gap])
    right, excess = step.rest + step.vanishing, context.value(left - step.rest - step.vanishing)
    equations = [gap(x) for x in context.comparisons if x.kind == "==" and not context.value(gap(x)).is_zero]
    if not excess.is_zero and equations:
        right += Writer(context).ratio(excess / context.value(equations[0])) * equations[0]
    text = spelled(Term("==", [left, right]))
    return text if len(text) <= _LONGEST_IDENTITY and step.rest != ZERO and (excess.is_zero or equations) else None


def checked(derivation: Derivation) -> tuple[Derivation, Replay]:
    """As it is stored, and past the same check that anyone else can run. Raises `Invalid` if that fails."""
    progress.stage("checking the proof")
    return explained(storage.theorem_from(theorem_data(derivation)))


def of_a_bound(derivation: Derivation, replay: Replay) -> Proof:
    return Proof(derivation, identity=_last_identity(replay) if len(replay) == 1 else None)


def of_a_claim(derivation: Derivation, replay: Replay) -> Proof:
    lines, main = list(lines_of(replay)), replay[isinstance(replay[0][0], Supposition) :]
    context, claim = main[0][1]
    is_weak = claim.kind in (">=", "<=") and claim != FALSE
    if is_weak and len(context.names) <= _MOST_VARIABLES and (words := _equality(main)):
        lines.append(Line(0, tuple(words)))
    return Proof(derivation, tuple(lines), _last_identity(replay))


def written(derivation: Derivation, is_of_a_claim: bool = True) -> Proof:
    return (of_a_claim if is_of_a_claim else of_a_bound)(*checked(derivation))
