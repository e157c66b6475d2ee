"""The log of a spatial branch and bound, which shows that no point has all the facts.

The rows and the columns' domains are left as goals. The log narrows a box of the columns, cuts it, and ends each part,
lower halves first. It only says which inference to make: the checker computes each new end itself.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpq

from polylang.execution.work import spend
from polylang.proofs.fields import Formula, Index, Log, Name
from polylang.proofs.goals import Goal, Step
from polylang.proofs.intervals.enclosures import INFINITY, UNIT, WHOLE, End, Span
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.branching.columns import Column, Columns, Curve, Product, Row, Sum
from polylang.proofs.rules.branching.regions import Region
from polylang.proofs.terms import ONE, ZERO, Term, added, conjuncts, gap, integers, named, rational

_BITS_OF_AN_END = 72
_NOTHING = fmpq(0)


def _lower_end(x: End, is_integer: bool) -> End:
    """That of an integer is rounded up, and a long one is rounded down."""
    if not isinstance(x, fmpq) or not (is_integer or x.height_bits() > _BITS_OF_AN_END):
        return x
    scale = fmpq(2) ** (_BITS_OF_AN_END - 2 - x.p.bit_length() + x.q.bit_length())
    return fmpq(x.ceil()) if is_integer else (x * scale).floor() / scale


class _Replay:
    """At a point with the facts that lies in the `box`, the columns' `weights` add up to at least 0."""

    def __init__(self, step: Branching, columns: Columns) -> None:
        self._step, self._columns = step, columns
        self._box = [UNIT if j == columns.one else WHOLE for j in range(len(columns.terms))]
        self._is_empty, self.is_done = False, False
        self._upper_halves: list[tuple[list[Span], bool, int, Span]] = []
        self._weights: dict[int, fmpq] = {}
        self._is_strict = False
        self._column = {str(j): j for j in range(len(self._box))}
        defining = ((k, *d) for k, d in columns.definitions.items() if isinstance(d, Product))
        self._products = {each for k, i, j in (*defining, *step.products) for each in ((k, i, j), (k, j, i))}

    def _narrow(self, j: int, span: Span) -> None:
        (low, high), is_integer = self._box[j], self._columns.is_integer[j]
        if span.low > low:
            low = max(low, _lower_end(span.low, is_integer))
        if span.high < high:
            high = min(high, -_lower_end(-span.high, is_integer))
        if low > high:
            self._is_empty = True
        else:
            self._box[j] = Span(low, high)

    def _add(self, form: Sequence[tuple[int, fmpq]], weight: fmpq) -> None:
        spend(2 * len(form))
        for j, c in form:
            self._weights[j] = self._weights.get(j, _NOTHING) + weight * c

    def _add_row(self, row: Row, weight: fmpq) -> None:
        if weight < 0 and row.relation != "==":
            raise Invalid("an inequality has a negative weight")
        self._is_strict |= weight > 0 and row.relation == ">"
        self._add(row.form, weight)

    def _add_envelope(self, form: Sequence[tuple[int, fmpq]], weight: fmpq, least: End) -> None:
        """The weighted form is at least so much."""
        if not self._is_empty:
            if least == -INFINITY:
                raise Invalid("an envelope has no bound on its box")
            self._add(form, weight)
            self._add([(self._columns.one, least)], fmpq(-1))

    def _bound(self, wanted: Sequence[int]) -> None:
        """Each term of the sum is at least minus the most that the others can be."""
        spend(3 * len(self._weights))
        tops = {j: w * self._box[j][w > 0] for j, w in self._weights.items() if w}
        endless = [j for j, top in tops.items() if not isinstance(top, fmpq)]
        total = sum((top for top in tops.values() if isinstance(top, fmpq)), _NOTHING)
        self._is_empty |= not endless and (total < 0 or (total == 0 and self._is_strict))
        for j in wanted:
            if j in tops and endless in ([], [j]):
                end = ((0 if endless else tops[j]) - total) / self._weights[j]
                self._narrow(j, Span(end, INFINITY) if self._weights[j] > 0 else Span(-INFINITY, end))
        self._weights, self._is_strict = {}, False

    def _product(self, words: Sequence[str]) -> tuple[int, ...]:
        if (triple := tuple(self._column[word] for word in words)) not in self._products:
            raise Invalid("a column is not that product")
        return triple

    def _curve(self, k: int) -> Curve:
        if not isinstance(curve := self._columns.definitions[k], Curve):
            raise Invalid("a column is no function")
        return curve

    def _shave(self, k: int, end: fmpq, is_lower: bool) -> None:
        """The operand is not below this end, or not above it, since the function would leave the column's side."""
        curve = self._curve(k)
        low, high = self._box[curve.operand]
        if self._columns.is_integer[curve.operand]:
            slab = Span(low, fmpq(end.ceil() - 1)) if is_lower else Span(fmpq(end.floor() + 1), high)
        else:
            slab = Span(low, min(end, high)) if is_lower else Span(max(end, low), high)
        slab = Span(max(slab.low, low), min(slab.high, high))
        if (end > low if is_lower else end < high) and not (
            self._is_empty or curve.misses(slab, self._box[k], end == 0)
        ):
            raise Invalid("a function may have such a value outside the new end")
        self._narrow(curve.operand, Span(end, INFINITY) if is_lower else Span(-INFINITY, end))

    def _cut(self, j: int, at: fmpq) -> None:
        start = fmpq(at.floor() + 1) if self._columns.is_integer[j] else at
        spend(len(self._box) / 50)
        self._upper_halves.append((self._box.copy(), self._is_empty, j, Span(start, INFINITY)))
        self._narrow(j, Span(-INFINITY, at))

    def _end_box(self, region: Region | None) -> None:
        is_inside = region and all(a <= x.low and x.high <= b for (a, b), x in zip(region.box, self._box, strict=False))
        if not (self._is_empty or is_inside):
            raise Invalid("a box is left that is not empty")
        self._weights, self._is_strict, self.is_done = {}, False, not self._upper_halves
        if self._upper_halves:
            self._box, self._is_empty, j, half = self._upper_halves.pop()
            self._narrow(j, half)

    def follow(self, line: str) -> None:
        box, column, definitions = self._box, self._column, self._columns.definitions
        match line.split():
            case ["row", i, weight]:
                self._add_row(self._step.rows[int(i)], rational(weight))
            case ["sum", word, weight] if isinstance(own := definitions[column[word]], Sum):
                self._add([*own.form, (column[word], fmpq(-1))], rational(weight))
            case ["plane", *words, first, second, weight]:
                (k, x, y), a, b, w = self._product(words), rational(first), rational(second), rational(weight)
                corner = (box[x] - Span.at(a)) * (box[y] - Span.at(b))
                self._add_envelope([(k, fmpq(1)), (x, -b), (y, -a)], w, corner.scaled(w).low + -w * a * b)
            case ["line", word, rate, near, weight]:
                curve, slope, w = self._curve(k := column[word]), rational(rate), rational(weight)
                spend(80)
                least = curve.least(box[curve.operand], w, slope, rational(near))
                self._add_envelope([(k, fmpq(1)), (curve.operand, -slope)], w, least)
            case ["bound", *words]:
                self._bound([column[word] for word in words])
            case ["value", word]:
                self._narrow(k := column[word], definitions[k].values(box))
            case ["times", *words]:
                k, x, y = self._product(words)
                self._narrow(k, box[x] * box[y])
            case ["over", *words]:
                k, x, y = self._product(words)
                if 0 not in box[k].signs & box[y].signs:
                    self._narrow(x, box[k] * box[y].reciprocal())
            case ["above" | "below" as way, word, end]:
                self._shave(column[word], rational(end), way == "above")
            case ["cut", word, at]:
                self._cut(column[word], rational(at))
            case ["empty"]:
                self._end_box(None)
            case ["inside", i]:
                self._end_box(self._step.regions[int(i)])
            case _:
                raise ValueError


