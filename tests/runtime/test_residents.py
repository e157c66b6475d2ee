"""A session's worker serves again only where a new one would give the same."""

import os
import select
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from waiting import ALONE_IN_MSOLVE, wait_until

import polylang
from polylang.compiler import black_box
from polylang.shell.runtime import residents


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(residents, "_LIFE_SECONDS", 600)
    monkeypatch.setattr(black_box, "_living", type(black_box._living)())  # other tests' functions may not be freed yet
    s = polylang.Session()
    s.run("a = 1; minimize x^2")
    yield s
    residents.dismiss_all()


def least(session, objective="y^2 + a"):
    return session.run(f"minimize {objective}").value


def idle_pid():
    [resident] = residents._idle
    return resident.pid


def test_one_worker_serves_a_loop_and_keeps_its_names(session):
    assert least(session) == 1
    first = idle_pid()
    session.run("var t in [2, 3]; g(u) = u^2 + a; a = 5")
    assert [least(session, f"g(t) + {k}a") for k in range(3)] == [5, 10, 15]
    assert least(session, "x^2 + _.value") == 15 and idle_pid() == first


def test_a_name_set_from_python(session):
    for k in range(3):
        session["a"] = k
        assert least(session) == k


def test_another_session(session):
    other = polylang.Session()
    other.run("a = 2; minimize x^2")
    assert [least(s) for s in (session, other, session)] == [1, 2, 1]


def test_a_function_that_changes(session):
    shift = [0]
    session["f"] = lambda x: x + shift[0]
    for shift[0] in range(3):
        assert least(session, "x^2 + f(0)") == shift[0]


def test_another_folder(session, tmp_path, monkeypatch):
    for k in "12":
        (tmp_path / k).mkdir()
        (tmp_path / k / "data.pl").write_text(f"a = {k}")
        monkeypatch.chdir(tmp_path / k)
        assert session.run("import data; minimize x^2 + a").value == int(k)


def test_errors_timeouts_and_a_killed_worker(session):
    with pytest.raises(polylang.InputError):
        session.run("a = 2; sqr(x); a = 3")
    assert least(session) == 2
    session.run("a = 4")
    assert session.run(ALONE_IN_MSOLVE, timeout=0.3).status == "unknown"
    assert least(session) == 4
    os.kill(pid := idle_pid(), signal.SIGKILL)
    wait_until(lambda: psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    assert least(session) == 4


def test_threads_that_share_a_session(session):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: session.run(f"b{k} = {k}; minimize x^2"), range(12)))
    assert least(session, "x^2 + " + " + ".join(f"b{k}" for k in range(12))) == 66


def test_it_holds_none_of_the_callers_files(session):
    reader, writer = os.pipe()
    assert least(session) == 1 and idle_pid()
    os.close(writer)
    assert select.select([reader], [], [])[0] and os.read(reader, 1) == b""
    os.close(reader)


def test_a_fork_of_the_caller_has_its_own(session):
    least(session)
    first = idle_pid()
    if not (child := os.fork()):
        try:
            os._exit(int(session.run("a = 7; minimize x^2 + a").value.to_fraction()))
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    assert least(session) == 1 and idle_pid() == first


def test_it_ends_by_itself(session, monkeypatch):
    monkeypatch.setattr(residents, "_LIFE_SECONDS", 0.3)
    before = set(psutil.Process().children())
    least(session)
    wait_until(lambda: set(psutil.Process().children()) <= before)
    assert least(session) == 1
