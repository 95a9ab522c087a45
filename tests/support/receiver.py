"""A receiver of webhooks, on loopback."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any


@dataclass(frozen=True)
class Post:
    path: str
    headers: dict[str, str]
    body: bytes

    @property
    def data(self) -> Any:
        return json.loads(self.body)["data"]


class Receiver(ThreadingHTTPServer):
    """Answers `/STATUS` with that status, unless it `accepts_all`; and `/silent` never."""

    request_queue_size = 256

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.host = f"127.0.0.1:{self.server_port}"
        self.posts: list[Post] = []
        self.accepts_all = False
        self.closing = threading.Event()

    def about(self, job_id: str) -> list[Post]:
        return [post for post in self.posts if post.data["id"] == job_id]


class _Handler(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        size = int(self.headers["Content-Length"])
        if len(body := self.rfile.read(size)) < size:
            return
        status = "204" if self.server.accepts_all else self.path[1:]
        self.server.posts.append(Post(self.path, dict(self.headers), body))
        if status == "silent":
            self.server.closing.wait()
            return
        self.send_response(int(status))
        self.send_header("Location", "/204")
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def receiving() -> Iterator[Receiver]:
    with Receiver() as receiver:
        threading.Thread(target=receiver.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.closing.set()
            receiver.shutdown()
