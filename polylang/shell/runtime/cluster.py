"""Tasks on a Dask cluster.

A Dask client's threads don't survive a fork. So the client stays in the user's process, and the forked workers hand
it their tasks through a socket in a private folder.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import tempfile
import threading
from collections.abc import Iterator
from multiprocessing.connection import Client, Connection, Listener
from typing import Any

from polylang.errors import InputError, PolylangError, Refusal
from polylang.execution import tasks
from polylang.execution.processes import Stopped, Worker
from polylang.resources import VERSION
from polylang.storable import dumps

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1


@functools.cache
def _connected(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a cluster needs Dask", hint="install it: pip install distributed") from None
    try:
        distributed.comm.get_address_host_port(address, strict=False)  # a client with a bad address can't be closed
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, NotImplementedError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None


def _run(version: str, function: bytes, item: bytes) -> bytes | Exception:
    """On a Dask worker. The task gets a process, as FLINT's precision is global and a thread can't be stopped."""
    from distributed import get_worker

    if version != VERSION:
        return Refusal(f"a worker of the cluster has polylang {VERSION}, not {version}")
    host = get_worker()
    state = host.state.tasks[host.get_current_task()]

    def job() -> Iterator[bytes]:
        tasks.configure(1)
        tasks.drop_inherited_threads()
        yield dumps(pickle.loads(function)(pickle.loads(item)))

    def watch() -> None:
        if state.state == "cancelled":
            raise Stopped("the task was cancelled")

    try:
        with Worker(job) as worker:
            return worker.receive(watch=watch)
    except (PolylangError, Refusal) as error:
        return error


def _serve(client: Any, connection: Connection) -> None:
    """Send each result in turn, until the reader hangs up."""
    futures = []
    with connection, contextlib.suppress(EOFError, OSError):
        function, items = connection.recv()
        try:
            futures = client.map(functools.partial(_run, VERSION, function), items, pure=False)
            for future in futures:
                while not _is_ready(future):
                    if connection.poll():
                        return
                connection.send(future.result())
        except Exception as error:  # Dask raises whatever went wrong on a worker or on the way
            connection.send(Stopped(f"the cluster failed: {type(error).__name__}: {error}"))
        finally:
            with contextlib.suppress(Exception):
                client.cancel(futures)


def _is_ready(future: Any) -> bool:
    with contextlib.suppress(TimeoutError):
        future.exception(timeout=_POLL_SECONDS)
        return True
    return False


@contextlib.contextmanager
def relay(scheduler: Any) -> Iterator[str]:
    """The socket that leads to a scheduler, given as its address or as a client."""
    client = _connected(scheduler) if isinstance(scheduler, str) else scheduler
    closing = threading.Event()
    with tempfile.TemporaryDirectory(prefix="polylang-") as folder, Listener(os.path.join(folder, "s")) as listener:

        def accept() -> None:
            while (connection := listener.accept()) and not closing.is_set():
                threading.Thread(target=_serve, args=(client, connection), daemon=True).start()

        (doorman := threading.Thread(target=accept, daemon=True)).start()
        try:
            yield str(listener.address)
        finally:
            closing.set()
            Client(listener.address).close()
            doorman.join()
