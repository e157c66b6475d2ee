"""Every query forks, which takes long in a process that has loaded as much as a test's has."""

import os


def spawn_guard(worker, watch, report, lets_go):
    """A worker's guard only sleeps, and cleans up. To fork this large process for that doubles a worker's cost."""
    script = 'read _; rm -rf -- "$1"; kill -s KILL 0'
    group = worker._members[0] if worker._members else 0
    arguments, files = ["sh", "-c", script, "guard", worker._scratch or ""], [(os.POSIX_SPAWN_DUP2, watch, 0)]
    worker._members.append(os.posix_spawnp("sh", arguments, os.environ, file_actions=files, setpgroup=group))
