"""Work that outlasts any test, and ways to wait. Only the suite's guard against hangs limits a wait."""

import threading
import time

from polylang.execution import work

# 3^9 critical points keep msolve busy, and the resultant keeps FLINT busy, far longer than any test waits.
# The `!=` keeps homotopy out.
HARD_OPTIMUM = "var x[1..9]; r = minimize sum(x[i]^4 + i*x[i] for i in 1..9) + sum(x)^3 st x[1] != 7"
IN_MSOLVE = f"{HARD_OPTIMUM} using exact"
IN_FLINT = "resultant((x + y + z + w + 1)^30 + 1, (x - 2y + 3z - w + 5)^30 + x, x)"
# The same problem as one statement, for a short timeout: any other statement might not end within it.
_NAMES = [f"x{i}" for i in range(1, 10)]
ALONE_IN_MSOLVE = "minimize {} + ({})^3 st x1 != 7 using exact".format(
    " + ".join(f"{x}^4 + {i}*{x}" for i, x in enumerate(_NAMES, 1)), " + ".join(_NAMES)
)
LONG_TIMEOUT = 10**4  # it runs out only when the `deadline` fixture says so


def forever():
    threading.Event().wait()


def toil(*_):
    """Counted work, with no end."""
    while True:
        work.spend(100)


def wait_until(condition):
    while not condition():
        time.sleep(0.02)