@dataclass(frozen=True)
class Branching(Step):
    rule = "branching"
    columns: tuple[Column, ...]
    rows: tuple[Row, ...]
    products: tuple[tuple[Index, Index, Index], ...]
    """Columns that are the product of two others, though they are not defined so."""
    regions: tuple[Region, ...]
    log: Log[str]

    def claims(self, columns: Columns) -> list[Term]:
        """What the log takes for granted. Each is defined if those before it hold."""
        if any(j >= len(columns.terms) for triple in self.products for j in triple):
            raise Invalid("a product has no known column")
        products = [Term("==", [columns.terms[k], Product(i, j).term(columns.terms)]) for k, i, j in self.products]
        return [*dict.fromkeys(columns.guards), *products, *(row.claim(columns) for row in self.rows)]

    def goals(self, goal: Goal) -> list[Goal]:
        columns = Columns(goal.context.names, integers(goal.context.facts), self.columns)
        claims, replay = self.claims(columns), _Replay(self, columns)
        for region in self.regions:
            region.require_no_point(columns, self.rows)
        for place, line in enumerate(self.log, 1):
            spend(20)
            try:
                if replay.is_done:
                    raise Invalid("no box is left")
                replay.follow(line)
            except Invalid as error:
                raise Invalid(f"in line {place} of its log, {error}") from None
            except (LookupError, ValueError):
                raise Invalid(f"line {place} of its log has no meaning") from None
        if not replay.is_done:
            raise Invalid("its log does not end every box")
        return [Goal(goal.context, claim) for claim in claims]


@dataclass(frozen=True)
class Switches(Step):
    """Each `or` gets a new variable for each of its parts. That of one part which holds is 1, and the others are 0."""

    rule = "switches"
    choices: tuple[tuple[Formula, tuple[Name, ...]], ...]

    @staticmethod
    def switched(switch: Term, comparison: Term) -> Term:
        """A term that has the comparison's sign whether the switch is 0 or 1."""
        product = Term("*", [switch, gap(comparison)])
        return added([product, ONE, -switch]) if comparison.kind in ("<", ">") else product

    def _facts(self) -> Iterator[Term]:
        for choice, names in self.choices:
            yield Term("==", [added(map(named, names)), ONE])
            for switch, part in zip(map(named, names), choice.parts, strict=True):
                yield Term("range", [switch, ZERO, ONE])
                for each in conjuncts(part):
                    if each.kind in ("<", ">", "<=", ">=", "=="):
                        yield Term(each.kind.replace("<", ">"), [self.switched(switch, each), ZERO])
                    if each.kind in ("<", ">"):
                        yield Term(">=", [Term("*", [switch, gap(each)]), ZERO])

    def goals(self, goal: Goal) -> list[Goal]:
        context = goal.context
        names = [*context.names, *(name for _, own in self.choices for name in own)]
        if len({*names}) < len(names) or any(f.kind != "or" or len(f.parts) != len(own) for f, own in self.choices):
            raise Invalid("each part of each `or` needs a new name")
        context.require_defined(*(choice for choice, _ in self.choices))
        left = [Goal(context, choice) for choice, _ in self.choices if not context.states(choice)]
        return [*left, Goal(context.anew(names, [*context.facts, *self._facts()]), goal.claim)]
