import csv
import json
import re

from playwright.sync_api import expect


def held(app, model, key):
    script = """async ([model, key]) =>
        (await busbench.read((await busbench.modules()).find(m => m.model == model).id, [key]))[key]"""
    return app.page.evaluate(script, [model, key])


def test_a_calibration_ends_in_a_one_page_certificate(app):
    app.press("Calibration")
    app.type("Technician", "Night shift")
    app.press("Start calibration")
    while app.read_the_meter():
        pass
    app.see("left to save")
    app.press("Save calibration")
    expect(app.button("Save calibration")).to_be_hidden()
    while app.read_the_meter():
        pass
    app.see("Made on the simulator")
    (record,) = json.loads(app.download("Save JSON").read_text())
    assert (record["passed"], record["technician"], len(record["asLeft"])) == (True, "Night shift", 5)
    assert len(re.findall(rb"/Type /Page\b", app.page.pdf(format="A4"))) == 1
    app.page.on("dialog", lambda dialog: dialog.accept())
    app.page.reload()
    app.press("Records")
    expect(app.main.get_by_role("row", name="Calibration")).to_contain_text("Pass")


def test_a_cancelled_calibration_leaves_the_old_codes(app):
    app.open("RIO-AO6")
    app.press("Calibration", "Start calibration")
    app.type("Reading", "0.004")
    app.press("Enter")
    app.see("too far from 4.000 mA")
    while app.read_the_meter():
        pass
    assert held(app, "RIO-AO6", "ch1.code_high") != 54600
    app.press("Cancel and put back")
    app.see("Everything was put back")
    assert [held(app, "RIO-AO6", f"ch1.{key}") for key in ("code_low", "code_high", "output")] == [
        10900,
        54600,
        8,
    ]


def test_a_loop_check_runs_unattended(app):
    app.press("Calibration")
    app.choose("Channel 0: measured by", "PRE-8AI #7, Channel 0 (-10..10 V)")
    app.type("Points", "0; 100")
    app.type("Tolerance", "1")
    app.press("Start loop check")
    app.see("Loop check certificate")
    rows = list(csv.DictReader(app.download("Save CSV").read_text("utf-8-sig").splitlines()))
    assert [(row["Expected"], row["Verdict"]) for row in rows] == [
        ("0", "Pass"),
        ("10", "Pass"),
        ("0", "Pass"),
    ]


def test_a_pattern_is_recorded_as_a_trend_and_made_safe(app):
    app.press("Patterns")
    app.main.get_by_role("checkbox", name="Channel 0").check()
    app.choose("Shape", "Triangle")
    app.type("Period", "2")
    app.press("Start", "Trends", "New trend…")
    app.dialog.get_by_role("group", name="PRE-4AO").get_by_role("checkbox", name="Channel 0").check()
    app.dialog.get_by_role("group", name="PRE-8TI").get_by_role("checkbox", name="Channel 1").check()
    app.press("Start recording")
    expect(app.main).to_contain_text(re.compile(r"[3-9]\d samples"))
    expect(app.main.get_by_role("img")).to_have_count(2)
    app.press("Stop recording", "Preferences")
    app.choose("CSV files", "1,5;2,5 (Ukrainian or Russian Excel)")
    app.press("Close")
    heading, *rows = csv.reader(app.download("Save CSV").read_text("utf-8-sig").splitlines(), delimiter=";")
    levels = [float(row[2].replace(",", ".")) for row in rows if row[2]]
    assert heading[2].endswith("[V]") and 0 <= min(levels) < 3 and 7 < max(levels) <= 10
    app.press("All outputs safe", "Set safe values")
    app.see("No safe value or no known range")
    assert held(app, "PRE-4AO", "ch0.output") == 0


def test_escape_stops_the_motor_from_any_screen_even_read_only(app):
    app.open("WAD-STEP-BUS")
    position = app.main.get_by_role("group", name="Position")
    app.button("Hold to jog ▶").hover()
    app.page.mouse.down()
    expect(position).to_contain_text(re.compile("[1-9]"))
    app.page.mouse.up()
    expect(app.main.get_by_role("group", name="Step frequency")).to_have_text("Step frequency0Hz")
    app.type("Steps", "100 000")
    app.see("The move takes 200.18 s")
    app.press("Move by", "Help")
    app.page.get_by_role("switch").click()
    app.see("The motor is moving")
    app.press("Give up control")
    app.page.keyboard.press("Escape")
    app.open("WAD-STEP-BUS")
    expect(app.main.get_by_role("group", name="Step frequency")).to_have_text("Step frequency0Hz")


def test_a_rio_is_walked_through_its_jumper(app):
    app.press("Re-address…")
    app.type("Address", "2")
    app.press("Change")
    app.see("That address is taken")
    app.type("Address", "21")
    app.choose("Protocol", "DCON")
    app.press("Change")
    app.see("answers at #21 · DCON")
    app.open("RIO-AO6")
    app.press("Re-address…")
    app.type("Address", "30")
    app.press("Fit JP1", "Change")
    app.see("remove JP1, and power it on")
    app.press("Remove JP1", "Look for it")
    app.see("answers at #30 · Modbus")
