"""Other people's drivers read the simulator, and so check the library's maps."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hwc.common import AOSignal, Signals
from hwc.waveshare.analog_output import SignalEnginWSAO8Ch, SignalPropertiesWSAO8Ch
from pzem import PZEM_016

from support.companion import module, running, site_file

READ_EASTRON = """import json, sys, sdm_modbus
port, model, *keys = sys.argv[1:]
meter = getattr(sdm_modbus, model)(device=port, unit=1, parity="N")
print(json.dumps([meter.read(key) for key in keys]))"""


@contextlib.contextmanager
def simulated(model):
    with site_file([module(model, 1, 9600)]) as path, running("simulate", path) as port:
        yield port


def seen_by_busbench(visit, port, model, keys):
    script = """async ([model, keys]) => {
        await busbench.connect({source: "serial"});
        const found = await busbench.add({protocol: "modbus", address: 1, baud: 9600});
        const values = await busbench.read((await busbench.assign(found.id, model)).id, keys);
        return keys.map(key => values[key]) }"""
    return visit(pty_path=port).page.evaluate(script, [model, keys])


def test_python_pzem_reads_what_busbench_does(visit):
    keys = ["voltage", "current", "power", "energy", "frequency", "power_factor", "alarm_threshold"]
    with simulated("PZEM-016") as port:
        meter = PZEM_016(port)
        meter.serial.timeout = 2
        # Its own current, power and energy are of the low word alone, and some are rounded.
        theirs = [meter.read_register(*meter.registers[key]["address"]) for key in keys]
        theirs = [
            value * meter.registers[key].get("multiplier", 1) for key, value in zip(keys, theirs, strict=True)
        ]
        ours = seen_by_busbench(visit, port, "PZEM-016", keys)
    # It gives energy in hundreds of Wh.
    theirs[keys.index("energy")] *= 100
    assert all(ours) and ours == pytest.approx(theirs)


@pytest.mark.parametrize(
    ("model", "keys"),
    [
        (
            "SDM120",
            {
                "voltage": "voltage",
                "current": "current",
                "power": "power_active",
                "power_factor": "power_factor",
                "frequency": "frequency",
                "energy_in": "import_energy_active",
                "energy": "total_energy_active",
            },
        ),
        (
            "SDM630",
            {
                "voltage_l1": "l1_voltage",
                "voltage_l3": "l3_voltage",
                "current_l2": "l2_current",
                "power_l3": "l3_power_active",
                "frequency": "frequency",
                "energy_in": "import_energy_active",
            },
        ),
    ],
)
def test_sdm_modbus_reads_what_busbench_does(visit, model, keys):
    with simulated(model) as port:
        environment = {**os.environ, "PYTHONPATH": str(Path(sys.prefix, "old-pymodbus"))}
        command = [sys.executable, "-c", READ_EASTRON, port, model, *keys.values()]
        theirs = json.loads(subprocess.check_output(command, env=environment))
        ours = seen_by_busbench(visit, port, model, list(keys))
    assert all(ours) and ours == pytest.approx(theirs)


def test_a_level_that_hwc_sets_is_the_one_that_busbench_reads(visit):
    class Outputs(Signals):
        third = AOSignal(hardware_properties=[SignalPropertiesWSAO8Ch(device_id=1, channel_no=3)])

    model = "Waveshare Analog Output 8CH (B)"
    with simulated(model) as port:
        outputs = Outputs(SignalEnginWSAO8Ch(port))
        outputs.read_states()
        outputs.third.state = 7.25
        outputs.write_states()
        assert seen_by_busbench(visit, port, model, ["ch2.output", "ch3.output"]) == [0, 7.25]
