"""From a seed to a verdict: a random problem is answered, and the answer is put to the oracles that suit it."""

import os
import random
import re
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial
from unittest.mock import patch

import aimed_problems
import cone_problems
import conic_problems
import convex_problems
import elementary_checks
import elementary_problems
import fit_problems
import generated_models
import inequality_problems
import integer_problems
import linear_problems
import model_checks
import oracle
import parametric_problems
import partial_problems
import periodic_problems
import planted_minima
import printed
import quantified_checks
import quantified_problems
import sampling
import semi_infinite_problems
import sparse_problems
from random_problems import FAMILIES, box, draw, generic
from variants import VARIANTS, as_a_model, differences

import polylang
from polylang.engine.interface import Need
from polylang.engine.table import TABLE
from polylang.errors import Refusal
from polylang.execution.processes import Worker
from polylang.methods.branching.local.method import LocalSearch
from polylang.methods.calculus.brackets.method import Brackets

SECONDS = 30
SECOND_OPINION_SECONDS, ORACLE_SECONDS = 1.5, 1
AIMED_SECONDS = 4
BRIEF_SECONDS = 4  # for local search, which goes on long after its first point
_SLOW_SECONDS = 10
_DEPTH_EVERY = 4


def latest(job, seconds):
    """The last value that the job yields in that time, and what stopped it if it did not finish."""

    def marked():
        yield from ([value] for value in job())
        yield []

    last, deadline = None, time.monotonic() + seconds
    try:
        with Worker(marked) as worker:
            while found := worker.receive(deadline):
                [last] = found
    except Refusal as refusal:
        return last, str(refusal)
    return last, None


@dataclass
class Verdict:
    tally: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)
    remarks: list = field(default_factory=list)

    def note_a_refusal(self, problem, result):
        """A method that crashed, or whose answer the ledger turned down, counts as wrong."""
        for said in [result.reason or "", *result.notes]:
            if "a fault" in said or "failed its check:" in said:
                self.faults.append(f"{said}\n    {problem}")

    def note(self, problem, result, is_open=False):
        """The answer that the problem is about."""
        is_open |= result.status == "unknown" or (result.status == "bounded" and result.value is None)
        is_open |= bool(result.undecided)
        is_partial = bool(result.points) or result.lower is not None or result.upper is not None
        self.tally.update(["settled" if not is_open else "partial" if is_partial else "open", f"query: {result.query}"])
        self.tally["with parameters"] += result.status == "parametric"
        self.note_a_refusal(problem, result)
        if is_open or result.seconds > _SLOW_SECONDS:
            why = result.reason or "; ".join(result.notes)
            self.remarks.append(f"{result.status} after {result.seconds:.1f} s: {why}\n    {problem}")

    def refused(self):
        """For a problem that is an error, such as a denominator that cancels to zero."""
        self.tally["refused"] += 1
        return self

    def closed(self):
        self.tally["wrong"] += bool(self.faults)
        return self

    def check(self, problem, result, rng):
        """Whether z3 got to the end of its questions."""

        def found():
            faults = list(sampling.faults(problem, result, rng))
            yield faults
            try:
                for fault in oracle.faults(problem, result):
                    yield (faults := [*faults, fault])
            except oracle.Undecided:
                yield [*faults, None]

        faults, stop = latest(found, ORACLE_SECONDS)
        assert stop is None or "a fault" not in stop, stop
        self.faults += [
            f"{fault}: {result.status} by {result.method}\n    {problem}" for fault in faults or () if fault
        ]
        return stop is None and None not in faults


def solved(problem, seconds):
    """`using projection` stands for projection and nlsat alone, and `using local` for local search alone."""
    if problem.using == "local":
        with patch.dict(TABLE, {Need.ANSWER: [LocalSearch()]}):
            return polylang.run(str(replace(problem, using="")), timeout=seconds)
    if problem.using != "projection":
        return polylang.run(str(problem), timeout=seconds)
    no_critical_points = patch("polylang.methods.exact.critical.solve", side_effect=Refusal("not asked for"))
    with patch.dict(os.environ, POLYLANG_MSOLVE="no such program"), no_critical_points:
        return polylang.run(str(replace(problem, using="exact")), timeout=seconds)


