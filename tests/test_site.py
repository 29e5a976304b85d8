from playwright.sync_api import expect

from support.browser import ROOT

SAMPLES = ROOT / "samples"


def test_a_file_is_edited_offline_and_a_dead_module_is_replaced_from_it(visit):
    app = visit()
    app.press("Site")
    app.page.get_by_label("Open a file…").set_input_files(SAMPLES / "site-v1.toml")
    app.button("Edit…", app.main.get_by_role("row", name="Dampers")).click()
    app.type("Channel 0: Safe value", "3,5")
    app.press("Keep changes")
    assert '"ch0.safe_value" = "3.5 V"' in app.download("Save the file").read_text()

    app.press("Run as the simulator")
    app.open("WAD-AO16-ECO")
    app.open("Dampers")
    app.take_control()
    app.press("Simulator", "Remove")
    app.add_simulated("PRE-4AO", 1)
    app.press("Simulator", "Site", "Compare with the bus")
    expect(app.main.get_by_role("row", name="Valves")).to_contain_text("as in the file")
    app.press("Replace module…")
    expect(app.dialog.get_by_role("row", name="Channel 0: Safe value")).to_contain_text("3.5 V")
    app.press("Replace")
    app.see("The spare has taken over at #4")
    expect(app.cell(0, "Safe value")).to_have_value("3.5")
    expect(app.main.get_by_role("heading", name="Dampers (PRE-4AO)")).to_be_visible()
    app.press("Site", "Commissioning report")
    app.see("Closes on 0 V")


def test_a_working_neighbour_is_not_taken_for_the_spare(app, tmp_path):
    app.replace_dead_module(tmp_path, "PRE-4AO")
    app.see("No spare answers")
    expect(app.dialog.get_by_role("combobox", name="Spare")).to_have_value("0")
    expect(app.button("Replace", app.dialog)).to_have_count(0)
    app.choose_containing("Spare", "#1 ")
    app.see("PRE-4AO #1 may be in service")


def test_a_module_that_made_room_for_the_spare_is_asked_back(app, tmp_path):
    app.switch_in_simulator("Module unplugged")
    app.press("Simulator")
    app.add_simulated("PRE-8AI", 1)
    app.press("Simulator")
    app.replace_dead_module(tmp_path, "PRE-8AI")
    app.choose_containing("Spare", "#1 ")
    app.press("Replace")
    app.see("The spare has taken over at #20")
    app.see("has made room for the spare")
    app.press("Site")
    assert '[[absent]]\nmodel = "PRE-4AO"' in app.download("Save the bus").read_text()
    app.see("cannot be put back: Safe value (channels 1, 2, 3, ")
    app.press("Commissioning report")
    expect(app.page.get_by_text("was not on the bus, and is not covered").last).to_be_visible()

    app.press("Back", "Simulator")
    app.choose_containing("Simulated module", "PRE-4AO")
    app.page.get_by_label("Module unplugged").click()
    app.press("Simulator", "Look for it")
    expect(app.page.get_by_text("has made room for the spare")).to_be_hidden()
    saved = app.download("Save the bus").read_text()
    assert (saved.count("[[module]]"), saved.count("[[absent]]")) == (12, 0)


def test_a_channel_is_copied_inside_the_file_editor(visit):
    app = visit()
    app.press("Site")
    app.page.get_by_label("Open a file…").set_input_files(SAMPLES / "site-v1.toml")
    app.button("Edit…", app.main.get_by_role("row", name="Dampers")).click()
    app.type("Channel 0: Safe value", "3,5")
    app.press("Copy channel 0 to others…", "Copy", "Keep changes")
    assert '"ch1.safe_value" = "3.5 V"' in app.download("Save the file").read_text()


def test_channel_settings_are_copied_and_the_history_leads_back(app):
    app.open("RIO-AO6")
    app.choose("Channel 1: Direction", "reverse")
    app.press("Copy channel 1 to others…", "Copy")
    app.see("Channel 6: Direction: direct → reverse")
    app.press("Apply")
    app.see("Applied.")
    app.press("Details", "Compare and go back…")
    expect(app.dialog.get_by_role("row", name="Direction")).to_have_count(6)
    app.press("Restore")
    app.see("Restored and saved.")
    app.press("Settings")
    expect(app.cell(1, "Direction")).to_have_value("0")


def test_a_bad_file_is_refused_with_its_cause(visit, tmp_path):
    app = visit()
    app.press("Site")
    whole = (SAMPLES / "site-v1.toml").read_bytes()
    for content, cause in [(whole[:-7], "The file is cut off"), (bytes(9 << 20), "the limit of 8 MB")]:
        (tmp_path / "site.toml").write_bytes(content)
        app.page.get_by_label("Open a file…").set_input_files(tmp_path / "site.toml")
        app.see(cause)
