"""The translations of the steps of calculus."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial, reduce

from polylang.formats.rocq.goals import Lemma, Task
from polylang.formats.rocq.laws import call, definition, times
from polylang.formats.rocq.notation import Unsupported, exponent_of, minus, opposite, power, unfolded
from polylang.formats.rocq.points import Point, Prover, gap_of, instance
from polylang.formats.rocq.script import Sign, constant, difference, known, name_of, product, to_the, total
from polylang.proofs.rules.calculus import steps as calculus
from polylang.proofs.rules.calculus.derivatives import smoothness
from polylang.proofs.signs import NONZERO, POSITIVE, UPWARD
from polylang.proofs.terms import ONE, ZERO, Term, named, number, root

_SHARE, MOVING = named("`s`"), named("`t`")
"""No user's name has a backquote."""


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


def slope_of(point: Point, term: Term) -> tuple[Term, str]:
    """Its derivative in the moving variable, with a proof."""
    term, t = unfolded(term), point.notation(MOVING)
    kind, parts = term.kind, term.parts
    if MOVING.name not in term.names:
        return ZERO, f"(d_constant {point.notation.argument(term)} {t})"
    if term == MOVING:
        return ONE, f"(d_variable {t})"
    if kind == "^" and parts[1] == ZERO:
        return slope_of(point, ONE)
    if (kind != "^" or parts[1].number is None) and (defined := definition(term)):
        return slope_of(point, defined)
    if kind not in ("+", "*", "/"):
        inner, proof = slope_of(point, parts[0])
        if kind == "-":
            return opposite(inner), f"(d_opposite {proof})"
        rate, outer = _rate(point, term, parts[0])
        return times(rate, inner), f"(d_chain {proof} {outer})"
    f, g = Term(kind, parts[:-1]) if kind != "/" else parts[0], parts[-1]
    (df, first), (dg, second) = slope_of(point, f), slope_of(point, g)
    if kind == "+":
        return Term("+", [df, dg]), f"(d_plus {first} {second})"
    if kind == "*":
        return Term("+", [times(df, g), times(f, dg)]), f"(d_times {first} {second})"
    quotient = Term("/", [minus(times(df, g), times(dg, f)), times(g, g)])
    return quotient, f"(d_over {first} {second} {point.proved(g, NONZERO)})"


def function_of(point: Point, term: Term) -> str:
    return f"(fun {point.notation(MOVING)} : R => {point.notation(term)})"


def moved_to(term: Term, value: Term) -> Term:
    return instance(term, {MOVING.name: value})


def tidied(term: Term) -> Term:
    """Without the terms that are 0 and the factors that are 1, of which a derivative has many."""
    if term.kind not in ("+", "*", "-", "/"):
        return term
    parts = list(map(tidied, term.parts))
    if term.kind == "+":
        return reduce(Term.__add__, parts)
    if ZERO in parts[: None if term.kind == "*" else 1]:
        return ZERO
    return reduce(Term.__mul__, parts) if term.kind == "*" else Term(term.kind, parts)


def derivative(point: Point, f: Term, conditions: Term) -> tuple[Term, str]:
    """That of a term in the moving variable, with a proof that it is so wherever the conditions hold."""
    found: list[Term] = []

    def prove(there: Point) -> str:
        slope, proof = slope_of(there, f)
        found.append(tidied(slope))
        return f"(d_equal {proof} {there.equal(slope, found[0])})"

    def claim() -> str:
        if not found:
            raise Unsupported("a derivative where the facts contradict each other")
        return f"Slope {function_of(point, f)} {point.notation(MOVING)} {point.notation.argument(found[0])}"

    proof = point.given([MOVING.name], [conditions], claim, prove)
    return found[0], proof


class _Segment:
    """A gap as a function of one variable, along the segment between two of that variable's values."""

    def __init__(self, task: Task, name: str, start: Term, end: Term, facts: Sequence[Term]) -> None:
        """The facts are linear in the variable, and hold between the two."""
        self._name, self._start, self._end, self._facts = name, start, end, facts
        self.step = minus(end, start)
        self.inside = Term("+", [start, times(_SHARE, self.step)])
        moving = {name: MOVING}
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
        ends = " ".join(point.require(moved_to(self._conditions, x)) for x in (self._start, self._end))
        inner = moved_to(self._conditions, self.inside)
        between = self._between(point, smooth, point.notation(inner), partial(Point.require, formula=inner))
        f, segment = self.gap, " ".join(map(point.notation.argument, (self._start, self._end)))
        for _ in range(count):
            g, proof = derivative(point, f, self._conditions)
            functions = " ".join(function_of(point, x) for x in (self._conditions, f, g))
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


def _at_a_value(claim: Term, x: Term, value: Term, gap: Sign, point: Point) -> str:
    """A proof of the claim where the variable has this value, from the gap's sign at it."""
    proof, equation = point.conclude(instance(claim, {x.name: value}), gap), point.require(Term("==", [x, value]))
    return f"(eq_ind_r {function_of(point, instance(claim, {x.name: MOVING}))} {proof} {equation})"