def other_method(seed, problem, rng):
    if FAMILIES[seed % len(FAMILIES)] is generic:
        return "homotopy"
    is_boxed = set(box(problem.names)) <= set(problem.constraints)
    if is_boxed and problem.kind != "solve" and all(c[0] not in ("==", "!=", "or") for c in problem.constraints):
        return "interval"
    has_radicals = "rt(" in str(problem)
    return rng.choice(["sos", "projection", "exact(lowering=expression)" if has_radicals else "homotopy", *[None] * 4])


def _is_in_depth(seed):
    """Whether second opinions are sought too. They take longer than all the rest."""
    return seed // len(FAMILIES) % _DEPTH_EVERY == 0


def judge(seed, method=None, draw=draw):
    """The default answer goes to z3 and to sampling. A variant of the problem, and another method, must agree."""
    verdict, rng, problem = Verdict(Counter(problems=1)), random.Random(f"judge {seed}"), draw(seed)
    try:
        result = solved(problem, SECONDS)
    except polylang.InputError:
        return verdict.refused()
    verdict.note(problem, result)
    if result.status == "unknown":
        return verdict.closed()
    verdict.tally["confirmed by z3"] += verdict.check(problem, result, rng)
    in_depth = _is_in_depth(seed)
    others = [("variants compared", rng.choice(VARIANTS)(problem, rng))] * in_depth
    if chosen := method or (in_depth and other_method(seed, problem, rng)):
        others.append((f"compared with {chosen}", replace(problem, using=chosen)))
    for label, other in others:
        verdict.note_a_refusal(other, second := solved(other, SECOND_OPINION_SECONDS))
        if second.status == "unknown":
            continue
        verdict.tally[label] += other.using != "homotopy" or second.method == "homotopy"
        found = differences((problem, result), (other, second))
        verdict.faults += [
            f"{fault}: by {result.method}, {second.method}\n    {problem}\n    {other}" for fault in found
        ]
        if second.guarantee == "certified":
            verdict.check(other, second, rng)
    return verdict.closed()


def judge_aimed(seed):
    """A certified method answers alone. z3 checks its points and bounds, and the exact answer checks the rest."""
    aimed, rng = aimed_problems.draw(seed), random.Random(f"judge {seed}")
    verdict, problem = Verdict(Counter(problems=1)), aimed.problem
    wants_certificates = problem.using == "sos" and seed // len(aimed_problems.FAMILIES) % 2 == 0
    session = polylang.Session(timeout=AIMED_SECONDS, certificates=wants_certificates)
    try:
        exact, result = (session.run(str(p)) for p in (replace(aimed.twin, using="exact"), problem))
    except polylang.InputError:
        return verdict.refused()
    verdict.tally["left to exact algebra"] += problem.using == "homotopy" != result.method
    verdict.note(problem, result)
    verdict.note_a_refusal(aimed.twin, exact)
    for each, answer in ((aimed.twin, exact), (problem, result)):
        verdict.tally["certificates checked"] += answer.certificate is not None
        verdict.faults += [f"{fault}\n    {each}" for fault in printed.certificate_faults(each, answer, rng)]
    if aimed.twin == replace(problem, using=""):
        verdict.tally["confirmed by z3"] += verdict.check(problem, result, rng)
    if exact.status != "unknown":
        verdict.tally["compared with the exact answer"] += 1
        found = [*printed.word_faults(exact, result), *printed.digit_faults(aimed, exact, result)]
        verdict.faults += [f"{fault}: {result.status} by {result.method}\n    {problem}" for fault in found]
    return verdict.closed()


