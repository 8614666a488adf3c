"""A receiver of webhooks on loopback."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Receiver(ThreadingHTTPServer):
    """`answer(event)` gives the status. `tried` has every event posted, and `taken` the 2xx."""

    request_queue_size = 64

    def __init__(self, answer=lambda event: 200):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.answer, self.tried, self.taken, self.requests = answer, [], [], []
        self.url = f"http://127.0.0.1:{self.server_port}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers))
        self.server.tried.append(event)
        status = self.server.answer(event)
        if status < 300:
            self.server.taken.append(event)
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Location", f"{self.server.url}/elsewhere")
            self.end_headers()

    def log_message(self, *_):
        pass
