"""The translations of the steps of calculus, and of those on boxes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial, reduce

from flint import fmpq

from polylang.formats.rocq.goals import Lemma, Task
from polylang.formats.rocq.laws import call, definition, times
from polylang.formats.rocq.logic import exhibited
from polylang.formats.rocq.notation import Unsupported, exponent_of, minus, opposite, power, unfolded
from polylang.formats.rocq.points import Point, Prover, gap_of, instance
from polylang.formats.rocq.script import Sign, constant, difference, known, name_of, product, to_the, total
from polylang.proofs import calculus
from polylang.proofs.boxes import Cut, Node, Tree
from polylang.proofs.derivatives import smoothness
from polylang.proofs.enclosures import Span, enclosure
from polylang.proofs.krawczyk import Krawczyk
from polylang.proofs.signs import NONZERO, POSITIVE, UPWARD
from polylang.proofs.terms import ONE, ZERO, Term, named, number, root, sides

_SHARE, _MOVING = named("`s`"), named("`t`")
"""No user's name has a backquote."""
_MARGIN = fmpq(1, 2**40)  # around an irrational end


def _rate(point: Point, term: Term, u: Term) -> tuple[Term, str]:
    """The derivative of its outermost function at the argument u, with a proof."""
    kind, at = term.kind, point.notation.argument(u)
    if kind == "^":
        k = exponent_of(term)
        return times(number(k), power(u, k - 1)), f"(d_power {k - 1} {at})"
    if kind == "root":
        k, positive = exponent_of(term), point.proved(u, POSITIVE)
        return root(u, k) / times(number(k), u), f"(d_sqrt {positive})" if k == 2 else f"(d_root {k - 1} {positive})"
    if kind == "log":
        return Term("/", [ONE, u]), f"(d_ln {point.proved(u, POSITIVE)})"
    if kind == "atan":
        return Term("/", [ONE, Term("+", [ONE, power(u, 2)])]), f"(d_atan {at})"
    rates = {"exp": call("exp", u), "sin": call("cos", u), "cos": opposite(call("sin", u))}
    if kind not in rates:
        raise Unsupported(f"the derivative of `{kind}`")
    return rates[kind], f"(derivable_pt_lim_{kind} {at})"


def _slope(point: Point, term: Term) -> tuple[Term, str]:
    """Its derivative in the moving variable, with a proof."""
    term, t = unfolded(term), point.notation(_MOVING)
    kind, parts = term.kind, term.parts
    if _MOVING.name not in term.names:
        return ZERO, f"(d_constant {point.notation.argument(term)} {t})"
    if term == _MOVING:
        return ONE, f"(d_variable {t})"
    if kind == "^" and parts[1] == ZERO:
        return _slope(point, ONE)
    if (kind != "^" or parts[1].number is None) and (defined := definition(term)):
        return _slope(point, defined)
    if kind not in ("+", "*", "/"):
        inner, proof = _slope(point, parts[0])
        if kind == "-":
            return opposite(inner), f"(d_opposite {proof})"
        rate, outer = _rate(point, term, parts[0])
        return times(rate, inner), f"(d_chain {proof} {outer})"
    f, g = Term(kind, parts[:-1]) if kind != "/" else parts[0], parts[-1]
    (df, first), (dg, second) = _slope(point, f), _slope(point, g)
    if kind == "+":
        return Term("+", [df, dg]), f"(d_plus {first} {second})"
    if kind == "*":
        return Term("+", [times(df, g), times(f, dg)]), f"(d_times {first} {second})"
    quotient = Term("/", [minus(times(df, g), times(dg, f)), times(g, g)])
    return quotient, f"(d_over {first} {second} {point.proved(g, NONZERO)})"


def _function(point: Point, term: Term) -> str:
    return f"(fun {point.notation(_MOVING)} : R => {point.notation(term)})"


def _at(term: Term, value: Term) -> Term:
    return instance(term, {_MOVING.name: value})


