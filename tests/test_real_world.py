"""Units that differ from their manuals, slow gateways, and a browser that wants to rest."""

import json
import re

from playwright.sync_api import expect

from support.companion import running

HELD_LOCKS = "navigator.locks.query().then(locks => locks.held.length)"


def test_an_unconfirmed_stop_raises_an_alarm_until_it_gets_through(app):
    app.open("WAD-STEP-BUS")
    app.type("Steps", "100 000")
    app.press("Move by")
    expect(app.main.get_by_role("group", name="Position")).to_contain_text(re.compile("[1-9]"))
    app.switch_in_simulator("A and B swapped")
    app.press("Stop motor (Esc)", "Help")
    alarm = app.page.get_by_role("alert").filter(has_text="the motor may still be running")
    expect(alarm).to_be_visible()
    app.page.set_viewport_size({"width": 390, "height": 700})
    assert app.main.evaluate("main => (main.scrollTop = main.scrollHeight, main.scrollTop)") > 0
    expect(app.button("Stop motor (Esc)", alarm)).to_be_in_viewport(ratio=1)
    app.switch_in_simulator("A and B swapped", on=False)
    expect(alarm).to_be_hidden()
    app.open("WAD-STEP-BUS")
    expect(app.main.get_by_role("group", name="Step frequency")).to_have_text("Step frequency0Hz")


def test_a_reading_is_shown_with_its_grounds_and_can_be_changed(app):
    app.open("PRE-8TI")
    expect(app.channel(0)).to_contain_text("presumed")
    app.press("Details")
    app.main.get_by_role("combobox", name="A reading is counted from").select_option(index=3)
    app.see("remembered")
    expect(app.channel(0)).not_to_contain_text("presumed")


def test_a_unit_is_checked_with_a_meter_and_the_result_is_saved(app):
    app.open("RIO-AO6")
    app.switch_in_simulator("Calibration codes read 0")
    app.press("Check this unit", "Start the check")
    app.see("other reading in use")
    app.press("Go on with a meter", "Go on")
    for level in ("8.000", "16.000") * 2:
        app.see(f"set to {level} mA")
        app.type("Reading", level)
        app.press("Enter")
    app.see("Channel 6: Output agrees with the meter")
    saved = json.loads(app.download("Save the result").read_text())
    verdicts = {finding["id"]: finding["verdict"] for finding in saved["findings"]}
    assert (saved["simulated"], saved["meterReadings"]) == (True, [8, 16, 8, 16])
    assert (verdicts["meter.ch6.output"], verdicts["reading.codes_read_at"]) == ("confirmed", "other-reading")


def test_a_script_describes_a_device_and_assigns_it(visit):
    description = """busbench_description = 1
        model = "Probe"
        [param.first]
        label = "First"
        role = "input"
        modbus = 20
        [param.absent]
        label = "Absent"
        role = "input"
        modbus = 9000
        [end]"""
    app = visit()
    app.simulate()
    app.open("PRE-4AO", 1)
    app.switch_in_simulator("Its name does not start with PRE")
    found = app.page.evaluate(
        """async text => {
            const model = await busbench.describe(text);
            const unknown = await busbench.add({protocol: "modbus", address: 1, baud: 115200});
            const module = await busbench.assign(unknown.id, model);
            return [unknown.model, module.model, await busbench.read(module.id, ["first", "absent"])] }""",
        description,
    )
    assert found == [None, "Probe", {"first": 1, "absent": None}]
    app.see("chosen by hand")
    app.open("Probe")
    expect(app.main.get_by_role("group", name="Absent")).to_contain_text("missing")
    app.press("Details")
    app.see("does not give these values: Absent.")


def test_a_stop_through_a_slow_gateway_does_not_wait_for_the_scan(visit):
    with (
        running("simulate", "--tcp", 0, "--gateway-wait", 400) as target,
        running("serve", "--port", 0, "--tcp", target) as url,
    ):
        app = visit(url)
        outcome = app.page.evaluate("""async () => {
            await busbench.connect({source: "network"});
            const found = await busbench.scan({addresses: [1, 11]});
            const motor = found.find(own => own.model == "WAD-STEP-BUS");
            await busbench.control(true);
            await busbench.run(motor.id, "move", {steps: 100000, hz: 500});
            let isScanning = true;
            const scan = busbench.scan({addresses: [20, 247]}).finally(() => isScanning = false);
            await busbench.run(motor.id, "stop", {immediate: true});
            const outcome = [isScanning, await busbench.read(motor.id, ["motor.frequency"])];
            await busbench.stopScan();
            await scan;
            return outcome }""")
    assert outcome == [True, {"motor.frequency": 0}]


def test_the_tab_holds_a_lock_only_while_it_is_in_control(app):
    assert app.page.evaluate(HELD_LOCKS) == 1
    app.page.evaluate("busbench.control(false)")
    expect(app.page.get_by_role("switch")).not_to_be_checked()
    assert app.page.evaluate(HELD_LOCKS) == 0


def test_a_discarded_tab_says_what_happened(visit):
    app = visit(before="Object.defineProperty(document, 'wasDiscarded', {value: true})")
    app.see("The browser closed this tab in the background")
    app.press("Preferences")
    app.see("your names, records and descriptions")


def test_the_screen_is_kept_on_in_control_and_storage_is_asked_for_once_it_holds_something(visit):
    app = visit(
        before="""
        window.asked = [];
        navigator.wakeLock.request = async () => (asked.push("wake"), {release: () => asked.push("rest")});
        navigator.storage.persist = async () => asked.push("persist");"""
    )
    app.simulate()
    assert app.page.evaluate("asked") == []
    app.main_job()
    app.page.evaluate("busbench.control(false)")
    expect(app.page.get_by_role("switch")).not_to_be_checked()
    assert app.page.evaluate("asked") == ["wake", "persist", "rest"]


def test_side_effects_on_flash_are_told_beforehand(app):
    app.press("Patterns")
    expect(app.main.locator(".banner")).to_contain_text("wear")
    app.open("WAD-AO16-ECO")
    app.press("Save to flash")
    expect(app.dialog).to_contain_text("stores its present outputs")
