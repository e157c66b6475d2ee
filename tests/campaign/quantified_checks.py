"""An answer's printed text, at random values and on the boundaries in it, against a fresh solution and against z3."""

import contextlib
import itertools
import json
import random
from collections import Counter
from fractions import Fraction

import polylang
from polylang.algebra.numbers.real import real_roots
from polylang.algebra.polynomials.multivariate import univariate
from polylang.errors import Refusal
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import algebraic_constant, is_algebraic
from polylang.expressions.expression import AtomRing, constant, variable
from polylang.expressions.formulas import expressions_in
from polylang.render.json_lines import result_json
from polylang.shell.runtime.supervision import Options, guarded

SECONDS, ORACLE_SECONDS = 5, 1.5
_OPERATORS = {"==": "=", "!=": "distinct", "implies": "=>"}


class Script:
    """SMT-LIB text. A square root and a quotient's divisor add facts, and never stand under a quantifier."""

    def __init__(self, names):
        self.names, self.facts = list(names), []

    def term(self, term):
        if not isinstance(term, tuple):
            return f"(- {-term})" if isinstance(term, int) and term < 0 else str(term)
        head, *rest = term
        if head in ("forall", "exists"):
            return f"({head} (({rest[0]} Real)) {self.term(rest[1])})"
        parts = list(map(self.term, rest))
        if head == "abs":
            return f"(ite (< {parts[0]} 0) (- {parts[0]}) {parts[0]})"
        if head in ("sqrt", "/"):
            self.names.append(u := f"aux{len(self.names)}")
            is_a_root = f"(and (>= {u} 0) (= (* {u} {u}) {parts[0]}))"
            self.facts.append(
                is_a_root if head == "sqrt" else f"(and (distinct {parts[1]} 0) (= (* {u} {parts[1]}) {parts[0]}))"
            )
            return u
        return f"({_OPERATORS.get(head, head)} {' '.join(parts)})"

    def is_satisfiable(self, *terms):
        """None if z3 does not say in time."""

        def verdict():
            import z3

            solver = z3.Then(z3.With("simplify", blast_distinct=True), tactic).solver()
            solver.from_string(script)
            return str(solver.check())

        facts = [*map(self.term, terms), *self.facts]
        script = "".join(f"(declare-const {x} Real)" for x in self.names) + "".join(f"(assert {x})" for x in facts)
        tactic = "nlqsat" if "exists" in script or "forall" in script else "qfnra-nlsat"
        with contextlib.suppress(Refusal):
            return {"sat": True, "unsat": False}.get(guarded(verdict, Options(ORACLE_SECONDS)))
        return None


def pinned(name, x):
    low, high = x.interval
    powers = (("*", c, *[name] * i, 1) for i, c in enumerate(x.minpoly))
    ends = ((">=", ("*", low.denominator, name), low.numerator), ("<=", ("*", high.denominator, name), high.numerator))
    return ("and", ("==", ("+", *powers), 0), *ends)


def by_z3(problem, values, *more):
    """Whether a feasible point, or a counterexample, has these values and meets more conditions."""
    wanted = [*problem.constraints, *([("not", problem.objective)] if problem.kind == "prove" else [])]
    wanted += [("==", "goal", problem.objective)] if problem.kind in ("minimize", "maximize") else []
    names = dict.fromkeys([*problem.parameters, *problem.variables, "goal", *values])
    return Script(names).is_satisfiable(*wanted, *itertools.starmap(pinned, values.items()), *more)


def _counted(verdict, tally):
    tally["checks by z3" if verdict is not None else "checks that z3 did not finish"] += 1
    return verdict


def z3_faults(problem, values, status, value, points, tally):
    def expect(truth, what, extra, *more):
        found = _counted(by_z3(problem, values | extra, *more), tally)
        return [f"z3 denies that {what}"] * (found is not None and found != truth)

    better = "<" if problem.kind == "minimize" else ">"
    if status in ("infeasible", "proved", "empty"):
        yield from expect(False, "there is no point", {})
    elif status == "unbounded":
        yield from expect(True, "it is unbounded", {}, (better, "goal", 10**4 * (-1 if better == "<" else 1)))
    elif value is not None:
        yield from expect(
            False, "the value is a bound", {"level": value}, (better + "=" * (status != "optimal"), "goal", "level")
        )
        yield from expect(
            True, "the value is approached", {"level": value}, ("<", ("*", 1000, ("abs", ("-", "goal", "level"))), 1)
        )
    for point in points[:2]:
        yield from expect(True, "a point is one", point | ({} if value is None else {"goal": value}))


def _boundaries(conditions, names, rng):
    """For each polynomial of the conditions, a point where it is zero."""
    for e in {str(e): e for condition in conditions for e in expressions_in(condition) if is_algebraic(e)}.values():
        values = {name: rng.randint(-2, 2) for name in names}
        name = rng.choice(e.variables or names)
        line = substitute(e, {x: constant(q) for x, q in values.items() if x != name})
        if line.used == {name}:
            roots = real_roots([univariate(AtomRing([line]).polynomial(line))])
        else:  # a bound that is irrational
            roots = [algebraic_constant(line + variable(name).scaled(way)) for way in (1, -1)]
            roots = [x * way for x, way in zip(roots, (1, -1), strict=True) if x is not None]
        if roots:
            yield {**{x: polylang.RealAlgebraic(q) for x, q in values.items()}, name: rng.choice(roots)}


