"""The whole cabinet on one screen, the settings grid, addresses, and a phone."""

import re

from playwright.sync_api import expect

from support import peers

PASTE = """(control, text) => { const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    control.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true})) }"""


def row(section, name):
    return section.get_by_role("group", name=name, exact=True)


def rename(app, subject, name, within):
    app.button(f"Rename {subject}", within).first.click()
    app.page.keyboard.type(name)
    app.page.keyboard.press("Enter")


def test_the_overview_comes_first_and_drives_records_renames_and_filters(visit):
    app = visit()
    app.start_simulator()
    expect(row(app.section("PRE-8TI"), "Channel 1")).to_contain_text(re.compile(r"21\.\d+°C"))
    app.take_control()
    output = row(app.section("PRE-4AO"), "Channel 0")
    app.button("Drive", output).click()
    app.button("75 %", output).click()
    expect(output).to_contain_text("7.500V")
    app.button("Add to the trend", output).click()
    wired_input = row(app.section("PRE-8AI"), "Channel 0")
    expect(wired_input).to_contain_text(re.compile(r"7\.[45]\d\dV"))
    app.button("Add to the trend", wired_input).click()
    expect(app.button("Add to the trend", wired_input)).to_have_attribute("aria-pressed", "true")

    rename(app, "Channel 2", "Boiler flow", app.section("PRE-8TR"))
    expect(row(app.section("PRE-8TR"), "2 · Boiler flow")).to_be_visible()
    rename(app, "RIO-AO6 #3", "Valves", app.section("RIO-AO6"))
    expect(app.page.get_by_role("complementary")).to_contain_text("Valves (RIO-AO6)")
    for search, modules, channels in [("boiler", 1, 1), ("valves", 1, 6), ("nothing", 0, 0)]:
        app.main.get_by_role("searchbox").fill(search)
        expect(app.main.get_by_role("region")).to_have_count(modules)
        expect(app.main.get_by_role("group")).to_have_count(channels)
    app.press("Trends")
    expect(app.main.get_by_role("row").filter(has_text=re.compile(r"[\d.]+ V$"))).to_have_count(2)


def test_the_overview_marks_pending_unsaved_and_stale(app):
    app.open("RIO-AO6")
    app.type("Channel 1: Safe value", "6")
    app.press("Apply")
    app.see("Applied.")
    app.type("Channel 2: Safe value", "7")
    app.press("Overview")
    rio = app.section("RIO-AO6")
    expect(row(rio, "Channel 1")).to_contain_text("unsaved")
    expect(row(rio, "Channel 2")).to_contain_text("pending")
    app.switch_in_simulator("Module unplugged")
    expect(row(rio, "Channel 3")).to_contain_text("stale")
    expect(app.section("PRE-4AO")).not_to_contain_text("stale")
    app.switch_in_simulator("Module unplugged", on=False)
    expect(app.section("RIO-AO6")).not_to_contain_text("stale")


def test_the_grid_is_filled_walked_and_pasted_into(app):
    app.open("RIO-AO6")
    expect(app.cell(1, "Safe value")).not_to_have_value("")
    app.type("Channel 2: Safe value", "5,5")
    app.press("Fill the column “Safe value”")
    app.see("6 changes not applied")
    app.cell(1, "Direction").focus()
    for key in ("ArrowDown", "ArrowDown", "ArrowUp"):
        app.page.keyboard.press(key)
    expect(app.cell(2, "Direction")).to_be_focused()
    app.see("6 changes not applied")

    app.cell(2, "Direction").evaluate(PASTE, "Reverse\r\n\r\nreverse\r\n")
    app.see("Channel 4: Direction: direct → reverse")
    app.cell(1, "Safe value").focus()
    app.cell(1, "Safe value").evaluate(PASTE, "Safe value\n4\n5\n6\n7\n8\n9\n")
    app.see("Nothing was pasted")
    app.cell(1, "Safe value").evaluate(PASTE, "4,5\n5\n6 mA\n25 %\n8\n9\n")
    app.press("Apply")
    app.see("Applied.")
    for channel, level in enumerate(["4.5", "5", "6", "8", "8", "9"], start=1):
        expect(app.cell(channel, "Safe value")).to_have_value(level)


