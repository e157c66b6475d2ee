"""Linear programs beside HiGHS: python benchmarks/linear.py [FILE...] [--transport VARIABLES...]

Each time is that of a whole process. polylang prints JSON, with the exact point, multipliers and reduced costs. The
other process is Python, which has HiGHS read the file, solve it on one thread, and print the value. A transport problem
is a script with tables for polylang, and an MPS file for HiGHS.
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
solver.readModel(sys.argv[1])
solver.run()
print(solver.getObjectiveValue())
"""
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


def compared(ours: Path, theirs: Path, repeats: int) -> tuple[Times, Times]:
    """The median times of polylang and of HiGHS, which run by turns. It prints them as a row."""
    commands = [sys.executable, "-m", "polylang", "--json", str(ours)], [sys.executable, "-c", _BY_HIGHS, str(theirs)]
    runs = list(zip(*([_run(command) for command in commands] for _ in range(repeats)), strict=True))
    own, peer = (Times(*map(statistics.median, zip(*(times for times, _ in each), strict=True))) for each in runs)
    answer, value = json.loads(runs[0][-1][1]), float(runs[1][-1][1])
    words = f"{answer['status']}, {answer['guarantee']}"
    if "value" in answer and not math.isclose(float(answer["value"]["decimal"]), value, rel_tol=_AGREEMENT):
        words += f"; HiGHS has {value}, and polylang {answer['value']['decimal']}"
    timing.row(ours.name.partition(".")[0], words, own.wall, peer.wall, own.processor, peer.processor)
    return own, peer


def _shifted_mean(seconds: Sequence[float]) -> float:
    return statistics.geometric_mean(each + _SHIFT for each in seconds) - _SHIFT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--transport", nargs="*", type=int, default=[10**3, 10**4, 10**5], metavar="VARIABLES")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    timing.table("program", "answer", "polylang", "HiGHS", "processor, polylang", "processor, HiGHS")
    if pairs := [compared(path, path, options.repeats) for path in options.files]:
        columns = zip(*((own.wall, peer.wall, own.processor, peer.processor) for own, peer in pairs), strict=True)
        timing.row(f"geometric mean, shifted by {_SHIFT:g} s", "", *map(_shifted_mean, columns))
    for variables in options.transport:
        with tempfile.TemporaryDirectory() as folder:
            compared(*transport(Path(folder), variables), options.repeats)
    print(f"\nThe largest process took {timing.peak_gigabytes():.2f} GB.")


if __name__ == "__main__":
    main()
