"""A certificate as a file of Rocq: the part of the library that it needs, a lemma for each goal, and its theorems."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.resources import files
from itertools import count
from typing import NamedTuple

from polylang.formats.rocq import calculus, comparisons, duality, limits, logic, symmetric, trees
from polylang.formats.rocq.goals import Lemma, Task, Translation
from polylang.formats.rocq.notation import Notation, Unsupported, body_of, commented
from polylang.formats.rocq.points import Point, Prover
from polylang.formats.rocq.script import Contradiction, indented
from polylang.proofs.context import Context
from polylang.proofs.goals import Derivation, Goal, Statement, Step, Trusted
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.storage import theorems_in
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, EXISTS, Term, conjuncts

_TRANSLATIONS: dict[str, Translation] = {
    "lemma": logic.lemma,
    "order": logic.order,
    "substitution": logic.substitution,
    "cases": logic.cases,
    "each": logic.each,
    "supposition": logic.supposition,
    "witness": logic.witness,
    "arbitrary": logic.arbitrary,
    "exhaustion": logic.exhaustion,
    "laws": logic.passed_on,
    "constant": logic.evident,
    "identity": comparisons.identity,
    "power": comparisons.powers,
    "Hölder": comparisons.holder,
    "means": comparisons.means,
    "weighted means": comparisons.weighted_means,
    "sum of squares": duality.squares,
    "linear": duality.linear,
    "Taylor": calculus.taylor,
    "increasing": calculus.increasing,
    "arch": calculus.arch,
    "concavity": calculus.concavity,
    "period": calculus.period,
    "tree": trees.tree,
    "Krawczyk": trees.krawczyk,
    "pqr": symmetric.border,
    "continuity": limits.continuity,
    "tangent": duality.tangent,
    "branch": duality.branch,
}
_DEFINED = re.compile(r"^(?:Lemma|Definition|Fixpoint|Record|Ltac) (\w+)", re.MULTILINE)
_WORD = re.compile(r"[\w']+")
_HEADING = "(* Written by polylang. Check it with coqc. Its theorems are at the end, and the rest is their proof. *)"
_LONGEST_CLAIM = 100


class Written(NamedTuple):
    text: str
    """It is empty if no theorem could be written."""
    refusals: list[str]
    """For each theorem that is left out, which it is, and why."""


class _Node(NamedTuple):
    step: Step
    goal: Goal
    left: list[_Node]


def _tree(replay: Iterator[tuple[Step, Goal, Sequence[Goal]]]) -> _Node:
    step, goal, left = next(replay)
    if isinstance(step, Trusted):
        raise Unsupported(f"a trusted step ({step.tool})")
    return _Node(step, goal, [_tree(replay) for _ in left])


class _Lemmas:
    """Those of one theorem, each after the ones that it applies."""

    def __init__(self, numbers: Iterator[int]) -> None:
        self._numbers, self.notation, self.texts = numbers, Notation("'"), list[str]()

    def _written(self, goal: Goal, rule: str, prove: Prover) -> Lemma:
        point, names = Point(self.notation, count(1)), goal.context.names
        facts = {point.fresh(): fact for fact in goal.context.facts}
        lines = point.proof_by(prove, ((fact, name) for name, fact in facts.items()))
        words = {*_WORD.findall("\n".join(lines))}
        cited = {name: fact for name, fact in facts.items() if name in words}
        lemma = Lemma(f"goal_{next(self._numbers)}", goal, list(cited.values()))
        statement = self.notation.implication(names, lemma.facts, self.notation(goal.claim), "\n  ")
        introduced = " ".join([*map(self.notation.name, names), *cited])
        proof = indented([f"intros {introduced}."] * bool(introduced) + lines)
        self.texts.append("\n".join([commented(rule), f"Lemma {lemma.name} : {statement}.", "Proof.", *proof, "Qed."]))
        return lemma

    def of(self, node: _Node) -> Lemma:
        """Where a step has no translation, enclosures may still prove its goal, or one before it."""
        step, goal, _ = node
        try:
            if step.rule not in _TRANSLATIONS:
                raise Unsupported(f"the rule `{step.rule}`")
            left = list(map(self.of, node.left))
            return self._written(goal, step.rule, lambda at: _TRANSLATIONS[step.rule](step, Task(at, goal, left)))
        except Unsupported:
            with suppress(Unsupported):
                if goal.claim.kind in COMPARISONS:
                    return self._written(goal, "enclosures", lambda at: trees.on_its_box(Task(at, goal, ())))
            raise

    def without_evident_domain(self, statement: Statement, lemma: Lemma) -> Lemma:
        """The same, with only those conditions of its domain that don't evidently follow from the facts before them."""
        context, claim = lemma.goal
        typed, kept = {part for each in statement.hypotheses for part in conjuncts(each)}, []
        if typed.issuperset(context.facts):
            return lemma
        point = Point(self.notation, count(1))
        with suppress(Unsupported, Contradiction):
            for fact in context.facts:
                kept += [fact] * (fact in typed or not point.is_evident(fact))
                point.assume(fact, point.fresh())
            return self._written(Goal(context.anew(context.names, kept), claim), "domain", lemma.at)
        return lemma


