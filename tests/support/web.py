"""A web server on this computer that serves a folder in ranges, counts what it sends, and can fail."""

import base64
import re
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from pathlib import Path
from urllib.parse import unquote, urlsplit

SECRET = "s3cr3tXYZ"
_numbers = count()


class Server(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.sent = folder, []  # the file, first byte and end of each answer
        self._number = next(_numbers)  # a port may come again, and what was fetched from it is remembered
        self.failure = lambda start: None  # of a range: "drop", "hang up", a status, or None

    def url(self, name, user=""):
        return f"http://{user}127.0.0.1:{self.server_port}/{self._number}/{name}"

    def signed(self, name):
        return self.url(f"{name}?st=2026-01-01T00%3A00Z&type=b&sig={SECRET}")

    @property
    def bytes_sent(self):
        return sum(end - start for _, start, end in self.sent)

    def handle_error(self, request, client_address):
        """A client may hang up."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        address = urlsplit(self.path)
        path = self.server.folder / unquote(address.path).rpartition("/")[2]
        login = base64.b64decode(self.headers.get("Authorization", "").removeprefix("Basic ")).decode()
        if SECRET not in address.query + login:
            return self._answer(403)
        if not path.is_file():
            return self._answer(404)
        size, asked = path.stat().st_size, re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(asked[1]), min(int(asked[2]) + 1, size)) if asked else (0, size)
        failure = self.server.failure(start)
        if isinstance(failure, int):
            return self._answer(failure)
        self.close_connection = bool(failure)
        if failure == "hang up":
            return None
        self._answer(206 if asked else 200, end - start, asked and f"bytes {start}-{end - 1}/{size}")
        if self.command == "GET":
            self.server.sent.append((path.name, start, end))
            with path.open("rb") as file:
                file.seek(start)
                self.wfile.write(file.read((end - start) // (2 if failure else 1)))
        return None

    do_HEAD = do_GET

    def _answer(self, status, length=0, part=None):
        self.send_response(status)
        self.send_header("Content-Length", str(length))
        self.send_header("Accept-Ranges", "bytes")
        if part:
            self.send_header("Content-Range", part)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


if __name__ == "__main__":  # serves a folder, and prints the address of a file in it
    alone = Server(Path(sys.argv[1]))
    print(alone.signed(sys.argv[2]), flush=True)
    alone.serve_forever()
