"""HiGHS's own branch and cut, which only suggests points. It takes turns with our search, by the count of work.

HiGHS can't be resumed once it has stopped. So it runs in a thread, and waits in its call back while it is not its turn.
The two never run at once, and HiGHS learns nothing from our search, so its course is the same every time.
"""

from __future__ import annotations

import threading
from collections.abc import Generator
from queue import SimpleQueue
from typing import Any

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.methods.branching.integer.program import Loaded
from polylang.methods.branching.integer.relaxation import Relaxation
from polylang.numeric.highs import new_solver

_MOST_NODES = 100_000
_OPTIONS = {"mip_abs_gap": 0.0, "mip_rel_gap": 0.0, "mip_max_nodes": _MOST_NODES}


def scouting(relaxation: Relaxation, seed: int) -> Generator[Array | None, None, None]:
    """Each better point that HiGHS finds, and None whenever it has done some work. Closing the generator stops it."""
    solver = new_solver({**_OPTIONS, "random_seed": seed % 2**31})
    loaded = Loaded(relaxation, solver, has_integers=True)
    size = len(relaxation.rows.matrix.weights) + len(loaded.columns)
    reports, may_go_on = SimpleQueue[tuple[float, Array | None] | None](), SimpleQueue[bool]()
    found: list[Array] = []
    is_stopped = False

    def on_a_point(event: Any) -> None:
        found.append(loaded.point(event.data_out.mip_solution))

    def on_a_pause(event: Any) -> None:
        nonlocal is_stopped
        if not is_stopped:
            work = 100 + size / 6 if event.data_out.mip_node_count else 4000 + 2 * size
            reports.put((work, found.pop() if found else None))
            found.clear()
            is_stopped = not may_go_on.get()
        event.interrupt(is_stopped)

    def search() -> None:
        try:
            solver.run()
        finally:
            reports.put(None)

    solver.cbMipImprovingSolution.subscribe(on_a_point)
    solver.cbMipInterrupt.subscribe(on_a_pause)
    spend(3000 + 5 * size)
    (thread := threading.Thread(target=search, daemon=True)).start()
    try:
        while report := reports.get():
            spend(report[0])
            yield report[1]
            may_go_on.put(True)
    finally:
        may_go_on.put(False)
        thread.join()
    if (last := solver.getSolution()).value_valid:
        yield loaded.point(last.col_value)
