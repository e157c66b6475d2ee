"""The numerical kernel, and the calls to floating-point solvers.

`recording.py` puts expressions on a `tape.py`, which runs in floats, and by `jets.py` in balls and in `intervals.py`.
`curves.py` has its functions. `descent.py` suggests points, and `newton.py`, `systems.py` and `points/` prove them.
"""
