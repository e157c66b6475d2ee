"""The certificates of some scripts or problem files: whether each is accepted, what it trusts, and what it costs.

    python benchmarks/certificates.py [--timeout SECONDS] FILE...

Times are processor seconds of whole processes. The totals are for each folder, over the exact and certified answers.
"""

from __future__ import annotations

import argparse
import json
import re
import resource
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import timing


class Measure(NamedTuple):
    path: Path
    is_written: bool
    is_accepted: bool
    trusted: Counter[str]
    plain: float
    certified: float
    check: float


def _polylang(*arguments: object) -> tuple[float, subprocess.CompletedProcess[str]]:
    def so_far() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    start = so_far()
    done = subprocess.run([sys.executable, "-m", "polylang", *map(str, arguments)], capture_output=True, text=True)
    return so_far() - start, done


def measured(path: Path, seconds: float) -> Measure | None:
    """None unless its last answer is exact or certified."""
    run = ["run", "--json", "--timeout", seconds]
    plain, done = _polylang(*run, path)
    guarantees = [json.loads(line).get("guarantee") for line in done.stdout.splitlines() if line.startswith("{")]
    if [*filter(None, guarantees)][-1:] not in (["exact"], ["certified"]):
        return None
    with tempfile.TemporaryDirectory() as folder:
        certified, _ = _polylang(*run, "--certificate", proof := Path(folder, "proof.json"), path)
        if not proof.exists():
            return Measure(path, False, False, Counter(), plain, certified, 0.0)
        check, verdict = _polylang("check", proof)
    trusted = Counter(re.findall(r"^\s*trusting (\S+)", verdict.stdout, re.MULTILINE))
    return Measure(path, True, verdict.returncode == 0, trusted, plain, certified, check)


def _totals(measures: list[Measure]) -> None:
    timing.table("folder", "answers", "accepted", "no trusted step", "at most triple", "median ratio", "worst ratio")
    for folder in [*dict.fromkeys(each.path.parent for each in measures), None]:
        own = [each for each in measures if folder in (each.path.parent, None)]
        accepted, ratios = [each for each in own if each.is_accepted], [each.certified / each.plain for each in own]
        counts = len(own), len(accepted), sum(not each.trusted for each in accepted), sum(x <= 3 for x in ratios)
        timing.row(folder.name if folder else "all", *counts, statistics.median(ratios), max(ratios))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--timeout", type=float, default=60)
    parser.add_argument("files", nargs="+", type=Path)
    options, measures = parser.parse_args(), []
    timing.table("file", "certificate", "trusted steps", "without", "with", "check")
    for path in options.files:
        if each := measured(path, options.timeout):
            verdict = "accepted" if each.is_accepted else "REFUSED" if each.is_written else "NONE"
            trusted = ", ".join(f"{count} {tool}" for tool, count in each.trusted.items())
            timing.row(f"{path.parent.name}/{path.name}", verdict, trusted, each.plain, each.certified, each.check)
            measures.append(each)
    if measures:
        print()
        _totals(measures)


if __name__ == "__main__":
    main()
