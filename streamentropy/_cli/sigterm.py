"""SIGTERM as the proper end of a command that is left running. It imports nothing slow."""

import math
import os
import signal
import sys
import threading
import time
from typing import Any

_AGAIN = 0.25  # seconds between tries to stop the main thread
_GRACE = 2.0  # seconds for a command whose input was ended to finish by itself
_DEAF = 10.0  # seconds for which it may be stuck in a call to C


class Terminated(KeyboardInterrupt):
    """Unwinds a command just as Ctrl-C does."""


class Sigterm:
    """From its making, the signal is only noted, until `unwind` or `release` decides."""

    def __init__(self) -> None:
        self.came = self.raised = self._unwinding = self._ends_input = False
        self._raise_at = -math.inf
        self._heard = time.monotonic()
        self._before = signal.getsignal(signal.SIGTERM)
        self._ours = self._before != signal.SIG_IGN and (
            threading.current_thread() is threading.main_thread()
        )
        if self._ours:
            signal.signal(signal.SIGTERM, self._signalled)

    def release(self) -> None:
        """Let the signal kill, so that work that was cut short does not look done."""
        if self._ours:
            signal.signal(signal.SIGTERM, self._before)
        if self.came:
            signal.raise_signal(signal.SIGTERM)

    def unwind(self, ends_input: bool = False) -> None:
        """Have the signal raise `Terminated`, unless the command sets a handler of its own.

        With `ends_input` it first ends standard input, so that a reader gives up what it holds.
        """
        if self._ours and os.name == "posix":
            heard, alarm = os.pipe()
            os.set_blocking(alarm, False)
            signal.set_wakeup_fd(alarm, warn_on_full_buffer=False)
            threading.Thread(target=self._insist, args=[heard], daemon=True).start()
            sys.unraisablehook = _unless_terminated
        self._unwinding = True
        if self.came:
            self._signalled()
        self._ends_input = ends_input

    def finish(self) -> None:
        """The status is settled, and no signal may change it."""
        was_unwinding, self._unwinding = self._unwinding, False
        if was_unwinding and self._ours:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)

    def _signalled(self, *_: object) -> None:
        self.came, self._heard = True, time.monotonic()
        if self._ends_input:
            self._ends_input, self._raise_at = False, self._heard + _GRACE
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        error = sys.exception()
        while error is not None and not isinstance(error, Terminated):
            error = error.__context__
        if self._unwinding and error is None and self._heard >= self._raise_at:
            self.raised = True
            raise Terminated

    def _insist(self, heard: int) -> None:
        """Python drops an exception that is raised in a finalizer or in a callback from C."""
        while signal.SIGTERM not in os.read(heard, 256):
            pass
        self._heard = time.monotonic()
        while True:
            time.sleep(_AGAIN)
            if signal.getsignal(signal.SIGTERM) != self._signalled:
                self._heard = time.monotonic()
            elif time.monotonic() > self._heard + _DEAF:  # as in joining a Ray that is frozen
                os._exit(0)
            else:
                os.kill(os.getpid(), signal.SIGTERM)


def _unless_terminated(unraisable: Any) -> None:
    if not isinstance(unraisable.exc_value, Terminated):
        sys.__unraisablehook__(unraisable)
