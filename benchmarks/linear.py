"""Linear programs, with or without integers, beside HiGHS and SCIP.

    python benchmarks/linear.py [FILE...] [--transport VARIABLES...] [--peers HiGHS SCIP]

Each time is that of a whole process. polylang prints JSON, with the exact point, multipliers and reduced costs. A
peer's process is Python, which has it read the file, solve it on one thread with no gap, and print the value. A
transport problem is a script with tables for polylang, and an MPS file for the peers.
"""

from __future__ import annotations

import argparse
import json
import math
import random
import resource
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import timing

_AGREEMENT, _SHIFT = 1e-7, 1.0
_BY_HIGHS = """
import sys, highspy
solver = highspy.Highs()
solver.setOptionValue("output_flag", False)
solver.setOptionValue("threads", 1)
solver.setOptionValue("mip_rel_gap", 0.0)
solver.readModel(sys.argv[1])
solver.run()
print(solver.getObjectiveValue())
"""
_BY_SCIP = """
import sys, pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(sys.argv[1])
model.optimize()
print(model.getObjVal())
"""
PEERS = {"HiGHS": _BY_HIGHS, "SCIP": _BY_SCIP}
_TRANSPORT = """cost = read("cost.csv")
supply = read("supply.csv", column="supply"); need = read("need.csv", column="need")
var ship[1..{plants}, 1..{markets}] >= 0
minimize dot(cost, ship) subject to
    sum(ship[p, :]) <= supply[p] for p in 1..{plants}
    sum(ship[:, m]) >= need[m] for m in 1..{markets}
"""


class Times(NamedTuple):
    wall: float
    processor: float


def transport(folder: Path, variables: int) -> tuple[Path, Path]:
    """The script and the MPS file. There are ten markets for each plant, and a fifth more supply than need."""
    plants = max(1, round(math.sqrt(variables / 10)))
    markets, draw = variables // plants, random.Random(variables)
    cost = [[draw.randint(100, 9999) / 100 for _ in range(markets)] for _ in range(plants)]
    need = [draw.randint(10, 99) for _ in range(markets)]
    supply = [math.ceil(1.2 * sum(need) / plants) + draw.randint(0, 50) for _ in range(plants)]
    mps = ["NAME transport", "ROWS", " N cost", *(f" L s{p}" for p in range(plants))]
    mps += [*(f" G n{m}" for m in range(markets)), "COLUMNS"]
    mps += (f" x{p}_{m} cost {c} s{p} 1\n x{p}_{m} n{m} 1" for p, row in enumerate(cost) for m, c in enumerate(row))
    mps += ["RHS", *(f" b s{p} {x}" for p, x in enumerate(supply)), *(f" b n{m} {x}" for m, x in enumerate(need))]
    script, model = folder / f"transport-{variables}.pl", folder / f"transport-{variables}.mps"
    files = {
        folder / "cost.csv": [",".join(map(str, row)) for row in cost],
        folder / "supply.csv": ["supply", *map(str, supply)],
        folder / "need.csv": ["need", *map(str, need)],
        script: [_TRANSPORT.format(plants=plants, markets=markets)],
        model: [*mps, "ENDATA"],
    }
    for path, lines in files.items():
        path.write_text("\n".join(lines) + "\n")
    return script, model


def _run(command: Sequence[str]) -> tuple[Times, str]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    wall, output = timing.timed(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Times(wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime), output


def compared(ours: Path, theirs: Path, peers: Sequence[str], repeats: int) -> list[float]:
    """The median wall times of polylang and the peers, which run by turns, and then their processor times.

    It prints them as a row.
    """
    commands = [[sys.executable, "-m", "polylang", "--json", str(ours)]]
    commands += ([sys.executable, "-c", PEERS[peer], str(theirs)] for peer in peers)
    runs = list(zip(*([_run(command) for command in commands] for _ in range(repeats)), strict=True))
    medians = [Times(*map(statistics.median, zip(*(times for times, _ in each), strict=True))) for each in runs]
    answer = json.loads(runs[0][-1][1])
    words = f"{answer['status']}, {answer['guarantee']}"
    for peer, value in zip(peers, (float(each[-1][1]) for each in runs[1:]), strict=True):
        if "value" in answer and not math.isclose(float(answer["value"]["decimal"]), value, rel_tol=_AGREEMENT):
            words += f"; {peer} has {value}, and polylang {answer['value']['decimal']}"
    seconds = [*(times.wall for times in medians), *(times.processor for times in medians)]
    timing.row(ours.name.partition(".")[0], words, *seconds)
    return seconds


def _shifted_mean(seconds: Sequence[float]) -> float:
    return statistics.geometric_mean(each + _SHIFT for each in seconds) - _SHIFT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--transport", nargs="*", type=int, default=[10**3, 10**4, 10**5], metavar="VARIABLES")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=["HiGHS"])
    options = parser.parse_args()
    solvers = ["polylang", *options.peers]
    timing.table("program", "answer", *solvers, *(f"processor, {name}" for name in solvers))
    if rows := [compared(path, path, options.peers, options.repeats) for path in options.files]:
        timing.row(f"geometric mean, shifted by {_SHIFT:g} s", "", *map(_shifted_mean, zip(*rows, strict=True)))
    for variables in options.transport:
        with tempfile.TemporaryDirectory() as folder:
            compared(*transport(Path(folder), variables), options.peers, options.repeats)
    print(f"\nThe largest process took {timing.peak_gigabytes():.2f} GB.")


if __name__ == "__main__":
    main()