def _claim(notation: Notation, claim: Term) -> str:
    """Each thing that is said of a point has a line of its own."""
    if claim.kind != EXISTS:
        return notation(claim)
    binder = notation.binder(EXISTS, [x.name for x in claim.parts[1:]]).replace(", ", ",\n  ")
    return binder + (" /\\\n  ".join(notation(Term("and", [part])) for part in body_of(claim).parts) or "True")


def _theorem(name: str, statement: Statement, lemma: Lemma) -> str:
    """It has the user's names, and the hypotheses that were typed before those that its terms need to be defined."""
    notation, facts = Notation(), lemma.goal.context.facts
    stated = notation.implication(statement.names, facts, _claim(notation, statement.claim), "\n  ")
    renamed = [commented(f"{new} stands for {old}") for old, new in notation.identifiers.items() if new != old]
    variables, hypotheses = [f"x{i}" for i in range(len(statement.names))], {x: f"H{i}" for i, x in enumerate(facts)}
    introduced, cited = " ".join([*variables, *hypotheses.values()]), (hypotheses[fact] for fact in lemma.facts)
    proof = f"intros {introduced}. " * bool(introduced) + f"exact ({' '.join([lemma.name, *variables, *cited])})."
    return "\n".join([*renamed, f"Theorem {name} : {stated}.", f"Proof. {proof} Qed."])


def _needed(blocks: Sequence[str], ending: Iterable[str]) -> list[str]:
    """The blocks that define what the ending uses, directly or not. Each uses only earlier ones."""
    words, kept = {word for text in ending for word in _WORD.findall(text)}, []
    for block in reversed(blocks):
        if not words.isdisjoint(_DEFINED.findall(block)):
            kept.append(block)
            words.update(_WORD.findall(block))
    return kept[::-1]


def _summary(statement: Statement) -> str:
    text = statement.words or spelled(statement.claim)
    text = "there is no point" if text == "-1 >= 0" else text
    return text if len(text) <= _LONGEST_CLAIM else f"{text[: _LONGEST_CLAIM - 3]}..."


def from_theorems(theorems: Sequence[Derivation]) -> Written:
    numbers, lemmas, stated, refusals = count(1), list[str](), list[str](), list[str]()
    for place, theorem in enumerate(theorems, 1):
        own, which = _Lemmas(numbers), f"theorem {place} of {len(theorems)} ({_summary(theorem.statement)})"
        try:
            lemma = own.without_evident_domain(theorem.statement, own.of(_tree(theorem.replay(Context))))
            stated.append(_theorem(f"theorem_{place}", theorem.statement, lemma))
            lemmas += [*own.notation.definitions, *own.texts]
        except (Unsupported, Invalid) as error:
            refusals.append(f"{which}: {'Rocq gets no proof for ' * isinstance(error, Unsupported)}{error}")
        except RecursionError:
            refusals.append(f"{which}: its proof is nested too deeply for Rocq")
    imports, *library = files(__package__).joinpath("library.v").read_text(encoding="utf-8").strip().split("\n\n")
    omissions = [commented(f"Left out: {each}") for each in refusals]
    blocks = [_HEADING, imports, *_needed([*library, *dict.fromkeys(lemmas)], stated), *stated, *omissions]
    return Written("\n\n".join(blocks) + "\n" if stated else "", refusals)


def from_certificate(text: str) -> Written:
    """The translation of a certificate that polylang has just written."""
    return from_theorems(theorems_in(json.loads(text)))
