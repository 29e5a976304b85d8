"""Through the bridge, to a gateway on a network that delays and stalls."""

import socket

import pytest
from pymodbus.client import ModbusTcpClient

from support.cable import cable_to
from support.companion import running

FIRST_OUTPUT_REGISTER = 52


@pytest.fixture
def cable():
    with running("simulate", "--tcp", 0, "--gateway-wait", 400) as gateway, cable_to(gateway) as cable:
        yield cable


@pytest.fixture
def page(visit, cable):
    """In control of a PRE-4AO, whose id is `unit`, with its first output at 2 V."""
    with running("serve", "--port", 0, "--tcp", cable.address) as url:
        page = visit(url).page
        page.evaluate("""async () => {
            await busbench.connect({source: "network"});
            window.unit = (await busbench.add({protocol: "modbus", address: 1, baud: 115200})).id;
            await busbench.control(true);
            await busbench.write(unit, {"ch0.range": "0..10 V", "ch0.output": 2}) }""")
        yield page


def test_an_old_answer_is_not_shown_as_another_value(page, cable):
    levels = {"ch0.safe_value": 3, "ch0.power_on_value": 7}
    page.evaluate("levels => busbench.write(unit, levels)", levels)
    cable.repeats_old_answers = True
    for key, level in [*levels.items()] * 3:
        assert page.evaluate("key => busbench.read(unit, [key])", key) == {key: level}


def test_a_stalled_write_does_not_land_after_control_is_given_up(page, cable):
    cable.stalls_at_a_write = True
    code = page.evaluate("busbench.write(unit, {'ch0.output': 6}).then(() => 'done', error => error.code)")
    page.evaluate("busbench.control(false)")
    assert cable.stall_ended.wait(20), "the connection that holds the write is still open"
    with ModbusTcpClient("127.0.0.1", port=cable.far_port) as client:
        assert client.read_holding_registers(FIRST_OUTPUT_REGISTER, device_id=1).registers == [2000]
    assert code != "done"


def test_the_bridge_resets_a_target_that_takes_nothing_more(visit):
    with socket.create_server(("127.0.0.1", 0)) as target:
        address = f"127.0.0.1:{target.getsockname()[1]}"
        with running("serve", "--port", 0, "--tcp", address) as url:
            page = visit(url).page
            page.evaluate("""() => {
                window.bridge = new WebSocket(`ws://${location.host}/bridge/0`);
                bridge.addEventListener("message", () => {
                    for (let sent = 0; sent < 4000; sent++) bridge.send(new Uint8Array(4000));
                    bridge.close();
                }, {once: true});
                return new Promise(resolve => bridge.onclose = () => resolve()) }""")
            connection, _ = target.accept()
            connection.settimeout(20)
            with connection, pytest.raises(ConnectionResetError):
                while connection.recv(1 << 20):
                    pass
