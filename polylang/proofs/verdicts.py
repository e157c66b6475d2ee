"""What a theorem's check has shown, and the words in which a reader is told."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from polylang.proofs.context import Context
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.proofs.signs import POSITIVE
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import (
    EXISTS,
    FALSE,
    QUANTIFIERS,
    ZERO,
    Term,
    conjuncts,
    guards,
    integers,
    quoted,
    real_powers,
    within,
)

_MOST_ROWS, _FIRST_ROWS, _LONGEST_LINE = 40, 10, 600


class Gap(NamedTuple):
    """A goal that a step takes on the word of a tool."""

    tool: str
    claim: Term
    suppositions: tuple[Term, ...]
    """Its facts that are not those of the statement; or all of them, if it lacks one of those."""
    has_the_hypotheses: bool = True

    def is_all_of(self, statement: Statement) -> bool:
        return self.claim is statement.claim and self.has_the_hypotheses and not self.suppositions


@dataclass(frozen=True)
class Verdict:
    """Every step holds. So the statement is true, if the claims of the gaps are."""

    statement: Statement
    gaps: tuple[Gap, ...]
    rules: frozenset[str] = frozenset()
    """Those that its steps use."""

    @property
    def is_only_trusted(self) -> bool:
        return any(gap.is_all_of(self.statement) for gap in self.gaps)

    def __str__(self) -> str:
        return _Wording(in_full=True).of_verdict(self)


def verdict_on(theorem: Derivation) -> Verdict:
    """This is the check. Raises `Invalid` unless the steps prove the statement."""
    gaps, start = [], None
    for step, goal, _ in theorem.replay(Context):
        start = start or goal
        if isinstance(step, Trusted):
            has_all = all(map(goal.context.states, start.context.facts))
            suppositions = tuple(fact for fact in goal.context.facts if not (has_all and start.context.states(fact)))
            gaps.append(Gap(step.tool, theorem.statement.claim if goal is start else goal.claim, suppositions, has_all))
    return Verdict(theorem.statement, tuple(gaps), frozenset(step.rule for step in theorem.steps))


def _unstated_bases(statement: Statement) -> list[Term]:
    """That the bases of its real powers are positive, unless the hypotheses say so. The language has 0^y and (-1)^n."""
    powers = [power for formula in (*statement.hypotheses, statement.claim) for power in real_powers(formula)]
    if not powers:
        return []
    known = Context(statement.names, (fact for fact in statement.hypotheses if not any(real_powers(fact))))
    unstated = (Term(">", [x.parts[0], ZERO]) for x in powers if not known.has(x.parts[0], POSITIVE))
    return [fact for fact in dict.fromkeys(unstated) if fact not in statement.hypotheses]


def _unmet(needs: Iterable[Term], names: Sequence[str], hypotheses: Iterable[Term] = ()) -> list[Term]:
    """Those of these conditions that the polynomial hypotheses don't plainly imply."""
    known = Context(names, (fact for fact in hypotheses if fact.is_polynomial))
    return [need for need in dict.fromkeys(needs) if not known.holds(need)]


def _domains_of_bodies(statement: Statement) -> Iterator[Term]:
    """What the bodies of its quantifiers need to be defined. Where the text says so, only the powers' bases."""
    formulas = (formula for formula in (*statement.hypotheses, statement.claim) if not formula.is_polynomial)
    for quantifier in (part for formula in formulas for part in within(formula) if part.kind in QUANTIFIERS):
        if quantifier.kind == EXISTS and (quantifier is statement.claim or not quantifier.parts[1:]):
            yield from (Term(">", [power.parts[0], ZERO]) for power in real_powers(quantifier.parts[0]))
        else:
            yield from guards(quantifier.parts[0])


def _visible(text: str) -> str:
    """A label in a name may have characters that would hide or reverse the rest of its line."""
    return text if text.isascii() else "".join(x if x.isprintable() or x == "\n" else ascii(x)[1:-1] for x in text)


