"""The command on embedded Ray: the same numbers, on loopback alone, and nothing left behind."""

import fcntl
import ipaddress
import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

import streamentropy as se
from streamentropy._cluster.runtime import private_folder
from tests.sources import SOURCES
from tests.support import CLI, assert_same, wait_for

DATA = SOURCES["markov27o2"](2_000_000, 1)[0].astype("u1").tobytes()


@contextmanager
def under_way(shards):
    """(The command, its processes), with shards at work and standard input still open."""
    with subprocess.Popen(
        [*CLI, "estimate", "-", "--format", "bytes", "--json", "--shards", str(shards)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    ) as command:
        processes = []
        try:
            command.stdin.write(DATA)
            command.stdin.flush()
            processes = psutil.Process(command.pid).children(recursive=True)
            assert sum("ShardActor" in " ".join(p.cmdline()) for p in processes) == shards
            yield command, processes
        finally:
            command.kill()
            for process in alive(processes):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def is_loopback(host):
    return ipaddress.ip_address(host.removeprefix("::ffff:")).is_loopback


def test_three_shards_match_one_on_loopback_alone_and_leave_no_process():
    with under_way(3) as (command, processes):
        everyone = [psutil.Process(command.pid), *alive(processes)]
        sockets = [socket for process in everyone for socket in process.net_connections("inet")]
        output, errors = command.communicate()
        assert alive(processes) == []
    assert any(socket.status == psutil.CONN_LISTEN for socket in sockets)
    ends = {end.ip for socket in sockets for end in (socket.laddr, socket.raddr) if end}
    assert all(map(is_loopback, ends)), ends
    assert (command.returncode, errors) == (0, b"")
    assert_same(json.loads(output), se.estimate(DATA))


def test_actors_import_nothing_from_the_current_folder(tmp_path):
    for name in "numpy", "numba", "streamentropy":
        (tmp_path / f"{name}.py").write_text("open(__file__ + '.ran', 'w')")
    command = [sys.executable, "-P", *CLI[1:], "estimate", "-", "--format=bytes", "--shards=2"]
    done = subprocess.run(command, input=DATA[:9_000], cwd=tmp_path, capture_output=True)
    assert list(tmp_path.glob("*.ran")) == []
    assert (done.returncode, done.stderr) == (0, b"")


def test_rays_folder_is_locked_against_the_clean_up_of_old_files():
    with private_folder() as folder:
        descriptor = os.open(folder, os.O_RDONLY)
        with pytest.raises(BlockingIOError):  # as tmpfiles.d(5) describes systemd's test
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    os.close(descriptor)


def test_ctrl_c_leaves_no_process():
    with under_way(2) as (command, processes):
        os.killpg(command.pid, signal.SIGINT)  # a terminal signals the whole group
        assert command.wait(60) == 130
        assert alive(processes) == []
        assert b"Traceback" not in command.stderr.read()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_command_takes_ray_with_it(number):
    with under_way(2) as (command, processes):
        command.send_signal(number)
        assert command.wait(60) != 0
        wait_for(lambda: not alive(processes))
