"""The lines of a proof, as words and terms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from polylang.proofs.terms import CYCLIC, Term, conjuncts
from polylang.storable import stored_form

if TYPE_CHECKING:
    from polylang.proofs.goals import Derivation

Words = Sequence[str | Term]


def listed(items: Iterable[Term | Words], last: str = ", ") -> Words:
    parts = [[item] if isinstance(item, Term) else item for item in items]
    joints = ["", *[", "] * (len(parts) - 2), last]
    return [word for joint, part in zip(joints, parts, strict=False) for word in (joint, *part) if word]


def all_of(facts: Iterable[Term]) -> Words:
    """Their conjunction, with no brackets around those that are conjunctions themselves."""
    return listed((part for fact in facts for part in conjuncts(fact)), " and ")


def supposition(facts: Iterable[Term]) -> Words:
    return ["Suppose that ", *all_of(facts), "."]


def in_every_order(group: str, names: Sequence[str], variables: Sequence[str]) -> str:
    """That the same holds under a group of permutations of these names."""
    which = "" if tuple(names) == tuple(variables) else f" of {', '.join(names)}"
    if group == CYCLIC and len(names) > 2:
        return f", and in every rotation{which}"
    return f", and in every order{which}" * bool(group)


class Line(NamedTuple):
    depth: int
    words: Words

    def __reduce_ex__(self, protocol: object) -> Any:
        return stored_form(self, protocol)

    def __str__(self) -> str:
        from polylang.proofs.spelling import spelled

        return "  " * self.depth + "".join(word if isinstance(word, str) else spelled(word) for word in self.words)


class Proof(NamedTuple):
    """What a method has written down: a derivation for the checker, lines for a reader, or both."""

    derivation: Derivation | None
    lines: tuple[Line, ...] = ()
    """Only that of a claim has any."""
    identity: str | None = None
    """Its last one, if that is short."""
