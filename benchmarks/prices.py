"""Compares the work that polylang counts with the processor time that it takes, to calibrate the prices.

    python benchmarks/prices.py run model.pl      # any arguments of polylang; adds to the log
    python benchmarks/prices.py --report          # sums the log up, and removes it

PRICES_LOG names the log. A unit of work should take about a microsecond. The report has three tables: each call of
`spend`, with the time until the next; where time passed with little work counted; and calls that never came back.
The time of other programs, such as msolve, is not seen.
"""

import faulthandler
import json
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path

LOG = Path(os.environ.get("PRICES_LOG", "build/prices.log"))
STUCK = LOG.with_suffix(".stuck")
WINDOW, SAMPLE, STUCK_AFTER = 0.05, 0.01, 3.0
UNDERPRICED, ROWS = 4, 25


def places(frame, most):
    found = []
    while frame and len(found) < most:
        name = frame.f_code.co_filename
        if "importlib" in name:
            return ["(import)"]
        if "/polylang/" in name and not name.endswith("execution/work.py"):
            found.append(f"{name.rpartition('/polylang/')[2]}:{frame.f_lineno} {frame.f_code.co_name}")
        frame = frame.f_back
    return found


class Meter:
    def __init__(self, work):
        self.work, self.plain_spend = work, work.spend
        self.log = os.open(LOG, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        self.stuck = os.open(STUCK, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
        work.spend = self.spend
        signal.signal(signal.SIGPROF, self.sample)
        os.register_at_fork(before=faulthandler.cancel_dump_traceback_later, after_in_child=self.restart)
        self.restart()

    def restart(self):
        self.site, self.since = "(none yet)", time.process_time()
        self.sampled = self.opened = self.since
        self.units, self.seconds, self.stacks = Counter(), Counter(), Counter()
        signal.setitimer(signal.ITIMER_PROF, SAMPLE, SAMPLE)

    def settle(self):
        now = time.process_time()
        self.seconds[self.site] += now - self.since
        self.since = now

    def spend(self, units):
        before = self.work.spent()
        self.plain_spend(units)
        if self.work.spent() > before:
            self.settle()
            self.site = "".join(places(sys._getframe(1), 1))
            self.units[self.site] += units
            self.since = time.process_time()

    def sample(self, _, frame):
        now, stack = time.process_time(), places(frame, 4)
        if stack == ["(import)"]:
            self.since += now - self.sampled
        else:
            self.stacks[" < ".join(stack)] += now - self.sampled
        self.sampled = now
        faulthandler.dump_traceback_later(STUCK_AFTER, file=self.stuck)
        if now - self.opened >= WINDOW:
            self.settle()
            os.write(self.log, json.dumps([self.units, self.seconds, self.stacks]).encode() + b"\n")
            self.units, self.seconds, self.stacks, self.opened = Counter(), Counter(), Counter(), now


def report():
    units, seconds, gaps = Counter(), Counter(), Counter()
    for line in LOG.read_text().splitlines():
        counted, taken, stacks = json.loads(line)
        units.update(counted)
        seconds.update(taken)
        if UNDERPRICED * sum(counted.values()) < 1e6 * sum(stacks.values()):
            gaps.update(stacks)
    print(f"{sum(seconds.values()):.1f} s taken, {sum(units.values()) / 1e6:.1f} million units counted")
    print("seconds until the next count, million units, place")
    for site in sorted({*seconds, *units}, key=lambda each: -max(seconds[each], units[each] / 1e6))[:ROWS]:
        print(f"{seconds[site]:8.2f} {units[site] / 1e6:8.2f}  {site}")
    print(f"{sum(gaps.values()):.1f} s passed with little work counted")
    for stack, taken in gaps.most_common(ROWS):
        print(f"{taken:8.2f}  {stack}")
    print(f"no sample for {STUCK_AFTER} s")
    dumps = [
        [each.strip() for each in dump.splitlines() if "/polylang/" in each]
        for dump in STUCK.read_text().split("Timeout")
    ]
    waits = ("execution/processes.py", "execution/contests.py")
    stuck = [lines[:3] for lines in dumps if lines and not any(wait in lines[0] for wait in waits)]
    for stack, count in Counter(
        " < ".join(each.rpartition("/polylang/")[2] for each in lines) for lines in stuck
    ).most_common(ROWS):
        print(f"{count:8}  {stack}")
    LOG.unlink()
    STUCK.unlink()


if __name__ == "__main__":
    if sys.argv[1:] == ["--report"]:
        report()
    else:
        import runpy

        from polylang.execution import work

        Meter(work)
        runpy.run_module("polylang", run_name="__main__")
