import re

import pytest
from playwright.sync_api import expect

from support import peers


def test_on_the_simulator(visit):
    app = visit()
    app.simulate()
    app.open("PRE-4AO")
    # Channel 0 has a range and a level, so only the lack of control keeps its slider away.
    expect(app.channel(0)).to_contain_text("2.500V")
    expect(app.channel(0).get_by_role("slider")).to_be_hidden()
    app.main_job()
    expect(app.channel(0).get_by_role("slider")).to_be_visible()
    app.press("Simulator")
    app.see("16.0032 mA")
    app.press("Traffic")
    app.choose("Show", "writes")
    app.see("Write holding 55 = 0x3E80 · ch3.output")
    assert "01 06 00 37 3E 80" in app.download("Save CSV").read_text()


def test_through_web_serial_against_pymodbus(visit):
    writes = []
    with peers.on_a_pty(writes) as port:
        app = visit(pty_path=port)
        app.press("Use CP210x 10C4:EA60", "Narrow…")
        for tick in ("Modbus", "115200", "none"):
            app.dialog.get_by_role("checkbox", name=tick, exact=True).check()
        app.dialog.get_by_role("checkbox", name="patient pass").check()
        app.type("Last address", "8")
        app.press("Scan")
        app.see("a read can have an effect")
        app.press("Scan")
        app.see("Scan complete: 1 module")
        assert writes == []
        app.main_job()
        assert writes == [(34, [6]), (55, [4500]), (55, [16000])]


def test_an_eco_is_set_up_saved_and_let_go(app):
    app.open("WAD-AO16-ECO")
    expect(app.main.get_by_role("textbox", name="Watchdog timeout")).to_have_value("0")
    expect(app.channel(1).get_by_role("textbox")).to_be_hidden()
    app.main.get_by_role("textbox", name="Order code").first.fill("WAD-AO16-ECO-8x09, 8x96")
    app.press("Use this code")
    app.button("Drive", app.channel(9)).click()
    app.channel(9).get_by_role("slider").fill("50")
    expect(app.channel(9)).to_contain_text("12.000mA")
    app.type("Channel 1: Safe value", "25 %")
    app.see("No effect while “Watchdog timeout” is 0 s.")
    app.main.get_by_role("checkbox", name="Channel 1: Go to the safe value").check()
    app.type("Watchdog timeout", "5")
    app.press("Apply")
    app.see("Not saved to flash")
    app.press("Save to flash")
    app.see("also stores its present outputs")
    app.press("Save to flash")
    expect(app.page.get_by_text("Not saved to flash")).to_be_hidden()
    app.page.get_by_role("switch").click()
    app.see("channel 1 to 2.5 V")
    app.press("Give up control")
    expect(app.page.get_by_role("switch")).not_to_be_checked()


def test_a_tripped_watchdog_shows_and_is_reset(app):
    app.main.get_by_role("checkbox", name="Watchdog").check()
    app.type("Watchdog timeout", "1")
    app.press("Apply")
    app.see("Applied.")
    app.page.get_by_role("switch").click()
    app.see("After 1 s the watchdog trips")
    app.press("Give up control")
    app.see("Watchdog tripped.")
    app.take_control()
    app.press("Reset the watchdog")
    expect(app.page.get_by_text("Watchdog tripped.")).to_be_hidden()


def test_a_half_typed_value_does_not_follow_to_another_module(app):
    app.open("WAD-AO-BUS")
    app.channel(1).get_by_role("textbox").fill("7")
    app.open("WAD-AO6-BUS")
    expect(app.channel(1).get_by_role("textbox")).to_have_value("")


def test_a_setting_typed_before_the_first_read_is_kept(visit):
    app = visit()
    app.simulate()
    app.press("Simulator")
    unplugged = app.page.get_by_role("checkbox", name="Adapter unplugged")
    unplugged.check()
    app.see("Connection lost")
    # Unlike ranges and watchdogs, this setting is not read until its module is opened.
    app.open("WAD-STEP-BUS")
    field = app.main.get_by_role("textbox", name="Highest frequency")
    field.press_sequentially("1234")
    app.see("Highest frequency: — → 1234 Hz")

    # A real click would take the focus from the field.
    unplugged.dispatch_event("click")
    expect(app.main).to_contain_text(re.compile(r"Highest frequency: \d+ Hz → 1234 Hz"))
    expect(field).to_be_focused()
    expect(field).to_have_value("1234")


def test_typing_offers_apply_and_writes_nothing(app):
    app.open("WAD-AO-BUS")
    app.press("Traffic")
    app.choose("Show", "writes")
    timeout = app.main.get_by_role("textbox", name="Watchdog timeout")
    timeout.fill("12")
    expect(app.button("Apply")).to_be_enabled()
    timeout.press("Enter")
    assert "watchdog.timeout" not in app.download("Save CSV").read_text()
    app.press("Apply")
    app.see("Applied.")
    assert "watchdog.timeout" in app.download("Save CSV").read_text()


def test_a_half_typed_level_outlasts_a_stale_spell(app):
    app.channel(0).get_by_role("textbox").fill("7")
    app.press("Simulator")
    app.page.get_by_role("checkbox", name="Adapter unplugged").check()
    expect(app.channel(0)).to_contain_text("stale")
    app.page.get_by_role("checkbox", name="Adapter unplugged").uncheck()
    expect(app.channel(0)).not_to_contain_text("stale")
    app.take_control()
    expect(app.channel(0).get_by_role("textbox")).to_have_value("7")
    expect(app.channel(0)).to_contain_text("2.500V")


def test_faults_show_in_plain_words(app):
    app.press("Simulator")
    app.page.get_by_role("checkbox", name="No bias").check()
    app.press("Bus health")
    app.see("Fit bias resistors")
    app.press("Simulator")
    app.page.get_by_role("checkbox", name="Adapter unplugged").check()
    expect(app.channel(0)).to_contain_text("stale")
    app.page.get_by_role("checkbox", name="Adapter unplugged").uncheck()
    expect(app.channel(0)).not_to_contain_text("stale")
    expect(app.page.get_by_role("switch")).not_to_be_checked()
    app.page.get_by_role("checkbox", name="Another master").check()
    app.see("Another master is talking")
    app.press("Listen only…", "Listen")
    app.see("Listening only, at 115200 8N1")
    app.press("Traffic")
    app.see("other master →")


def test_text_from_the_user_stays_text(app):
    app.press("Details")
    app.type("Module: Name", "=<img src=x>")
    expect(app.main.get_by_role("heading", name="=<img src=x> (PRE-4AO)")).to_be_visible()
    assert ",'=<img src=x>," in app.download("Save the list as CSV").read_text()


@pytest.mark.parametrize(
    ("before", "explanation"),
    [
        ("delete Navigator.prototype.serial", "This browser has no Web Serial"),
        ("Object.defineProperty(window, 'isSecureContext', {value: false})", "HTTPS or localhost"),
    ],
)
def test_without_web_serial_the_simulator_is_still_offered(visit, before, explanation):
    app = visit(before=before)
    app.see(explanation)
    app.simulate()
    expect(app.channel(0)).to_contain_text(re.compile(r"2\.500V"))