def judge_presolved(seed, draw=draw):
    """The problem is dressed as a model. Local search and a certified method must agree with its exact answer."""
    verdict, rng, problem = Verdict(Counter(problems=1)), random.Random(f"judge {seed}"), draw(seed)
    try:
        exact = solved(replace(problem, using="exact"), AIMED_SECONDS)
    except polylang.InputError:
        return verdict.refused()
    if exact.status == "unknown":
        verdict.tally.update(["no exact answer", "open"])
        return verdict
    verdict.tally["feasible"] += bool(exact.points or exact.witness)
    certified = chosen if (chosen := other_method(seed, problem, rng)) in ("homotopy", "interval") else "sos"
    for method in ["local", *[certified] * _is_in_depth(seed)]:
        result = solved(model := replace(as_a_model(problem, rng), using=method), BRIEF_SECONDS)
        verdict.note_a_refusal(model, result)
        if method == "local":  # its task is a point, where there is one
            is_done = bool(result.points) or not (exact.points or exact.witness)
            verdict.tally.update(["settled" if is_done else "open", f"query: {result.query}"])
        verdict.tally["certificates checked"] += result.certificate is not None
        found = list(printed.certificate_faults(model, result, rng)) if result.status != "solved" else []
        if result.status != "unknown" or result.guarantee != "none" or result.points:
            found += differences((problem, exact), (model, result))
        verdict.faults += [f"{fault}: {result.status} by {result.method}\n    {model}" for fault in found]
    return verdict.closed()


def _by_algebra(model):
    script = model.script("exact")
    if len(model.variables) > 6 or re.search(r"(exp|log|sin|cos|tanh?)\(", script):
        return None
    exact = polylang.run(script, timeout=SECOND_OPINION_SECONDS)
    return None if exact.status == "unknown" else exact


def judge_branching(seed):
    """Branch and bound answers a generated model. Enumeration, samples, exact algebra and SCIP check it."""
    verdict, rng, model = Verdict(Counter(problems=1)), random.Random(f"judge {seed}"), generated_models.draw(seed)
    try:
        with patch("polylang.methods.branching.findings._BETWEEN_REPORTS", (0, 0)):  # so the ledger sees each point
            result = polylang.run(script := model.script("branching"), timeout=AIMED_SECONDS)
    except polylang.InputError:
        return verdict.refused()
    verdict.note(script, result)
    found = [*model_checks.point_faults(model, result), *model_checks.sample_faults(model, result, rng)]
    if model_checks.can_enumerate(model):
        verdict.tally["compared with enumeration"] += 1
        found += model_checks.enumeration_faults(model, result)
    elif (exact := _by_algebra(model)) is not None:
        verdict.tally["compared with exact algebra"] += 1
        found += model_checks.exact_faults(exact, result)
    if answer := latest(lambda: [model_checks.by_scip(model)], SECONDS)[0]:
        verdict.tally["compared with SCIP"] += 1
        found += model_checks.scip_faults(model, result, answer)
        if not model_checks.agrees_with_scip(model, result, answer):
            verdict.tally["SCIP differs"] += 1
            verdict.remarks.append(f"SCIP gives {answer.get('value', 'no point')}, and its point refutes nothing")
    verdict.faults += [f"{fault}: {result.status}\n{script}" for fault in found]
    return verdict.closed()


def judge_calculus(seed, method=None):
    return _judge_elementary(elementary_problems.draw(seed), method, AIMED_SECONDS)


def _judge_elementary(problem, method, seconds):
    """mpmath checks the answer."""
    verdict = Verdict(Counter(problems=1))
    try:
        result = polylang.run(f"{problem} using {method}" if method else str(problem), timeout=seconds)
    except polylang.InputError:
        return verdict.refused()
    verdict.note(problem, result)
    verdict.tally["closed forms"] += hasattr(result.value, "text")
    check = elementary_checks.Check(problem, result)
    verdict.faults += [f"{fault}: {result.status} by {result.method}\n    {problem}" for fault in check.faults()]
    if result.witness:
        verdict.tally["unattained or unbounded"] += 1
        if not check.is_approached():
            verdict.tally["not approached by any sample"] += 1
            verdict.remarks.append(f"{result.status}, but no sample shows it\n    {problem}")
    return verdict.closed()


