"""Before a write, the page asks whether the unit is the one that the user means."""

import pytest
from playwright.sync_api import expect

# Its word order cannot be read from it, so the user states that.
COUNTER = """busbench_description = 1
model = "Counter"
{identify}
[modbus]
order_from = "word_order"
[param]
code = {{ role = "info", modbus = 100 }}
limit = {{ label = "Limit", role = "setting", modbus = 300 }}
preset = {{ label = "Preset", role = "setting", type = "u32", modbus = 302 }}
[param.word_order]
role = "info"
access = "stated"
until_known = "ask"
choices = {{ 0 = "3210", 1 = "1032" }}
[end]
"""
COUNTER_PLACE = {"protocol": "modbus", "address": 40, "baud": 115200}


def call(app, name, *arguments):
    return app.page.evaluate("([name, arguments_]) => busbench[name](...arguments_)", [name, arguments])


def outcome(app, name, *arguments):
    script = "([name, arguments_]) => busbench[name](...arguments_).then(() => 'done', error => error.code)"
    return app.page.evaluate(script, [name, arguments])


def id_of(app, model):
    return next(module["id"] for module in call(app, "modules") if module["model"] == model)


def writes(app, address):
    """The writes that have been sent to `address`."""
    app.press("Traffic")
    app.choose("Show", "writes")
    rows = app.download("Save CSV").read_text().splitlines()[1:]
    app.press("Traffic")
    return [row for row in rows if f"sent,#{address} ·" in row]


def question(app):
    return app.page.get_by_role("dialog", name="Is this")


def wake_up(app):
    app.sleep()
    app.take_control()
    app.see("nothing shows that it is still the same unit")


def add_counter(app, is_recognised):
    identify = "[identify]\ncode = 0x4D58" if is_recognised else ""
    call(app, "describe", COUNTER.format(identify=identify))
    app.press("Simulator")
    app.add_simulated("Counter", 40)
    app.press("Simulator")
    return call(app, "add", COUNTER_PLACE)["id"]


def swap(app, model, address):
    """Puts a new unit in the place of a simulated one."""
    app.open(model, address)
    app.press("Simulator")
    app.choose_containing("Simulated module", f"{model} #{address} ")
    app.press("Remove")
    app.add_simulated(model, address)
    app.press("Simulator")


def list_again(app, model):
    """Has the page meet the device at #40 afresh, as it does in a new connection."""
    app.open(model, 40)
    app.press("Details", "Remove from the list")
    app.button("Remove from the list", app.dialog).click()
    expect(app.page.get_by_role("complementary").get_by_role("button", name="#40 ·")).to_be_hidden()
    module_id = call(app, "add", COUNTER_PLACE)["id"]
    app.open(model, 40)
    app.press("Settings")
    return module_id


def test_yes_sends_the_write_and_is_asked_once(app):
    wake_up(app)
    app.drive(0, "7")
    expect(question(app)).to_contain_text("PRE-4AO · #1 · Modbus · 115200 8N1")
    expect(question(app)).to_contain_text("It was not heard for a while")
    app.press("Yes, the same unit")
    expect(app.channel(0)).to_contain_text("7.000V")
    expect(app.button("Allow writes…")).to_be_hidden()
    app.drive(0, "8")
    expect(app.channel(0)).to_contain_text("8.000V")
    assert len(writes(app, 1)) == 2


@pytest.mark.parametrize("key", ["Enter", "Escape"])
def test_a_stray_key_cancels_and_the_question_stays(app, key):
    wake_up(app)
    app.drive(0, "7")
    expect(app.button("Cancel", question(app))).to_be_focused()
    app.page.keyboard.press(key)
    expect(question(app)).to_be_hidden()
    expect(app.button("Set", app.channel(0))).to_be_focused()
    app.press("Allow writes…", "Yes, the same unit")
    expect(app.button("Allow writes…")).to_be_hidden()
    assert writes(app, 1) == []


def test_no_writes_nothing_and_drops_the_edits_for_the_other_unit(app):
    app.open("RIO-AO6")
    before = id_of(app, "RIO-AO6")
    app.choose("Channel 1: Direction", "reverse")
    wake_up(app)
    app.press("Apply", "No, another unit")
    app.see("Not sent: the unit was not confirmed.")
    expect(app.main.get_by_role("heading", name="RIO-AO6", level=2)).to_be_visible()
    expect(app.page.get_by_role("region", name="Pending changes")).to_be_hidden()
    assert id_of(app, "RIO-AO6") != before
    assert writes(app, 3) == []


