"""A relay between a client and a test's own service, which can cut their connections."""

import select
import socket
import socketserver
import threading
from contextlib import suppress


class Relay(socketserver.ThreadingTCPServer):
    """While `swallow` is above 0, an answer to a POST is dropped along with its connection."""

    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Connection)
        self.target, self.swallow, self.posts, self.open = port, 0, 0, set()
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def cut(self):
        for connection in self.open.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def server_close(self):
        self.shutdown()
        super().server_close()
        self.cut()


class _Connection(socketserver.BaseRequestHandler):
    def handle(self):
        self.server.open.add(self.request)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.target)) as far:
            self._copy(self.request, far)
        self.server.open.discard(self.request)

    def _copy(self, near, far):
        relay, posted = self.server, False
        while True:
            for source in select.select([near, far], [], [])[0]:
                if not (data := source.recv(1 << 16)):
                    return
                if source is near and data.startswith(b"POST "):
                    relay.posts, posted = relay.posts + 1, True
                if source is far and posted and relay.swallow:
                    relay.swallow -= 1
                    return
                (far if source is near else near).sendall(data)
