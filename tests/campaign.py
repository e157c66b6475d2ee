"""The long differential test: `python tests/campaign.py FIRST_SEED COUNT`. Prints each problem that fails."""

import argparse
import sys
import time
from collections import Counter

import oracle
from random_problems import draw

import polylang
from polylang.processes import Budget, attempt


def judge(problem, seconds, check_seconds):
    """`right`, `unknown`, `unchecked` where z3 can't tell, or `WRONG` with the faults."""
    try:
        result = polylang.run(str(problem), timeout=seconds)
    except polylang.InputError as error:  # such as a denominator that cancels to zero
        return "refused", error.message
    if result.status == "unknown":
        return "unknown", result.reason
    faults = attempt(lambda: _faults(problem, result), Budget().limited(check_seconds))
    verdict = "unchecked" if faults is None else "WRONG" if faults else "right"
    return verdict, f"{result.status} by {result.method} in {result.seconds:.1f} s {faults or ''}"


def _faults(problem, result):
    try:
        return oracle.faults(problem, result)
    except oracle.Undecided:
        return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--timeout", type=float, default=30)
    parser.add_argument("--slow", type=float, default=10, help="also print problems that take this many seconds")
    options = parser.parse_args()
    tally = Counter()
    for seed in range(options.first, options.first + options.count):
        problem, start = draw(seed, radicals=seed % 4 == 3), time.monotonic()
        verdict, detail = judge(problem, options.timeout, 3)
        tally[verdict] += 1
        if verdict in ("WRONG", "unknown") or time.monotonic() - start > options.slow:
            print(f"{seed} {verdict}: {detail}\n    {problem}", flush=True)
    print(dict(tally))
    return 1 if tally["WRONG"] else 0


if __name__ == "__main__":
    sys.exit(main())
