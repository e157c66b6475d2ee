"""Whatever steps a certificate has, the statement that the checker prints for it is true at every sample point.

A rule takes part through a pattern in `generated_proofs.PATTERNS`. Those with functions or quantifiers have property
tests beside their forgeries.
"""

import json
import random
import re
from contextlib import suppress
from fractions import Fraction
from itertools import product

import generated_proofs
import pytest
from formula_values import Undefined
from strict_values import real, value

from polylang.certificates import checking, files
from polylang.certificates.evident import goal_of
from polylang.certificates.writing import to_json
from polylang.errors import Source
from polylang.proofs.goals import Derivation
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading import storage
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.logic import Supposition
from polylang.proofs.terms import FALSE

GRID = [real(Fraction(x)) for x in ("-2", "-1", "-1/2", "0", "1/2", "1", "2", "3")]
DRAWN = {"lemma", "order", "substitution", "cases", "each", "supposition", "continuity", "switches", "pqr", "identity"}
DRAWN |= {"power", "Hölder", "means", "weighted means", "sum of squares", "tree", "branching", "linear", "exhaustion"}


def _last_steps(goal):
    """Those that call the claim evident."""
    return [Supposition(), Identity(FALSE.parts[0])] if goal.context.impossible else [Identity(goal.gap)]


def _file(seed):
    """A step of squares is of version 2, and is migrated. For any other, the writer finds the reasons."""
    proof = generated_proofs.proof(seed)
    if '"rule": "squares"' in json.dumps(proof):
        return {"format": files.FORMAT, "version": 2, "bound": "-1000", **proof}
    statement, first, _ = storage.theorem_from(proof)
    pending = [goal_of(statement)]
    for step in first:
        pending += reversed(step.goals(pending.pop())) if pending else []
    steps = (*first, *(step for goal in reversed(pending) for step in _last_steps(goal)))
    return json.loads(to_json(Derivation(statement, steps))) | {"bound": "-1000"}


def accepted(seed):
    """The rules of the proof, and the statement that the checker prints; and the same once its reasons are stale."""
    with suppress(Invalid):
        data = _file(seed)
        [theorem] = data.get("theorems", [data])
        for is_stale in (False, True)[: 1 + ('"reasons"' in json.dumps(theorem))]:
            if is_stale:
                generated_proofs.corrupt(
                    draw := generated_proofs.Draw(seed), draw.choice([theorem, theorem["statement"]])
                )
            [verdict] = checking.checked(Source("", files.sealed(data)))
            yield {"stale"} if is_stale else {step["rule"] for step in theorem["steps"]}, str(verdict)


def truths(printed, seed=0):
    """The truth of the claim at each sample where all is defined and the hypotheses hold."""
    formulas = [line.strip() for line in printed.splitlines() if line.startswith("  ")]
    *hypotheses, claim = [*formulas, "0 > 1"] if printed.startswith("no real") else formulas
    integers = re.findall(r"^  (\w) in -?\d+\.\.", printed, re.MULTILINE)
    bounds = {x: [h for h in hypotheses if set(re.findall(r"\b[abc]\b|\d[abc]", h)) == {x}] for x in "abc"}
    others = [h for h in hypotheses if not any(h in own for own in bounds.values())]

    def hold(formulas, point):
        try:
            return all(value(formula, point, integers) for formula in formulas)
        except Undefined:
            return False

    points = list(product(*([q for q in GRID if hold(bounds[x], {x: q})] for x in "abc")))
    for coordinates in random.Random(seed).sample(points, min(len(points), 64)):
        if hold(others, point := dict(zip("abc", coordinates, strict=True))):
            try:
                yield value(claim, point, integers)
            except Undefined:
                continue


@pytest.mark.parametrize("wanted", [6, pytest.param(300, marks=pytest.mark.slow)])
def test_no_steps_prove_what_a_point_refutes(wanted):
    """Each pattern is drawn until so many of its proofs are accepted, and not for want of any point."""
    rules, false, count = set(), [], len(generated_proofs.PATTERNS)
    for first, pattern in enumerate(generated_proofs.PATTERNS):
        if pattern in generated_proofs.PATTERNS[:first]:
            continue
        tested = 0
        for seed in range(first, 100 * wanted * count, count):
            for own, printed in accepted(seed):
                sampled = list(truths(printed, seed))
                false += [f"seed {seed}: {printed}"] * (not all(sampled))
                rules |= own if sampled else set()
                tested += bool(sampled)
            if tested >= wanted:
                break
        assert tested >= wanted, f"too few of {pattern.__name__} are accepted"
    assert not false, f"{len(false)} are false:\n" + "\n".join(false[:10])
    assert rules >= {"squares", "stale", *DRAWN}


@pytest.mark.parametrize(
    "claim",
    ["a^2/a > 0", "sqrt(a)^2 > 0", "a^(sqrt(2)*sqrt(8) - 1) >= 0", "a^b > 0", "cyclic_sum(a*b, [a, b, c]) >= 0"],
)
def test_the_samples_refute(claim):
    assert not all(truths(f"for all real a, b, c,\n  {claim}"))
    assert set(truths(f"for all real a, b, c with\n  a > 0\n  b > 0\n  c > 0\nit holds that\n  {claim}")) == {True}