def judge_quantified(seed):
    problem, verdict = quantified_problems.draw(seed), Verdict()
    try:
        faults, verdict.remarks, verdict.tally = quantified_checks.judged(problem, seed)
    except polylang.InputError:  # such as the root of a negative constant
        faults, verdict.tally = [], Counter(["refused"])
    verdict.faults = [f"{problem}: {fault}" for fault in faults]
    verdict.tally.update(["problems", *["wrong"] * bool(faults)])
    return verdict


def _judge_by_its_own_oracle(judged, seed):
    script, result, faults, tally = judged(seed)
    verdict = Verdict(tally, [f"{fault}: {result.status}\n    {script}" for fault in faults])
    verdict.note(script, result)
    return verdict.closed()


judge_conic = partial(_judge_by_its_own_oracle, conic_problems.judged)
judge_inequality = partial(_judge_by_its_own_oracle, inequality_problems.judged)
judge_integer = partial(_judge_by_its_own_oracle, integer_problems.judged)
judge_semi_infinite = partial(_judge_by_its_own_oracle, semi_infinite_problems.judged)
judge_best_constant = partial(_judge_by_its_own_oracle, semi_infinite_problems.judged_constant)
judge_rational_fit = partial(_judge_by_its_own_oracle, semi_infinite_problems.judged_fraction)
judge_periodic_set = partial(_judge_by_its_own_oracle, periodic_problems.judged_set)
judge_periodic_integers = partial(_judge_by_its_own_oracle, periodic_problems.judged_integers)
judge_convex = partial(_judge_by_its_own_oracle, convex_problems.judged)
judge_fit = partial(_judge_by_its_own_oracle, fit_problems.judged)
judge_linear = partial(_judge_by_its_own_oracle, linear_problems.judged)
judge_sparse = partial(_judge_by_its_own_oracle, sparse_problems.judged)
judge_parametric = partial(_judge_by_its_own_oracle, parametric_problems.judged)
judge_pencil = partial(_judge_by_its_own_oracle, cone_problems.judged_pencil)
judge_polar = partial(_judge_by_its_own_oracle, cone_problems.judged_polar)


def judge_partial(seed):
    try:
        return _judge_by_its_own_oracle(partial_problems.judged, seed)
    except polylang.InputError:
        return Verdict(Counter(problems=1)).refused()


def judge_planted(seed, method):
    planted = planted_minima.draw(seed, method)
    result = polylang.run(planted.script, timeout=AIMED_SECONDS)
    verdict = Verdict(Counter(problems=1))
    verdict.note(planted.script, result)
    verdict.faults += [f"{fault}\n    {planted.script}" for fault in planted_minima.faults(planted, result)]
    verdict.tally.update({"optima planted": len(planted.minima), "optima found": len(result.points)})
    return verdict.closed()


def judge_decomposed(seed, draw=draw):
    """Decomposition answers the problems of exact algebra."""
    verdict, rng = Verdict(Counter(problems=1)), random.Random(f"judge {seed}")
    try:
        result = solved(problem := replace(draw(seed), using="cylindrical"), SECOND_OPINION_SECONDS)
    except polylang.InputError:
        return verdict.refused()
    verdict.note(problem, result)
    if result.status != "unknown":
        verdict.tally["confirmed by z3"] += verdict.check(problem, result, rng)
    return verdict.closed()


def judge_brackets(seed):
    """Brackets give the bound for a polynomial with constants, and local search the point."""
    problem = elementary_problems.bracketed(random.Random(f"brackets {seed}"))
    with patch.dict(TABLE, {Need.ANSWER: [Brackets(), LocalSearch()]}):
        return _judge_elementary(problem, None, BRIEF_SECONDS)
