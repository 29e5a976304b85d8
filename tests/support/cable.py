"""A faulty stretch of network between the bridge and a Modbus TCP server."""

import contextlib
import socket
import socketserver
import threading
from collections.abc import Iterator
from io import BufferedIOBase

WRITE_FUNCTIONS = (6, 16)


def next_message(stream: BufferedIOBase) -> bytes:
    header = stream.read(6)
    return header + stream.read(int.from_bytes(header[4:]))


class Cable(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, server: str) -> None:
        super().__init__(("127.0.0.1", 0), Connection)
        self.far_port = int(server.rpartition(":")[2])
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.repeats_old_answers = False
        self.stalls_at_a_write = False
        self.stall_ended = threading.Event()


class Connection(socketserver.StreamRequestHandler):
    server: Cable

    def handle(self) -> None:
        with socket.create_connection(("127.0.0.1", self.server.far_port)) as far:
            answers, previous = far.makefile("rb"), b""
            with contextlib.suppress(ConnectionError):
                while request := next_message(self.rfile):
                    if self.server.stalls_at_a_write and request[7] in WRITE_FUNCTIONS:
                        return self.stall(request, far, answers)
                    far.sendall(request)
                    answer = next_message(answers)
                    self.wfile.write(previous + answer if self.server.repeats_old_answers else answer)
                    previous = answer

    def stall(self, request: bytes, far: socket.socket, answers: BufferedIOBase) -> None:
        """As TCP does, delivers the request in the end after a close, and never after a reset."""
        try:
            self.rfile.read()
            far.sendall(request)
            next_message(answers)
        finally:
            self.server.stall_ended.set()


@contextlib.contextmanager
def cable_to(server: str) -> Iterator[Cable]:
    with Cable(server) as cable:
        threading.Thread(target=cable.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield cable
        finally:
            cable.shutdown()