def taylor(step: calculus.Taylor, task: Task) -> str:
    claim, x, (at_start, *others) = task.goal.claim, named(step.name), task.left
    side = [Term(">=", [number(step.side) * (x - step.start), ZERO])] * bool(step.side)
    segment, away = _Segment(task, step.name, step.start, x, [*step.facts, *side]), x - step.start
    start = gap_of(at_start.goal.claim, at_start.at(task.point))
    start = task.point.settled(task.point.same(moved_to(segment.gap, step.start), start))

    def elsewhere(point: Point) -> str:
        *lower, (last, smooth) = segment.derivatives(point, step.order, others[:-1])
        expansion = f"(expands_once {smooth})"
        for g, proof in reversed(lower):
            expansion = f"(expands_further {proof} {point.equal(moved_to(g, step.start), ZERO)} {expansion})"
        turn, rate = constant(-1 if step.side < 0 and step.order % 2 else 1), moved_to(last, segment.inside)
        factor = point.settled(product([turn, to_the(point.sign(segment.step), step.order)]))
        term = times(power(segment.step, step.order), rate)
        rise = segment.sign_between(point, others, term, factor, times(turn.term, rate))
        change = minus(difference(claim), start.term)
        proof = point.have(
            point.says(change, rise.signs), f"exact (taylor {name_of(rise.signs)} {expansion} {rise.proof})"
        )
        return point.conclude(claim, total([known(change, rise.signs, proof), start]))

    if step.is_apart:
        return elsewhere(task.point)
    there = partial(_at_a_value, claim, x, step.start, start)
    cases: list[tuple[Term, Prover]] = [(Term("==", [x, step.start]), there), (Term("!=", [away, ZERO]), elsewhere)]
    return task.point.by_cases(claim, cases)


def concavity(step: calculus.Concavity, task: Task) -> str:
    claim, x, (*at_ends, last), ends = task.goal.claim, named(step.name), task.left, (step.low, step.high)
    rooms = [x - step.low, step.high - x]
    segment = _Segment(task, step.name, *ends, inside := [Term(">", [room, ZERO]) for room in rooms])
    promised = (gap_of(then.goal.claim, then.at(task.point)) for then in at_ends[:2])
    values = [task.point.same(moved_to(segment.gap, end), sign) for end, sign in zip(ends, promised, strict=True)]

    def between(point: Point) -> str:
        proofs = [point.proved(room, POSITIVE) for room in (minus(x, step.low), minus(step.high, x))]
        point.assume(width := Term(">", [segment.step, ZERO]), point.linearly(width, *proofs))
        (_, first), (h, second) = segment.derivatives(point, 2, at_ends[2:])
        bent = opposite(moved_to(h, segment.inside))
        bend = segment.sign_between(point, [*at_ends[2:], last], bent, constant(1), bent)
        signs, gap = values[0].signs & bend.signs, difference(claim)
        lemma = f"concave {name_of(values[0].signs)} {name_of(bend.signs)} {first} {second}"
        tactic = f"exact ({' '.join([lemma, *proofs, bend.proof, *map(point.shown, values)])})"
        return point.conclude(claim, known(gap, signs, point.have(point.says(gap, signs), tactic)))

    if step.is_apart:
        return between(task.point)
    cases: list[tuple[Term, Prover]] = [(Term("and", inside), between)]
    for end, value in zip(ends, values, strict=True):
        cases.append((Term("==", [x, end]), partial(_at_a_value, claim, x, end, value)))
    weak = (task.point.proved(room, UPWARD) for room in rooms)
    return task.point.by_cases(claim, cases, task.point.linearly(Term("or", [case for case, _ in cases]), *weak))


def period(step: calculus.Period, task: Task) -> str:
    """The facts and the gap's value pass from any point to the one a period later, and to the one a period earlier."""
    point, claim, (then,), moving = task.point, task.goal.claim, task.left, {step.name: MOVING}
    window, width = [Term(">=", [MOVING, step.low]), Term("<=", [MOVING, step.high])], minus(step.high, step.low)
    facts = [there for fact in then.facts if (there := instance(fact, moving)) not in [fact, *window]]
    level = Term("==", [difference(claim), instance(difference(claim), moving)])
    kept = Term("and", [*facts, level])

    def shifted(t: Term, there: Point) -> str:
        for fact in (*facts, level):
            there.assume(moved_to(fact, t), there.follows(moved_to(fact, t), fact, there.require(fact)))
        return there.require(moved_to(kept, t))

    def in_the_window(there: Point) -> str:
        gap = gap_of(instance(claim, moving), then.at(there, moving))
        return there.conclude(claim, there.alike(level.parts[0], gap, there.require(level)))

    proofs = [point.require(Term(">", [step.high, step.low])), point.require(moved_to(kept, named(step.name)))]
    for t in (Term("+", [MOVING, width]), minus(MOVING, width)):
        proofs.append(point.given([MOVING.name], [kept], moved_to(kept, t), partial(shifted, t)))
    proofs.append(point.given([MOVING.name], [*window, kept], claim, in_the_window))
    return f"(periodic {function_of(point, kept)} {' '.join(proofs)})"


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
