"""Real Chromium on a built site, with or without a pty as its granted serial port."""

import contextlib
import functools
import http.server
import json
import os
import shutil
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from playwright.sync_api import BrowserContext, Playwright

ROOT = Path(__file__).resolve().parents[2]
SITE = ROOT / "dist"


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextlib.contextmanager
def hosted(site: Path) -> Iterator[str]:
    """Serves `site` as a plain static host would, under a sub-path. Yields its address."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tools").mkdir()
        Path(folder, "tools/busbench").symlink_to(site)
        handler = functools.partial(QuietHandler, directory=folder)
        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
            threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
            try:
                yield f"http://127.0.0.1:{server.server_port}/tools/busbench/"
            finally:
                server.shutdown()


def fake_adapter(folder: Path, pty_path: str) -> dict[str, str]:
    """Chromium lists only ttys that udev knows, so umockdev shows it one whose node is the pty."""
    device = folder / "sys/devices/virtual/tty/ttyUSB7"
    device.mkdir(parents=True)
    (folder / "sys/bus").mkdir()
    (folder / "sys/class/tty").mkdir(parents=True)
    (folder / "sys/class/tty/ttyUSB7").symlink_to(os.path.relpath(device, folder / "sys/class/tty"))
    (device / "subsystem").symlink_to(os.path.relpath(folder / "sys/class/tty", device))
    # It also wants the numbers of a serial driver that this kernel has.
    drivers = [line.split() for line in Path("/proc/tty/drivers").read_text().splitlines()]
    major, minors = next(driver[-3:-1] for driver in drivers if driver[-1] == "serial")
    properties = {
        "DEVNAME": os.path.relpath(pty_path, "/dev"),
        "MAJOR": major,
        "MINOR": minors.split("-")[0],
        "ID_VENDOR_ID": "10c4",
        "ID_MODEL_ID": "ea60",
    }
    (device / "uevent").write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
    return {"UMOCKDEV_DIR": str(folder), "LD_PRELOAD": "libumockdev-preload.so.0"}


@contextlib.contextmanager
def chromium(
    playwright: Playwright, url: str, pty_path: str | None = None, locale: str = "en-GB"
) -> Iterator[BrowserContext]:
    """A fresh profile, in which `url` may use any serial port without asking."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        profile = Path(temporary, "profile")
        profile.mkdir()
        adapter = {}
        if pty_path:
            adapter = fake_adapter(Path(temporary, "udev"), pty_path)
            grant = {"serial_allow_all_ports_for_urls": [f"http://{urlsplit(url).netloc}"]}
            (profile / "Local State").write_text(json.dumps({"managed": grant}))
        context = playwright.chromium.launch_persistent_context(
            profile,
            executable_path=shutil.which("chromium"),
            # A forked network service now and then hangs under umockdev.
            args=["--disable-quic", "--no-proxy-server", "--enable-features=NetworkServiceInProcess2"],
            env={**os.environ, **adapter},
            viewport={"width": 1366, "height": 768},
            locale=locale,
        )
        try:
            yield context
        finally:
            context.close()