def _tidied(term: Term) -> Term:
    """Without the terms that are 0 and the factors that are 1, of which a derivative has many."""
    if term.kind not in ("+", "*", "-", "/"):
        return term
    parts = list(map(_tidied, term.parts))
    if term.kind == "+":
        return reduce(Term.__add__, parts)
    if ZERO in parts[: None if term.kind == "*" else 1]:
        return ZERO
    return reduce(Term.__mul__, parts) if term.kind == "*" else Term(term.kind, parts)


def derivative(point: Point, f: Term, conditions: Term) -> tuple[Term, str]:
    """That of a term in the moving variable, with a proof that it is so wherever the conditions hold."""
    found: list[Term] = []

    def prove(there: Point) -> str:
        slope, proof = _slope(there, f)
        found.append(_tidied(slope))
        return f"(d_equal {proof} {there.equal(slope, found[0])})"

    def claim() -> str:
        if not found:
            raise Unsupported("a derivative where the facts contradict each other")
        return f"Slope {_function(point, f)} {point.notation(_MOVING)} {point.notation.argument(found[0])}"

    proof = point.given([_MOVING.name], [conditions], claim, prove)
    return found[0], proof


class _Segment:
    """A gap as a function of one variable, along the segment between two of that variable's values."""

    def __init__(self, task: Task, name: str, start: Term, end: Term, facts: Sequence[Term]) -> None:
        """The facts are linear in the variable, and hold between the two."""
        self._name, self._start, self._end, self._facts = name, start, end, facts
        self.step = minus(end, start)
        self.inside = Term("+", [start, times(_SHARE, self.step)])
        moving = {name: _MOVING}
        self.gap = instance(difference(task.goal.claim), moving)
        self._conditions = instance(Term("and", dict.fromkeys(smoothness(task.goal.gap, name))), moving)

    def _enter(self, point: Point, smooth: Sequence[Lemma]) -> None:
        """Take in what holds strictly between the two."""
        shares = [point.having(x, POSITIVE) for x in (minus(ONE, _SHARE), _SHARE)]
        for fact in self._facts:
            ends = (instance(difference(fact), {self._name: x}) for x in (self._start, self._end))
            mixed = total(product([share, point.sign(end)]) for share, end in zip(shares, ends, strict=True))
            there = instance(fact, {self._name: self.inside})
            point.assume(there, point.conclude(there, mixed))
        for then in smooth:
            then.use(point, {self._name: self.inside})

    def _between(self, point: Point, smooth: Sequence[Lemma], claim: str, prove: Prover) -> str:
        def inside(there: Point) -> str:
            self._enter(there, smooth)
            return prove(there)

        shares = [Term(">", [x, ZERO]) for x in (_SHARE, minus(ONE, _SHARE))]
        return point.given([_SHARE.name], shares, claim, inside)

    def derivatives(self, point: Point, count: int, smooth: Sequence[Lemma]) -> Iterator[tuple[Term, str]]:
        """Each, with a proof that it is that of the one before all along the segment."""
        ends = " ".join(point.require(_at(self._conditions, x)) for x in (self._start, self._end))
        inner = _at(self._conditions, self.inside)
        between = self._between(point, smooth, point.notation(inner), partial(Point.require, formula=inner))
        f, segment = self.gap, " ".join(map(point.notation.argument, (self._start, self._end)))
        for _ in range(count):
            g, proof = derivative(point, f, self._conditions)
            functions = " ".join(_function(point, x) for x in (self._conditions, f, g))
            yield g, point.have_of(f"(@smooth {functions} {segment} {ends} {between} {proof})")
            f = g

    def sign_between(self, point: Point, left: Sequence[Lemma], term: Term, factor: Sign, rest: Term) -> Sign:
        """That of a term at any share of the way. It is the factor times the rest, whose sign the last lemma gives."""
        *smooth, last = left
        images = {self._name: self.inside}
        signs = product([factor, gap_of(last.goal.claim, "")]).signs

        def prove(there: Point) -> str:
            promised = there.same(rest, gap_of(instance(last.goal.claim, images), last.at(there, images)))
            return there.shown(there.same(term, product([factor, promised])))

        return known(term, signs, self._between(point, smooth, point.says(term, signs), prove))


