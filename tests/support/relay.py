"""One address in front of a store: it can be pointed elsewhere, slowed down, or made to choke."""

import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, target: int) -> None:
        self.target = target  # The port that new connections go to. Open ones stay as they are.
        self.bytes_per_second = float("inf")  # Towards the store, on each connection.
        self.breaks_at: bytes | None = None  # A connection that sends this is cut.
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self) -> None:
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                threading.Thread(target=self._connect, args=[client], daemon=True).start()

    def _connect(self, client: socket.socket) -> None:
        address = ("127.0.0.1", self.target)
        with client, suppress(OSError), socket.create_connection(address) as store:
            back = threading.Thread(target=self._pass_on, args=[store, client, False], daemon=True)
            back.start()
            self._pass_on(client, store, True)
            back.join()

    def _pass_on(self, source: socket.socket, sink: socket.socket, hindered: bool) -> None:
        with suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                if hindered:
                    if self.breaks_at and self.breaks_at in data:
                        break
                    time.sleep(len(data) / self.bytes_per_second)
                sink.sendall(data)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
