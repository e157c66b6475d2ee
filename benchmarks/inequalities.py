"""Competition inequalities, against the prover `triples`: how many are proved, how soon, and how briefly.

python benchmarks/inequalities.py [FILE]    # a script with one `prove` on each line; inequalities.pl by default
"""

from __future__ import annotations

import importlib.util
import pickle
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import timing

SECONDS = 15


class Run(NamedTuple):
    seconds: float
    status: str
    letters: int | None = None
    """Of its proof, if it has one; for polylang, one whose certificate `check` accepts."""


def by_polylang(line: str) -> Run:
    """The run that is timed asks for no certificate, but has the same proof."""
    seconds, [answer] = timing.polylang(line, limit=SECONDS)
    if "proof" not in answer:
        return Run(seconds, answer["status"])
    with tempfile.TemporaryDirectory() as folder:
        _, [again] = timing.polylang(line, limit=SECONDS, flags=["--certificate", path := f"{folder}/proof.json"])
        check = subprocess.run([sys.executable, "-m", "polylang", "check", path], capture_output=True)
    status = "proved" if again.get("proof") == answer["proof"] else "proved, in two ways"
    return Run(seconds, status, None if check.returncode else len(answer["proof"]))


def in_sympy(line: str) -> bytes:
    """The gap, the inequalities and the equations. Strict ones become weak, and a `!=` is left out."""
    from polylang.compiler.query import compile_query
    from polylang.errors import Source
    from polylang.model.formulas import conjuncts
    from polylang.syntax.parser import parse

    query = compile_query(parse(Source("", line))[0].value, {}, {}, {})
    parts = list(conjuncts(query.constraints))
    lists = ([x.expression.to_sympy() for x in parts if x.relation.value in kinds] for kinds in ((">", ">="), ("==",)))
    return pickle.dumps((query.claim.expression.to_sympy(), *lists))


def solve_by_peer(path: str) -> str:
    from triples import sum_of_squares

    found = sum_of_squares(*pickle.loads(Path(path).read_bytes()), time_limit=SECONDS)
    return "unknown" if found is None else f"proved {len(str(found.solution))}"


def by_peer(line: str) -> Run:
    with tempfile.NamedTemporaryFile() as file:
        file.write(in_sympy(line))
        file.flush()
        seconds, output = timing.timed(["timeout", str(SECONDS + 2), sys.executable, __file__, "--peer", file.name])
    status, *letters = output.split()[-2:] or ["unknown"]
    return Run(seconds, status, int(letters[0]) if letters else None)


def summary(name: str, runs: list[Run]) -> None:
    answered, lengths = [run for run in runs if run.status != "unknown"], [run.letters for run in runs if run.letters]
    times = statistics.median(run.seconds for run in answered)
    timing.row(name, f"{len(answered)} of {len(runs)}", times, len(lengths), f"{statistics.median(lengths):.0f}")


def main(path: Path) -> None:
    lines = [line for line in path.read_text().splitlines() if line.startswith("prove ")]
    has_peer, ours, theirs = importlib.util.find_spec("triples") is not None, [], []
    timing.table("problem", "polylang", "its answer", "characters", "triples", "its answer", "characters")
    for line in lines:
        ours.append(by_polylang(line))
        theirs += [by_peer(line)] if has_peer else []
        timing.row(line.partition("# ")[2] or len(ours), *ours[-1], *(theirs[-1] if has_peer else "---"))
    timing.table("prover", "answered", "median seconds", "proofs", "median characters")
    for name, runs in (("polylang", ours), ("triples", theirs))[: 1 + has_peer]:
        summary(name, runs)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peer"]:
        print(solve_by_peer(sys.argv[2]))
    else:
        main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_suffix(".pl"))
