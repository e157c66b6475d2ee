"""Checks what a certified answer prints and hands over against the exact answer: its words, digits and certificate."""

import json
import re
from decimal import Decimal
from fractions import Fraction

import mpmath
import sampling
from written import holds, value

from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.invalid import Invalid
from polylang.render.json_lines import result_json

_DIGITS = 150
_DOUBT = Fraction(1, 10**120)
_SAMPLES = 20


def _closely(x, image=lambda value: value):
    with mpmath.workdps(_DIGITS):
        return Fraction(mpmath.nstr(image(mpmath.mpf(x.decimal(_DIGITS))), _DIGITS))


def _is_rounding(decimal, truth):
    """Whether it is the true number, to within half a unit in its last place."""
    place = Fraction(10) ** Decimal(decimal).as_tuple().exponent
    return abs(Fraction(decimal) - truth) <= place / 2 + _DOUBT * abs(truth)


def word_faults(exact, result):
    """The statuses must agree, and the screen may say minimum only if there is one."""
    headline = str(result).partition("\n")[0]
    says_attained = result.attained or "minimum" in headline or "maximum" in headline
    yield from ["a minimum is claimed, and there is none"] * bool(says_attained and exact.status != "optimal")
    if result.status in ("unknown", "bounded", "optimal"):
        yield from ["a point is claimed, and there is none"] * bool(result.points and exact.status == "infeasible")
    else:
        yield from ["the statuses differ"] * (result.status != exact.status)
    has_no_bound = result.status == "unknown" and result.lower is None and result.upper is None
    yield from ["the guarantee is wrong"] * (has_no_bound != (result.guarantee == "none"))
    yield from ["the counts differ"] * (None not in (exact.count, result.count) and exact.count != result.count)
    if result.method == "homotopy" and isinstance(exact.count, int):
        yield from ["a point is listed twice"] * (len(result.points) > exact.count)
    if result.status == "unbounded":
        yield from ["the witness is not far out"] * (abs(float(result.witness_value)) < 10**6)


def digit_faults(aimed, exact, result):
    way = aimed.problem.sign
    if exact.status == "unbounded" and aimed.problem.objective == aimed.twin.objective:
        yield from ["there is no bound"] * ((result.lower, result.upper)[way < 0] is not None)
    if exact.value is None:
        return
    truth = _closely(exact.value, aimed.image)
    slack = _DOUBT * abs(truth)
    yield from ["the lower bound is too high"] * (result.lower is not None and result.lower > truth + slack)
    yield from ["the upper bound is too low"] * (result.upper is not None and result.upper < truth - slack)
    if result.value is None:
        return
    answer, headline = json.loads(result_json(result, 30)), str(result).partition("\n")[0]
    decimals = [answer["value"]["decimal"], *re.findall(r" is (-?[\d.]+\.\.\.(?:e\S+)?)", headline)]
    yield from (f"{text} has a false digit" for text in decimals if not _is_rounding(text.replace("...", ""), truth))
    shows_nothing = Fraction(decimals[0]) == 0 and truth != 0 and " in [" not in headline
    yield from ["no digit is shown, and no bound"] * shows_nothing
    if result.count == 1 == exact.count and aimed.problem.objective == aimed.twin.objective:
        for name, x in answer["points"][0].items():
            yield from [f"{name} has a false digit"] * (not _is_rounding(x["decimal"], _closely(exact.points[0][name])))


def _statement_faults(problem, statement, is_refutation, rng):
    """At a feasible sample, the statement's hypotheses must hold, and its claim must be about the problem's goal."""
    for _ in range(_SAMPLES):
        point = {x: Fraction(rng.randint(-8, 8), 4) for x in problem.names}
        try:
            if not all(sampling.value(c, point) for c in problem.constraints):
                continue
            goal = sampling.value(problem.objective, point)
        except ArithmeticError:
            continue
        near = {x: mpmath.mpf(float(q)) for x, q in point.items()}
        yield from ["the certificate has other constraints"] * (
            not all(holds(x, near) for x in statement["hypotheses"])
        )
        if problem.kind == "prove":
            yield from ["the certificate has another claim"] * (holds(statement["claim"], near) != goal)
        elif not is_refutation and abs(value(statement["claim"][1], near) - float(goal)) > 1e-12 * (1 + abs(goal)):
            yield "the certificate has another objective"


def _has_a_bound(problem, result):
    """Then it is the certificate's first theorem."""
    end = (result.lower, result.upper)[problem.sign < 0]
    return problem.kind in ("minimize", "maximize") and result.status != "unbounded" and end is not None


def _first_statement(data):
    """With the constraints that it shares with others written out."""

    def written_out(formula):
        return data["constraints"][slice(*formula["constraints"])] if isinstance(formula, dict) else [formula]

    statement = data["theorems"][0]["statement"]
    return statement | {"hypotheses": [x for each in statement.get("hypotheses", []) for x in written_out(each)]}


def certificate_faults(problem, result, rng):
    if result.certificate is None:
        return
    try:
        statement, *_ = map(str, checked(Source("", result.certificate)))
    except Invalid as error:
        yield f"the certificate is invalid: {error}"
        return
    if result.status not in ("infeasible", "proved") and not _has_a_bound(problem, result):
        return
    data, is_refutation = json.loads(result.certificate), statement.startswith("no real")
    if result.status == "infeasible":
        yield from ["the certificate refutes nothing"] * (not is_refutation)
    elif result.status != "proved":
        end = _closely(result.value) if result.guarantee == "exact" else (result.lower, result.upper)[problem.sign < 0]
        shortfall = problem.sign * end - Fraction(data["bound"])
        yield from ["the certificate is too weak"] * (shortfall > max(1, abs(end)) * 1.000001e-6)
    if set((stated := _first_statement(data)).get("names", [])) == set(problem.names):
        with mpmath.workdps(_DIGITS):
            yield from set(_statement_faults(problem, stated, is_refutation, rng))
