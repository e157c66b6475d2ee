"""Work that outlasts any test, and a way to wait."""

import time

# 3^9 critical points keep msolve busy, and the resultant keeps FLINT busy, far longer than any test waits.
# The `!=` keeps homotopy out.
HARD_OPTIMUM = "var x[1..9]; r = minimize sum(x[i]^4 + i*x[i] for i in 1..9) + sum(x)^3 st x[1] != 7"
IN_MSOLVE = f"{HARD_OPTIMUM} using exact"
IN_FLINT = "resultant((x + y + z + w + 1)^30 + 1, (x - 2y + 3z - w + 5)^30 + x, x)"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