def test_filling_a_column_does_not_turn_volts_into_milliamps(app):
    app.type("Channel 0: Safe value", "5")
    app.cell(0, "Safe value").press("Control+d")
    expect(app.cell(2, "Safe value")).to_have_value("5")
    expect(app.cell(1, "Safe value")).to_have_value("5 V")
    expect(app.button("Apply")).to_be_disabled()


def test_sixteen_outputs_and_five_hundred_values_leave_the_tabs_in_view(app):
    app.open("WAD-AO16-ECO")
    app.main.get_by_role("textbox", name="Order code").first.fill("16x09")
    app.press("Use this code")
    expect(app.channel(16).get_by_role("textbox")).to_be_in_viewport(ratio=1)
    expect(app.button("Details")).to_be_in_viewport(ratio=1)

    params = [f'[param.v{n}]\nlabel = "Value {n}"\nrole = "input"\nmodbus = {n}\n' for n in range(500)]
    app.page.evaluate(
        "text => busbench.describe(text)", f'busbench_description = 1\nmodel = "Big"\n{"".join(params)}[end]'
    )
    app.press("Simulator")
    app.add_simulated("Big", 40)
    app.press("Simulator")
    app.page.evaluate("""async () =>
        busbench.assign((await busbench.add({protocol: "modbus", address: 40, baud: 115200})).id, "Big")""")
    app.open("Big")
    app.see("500 values")
    expect(app.button("Details")).to_be_in_viewport(ratio=1)
    app.main.get_by_role("searchbox").fill("499")
    expect(app.main.get_by_role("group")).to_have_text([re.compile("Value 499.*0")])


def test_back_and_forward_walk_through_screens_and_modules(app):
    app.open("RIO-AO6")
    app.press("Details", "Trends")
    app.page.go_back()
    expect(app.button("Details")).to_have_attribute("aria-pressed", "true")
    assert app.page.url.endswith("#/module/modbus-3-115200/details")
    app.page.go_back()
    expect(app.main.get_by_role("heading", name="PRE-4AO")).to_be_visible()
    app.page.go_back()
    expect(app.main.get_by_role("heading", name="Overview")).to_be_visible()
    app.page.go_forward()
    app.page.go_forward()
    expect(app.main.get_by_role("heading", name="RIO-AO6")).to_be_visible()


def test_a_reload_offers_the_same_port_and_module_read_only(visit):
    writes = []
    with peers.on_a_pty(writes) as port:
        app = visit(pty_path=port)
        app.press("Use CP210x 10C4:EA60", "Add…")
        app.type("Address", str(peers.ADDRESS))
        app.press("Add", "Details")
        app.take_control()
        app.page.on("dialog", lambda dialog: dialog.accept())
        app.page.reload()
        app.see("Last time: CP210x 10C4:EA60, 1 module")
        app.press("Connect again")
        expect(app.main.get_by_role("heading", name="PRE-4AO")).to_be_visible()
        expect(app.button("Details")).to_have_attribute("aria-pressed", "true")
        expect(app.page.get_by_role("switch")).not_to_be_checked()

        # A screen that works with no bus makes the offer too, and stays.
        app.press("Site")
        app.page.reload()
        app.press("Connect again")
        expect(app.button("Save the bus")).to_be_enabled()
        app.press("Disconnect")
        expect(app.button("Save the bus")).to_be_disabled()
        expect(app.button("Connect again")).to_be_hidden()
        app.page.reload()
        app.press("Dismiss")
        expect(app.button("Connect again")).to_be_hidden()
        assert writes == []


def test_on_a_phone_the_work_has_the_room_and_nothing_covers_stop(app):
    app.page.set_viewport_size({"width": 390, "height": 740})
    app.open("WAD-STEP-BUS")
    assert app.main.bounding_box()["height"] > 0.7 * 740
    app.type("Frequency, Hz", "0")
    app.press("Move by")
    app.see("0 Hz is outside")
    app.page.keyboard.press("Escape")
    app.see("Esc sent a stop: every motor is at rest.")
    app.button("Stop motor (Esc)").click(trial=True)
    assert app.page.evaluate("document.documentElement.scrollWidth") == 390
