"""The problems of quantifiers.txt, beside QEPCAD B, each in a process of its own.

QEPCAD gets each formula as it is written, in two orders of the variables, and its better time counts. Where both
answer, the two formulas are compared on a grid.
"""

from __future__ import annotations

import math
import random
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import timing
from results import OURS, Run

import polylang
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import All, Either, Formula, Quantified, Sign, expressions_in

SECONDS = 10
CELLS = (2_000_000, 200_000_000)  # QEPCAD's memory: a larger one takes longer to start
GRID = ("-3", "-2", "-1", "-1/2", "0", "1/4", "1/2", "3/4", "1", "3/2", "2", "3", "4", "5")
RELATIONS = {"==": "=", "!=": "/="}


def problems() -> Iterator[list[str]]:
    lines = Path(__file__).with_name("quantifiers.txt").read_text().splitlines()
    return (line.split(" | ") for line in lines if not line.startswith("#"))


def _matrix(formula: Formula) -> str:
    if isinstance(formula, All | Either):
        return "[" + (" /\\ " if isinstance(formula, All) else " \\/ ").join(map(_matrix, formula.parts)) + "]"
    assert isinstance(formula, Sign)
    terms = (
        f"{'+' if c > 0 else '-'} {abs(c)} " + " ".join(f"{x}^{k}" for x, k in m)
        for m, c in formula.expression.terms.items()
    )
    return f"0 {' '.join(terms)} {RELATIONS.get(formula.relation.value, formula.relation.value)} 0"


def _by_degree(names: Sequence[str], expressions: Sequence[Expression]) -> list[str]:
    """Brown's heuristic."""

    def weight(name: str) -> tuple[int, int, int]:
        using = [dict(m) for e in expressions for m in e.terms if name in dict(m)]
        return max(m[name] for m in using), max(sum(m.values()) for m in using), len(using)

    return sorted(names, key=weight, reverse=True)


def qepcad_scripts(text: str) -> set[str]:
    formula = polylang.run(f"F = {text}")
    free, blocks = sorted(formula.expression.variables), []
    while isinstance(formula, Quantified):
        blocks.append((formula.is_universal, formula.names))
        formula = formula.body
    scripts, expressions = set(), list(expressions_in(formula))
    for order in (lambda names, _: list(names), _by_degree):
        bound = [(is_universal, x) for is_universal, names in blocks for x in order(names, expressions)]
        prefix = "".join(f"({'A' if is_universal else 'E'} {x})" for is_universal, x in bound)
        names = ",".join([*order(free, expressions), *(x for _, x in bound)])
        scripts.add(f"[]\n({names})\n{len(free)}\n{prefix}[{_matrix(formula)}].\nfinish\n")
    return scripts


def by_qepcad(script: str, limit: float) -> tuple[float, str | None]:
    for cells in CELLS:
        seconds, output = timing.timed(["timeout", "-s", "KILL", str(limit), "qepcad", f"+N{cells}"], script)
        if found := re.search(r"An equivalent quantifier-free formula:\s*(.*?)\s*=====", output, re.DOTALL):
            text = found[1].replace("/\\", "and").replace("\\/", "or").replace("/=", "!=").replace(" = ", " == ")
            text = re.sub(r"(?<=\w) (?!and|or)(?<!and )(?<!or )(?=\w)", "*", text)
            return seconds, text.replace("[", "(").replace("]", ")").replace("TRUE", "true").replace("FALSE", "false")
        if "Too few cells" not in output:
            break
    return SECONDS, None


def by_polylang(text: str) -> tuple[float, str | None]:
    seconds, [answer] = timing.polylang(f"solve {text}", limit=SECONDS)
    return (seconds, answer["set"]) if "set" in answer else (SECONDS, None)


def agree(first: str, second: str) -> bool:
    names = sorted(set(re.findall(r"(?<![a-z])[A-Ya-z](?![a-z])", f"{first} {second}"))) or ["x"]
    draw = random.Random(0)
    calls = ", ".join(f"both({', '.join(draw.choices(GRID, k=len(names)))})" for _ in range(400))
    pair = f"({first}) and ({second}) or not ({first}) and not ({second})"
    return all(polylang.run(f"both({', '.join(names)}) = {pair}\n[{calls}]"))


def runs() -> Iterator[Run]:
    for name, _, text in problems():
        (seconds, ours), theirs = by_polylang(text), (math.inf, None)
        yield Run("quantifiers", name, OURS, seconds, "right" if ours else "timeout", size=ours and len(ours))
        if shutil.which("qepcad"):
            for script in sorted(qepcad_scripts(text)):
                theirs = min(theirs, by_qepcad(script, min(SECONDS, theirs[0] + 0.1)), key=lambda run: run[0])
            seconds, found = theirs
            verdict = "fails" if not found else "differs" if ours and not agree(ours, found) else "right"
            yield Run("quantifiers", name, "QEPCAD", seconds, verdict, size=found and len(found))