class _Wording:
    def __init__(self, in_full: bool) -> None:
        self._in_full, self.is_abridged = in_full, False

    def _line(self, text: str) -> str:
        if self._in_full or len(text) <= _LONGEST_LINE:
            return text
        self.is_abridged, kept = True, _LONGEST_LINE // 3
        start, end = text[:kept].rpartition(" ")[0] or text[:kept], text[-kept:].partition(" ")[2] or text[-kept:]
        return f"{start} [{len(text) - len(start) - len(end):,} more characters] {end}"

    def _names(self, names: Sequence[str]) -> str:
        names = list(map(quoted, names))
        if self._in_full or len(names) <= _MOST_ROWS:
            return ", ".join(names)
        self.is_abridged = True
        return f"{', '.join(names[:_FIRST_ROWS])}, ..., {names[-1]} ({len(names):,} variables)"

    def _variables(self, names: Sequence[str], facts: Iterable[Term]) -> str:
        """Their names, and which of them these facts confine to integers."""
        whole = list(filter(integers(facts).__contains__, names))
        return self._names(names) + f" (integers: {self._names(whole)})" * bool(whole)

    def _domain(self, statement: Statement, opening: str, shown: Sequence[Term]) -> str:
        """What else its terms need to be defined, which is a hypothesis too. A defined constant needs no word."""
        needs = [need for formula in (*statement.hypotheses, statement.claim) for need in guards(formula)]
        if unmet := _unmet(needs, statement.names, shown):
            return f"\n{opening}, that is, where {self._line(' and '.join(map(spelled, unmet)))}"
        return f"\n{opening}, which is at every such point" * any(need.names for need in needs)

    def _rows(self, formulas: Sequence[Term]) -> str:
        """The last is always shown, since that of a point is about its objective."""
        if self._in_full or len(formulas) <= _MOST_ROWS:
            return "".join(f"\n  {self._line(spelled(each))}" for each in formulas)
        self.is_abridged = True
        skipped = f"\n  [{len(formulas) - _FIRST_ROWS - 1:,} more rows, of {len(formulas):,}]"
        return self._rows(formulas[:_FIRST_ROWS]) + skipped + self._rows(formulas[-1:])

    def of_statement(self, statement: Statement) -> str:
        if statement.words:
            return f"in words, {statement.words}"
        claim, shown = statement.claim, [*statement.hypotheses, *_unstated_bases(statement)]
        names, listed = self._variables(statement.names, shown), self._rows(shown)
        if claim.kind == EXISTS:
            body, *bound = claim.parts
            given = f"for all real {names}" * bool(names) + f" with{listed}" * bool(listed)
            given += self._domain(statement, "where that is defined", shown)
            unknowns = self._variables([x.name for x in bound], conjuncts(body))
            point = f"there are real {unknowns} with" if bound else "it holds that"
            text = f"{given}\n{point}{self._rows(list(conjuncts(body)))}".lstrip()
            text += "\nand all of this is defined there" * any(need.names for need in guards(body))
        elif claim == FALSE:
            text = f"no real {names} satisfy{listed}" + self._domain(statement, "where all of this is defined", shown)
        else:
            opening = f"for all real {names}" + (f" with{listed}\nit holds that" if listed else ",")
            text = opening + self._rows([claim]) + self._domain(statement, "wherever all of this is defined", shown)
        needs = self._rows(list(dict.fromkeys(_domains_of_bodies(statement))))
        note = "\na quantifier's whole body counts as false where it is undefined, and its parts need"
        return text + (note + needs) * bool(needs)

    def _of_gap(self, gap: Gap, statement: Statement) -> str:
        if gap.is_all_of(statement):
            return f"\ntrusting {gap.tool} for all of it"
        claim = "that there is no point" if gap.claim == FALSE else self._line(spelled(gap.claim))
        given = ", without the hypotheses" * (not gap.has_the_hypotheses) + ", where" * bool(gap.suppositions)
        return f"\ntrusting {gap.tool} for: {claim}{given}{self._rows(gap.suppositions)}"

    def of_verdict(self, verdict: Verdict) -> str:
        gaps = (self._of_gap(gap, verdict.statement) for gap in verdict.gaps)
        return _visible(self.of_statement(verdict.statement) + "".join(gaps))


def report(verdicts: Sequence[Verdict], in_full: bool = False) -> str:
    """What `polylang check` prints. It starts with "proved" only if no step is trusted."""
    wording, count = _Wording(in_full), sum(len(each.gaps) for each in verdicts)
    lines = [f"checked in part: {count:,} {'step is' if count == 1 else 'steps are'} only trusted"] * bool(count)
    for each in verdicts:
        status = "trusted" if each.is_only_trusted else "partly trusted" if each.gaps else "proved"
        lines.append(f"{status}: {wording.of_verdict(each)}")
    lines += [f"rules used: {', '.join(sorted({rule for each in verdicts for rule in each.rules}))}"] * in_full
    return "\n".join(lines + ["--all prints what is left out"] * wording.is_abridged)
