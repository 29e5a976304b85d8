import http.client
import socket
import subprocess
import tarfile
import zipfile
from urllib.parse import urlsplit

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from support import peers
from support.browser import ROOT, hosted
from support.companion import PROGRAM, running

UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "QnVzYmVuY2ggdGVzdCBrZQ==",
}


def status(url, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=10)
    connection.request("GET", path, headers=headers)
    return connection.getresponse().status


@pytest.mark.parametrize(("flag", "framer"), [("--tcp", FramerType.SOCKET), ("--rtu", FramerType.RTU)])
def test_the_main_job_through_the_bridge(visit, flag, framer):
    writes = []
    with peers.on_loopback(writes, framer) as target, running("serve", "--port", 0, flag, target) as url:
        app = visit(url)
        app.press("Connect over the network", "Add…")
        app.type("Address", str(peers.ADDRESS))
        app.press("Add")
        app.main_job()
    assert writes == [(34, [6]), (55, [4500]), (55, [16000])]
    app.see("The connection was lost")


def test_a_scan_through_the_bridge_finds_the_companions_own_simulator(visit):
    with running("simulate", "--tcp", 0) as target, running("serve", "--port", 0, "--tcp", target) as url:
        app = visit(url)
        app.press("Connect over the network")
        app.see("No modules yet")
        found = app.page.evaluate("busbench.scan({addresses: [1, 14]})")
    assert [module["address"] for module in found if module["model"]] == list(range(1, 12))


def test_the_bridge_serves_only_its_own_page_and_its_own_targets():
    with socket.create_server(("127.0.0.1", 0)) as target:
        target.settimeout(0.5)
        with running("serve", "--port", 0, "--tcp", f"127.0.0.1:{target.getsockname()[1]}") as url:
            own, port = url.rstrip("/"), urlsplit(url).port
            other = f"elsewhere.test:{port}"
            for headers in (
                {},
                {"Origin": "null"},
                {"Origin": f"http://{other}"},
                {"Origin": f"{own}0"},
                {"Origin": f"http://{other}", "Host": other},
            ):
                assert status(url, "/bridge/0", **UPGRADE, **headers) == 403, headers
            assert [status(url, path, Host=other) for path in ("/", "/bridge")] == [403, 403]
            assert status(url, "/bridge/1", **UPGRADE, Origin=own) == 404
            assert status(url, "/../Cargo.toml") == 404
            with pytest.raises(TimeoutError):
                target.accept()
            assert status(url, "/bridge/0", **UPGRADE, Origin=own) == 101


def test_a_target_that_is_down_is_named(visit):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        target = f"127.0.0.1:{closed.getsockname()[1]}"
        with running("serve", "--port", 0, "--tcp", target) as url:
            app = visit(url)
            app.press("Connect over the network")
            app.see(f"{target}: Connection refused")


def mbpoll(*arguments):
    command = ["mbpoll", "-1", "-0", "-q", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=20).stdout.split()


def test_a_site_file_on_a_pty_with_mbpoll_and_pymodbus():
    with running("simulate", "samples/site-v1.toml") as port:
        line = ["-m", "rtu", "-b", 115200, "-P", "none"]
        mbpoll(*line, "-a", 4, "-r", 52, port, 12000)
        assert mbpoll(*line, "-a", 4, "-r", 52, port)[-1] == "10000", "the output clamps to its range"
        with ModbusSerialClient(port, baudrate=115200) as client:
            assert client.read_holding_registers(39, device_id=4).registers == [2500]
            assert client.read_holding_registers(8002, count=17, device_id=5).exception_code == 2


def test_the_demo_bus_as_modbus_tcp_with_mbpoll_and_pymodbus():
    with running("simulate", "--tcp", 0) as address:
        host, port = address.split(":")
        mbpoll("-p", port, "-a", 2, "-t", "4:float", "-B", "-r", 0x4001, host, 7.65)
        with ModbusTcpClient(host, port=int(port)) as client:
            assert client.read_holding_registers(0x4021, device_id=2).registers == [50134]
            assert client.read_input_registers(0, device_id=7).registers[0] == pytest.approx(2500, abs=80)
            assert client.read_holding_registers(0, device_id=99).exception_code == 0x0B


@pytest.mark.parametrize(
    ("sample", "line"),
    [
        ("site-v1.toml", "  ch0.safe_value = 2.5 V"),
        ("description-v1.toml", "Description of Fan drive FD-1, recognised in scans, parameters: 7"),
        ("registers.csv", "Register list, registers: 5"),
    ],
)
def test_check_prints_what_it_understood_in_any_encoding(tmp_path, sample, line):
    def check(content):
        (tmp_path / sample).write_bytes(content)
        return subprocess.run([PROGRAM, "check", tmp_path / sample], capture_output=True, text=True)

    text = (ROOT / "samples" / sample).read_text()
    clean = check(text.encode())
    assert line in clean.stdout.splitlines()
    for encoding in ("utf-8-sig", "utf-16", "cp1251"):
        assert check(text.replace("\n", "\r\n").encode(encoding)).stdout == clean.stdout
    cut = check(text[:-9].encode())
    assert (cut.returncode, cut.stdout) == (1, "") and f"{sample}: " in cut.stderr


def test_the_released_zip_runs_the_main_job(visit, tmp_path):
    (archive,) = (ROOT / "release").glob("*.zip")
    zipfile.ZipFile(archive).extractall(tmp_path)
    with hosted(tmp_path) as url:
        app = visit(url)
        app.simulate()
        app.main_job()


def test_the_released_archive_runs_the_main_job(visit, tmp_path):
    (archive,) = (ROOT / "release").glob("*.tar.gz")
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path, filter="data")
    (program,) = tmp_path.glob("*/busbench")
    with (
        running("simulate", program=program, folder=tmp_path) as port,
        running("serve", "--port", 0, program=program, folder=tmp_path) as url,
    ):
        app = visit(url, pty_path=port)
        app.press("Use CP210x 10C4:EA60", "Add…", "Add")
        app.main_job()