def test_a_slider_is_not_sent_after_the_answer(app):
    wake_up(app)
    expect(app.channel(0)).to_contain_text("2.500V")
    app.channel(0).get_by_role("slider").press("PageUp")
    expect(question(app)).to_contain_text("Your answer moves nothing")
    app.press("Yes, the same unit")
    expect(question(app)).to_be_hidden()
    assert writes(app, 1) == []


def test_a_write_does_not_outlast_control(app):
    wake_up(app)
    app.drive(0, "7")
    expect(question(app)).to_be_visible()
    call(app, "control", False)
    call(app, "control", True)
    app.press("Yes, the same unit")
    app.see("Not sent: a stop or a change of control came")
    assert writes(app, 1) == []


def start_pattern(app):
    app.press("Patterns")
    app.main.get_by_role("checkbox", name="Channel 0").check()
    app.press("Start")


def readdress(app):
    app.press("Re-address…")
    app.type("Address", "21")
    app.press("Change")


def apply_a_range(app):
    app.choose("Channel 3: Range", "4..20 mA")
    app.press("Apply")


def save_to_flash(app):
    app.open("RIO-AO6")
    app.press("Save to flash")


def check_with_a_meter(app):
    app.press("Check this unit", "Start the check", "Go on with a meter", "Go on")


@pytest.mark.parametrize(
    ("start", "then_shown"),
    [
        (apply_a_range, "Applied."),
        (save_to_flash, "Saved to flash."),
        (start_pattern, "Stop 1 pattern"),
        (readdress, "answers at #21"),
        (lambda app: app.press("Calibration", "Start calibration"), "Read the virtual meter"),
        (lambda app: app.press("Calibration", "Start loop check"), "Read the virtual meter"),
        (check_with_a_meter, "Read the virtual meter"),
    ],
    ids=["settings", "command", "pattern", "re-address", "calibration", "loop-check", "unit-check"],
)
def test_other_work_waits_for_the_answer_and_then_goes_ahead(app, start, then_shown):
    wake_up(app)
    start(app)
    expect(question(app)).to_be_visible()
    expect(app.page.get_by_text(then_shown)).to_have_count(0)
    app.press("Yes, the same unit")
    app.see(then_shown)


def test_a_restore_keeps_its_dialog_under_the_question(app):
    apply_a_range(app)
    app.see("Applied.")
    wake_up(app)
    app.press("Details", "Compare and go back…", "Restore", "Cancel")
    app.see("Not sent: the unit was not confirmed.")
    assert call(app, "read", id_of(app, "PRE-4AO"), ["ch3.range"]) == {"ch3.range": "4..20 mA"}
    app.press("Restore", "Yes, the same unit")
    app.see("Restored and saved.")
    assert call(app, "read", id_of(app, "PRE-4AO"), ["ch3.range"]) == {"ch3.range": "off"}


def choose_a_doubtful_spare(app, tmp_path):
    wake_up(app)
    app.replace_dead_module(tmp_path, "PRE-4AO")
    app.choose_containing("Spare", "#1 ")


def test_a_spare_is_asked_about_once_for_its_settings_and_its_address(app, tmp_path):
    choose_a_doubtful_spare(app, tmp_path)
    app.press("Replace", "Yes, the same unit")
    app.see("The spare has taken over at #20")


def test_replace_goes_on_after_a_no_and_asks_for_the_other_unit_back(app, tmp_path):
    choose_a_doubtful_spare(app, tmp_path)
    app.press("Replace", "No, another unit")
    app.see("Not sent: the unit was not confirmed.")
    expect(app.dialog.get_by_role("combobox", name="Spare")).to_have_value("0")
    app.choose_containing("Spare", "#1 ")
    app.press("Replace")
    app.see("The spare has taken over at #20")
    app.see("has made room for the spare")


def test_a_no_closes_the_dialog_of_the_other_unit(app):
    wake_up(app)
    readdress(app)
    app.press("No, another unit")
    app.see("Not sent: the unit was not confirmed.")
    expect(app.dialog).to_have_count(0)
    assert writes(app, 1) == []


def test_a_jog_is_not_sent_after_the_answer(app):
    call(app, "assign", add_counter(app, is_recognised=False), "WAD-STEP-BUS")
    list_again(app, "WAD-STEP-BUS")
    app.button("Hold to jog ▶").hover()
    app.page.mouse.down()
    expect(question(app)).to_contain_text("Your answer moves nothing")
    app.page.mouse.up()
    app.press("Allow writes")
    expect(question(app)).to_be_hidden()
    assert writes(app, 40) == []


def test_a_module_with_a_serial_number_needs_no_question(app):
    wake_up(app)
    app.open("WAD-STEP-BUS")
    app.type("Steps", "5")
    app.press("Move by")
    expect(app.main.get_by_role("group", name="Position")).to_contain_text("5")


