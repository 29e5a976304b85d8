"""The page says only what is so, and stray input moves nothing."""

from playwright.sync_api import expect

from support.browser import ROOT


def open_rio_with_an_edit(app):
    app.open("RIO-AO6")
    expect(app.cell(1, "Safe value")).not_to_have_value("")
    app.type("Channel 1: Safe value", "6")


def cycle_the_power(app):
    app.press("Simulator", "Cycle the power", "Simulator")


def test_saving_with_edits_pending_offers_to_apply_them(app):
    open_rio_with_an_edit(app)
    app.press("Save to flash", "Save without them")
    app.see("Saved to flash, without 1 pending change.")
    app.press("Save to flash", "Apply and save")
    app.see("Saved to flash.")
    cycle_the_power(app)
    saved = app.page.evaluate("""async () =>
        busbench.read((await busbench.modules()).find(m => m.address == 3).id, ["ch1.safe_value"])""")
    assert saved == {"ch1.safe_value": 6}


def test_changes_lost_in_a_power_cut_are_named_and_offered_again(app):
    open_rio_with_an_edit(app)
    app.press("Apply")
    app.see("Not saved to flash")
    cycle_the_power(app)
    app.see("1 change was lost before being saved to flash, probably in a power cut: Channel 1: Safe value")
    app.press("Make them pending again", "Apply")
    app.see("Applied.")
    expect(app.cell(1, "Safe value")).to_have_value("6")
    expect(app.page.get_by_text("changes lost")).to_be_hidden()


def test_a_rio_is_replaced_by_a_spare_from_another_address(visit):
    app = visit()
    app.press("Site")
    app.page.get_by_label("Open a file…").set_input_files(ROOT / "samples/site-v1.toml")
    app.press("Run as the simulator")
    app.open("Valves")
    app.take_control()
    app.press("Simulator", "Remove")
    app.add_simulated("RIO-AO6", 77)
    app.press("Simulator", "Site", "Compare with the bus", "Replace module…")
    expect(app.dialog.get_by_role("combobox", name="Spare")).to_contain_text("#77")
    app.dialog.get_by_role("combobox", name="Spare").select_option(index=1)
    app.press("Replace", "Fit JP1", "Change")
    app.see("remove JP1, and power it on")
    app.press("Remove JP1", "Look for it")
    app.see("and that is saved")
    expect(app.page.get_by_role("complementary").get_by_role("button", name="RIO-AO6")).to_have_count(1)
    app.see("Bus healthy")


def test_the_doctor_offers_the_gap_as_a_button(app):
    app.switch_in_simulator("Modules need a rest")
    app.press("Bus health", "Set the gap to 10 ms")
    expect(app.page.get_by_role("textbox", name="Gap, ms")).to_have_value("10")
    app.see("No problem has shown")


def test_the_poll_rate_goes_with_the_adapter(app):
    app.see("Polls a second")
    app.switch_in_simulator("Adapter unplugged")
    expect(app.page.get_by_text("Polls a second")).to_have_count(0)


def test_an_error_stands_beside_its_cause_until_that_is_mended(app):
    app.drive(0, "11")
    note = app.channel(0).get_by_role("alert")
    expect(note).to_contain_text("11 V is outside")
    app.channel(0).get_by_role("textbox").fill("1")
    expect(note).to_be_hidden()

    app.press("Details")
    app.switch_in_simulator("Module unplugged")
    expect(app.channel(0)).to_contain_text("stale")
    app.press("Read again")
    note = app.main.locator("button + .problem-note")
    expect(note).to_contain_text("No answer from #1 · Modbus · 115200 8N1")
    app.switch_in_simulator("Module unplugged", on=False)
    expect(note).to_be_hidden()


def test_no_stray_key_click_or_wheel_makes_a_large_move(app):
    output, slider = app.channel(0), app.channel(0).get_by_role("slider")
    expect(output).to_contain_text("2.500V")
    for key in ("End", "Home"):
        slider.press(key)
    slider.click(position={"x": slider.bounding_box()["width"] - 10, "y": 8})
    slider.hover()
    app.page.mouse.wheel(0, -300)
    slider.press("ArrowRight")
    expect(output).to_contain_text("2.550V")
    app.button("+10 %", output).dblclick(delay=150)
    expect(output).to_contain_text("3.550V")
    app.press("Traffic")
    app.choose("Show", "writes")
    assert app.download("Save CSV").read_text().count("ch0.output") == 2


def test_the_slider_follows_its_thumb(app):
    expect(app.channel(0)).to_contain_text("2.500V")
    box = app.channel(0).get_by_role("slider").bounding_box()
    app.page.mouse.move(box["x"] + 8 + (box["width"] - 16) / 4, box["y"] + 8)
    app.page.mouse.down()
    app.page.mouse.move(box["x"] + box["width"], box["y"] + 8, steps=5)
    app.page.mouse.up()
    expect(app.channel(0)).to_contain_text("10.000V")


def test_a_double_click_does_not_answer_the_question_that_it_raised(app):
    app.page.get_by_role("switch").click()
    app.button("Give up control").dispatch_event("click", {"detail": 2})
    expect(app.dialog).to_be_visible()
    app.press("Cancel")
    expect(app.page.get_by_role("switch")).to_be_checked()
