"""A small process that clears up after embedded Ray, even if its owner is killed outright.

Ray's agents and workers linger after it has shut down, and for minutes after a crash. It
is told each process's id, and ends them all and removes Ray's folder when its input closes.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil


@contextmanager
def cleanup_process(folder: str) -> Iterator[Callable[[], None]]:
    """Yields a function that tells it of the processes that the Ray in `folder` has now."""
    with subprocess.Popen(
        [sys.executable, "-P", __file__, folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of Ctrl-C
        text=True,
    ) as child:

        def tell() -> None:
            with suppress(OSError):
                print(*_processes_of(folder) - {child.pid}, file=child.stdin, flush=True)

        yield tell


def _processes_of(folder: str) -> set[int]:
    """Our children that were given this folder, and theirs."""
    found = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(folder in argument for argument in child.cmdline()):
                found |= {process.pid for process in (child, *child.children(recursive=True))}
    return found


def _has_ended(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def _clear_up(folder: str) -> None:
    processes = set()  # each knows its start time, so an id that was reused is left alone
    for line in sys.stdin:
        for pid in line.split():
            with suppress(psutil.Error):
                processes.add(psutil.Process(int(pid)))
    for process in list(processes):  # with the workers that they have started since
        with suppress(psutil.Error):
            process.suspend()
            processes.update(process.children(recursive=True))
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    for _ in range(100):
        processes = {process for process in processes if not _has_ended(process)}
        psutil.wait_procs(processes, timeout=0.05)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clear_up(sys.argv[1])
