"""Scripts written against these calls must keep working."""

import re

from support.browser import ROOT


def run(app, body):
    return app.page.evaluate(f"""async () => {{
        const code = promise => promise.then(() => "ok", error => error instanceof Error && error.code);
        const add = async address => (await busbench.add({{protocol: "modbus", address, baud: 115200}})).id;
        {body} }}""")


def test_the_declarations_name_every_call(visit):
    declared = re.findall(r"^  (\w+)[<(]", (ROOT / "web/public/busbench.d.ts").read_text(), re.MULTILINE)
    assert set(declared) == set(visit().page.evaluate("Object.keys(busbench)"))


def test_a_bench_script(visit):
    app = visit()
    result = run(
        app,
        """await busbench.connect({source: "simulator"});
        const [pre] = await busbench.scan({bauds: [115200], addresses: [1, 1], parities: ["none"]});
        await busbench.control(true);
        const backup = await busbench.backup(pre.id);
        const written = await busbench.write(pre.id, {"ch3.range": "0..5 V", "ch3.output": "50 %"});
        const moved = await busbench.run(pre.id, "relocate", {address: 20, protocol: "dcon"});
        const restored = await busbench.restore(pre.id, backup);
        const motor = await add(4);
        await busbench.run(motor, "move", {steps: -5, hz: 100});
        await busbench.run(motor, "stop", {immediate: false});
        const read = await busbench.read(pre.id, ["ch3.range", "ch0.fault"]);
        return {pre, written, moved, restored, read}""",
    )
    place = {"model": "PRE-4AO", "protocol": "modbus", "address": 1, "baud": 115200, "parity": "none"}
    assert result["pre"].items() >= place.items()
    assert result["written"] == {"ch3.range": "0..5 V", "ch3.output": 2.5}
    assert result["moved"] == {**result["pre"], "address": 20, "protocol": "dcon"}
    assert result["restored"]["written"] == ["ch3.range"]
    assert result["read"] == {"ch3.range": "off", "ch0.fault": False}
    app.see("#20 · DCON")


def test_failures_carry_their_code(visit):
    codes = run(
        visit(),
        """const codes = [await code(busbench.scan({}))];
        await busbench.connect({source: "simulator"});
        const id = await add(1);
        codes.push(await code(add(99)), await code(busbench.write(id, {"ch0.output": 1})));
        await busbench.control(true);
        for (const meter of [async () => 0.5, async () => "1", () => { throw new Error("no meter") }])
            codes.push(await code(busbench.calibrate(id, 0, meter)));
        const mistakes = await Promise.all([
            busbench.write(id, {"ch0.output": 1, "ch1.output": undefined}),
            busbench.write(id, {"ch0.output": NaN}),
            busbench.write(id, {"ch0.output": [1]}),
            busbench.write("m0", {"ch0.output": 1}),
            busbench.run(id, "relocate", {adress: 5}),
            busbench.run(id, "relocate", {address: 256}),
            busbench.run(id, "move", {steps: 1, hz: 100}),
            busbench.read(id, "ch0.output"),
            busbench.control("false"),
        ].map(code));
        return [codes, [...new Set(mistakes)], await busbench.read(id, ["ch0.output"])]""",
    )
    assert codes == [
        ["disconnected", "timeout", "read-only", *["mismatch"] * 3],
        ["invalid"],
        {"ch0.output": 2.5},
    ]