def test_a_remembered_model_is_asked_about_again_and_can_be_refused(app):
    call(app, "assign", add_counter(app, is_recognised=False), "Counter")
    list_again(app, "Counter")
    app.see("Nothing is written to it until you allow that.")
    app.type("Limit", "5")
    app.press("Apply")
    expect(question(app)).to_contain_text("Is this really a Counter?")
    app.press("No, another model")
    app.see("matches no description")
    assert writes(app, 40) == []


def test_a_remembered_value_is_asked_about_only_by_a_write_that_needs_it(app):
    call(app, "write", add_counter(app, is_recognised=True), {"word_order": "1032"})
    module_id = list_again(app, "Counter")
    app.type("Limit", "5")
    app.press("Apply")
    app.see("Applied.")
    expect(app.button("Allow writes…")).to_be_hidden()
    app.type("Preset", "70000")
    app.press("Apply")
    expect(question(app)).to_contain_text("were stated earlier for the unit at this place")
    app.press("Yes, the same unit")
    app.see("Applied.")
    assert call(app, "read", module_id, ["preset"]) == {"preset": 70000}


def test_settings_are_put_back_only_into_the_unit_that_was_calibrated(app):
    app.open("RIO-AO6")
    app.press("Calibration", "Start calibration")
    app.see("Read the virtual meter")
    app.page.on("dialog", lambda dialog: dialog.accept())
    app.page.reload()
    app.press("Connect again")
    expect(app.page.get_by_text("Scan complete: 11 modules")).to_be_attached()
    app.take_control()
    for answer in ("Cancel", "No, another unit"):
        app.press("Put back its settings")
        expect(question(app)).to_contain_text("A calibration was cut short at this place")
        app.press(answer)
        app.see("Not sent: the unit was not confirmed.")
    assert writes(app, 3) == []
    app.press("Put back its settings", "Yes, the same unit")
    app.see("The old calibration and settings are back.")


def test_a_script_goes_on_with_an_unchanged_unit(app):
    module_id = id_of(app, "PRE-4AO")
    expect(app.cell(0, "Safe value")).not_to_have_value("")
    wake_up(app)
    assert call(app, "write", module_id, {"ch0.output": 7}) == {"ch0.output": pytest.approx(7, abs=0.01)}
    expect(app.button("Allow writes…")).to_be_hidden()


def test_a_script_is_refused_by_a_unit_with_other_settings_until_it_adds_it(app):
    module_id = id_of(app, "PRE-4AO")
    expect(app.cell(0, "Safe value")).not_to_have_value("")
    swap(app, "PRE-4AO", 1)
    wake_up(app)
    assert outcome(app, "write", module_id, {"ch3.range": "0..5 V"}) == "invalid"
    expect(question(app)).to_be_hidden()
    assert writes(app, 1) == []
    added = call(app, "add", {"protocol": "modbus", "address": 1, "baud": 115200})
    assert outcome(app, "write", added["id"], {"ch3.range": "0..5 V"}) == "done"


def test_a_script_does_not_repeat_a_write_after_control_has_changed(app):
    expect(app.cell(0, "Safe value")).not_to_have_value("")
    wake_up(app)
    code = app.page.evaluate(
        """async id => {
            const writing = busbench.write(id, {"ch0.output": 7}).then(() => "done", error => error.code);
            await busbench.control(true);
            return writing }""",
        id_of(app, "PRE-4AO"),
    )
    assert (code, writes(app, 1)) == ("invalid", [])


def test_a_script_settles_a_chosen_model_by_assigning_it_again(app):
    module_id = call(app, "assign", add_counter(app, is_recognised=False), "Counter")["id"]
    call(app, "write", module_id, {"limit": 5})
    swap(app, "Counter", 40)
    module_id = list_again(app, "Counter")
    assert outcome(app, "write", module_id, {"limit": 6}) == "invalid"
    module_id = call(app, "assign", module_id, "Counter")["id"]
    assert call(app, "write", module_id, {"limit": 6}) == {"limit": 6}


def test_a_script_settles_a_remembered_value_by_stating_it_again(app):
    module_id = add_counter(app, is_recognised=True)
    call(app, "write", module_id, {"limit": 5})
    call(app, "write", module_id, {"word_order": "1032"})
    swap(app, "Counter", 40)
    module_id = list_again(app, "Counter")
    assert outcome(app, "write", module_id, {"preset": 6}) == "invalid"
    call(app, "write", module_id, {"word_order": "1032"})
    assert call(app, "write", module_id, {"preset": 6}) == {"preset": 6}
