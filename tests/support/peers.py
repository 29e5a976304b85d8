"""A pymodbus server that holds the registers of a PRE-4AO at address 3, and logs what is written."""

import asyncio
import contextlib
import os
import select
import socket
import struct
import threading
import tty
from collections.abc import Callable, Iterator
from typing import Any

from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

ADDRESS = 3
Writes = list[tuple[int, list[int]]]


def pre_4ao(writes: Writes) -> SimDevice:
    async def log(_function: int, _base: int, start: int, _count: int, _held: Any, values: Any) -> None:
        if values is not None:
            writes.append((start, list(values)))

    name = list(struct.unpack(">8H", b"PRE-4AO-RS241.00"))
    blocks = {10: name, 20: [ADDRESS, 7, 0], 24: [0, 0], 27: [100, 0, 0, 0], 31: [0] * 26}
    data = [SimData(start, values=words, datatype=DataType.REGISTERS) for start, words in blocks.items()]
    return SimDevice(id=ADDRESS, simdata=data, action=log)


@contextlib.contextmanager
def serving(make: Callable[[], ModbusSerialServer | ModbusTcpServer]) -> Iterator[None]:
    async def start() -> ModbusSerialServer | ModbusTcpServer:
        server = make()
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result(10)
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)  # type: ignore[no-untyped-call]
        loop.call_soon_threadsafe(loop.stop)


def only_for_us(is_sending: bool, packet: bytes) -> bytes:
    """On a real line an absent module says nothing, where pymodbus would send an exception."""
    return b"" if is_sending and packet[0] != ADDRESS else packet


@contextlib.contextmanager
def on_a_pty(writes: Writes) -> Iterator[str]:
    """Yields the far end of a null-modem cable made of two ptys."""
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    is_done = threading.Event()

    def cable() -> None:
        while not is_done.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if end == near else near, os.read(end, 1024))

    for port in (near_port, far_port):
        tty.setraw(port)
    relay = threading.Thread(target=cable, daemon=True)
    relay.start()
    device, path = pre_4ao(writes), os.ttyname(near_port)
    try:
        with serving(
            lambda: ModbusSerialServer(device, port=path, baudrate=115200, trace_packet=only_for_us)
        ):
            yield os.ttyname(far_port)
    finally:
        is_done.set()
        relay.join()
        for descriptor in (near, near_port, far, far_port):
            os.close(descriptor)


@contextlib.contextmanager
def on_loopback(writes: Writes, framer: FramerType) -> Iterator[str]:
    """Yields `host:port`."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        host, port = probe.getsockname()
    trace = only_for_us if framer == FramerType.RTU else None
    device = pre_4ao(writes)
    with serving(lambda: ModbusTcpServer(device, framer=framer, address=(host, port), trace_packet=trace)):
        yield f"{host}:{port}"
