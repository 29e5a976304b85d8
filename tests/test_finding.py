"""Finding devices by a scan, and by listening."""

import re

from playwright.sync_api import expect

from support.companion import module, running, site_file


def test_a_scan_shows_what_it_has_covered_and_what_it_never_does(visit):
    with (
        site_file([module("RIO-AO6", 200, 38400)]) as path,
        running("simulate", path, "--adapter", "ftdi") as port,
    ):
        app = visit(pty_path=port)
        app.page.evaluate("busbench.connect({source: 'serial'})")
        app.press("Scan", "Scan")
        expect(app.main.get_by_role("img", name=re.compile(r"Modbus 9600: [1-9]\d? % asked"))).to_be_visible()
        app.press("Stop")
        app.see("No module has answered")
        app.see("No scan covers Modbus ASCII, 7-bit framing")
        expect(app.main.get_by_role("img", name="Modbus 1200: 0 % asked")).to_be_visible()


def test_a_running_plant_is_listed_shown_live_and_recorded(visit):
    app = visit()
    app.start_simulator()
    app.page.evaluate("busbench.connect({source: 'simulator'})")
    app.overhear()
    app.see("Listening only, at 115200 8N1")
    expect(app.main.get_by_role("row", name="#99")).to_contain_text(re.compile(r"\d\d %"))
    app.see("The master keeps asking #99")
    expect(app.main.get_by_role("row", name="PRE-4AO")).to_contain_text(re.compile(r"\d+ ms.*\d+ ms0 %0 %"))
    app.main.get_by_role("row", name="RIO-AO6").get_by_role("button", name="registers").click()
    app.see("written")

    app.button("PRE-4AO", app.main).click()
    expect(app.channel(0)).to_contain_text("2.500V")
    app.button("Add to the trend", app.channel(0)).click()
    app.press("Trends")
    app.see("2.5 V")
    overheard = app.page.evaluate("busbench.overheard()")
    assert any(entry["table"] == "holding" and entry["value"] == 2500 for entry in overheard)
    app.press("Help", "Traffic")
    assert "→ sent" not in app.download("Save CSV").read_text()

    app.button("Stop listening", app.main).click()
    assert app.page.evaluate("busbench.modules()") == []


def test_a_silent_line_is_said_to_be(visit):
    app = visit()
    code = app.page.evaluate("""async () => {
        await busbench.connect({source: "simulator"});
        return busbench.listen({}).catch(error => error.code) }""")
    assert code == "timeout"
    app.see("The line is silent")
    line = {"baud": 19200, "parity": "even"}
    assert app.page.evaluate("line => busbench.listen(line)", line) == line
    app.see("at 19200 8E1")


def test_a_traffic_file_opens_with_no_bus(app, visit):
    app.drive(0, "7")
    expect(app.channel(0)).to_contain_text("7.000V")
    app.press("Traffic")
    saved = app.download("Save CSV")
    app = visit()
    app.press("Listen")
    app.page.get_by_label("Open a traffic file…").set_input_files(saved)
    app.see("this is a recording")
    app.main.get_by_role("row", name="#1 · Modbus").get_by_role("button", name="registers").click()
    expect(app.main.get_by_role("combobox", name="Model").locator(":checked")).to_have_text("PRE-4AO")
    expect(app.main.get_by_role("definition").get_by_text("7 V", exact=True)).to_be_visible()
    app.main.get_by_role("row", name="#7 · DCON").get_by_role("button", name="Values").click()
    app.see("Last values of #7")


def test_pasted_hex_becomes_a_description(visit):
    app = visit()
    app.press("Listen", "Paste hex…")
    app.type("Requests and answers", "Dear all")
    app.press("Show")
    app.see("no bytes in hex")
    app.type("Requests and answers", "Tx: 01 04 00 00 00 02 71 CB\nRx: 01 04 04 43 66 33 34 1B 38")
    app.press("Show")
    expect(app.register("input 0")).to_contain_text("230.2")
    app.choose("Model", "SDM120")
    expect(app.main.get_by_role("definition")).to_contain_text("230.2")
    app.type("input 0: Name", "Voltage")
    app.press("Make a description", "Save the description")
    app.see("Device 1 is loaded")
