"""The native program, as a user starts it."""

import contextlib
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .browser import ROOT

PROGRAM = ROOT / "target/release/busbench"


@contextlib.contextmanager
def running(*arguments: object, program: Path = PROGRAM, folder: Path = ROOT) -> Iterator[str]:
    """Yields the address or the pty that the program says it is at."""
    command = [str(word) for word in (program, *arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            for line in process.stdout or []:
                if place := re.match(r"(?:Busbench is|Serial port|Modbus TCP) at (\S+)", line):
                    yield place[1]
                    return
            raise RuntimeError(f"{command} ended without listening")
        finally:
            process.kill()


def module(model: str, address: int, baud: int, protocol: str = "modbus", parity: str = "none") -> str:
    fields = f'model = "{model}"\naddress = {address}\nbaud = {baud}\n'
    return f'[[module]]\n{fields}protocol = "{protocol}"\nparity = "{parity}"\n'


@contextlib.contextmanager
def site_file(modules: list[str]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(f"busbench_site = 1\n{''.join(modules)}[end]\n")
        yield path
