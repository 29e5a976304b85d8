"""Certificates, and trends that outlast the page."""

import re

from playwright.sync_api import expect


def test_two_channels_go_onto_one_certificate_with_a_reading_taken_again(app):
    app.open("RIO-AO6")
    app.press("Calibration")
    app.main.get_by_role("group", name="Outputs to calibrate").get_by_label("Channel 2").check()
    for label, text in [("Tag", "FV-101"), ("Serial number", "R-77"), ("Ambient", "21 °C, 40 %")]:
        app.type(label, text)
    app.main.get_by_label("Meter's calibration due").fill("2001-01-31")
    app.press("Start calibration")
    app.see("Channel 1 of 2 · Step 1 of 12")
    app.type("Reading", "4,4")
    app.press("Enter")
    app.see("set to 8.000 mA")
    app.press("Take again")
    app.see("set to 4.000 mA")
    for _ in range(2):
        while app.read_the_meter():
            pass
        app.press("Save calibration")
        expect(app.button("Save calibration")).to_be_hidden()

    paper = app.main.locator(".paper")
    for text in ["FV-101", "R-77", "21 °C, 40 %", "Channel 2", "past its own due date"]:
        expect(paper).to_contain_text(text)
    expect(paper).to_contain_text(re.compile(r"SIM-\d{4}-0001"))
    expect(paper).not_to_contain_text("4.4000 mA")
    expect(paper.locator(".verdict")).to_have_text([re.compile("As found.Fail"), re.compile("As left.Pass")])
    expect(paper.locator(".blank")).to_have_count(4)
    app.press("Edit details…")
    app.type("Site", "Boiler house")
    app.press("Keep changes")
    expect(paper).to_contain_text("Boiler house")


def test_a_record_cut_short_after_the_save_says_so_and_has_no_pass(app):
    app.press("Calibration", "Start calibration")
    while app.read_the_meter():
        pass
    app.press("Save calibration")
    app.see("The new calibration is saved, and stays.")
    expect(app.button("Cancel and put back")).to_be_hidden()
    app.press("Stop measuring")
    app.see("Cut short: the calibration was saved")
    expect(app.main.locator(".verdict").last).to_contain_text("No verdict")
    expect(app.main).not_to_contain_text("Pass")


def test_two_loop_checks_share_a_certificate(app):
    app.press("Calibration")
    app.main.get_by_role("group", name="Channels to check").get_by_label("Channel 1").check()
    app.type("Points", "50")
    app.press("Start loop check")
    while app.read_the_meter():
        pass
    app.press("Records")
    expect(app.main.get_by_role("row", name="Loop check")).to_contain_text("0, 1")


def record(app, *values):
    app.press("Trends", "New trend…")
    for module, value in values:
        app.dialog.get_by_role("group", name=module).get_by_role("checkbox", name=value).check()
    app.press("Start recording")


def samples(app):
    return int(re.search(r"(\d+) samples", app.main.inner_text())[1])


def test_a_recording_survives_a_reload_and_is_listed_with_earlier_ones(app):
    record(app, ("PRE-8TI", "Channel 0"))
    expect(app.main).to_contain_text(re.compile(r"Recording · \d\d samples"))
    record(app, ("PRE-8AI", "Channel 2"))
    expect(app.main).to_contain_text(re.compile(r"Recording · [6-9]\d samples"))
    app.page.on("dialog", lambda dialog: dialog.accept())
    before = samples(app)
    app.page.reload()
    listed = app.main.get_by_role("row").filter(has=app.button("Delete"))
    expect(listed).to_have_count(2)
    app.button("Show", listed.filter(has_text="PRE-8AI")).click()
    app.see("Recorded 20")
    assert samples(app) > before - 50
    assert app.download("Save CSV").read_text().count("\n") == samples(app) + 1
    app.button("Delete", listed.filter(has_text="PRE-8TI")).click()
    app.press("Delete")
    expect(listed).to_have_count(1)


def test_a_trend_zooms_and_pans_and_keeps_values_without_a_unit_apart(app):
    app.page.evaluate("""async () => busbench.describe(`busbench_description = 1
        model = "Counts"
        [param.few]
        role = "input"
        modbus = 1
        [param.many]
        role = "input"
        modbus = 2
        [end]`)""")
    app.press("Simulator")
    app.add_simulated("Counts", 40)
    app.press("Simulator")
    app.page.evaluate("""async () =>
        busbench.assign(
            (await busbench.add({protocol: "modbus", address: 40, baud: 115200})).id, "Counts")""")
    record(app, ("Counts", "few"), ("Counts", "many"))
    expect(app.main.get_by_role("img")).to_have_count(2)
    expect(app.main).to_contain_text(re.compile(r"Recording · [89]\d samples"))
    app.press("Stop recording", "everything")
    expect(app.main.locator(".tags .swatch")).to_have_text(["1", "2"])

    axis, area = app.main.locator(".x-axis").first, app.main.locator(".cursor-area").bounding_box()
    y = area["y"] + 30

    def drag(start, end):
        app.page.mouse.move(area["x"] + start * area["width"], y)
        app.page.mouse.down()
        app.page.mouse.move(area["x"] + end * area["width"], y, steps=4)
        app.page.mouse.up()

    def pan():
        app.page.keyboard.down("Shift")
        drag(0.1, 0.9)
        app.page.keyboard.up("Shift")

    expect(app.main.locator(".tags > span").first).to_have_attribute("style", re.compile(r"left: [45]\d"))
    for gesture in (lambda: drag(0.4, 0.9), pan, lambda: app.page.mouse.wheel(0, -500)):
        before = axis.text_content()
        gesture()
        expect(axis).not_to_have_text(before)