def taylor(step: calculus.Taylor, task: Task) -> str:
    claim, x, (at_start, *others) = task.goal.claim, named(step.name), task.left
    side = [Term(">=", [number(step.side) * (x - step.start), ZERO])] * bool(step.side)
    segment, away = _Segment(task, step.name, step.start, x, [*step.facts, *side]), x - step.start
    start = gap_of(at_start.goal.claim, at_start.at(task.point))
    start = task.point.settled(task.point.same(_at(segment.gap, step.start), start))

    def elsewhere(point: Point) -> str:
        *lower, (last, smooth) = segment.derivatives(point, step.order, others[:-1])
        expansion = f"(expands_once {smooth})"
        for g, proof in reversed(lower):
            expansion = f"(expands_further {proof} {point.equal(_at(g, step.start), ZERO)} {expansion})"
        turn, rate = constant(-1 if step.side < 0 and step.order % 2 else 1), _at(last, segment.inside)
        factor = point.settled(product([turn, to_the(point.sign(segment.step), step.order)]))
        term = times(power(segment.step, step.order), rate)
        rise = segment.sign_between(point, others, term, factor, times(turn.term, rate))
        change = minus(difference(claim), start.term)
        proof = point.have(
            point.says(change, rise.signs), f"exact (taylor {name_of(rise.signs)} {expansion} {rise.proof})"
        )
        return point.conclude(claim, total([known(change, rise.signs, proof), start]))

    def there(point: Point) -> str:
        value = point.conclude(instance(claim, {step.name: step.start}), start)
        equation = point.linearly(Term("==", [x, step.start]), point.require(Term("==", [away, ZERO])))
        return f"(eq_ind_r {_function(point, instance(claim, {step.name: _MOVING}))} {value} {equation})"

    if step.is_apart:
        return elsewhere(task.point)
    return task.point.by_cases(claim, [(Term("==", [away, ZERO]), there), (Term("!=", [away, ZERO]), elsewhere)])


def increasing(step: calculus.Increasing, task: Task) -> str:
    point, relation = task.point, task.left[0].goal.claim.kind
    if step.function not in ("exp", "log", "atan", "sinh"):
        raise Unsupported(f"the rule `increasing` for `{step.function}`")
    arguments = task.left[0].gives(point, Term(relation, [step.greater, step.less]))
    lemma = {"log": "ln_increasing", "sinh": "sinh_lt"}.get(step.function, f"{step.function}_increasing")
    rising = f"({lemma} {point.notation.argument(step.less)} {point.notation.argument(step.greater)}"
    rising += f" {point.proved(step.less, POSITIVE)})" if step.function == "log" else ")"
    values = Term(relation, [call(step.function, x) for x in (step.greater, step.less)])
    proof = f"({rising} {arguments})" if relation == ">" else f"(weakly_rising _ {rising} {arguments})"
    return point.follows(task.goal.claim, values, proof)


def arch(step: calculus.Arch, task: Task) -> str:
    point, relation = task.point, task.left[0].goal.claim.kind
    sine, rooms = Term(relation, [call("sin", step.angle), ZERO]), ", ".join(then.at(point) for then in task.left)
    lemma = "sin_gt_0" if relation == ">" else "Rle_ge, sin_ge_0"
    return point.follows(
        task.goal.claim, sine, point.have(sine, f"generalize {rooms}; clear; intros; apply {lemma}; lra")
    )


def on_its_box(task: Task) -> str:
    """A proof by enclosures alone, on the box that the facts give."""
    point, lows, highs = task.point, dict[str, tuple[fmpq, str]](), dict[str, tuple[fmpq, str]]()
    for fact, proof in list(point.facts.values()):
        if fact.kind in calculus.INEQUALITIES:
            for (x, end), ends, side in ((sides(fact), lows, 1), (sides(fact)[::-1], highs, -1)):
                if x.name and not end.names and (span := enclosure(end, {})).is_bounded:
                    value = span.middle if span.low == span.high else span.middle - side * _MARGIN
                    if x.name not in ends or side * value > side * ends[x.name][0]:
                        outward = point.require(Term(">=", [end, number(value)][::side]))
                        ends[x.name] = value, f"{proof}, {outward}"
    for name in sorted(lows.keys() & highs.keys()):
        point.confine(name, Span(lows[name][0], highs[name][0]), lows[name][1], highs[name][1])
    return point.require(task.goal.claim)