def samples(conditions, names, rng):
    drawn = [
        {x: polylang.RealAlgebraic(Fraction(rng.randint(-12, 12), rng.randint(1, 4))) for x in names} for _ in range(3)
    ]
    edges = list(_boundaries(conditions, names, rng))
    return [dict.fromkeys(names, polylang.RealAlgebraic(0)), *drawn, *rng.sample(edges, min(len(edges), 5))]


def _is_same(a, b):
    if isinstance(a, polylang.RealAlgebraic) and isinstance(b, polylang.RealAlgebraic):
        return a == b
    return abs(float(a) - float(b)) <= 1e-5 * (1 + abs(float(b)))


def case_faults(problem, case, session, values, tally):
    is_exact = "pi" not in str(problem)

    def number(entry):
        return session.run(entry["text"] if is_exact else f"N({entry['text']}, 20)")

    value = number(case["value"]) if "value" in case else None
    points = [{name: number(entry) for name, entry in point.items()} for point in case["points"]]
    fresh = None
    with contextlib.suppress(polylang.InputError):  # such as the root of a negative number: z3 alone judges that
        fresh = session.run(problem.instance())
    if fresh is not None and fresh.status not in ("unknown", "bounded"):
        tally["instances solved afresh"] += 1
        if fresh.status != case["status"] or (value is not None and not _is_same(value, fresh.value)):
            yield f"afresh it is {fresh.status}, {fresh.value}"
        if None not in (fresh.count, case.get("count")) and fresh.count != case["count"]:
            yield f"afresh the count is {fresh.count}"
        for point in points if isinstance(fresh.count, int) else ():
            if not any(all(_is_same(point[x], other[x]) for x in point) for other in fresh.points):
                yield "afresh a point is not there"
    if is_exact:
        yield from z3_faults(
            problem, values, "empty" if case.get("count") == 0 else case["status"], value, points, tally
        )
        for name, line in case.get("intervals", {}).items():
            ends = {
                f"{side}{i}": number(each[side])
                for i, each in enumerate(line)
                for side in ("low", "high")
                if each[side]
            }
            yield from _interval_faults(problem, values | ends, name, line, tally)


def _interval_faults(problem, values, name, line, tally):
    def side(i, each, key, relation):
        return [(relation + "=" * each[f"has_{key}"], name, f"{key}{i}")] if each[key] else []

    inside = ("or", *(("and", "true", *side(i, x, "low", ">"), *side(i, x, "high", "<")) for i, x in enumerate(line)))
    differs = ("xor", inside, ("and", *problem.constraints))
    if _counted(Script([*values, name]).is_satisfiable(differs, *itertools.starmap(pinned, values.items())), tally):
        yield "z3 finds other intervals"


def faults(problem, result, rng, tally):
    answer, names = json.loads(result_json(result, 30)), problem.parameters or problem.variables
    if not problem.parameters and problem.kind != "solve":
        if result.guarantee == "exact":
            yield from z3_faults(problem, {}, result.status, result.value, result.points, tally)
        return
    conditions = [case.when for case in result.cases] or [result.set] * bool(result.set)
    for values in samples(conditions, names, rng) if conditions else ():
        session = polylang.Session(timeout=SECONDS)
        for name, x in values.items():
            session[name] = x
        if not problem.parameters:
            truth = _counted(by_z3(problem, values), tally)
            found = [] if truth in (None, session.run(answer["set"])) else ["z3 denies the set"]
        elif (truths := session.run(f"[{', '.join(case['when'] for case in answer['cases'])}]")).count(True) != 1:
            found = [f"{truths.count(True)} cases apply"]
        elif (case := answer["cases"][truths.index(True)])["status"] != "unknown":
            found = case_faults(problem, case, session, values, tally)
        else:
            found = []
        try:
            yield from (f"{fault}, at {values}" for fault in found)
        except polylang.InputError as error:
            yield f"its text can't be evaluated at {values}: {error.message}"
        except polylang.Unfinished:
            tally["values too slow to evaluate"] += 1


def judged(problem, seed):
    """The faults, a remark if it is not settled, and the tally."""
    tally, result = Counter(), polylang.run(str(problem), timeout=SECONDS)
    is_open = result.status in ("unknown", "bounded") or any(case.status == "unknown" for case in result.cases)
    is_open |= problem.kind == "solve" and not problem.parameters and result.set is None
    tally.update(["open" if is_open else "settled", f"query: {result.query}"])
    tally["with parameters"] += bool(problem.parameters)
    found = [] if result.status == "unknown" else list(faults(problem, result, random.Random(seed), tally))
    found += [note for note in (*result.notes, result.reason or "") if "failed its check" in note or "a fault" in note]
    return found, [f"open: {problem}: {result.reason}"] * is_open, tally
