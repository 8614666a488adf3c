"""A last call before the process ends, also in a child of `multiprocessing`.

Such a child may skip `atexit`, and leaving `with Pool()` ends the pool's workers by SIGTERM.
"""

import atexit
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.util import Finalize

_GRACE = 0.5  # seconds for the main thread to die by the signal itself


class ProcessEnd:
    """`last_call` is told whether SIGTERM is the cause. It may be called more than once."""

    def __init__(self, last_call: Callable[[bool], None]) -> None:
        self.reached = False
        self._last_call = last_call
        self._child: object = None  # the one whose finalizer is set
        self._alarm: int | None = None  # the pipe that tells our thread of signals
        self._may_die = False
        atexit.register(self._end)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._forked)

    def watch(self) -> None:
        """Set the hooks that a child needs. A SIGTERM that the program handles is left to it."""
        if multiprocessing.parent_process() is None:
            return
        if self._child is not (child := multiprocessing.current_process()):
            self._child = child
            Finalize(None, self._end, exitpriority=-100)
        free = self._alarm is None and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        if free and os.name == "posix" and threading.current_thread() is threading.main_thread():
            self._take_sigterm()

    def _end(self, terminated: bool = False) -> None:
        self.reached = True
        self._last_call(terminated)

    def _take_sigterm(self) -> None:
        """A thread does the work: the main one may hold our locks, or be deaf in a call to C."""
        heard, self._alarm = os.pipe()
        os.set_blocking(self._alarm, False)
        if (taken := signal.set_wakeup_fd(self._alarm)) != -1:
            signal.set_wakeup_fd(taken)
        signal.signal(signal.SIGTERM, self._signalled)
        threading.Thread(target=self._await_sigterm, args=[heard], daemon=True).start()

    def _signalled(self, number: int, _: object) -> None:
        if self._may_die or self._alarm is None:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        else:
            with suppress(OSError):  # in case the wake-up descriptor is another's
                os.write(self._alarm, bytes([number]))

    def _await_sigterm(self, heard: int) -> None:
        while not (signal.SIGTERM in os.read(heard, 256) and self._has_sigterm()):
            pass
        try:
            self._end(terminated=True)
        finally:
            self._may_die = True
            os.kill(os.getpid(), signal.SIGTERM)
            time.sleep(_GRACE)
            os._exit(128 + signal.SIGTERM)

    def _has_sigterm(self) -> bool:
        return signal.getsignal(signal.SIGTERM) == self._signalled

    def _forked(self) -> None:
        if self._has_sigterm():
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if self._alarm is not None and (taken := signal.set_wakeup_fd(-1)) != self._alarm:
            signal.set_wakeup_fd(taken)
        self.reached, self._child, self._alarm = False, None, None
