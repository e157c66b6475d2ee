"""Theorems as a file. Their steps are checked once, and a reason is found for each sign that the checker misses."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import is_dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast, get_origin, get_type_hints

from flint import fmpq

from polylang.certificates import files
from polylang.proofs.context import Context, Reasons
from polylang.proofs.evidence.reasons import Reason
from polylang.proofs.goals import Derivation, Goal, Replay, Statement, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading import storage
from polylang.proofs.reading.coding import defaults_of
from polylang.proofs.signs import Signs
from polylang.proofs.terms import FALSE, QUANTIFIERS, Term

if TYPE_CHECKING:
    from polylang.certificates.evident import Studied


class _Recording(Context):
    """The checker's own context, which is given the reasons that it lacks."""

    @cached_property
    def studied(self) -> Studied:
        from polylang.certificates.evident import Studied

        return Studied(self.names, self.facts, self.laws)

    def has(self, term: Term, wanted: Signs) -> bool:
        if super().has(term, wanted):
            return True
        reasons = dict.fromkeys(self.studied.reasons_for(term, wanted))
        self.reasons.add(each for each in reasons if each not in self.reasons.about.get(each.term, ()))
        return bool(reasons) and super().has(term, wanted)


def _listed(reasons: Reasons) -> tuple[Reason, ...]:
    return tuple(reason for about_one in reasons.about.values() for reason in about_one)


def _studied(goal: Goal) -> Goal:
    assert isinstance(goal.context, _Recording)
    return Goal(goal.context.studied, goal.claim)


def explained(derivation: Derivation) -> tuple[Derivation, Replay]:
    """With its reasons; and its steps with their goals, whose facts are studied. Raises `Invalid` if a step fails."""
    reasons, replay = [], []
    for step, goal, left in derivation._replace(reasons=()).replay(_Recording):
        reasons.append(_listed(goal.context.reasons))
        replay.append((step, _studied(goal), list(map(_studied, left))))
    return derivation._replace(reasons=tuple(reasons)), replay


def _logs(step: Step) -> list[str]:
    return [key for key, hint in get_type_hints(type(step)).items() if get_origin(hint) is Iterable]


def _without_its_log(step: Any) -> Step:
    return cast(Step, replace(step, **dict.fromkeys(_logs(step), ())))


def _replayed(derivation: Derivation) -> tuple[Derivation, bool]:
    """With the reasons of its steps as far as they hold, and whether all do. A log at the end is not replayed."""
    if derivation.reasons or all(isinstance(step, Trusted) for step in derivation.steps):
        return derivation, True
    steps, shared = (*derivation.steps[:-1], _without_its_log(derivation.steps[-1])), Reasons()
    reasons: list[tuple[Reason, ...]] = []
    try:
        reasons.extend(
            _listed(shared) for _ in derivation._replace(steps=steps).replay(partial(_Recording, reasons=shared))
        )
    except Invalid:
        is_at_the_log = len(reasons) == len(steps) - 1 and _logs(steps[-1])
        return derivation._replace(reasons=(*reasons, _listed(shared))), bool(is_at_the_log)
    return derivation._replace(reasons=tuple(reasons)), True


def with_reasons(derivation: Derivation) -> Derivation:
    """The same steps with their reasons, unless it has them. The check will name a step that fails."""
    return _replayed(derivation)[0]


def if_it_holds(derivation: Derivation) -> Derivation | None:
    """The same steps with their reasons, or None if one of them fails."""
    explained, holds = _replayed(derivation)
    return explained if holds else None


def written(value: Any) -> Any:
    """The JSON data from which the checker's `reader` makes this term, step or field again."""
    if isinstance(value, Term):
        return value.text if value.name or value.number is not None else [value.kind, *written(value.parts)]
    if isinstance(value, fmpq):
        return str(value)
    if value is None or isinstance(value, str | int):
        return value
    if is_dataclass(value) or hasattr(value, "_fields"):
        defaults = defaults_of(value.__class__)
        return {key: written(each) for key in defaults if (each := getattr(value, key)) != defaults[key]}
    return list(map(written, value))


def _conditions(formula: Term) -> Iterator[Term]:
    """The parts of its conjunctions, under any quantifiers."""
    if formula.kind in QUANTIFIERS:
        yield from _conditions(formula.parts[0])
    elif formula.kind == "and":
        for part in formula.parts:
            yield from [part] if part.kind not in ("and", *QUANTIFIERS) else _conditions(part)


def _shared(statements: Iterable[Statement]) -> list[Term]:
    """The constraints that more than one of them has."""
    counts = Counter[Term]()
    for each in statements:
        own = (*_conditions(Term("and", each.hypotheses)), *_conditions(each.claim))
        counts.update(dict.fromkeys(own, 1))
    return [formula for formula, count in counts.items() if count > 1]


def _formulas(formulas: Sequence[Term], places: dict[Term, int]) -> list[Any]:
    """Each run of shared constraints is one reference."""
    listed: list[Any] = []
    for formula in formulas:
        if (place := places.get(formula)) is None:
            listed.append(_formula(formula, places))
        elif listed and isinstance(listed[-1], dict) and listed[-1]["constraints"][1] == place:
            listed[-1]["constraints"][1] += 1
        else:
            listed.append({"constraints": [place, place + 1]})
    return listed


def _formula(formula: Term, places: dict[Term, int]) -> Any:
    if formula.kind in QUANTIFIERS:
        return [formula.kind, _formula(formula.parts[0], places), *written(formula.parts[1:])]
    return ["and", *_formulas(formula.parts, places)] if formula.kind == "and" else written(formula)


def theorem_data(derivation: Derivation, places: dict[Term, int] | None = None) -> dict[str, Any]:
    """`places` has those of the file's constraints."""
    statement, places = derivation.statement, places or {}
    stated = written(statement._replace(hypotheses=(), claim=FALSE))
    stated |= {"hypotheses": _formulas(statement.hypotheses, places), "claim": _formula(statement.claim, places)}
    steps = [{"rule": step.rule, **written(step)} for step in derivation.steps]
    for step, reasons in zip(steps, derivation.reasons, strict=False):
        step.update({"reasons": written(reasons)} if reasons else {})
    return {"statement": stated, "steps": steps}


def to_json(*theorems: Derivation) -> str:
    bound = storage.bound_of(claim := theorems[0].statement.claim)
    if not claim.is_polynomial and bound.q > storage.GRID:
        bound = fmpq((bound * storage.GRID).floor(), storage.GRID)
    data: dict[str, Any] = {"format": files.FORMAT, "version": storage.VERSION, "bound": str(bound)}
    if constraints := _shared(each.statement for each in theorems) if len(theorems) > 1 else []:
        data["constraints"] = written(constraints)
    places = {formula: place for place, formula in enumerate(constraints)}
    return files.sealed({**data, "theorems": [theorem_data(with_reasons(each), places) for each in theorems]})
