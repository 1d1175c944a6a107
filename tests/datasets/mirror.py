"""A small PhysioNet mirror on loopback."""

import contextlib
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote


def sums_of(files):
    lines = (f"{hashlib.sha256(data).hexdigest()} {name}\n" for name, data in files.items())
    return "".join(lines).encode()


class Mirror(HTTPServer):
    """``cut_at`` breaks each response off after that many bytes."""

    def __init__(self, name, files):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        listed = {**files, "SHA256SUMS.txt": sums_of(files)}
        self.files = {f"/{name}/1.0.0/{file}": data for file, data in listed.items()}
        self.requests, self.cut_at, self.ranges, self.status = [], None, True, None


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror, path = self.server, unquote(self.path)
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if mirror.ranges else 0
        mirror.requests.append((path.rsplit("/", 1)[1], start))
        data = mirror.files.get(path)
        if mirror.status or data is None or (start and start >= len(data)):
            self.send_error(mirror.status or (404 if data is None else 416))
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(data) - start))
        self.end_headers()
        self.wfile.write(data[start:][: mirror.cut_at])

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(name, files):
    with Mirror(name, files) as mirror:
        thread = threading.Thread(target=mirror.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield mirror
        finally:
            mirror.shutdown()
            thread.join()