def _subtree(nodes: Iterator[Node]) -> list[Node]:
    node = next(nodes)
    return [node, *_subtree(nodes), *_subtree(nodes)] if isinstance(node, Cut) else [node]


def tree(step: Tree, task: Task) -> str:
    """Its cuts are followed only until the leaves have the same weights. Interval then cuts by itself."""
    claim = task.goal.claim

    def prove(nodes: list[Node], point: Point) -> str:
        if isinstance(cut := nodes[0], Cut) and len({node for node in nodes if not isinstance(node, Cut)}) > 1:
            rest, pair = iter(nodes[1:]), [named(cut.name), number(cut.at)]
            halves = [(Term(kind, pair), partial(half, kind, cut, _subtree(rest))) for kind in ("<=", ">=")]
            return point.by_cases(claim, halves)
        weight, *weights = next(node for node in nodes if not isinstance(node, Cut))
        premises = [gap_of(fact, point.require(fact)) for fact in step.premises]
        used = total(product([constant(w), premise]) for w, premise in zip(weights, premises, strict=True) if w)
        whole = times(difference(claim), number(weight))
        positive = total([point.having(_tidied(minus(whole, used.term)), UPWARD), used])
        return point.conclude(claim, point.cofactor(point.same(whole, positive), constant(weight)))

    def half(kind: str, cut: Cut, nodes: list[Node], point: Point) -> str:
        span, proof = point.box[cut.name]
        span = Span(span.low, cut.at) if kind == "<=" else Span(cut.at, span.high)
        point.confine(cut.name, span, proof, point.require(Term(kind, [named(cut.name), number(cut.at)])))
        return prove(nodes, point)

    for x, low, high in zip(task.goal.context.names, step.lows, step.highs, strict=True):
        ends = (task.point.require(Term(kind, [named(x), number(end)])) for kind, end in ((">=", low), ("<=", high)))
        task.point.confine(x, Span(low, high), *ends)
    return prove(list(step.nodes), task.point)


def krawczyk(step: Krawczyk, task: Task) -> str:
    """With one equation, the zero is that of the intermediate value theorem."""
    point, claim = task.point, task.goal.claim
    centre = {x.name: c for x, c in zip(claim.parts[1:], step.centre, strict=True)}
    if len(step.unknowns) > 1:
        raise Unsupported("the rule `Krawczyk` in several unknowns")
    values = {x: _MOVING if x in step.unknowns else number(c) for x, c in centre.items()}

    def at_the_point(there: Point) -> str:
        for then in task.left:
            then.use(there, dict.fromkeys(step.unknowns, _MOVING))
        return exhibited(there, claim, list(values.values()))

    if not step.unknowns:
        return at_the_point(point)
    f, span = instance(step.equations[0], values), Span(*(centre[step.unknowns[0]] + k * step.radius for k in (-1, 1)))
    low, high = (number(centre[step.unknowns[0]] + k * step.radius) for k in (-1, 1))
    bounds = [Term("<=", [low, _MOVING]), Term("<=", [_MOVING, high])]

    def inside(prove: Prover, there: Point) -> str:
        there.confine(_MOVING.name, span, *map(there.require, bounds))
        return prove(there)

    def continuous(there: Point) -> str:
        return f"(slope_continuous {_slope(there, f)[1]})"

    continuity = f"continuity_pt {_function(point, f)} {point.notation(_MOVING)}"
    proofs = [
        point.require(Term("<", [low, high])),
        point.given([_MOVING.name], bounds, continuity, partial(inside, continuous)),
        point.shown(product(point.having(_at(f, x), NONZERO) for x in (low, high))),
        point.given([_MOVING.name], [*bounds, Term("==", [f, ZERO])], claim, partial(inside, at_the_point)),
    ]
    return f"(at_a_zero {_function(point, f)} {' '.join(proofs)})"
