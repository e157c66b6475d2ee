"""Whole processes, timed under one cap on time and memory."""

from __future__ import annotations

import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import Any

SECONDS, BYTES = 600, 4 * 2**30


def timed(command: Sequence[str], text: str = "", repeats: int = 1) -> tuple[float, str]:
    """The median wall time, and what the last run printed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        done = subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            timeout=SECONDS,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES)),
        )
        times.append(time.perf_counter() - start)
    return statistics.median(times), done.stdout


def polylang(
    script: str, repeats: int = 1, limit: float = SECONDS - 10, flags: Sequence[str] = ()
) -> tuple[float, list[dict[str, Any]]]:
    command = [sys.executable, "-m", "polylang", "--json", "--timeout", str(limit), *flags]
    seconds, output = timed(command, script, repeats)
    return seconds, [json.loads(line) for line in output.splitlines()]


def verdict(answer: dict[str, Any]) -> tuple[str, str]:
    """Of polylang's answer, and that in words."""
    is_open = answer["status"] in ("unknown", "bounded")
    return "fails" if is_open else "right", f"{answer['status']}, {answer['guarantee']}"


def peak_gigabytes() -> float:
    """Of the largest process that has ended so far."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def table(*headings: str) -> None:
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("| " + " | ".join(f"{c:.2f}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True)
