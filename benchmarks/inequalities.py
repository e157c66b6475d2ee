"""The competition inequalities of inequalities.pl, against the prover `triples`, each in a process of its own."""

from __future__ import annotations

import importlib.util
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import timing
from results import OURS, Run

SECONDS = 10


def by_polylang(line: str) -> tuple[float, str, str, int | None]:
    """Its time includes the certificate, but not the check of that."""
    with tempfile.TemporaryDirectory() as folder:
        seconds, [answer] = timing.polylang(
            line, limit=SECONDS, flags=["--certificate", path := f"{folder}/proof.json"]
        )
        check = subprocess.run([sys.executable, "-m", "polylang", "check", path], capture_output=True)
    is_proved = "proof" in answer and not check.returncode
    return seconds, "right" if is_proved else "fails", answer["status"], len(answer["proof"]) if is_proved else None


def in_sympy(line: str) -> bytes:
    """The gap, the inequalities and the equations. Strict ones become weak, and a `!=` is left out."""
    from polylang.compiler.query import compile_query
    from polylang.errors import Source
    from polylang.expressions.formulas import conjuncts
    from polylang.syntax.parser import parse

    query = compile_query(parse(Source("", line))[0].value, {}, {}, {})
    parts = list(conjuncts(query.constraints))
    lists = ([x.expression.to_sympy() for x in parts if x.relation.value in kinds] for kinds in ((">", ">="), ("==",)))
    return pickle.dumps((query.claim.expression.to_sympy(), *lists))


def solve_by_peer(path: str) -> str:
    from triples import sum_of_squares

    found = sum_of_squares(*pickle.loads(Path(path).read_bytes()), time_limit=SECONDS)
    return "unknown" if found is None else f"proved {len(str(found.solution))}"


def by_peer(line: str) -> tuple[float, str, str, int | None]:
    with tempfile.NamedTemporaryFile() as file:
        file.write(in_sympy(line))
        file.flush()
        seconds, output = timing.timed(["timeout", str(SECONDS + 2), sys.executable, __file__, "--peer", file.name])
    status, *letters = output.split()[-2:] or ["unknown"]
    return seconds, "right" if letters else "fails", status, int(letters[0]) if letters else None


def runs() -> Iterator[Run]:
    lines = Path(__file__).with_suffix(".pl").read_text().splitlines()
    for i, line in enumerate((line for line in lines if line.startswith("prove ")), 1):
        yield Run("inequalities", name := line.partition("# ")[2] or str(i), OURS, *by_polylang(line))
        if importlib.util.find_spec("triples"):
            yield Run("inequalities", name, "triples", *by_peer(line))


if __name__ == "__main__":
    print(solve_by_peer(sys.argv[2]))
