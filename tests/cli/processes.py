"""A command that a test reads from while it runs."""

import os
import subprocess
import threading
from contextlib import contextmanager, suppress

from tests.support import CLI, wait_for


class Running:
    """`text` is all that the command has written so far."""

    def __init__(self, process, output):
        self.process, self._data = process, bytearray()
        self._reader = threading.Thread(target=self._read, args=(output,), daemon=True)
        self._reader.start()

    @property
    def text(self):
        return self._data.decode(errors="replace")

    def expect(self, text):
        wait_for(lambda: text in self.text or not self._reader.is_alive(), timeout=240)
        assert text in self.text

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def finish(self):
        status = self.process.wait(120)
        self._reader.join(60)
        return status

    def _read(self, output):
        with suppress(OSError):  # a terminal has no end of file
            while piece := os.read(output, 65_536):
                self._data += piece
        os.close(output)


@contextmanager
def running(*args, terminal=False, **env):
    output, end = os.openpty() if terminal else os.pipe()
    screen = {"TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24", "PYTHONUTF8": "1"}
    command, env = [*CLI, *map(str, args)], {**os.environ, **screen, **env}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=end, stderr=end, env=env) as child:
        os.close(end)
        try:
            yield Running(child, output)
        finally:
            child.terminate()
