"""The child: how it starts, fails and ends, and what it leaves behind."""

import multiprocessing
import os
import select
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import sqppen
from interface import Disc, assert_solved, children, load


def solve(_=None):
    assert_solved(Disc().solve())
    return os.getpid(), [child.pid for child in children()]


def has_ended(pid):
    """Waits for a process that is not ours to reap."""
    for _ in range(3000):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize(
    "script, words",
    [
        (None, "must lie beside the library"),
        ("exit 1", "does not answer as the sqppen command"),
        (r"printf '\3\0\0\0\377\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0' >&3; exec cat", "does not answer"),
        ("printf hello >&3; exec cat", "does not answer"),
    ],
)
def test_a_missing_or_mismatched_command(script, words, tmp_path, capfd):
    library = load(shutil.copy(sqppen.library_path(), tmp_path))
    command = tmp_path / "sqppen"
    if script:
        command.write_text(f"#!/bin/sh\n{script}\n")
        command.chmod(0o755)
    result = Disc(library).solve()
    assert (result.status, list(result.x)) == (-199, [1, 2, 3])
    [line] = capfd.readouterr().err.splitlines()
    assert words in line and str(command.resolve()) in line


def test_a_child_that_dies_in_a_solve(capfd):
    problem = Disc()

    def kill(*_):
        for child in children():
            child.kill()
        return True

    problem.on_iteration(kill)
    assert problem.solve().status == -199
    assert "ended by signal 9" in capfd.readouterr().err
    solve()


def test_a_child_that_dies_while_idle():
    problem = Disc()
    for child in children():
        child.kill()
        child.wait()
    assert_solved(problem.solve())


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)"])
def test_no_child_outlives_its_host(python, ending):
    pids = python(f"""
        import os
        from interface import Disc, children
        def look(*_):
            Disc().solve()
            print(*(child.pid for child in children()), flush=True)
            {ending}
            return False
        problem = Disc()
        problem.on_iteration(look)
        problem.solve()
    """).split()
    assert len(pids) == 2 and all(has_ended(int(pid)) for pid in pids)


def test_a_child_keeps_none_of_its_hosts_descriptors():
    for child in children():
        child.kill()
        child.wait()
    reader, writer = os.pipe()
    os.set_inheritable(writer, True)
    solve()
    os.close(writer)
    assert select.select([reader], [], [], 0)[0] == [reader]
    os.close(reader)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forks_have_their_own_children():
    host, own = solve()
    with multiprocessing.get_context("fork").Pool(4) as pool:
        results = pool.map_async(solve, range(400), 1).get(300)
    theirs = {pid for _, pids in results for pid in pids}
    assert len(theirs) == len({worker for worker, _ in results}) and theirs.isdisjoint(own)
    assert all(map(has_ended, theirs))
    assert solve() == (host, own)


def test_threads():
    with ThreadPoolExecutor(8) as pool:
        for result in pool.map(lambda sense: Disc(sense=sense, obj_scaling_factor=sense).solve(), [1, -1] * 40):
            assert_solved(result, sense=-1 if result.f > 0 else 1)


def test_nothing_grows():
    def held():
        return [(p.pid, p.num_fds()) for p in [psutil.Process(), *children()]]

    solve()
    before = held()
    for _ in range(300):
        Disc().solve()
    assert held() == before


def test_a_solve_inside_a_callback(capfd):
    outer, inner = Disc(), []
    outer.on_iteration(lambda *_: inner.append(Disc().solve()) is None)
    for result in [outer.solve(), *inner]:
        assert_solved(result)

    inner.clear()
    outer.on_iteration(lambda *_: bool(inner) or inner.append(0) or inner.append(outer.solve()) is None)
    assert outer.solve().status == -11
    assert "solved the problem that called it" in capfd.readouterr().err
    assert_solved(inner[1])


def test_ctrl_c_at_a_terminal_spares_the_child():
    solve()
    assert all(os.getpgid(child.pid) != os.getpgrp() for child in children())


def test_a_host_that_ignores_its_children_and_has_no_streams(python):
    python(f"""
        import os, signal
        from interface import Disc, assert_solved
        signal.signal({int(signal.SIGCHLD)}, signal.SIG_IGN)
        os.closerange(0, 3)
        assert_solved(Disc(print_level=5).solve())
        os._exit(0)
    """)


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler")
def test_a_host_in_c():
    folder, source = Path(sqppen.library_path()).parent, Path(__file__).with_name("host.c")
    flags = ["-Wall", "-Wextra", "-Werror", "-pthread", f"-I{folder}", f"-L{folder}", f"-Wl,-rpath,{folder}"]
    subprocess.run(["cc", source, *flags, "-lsqppen", "-o", "host"], check=True)
    subprocess.run(["./host"], check=True, timeout=300)
