"""A walk through every screen and dialog."""

from collections.abc import Iterator

from playwright.sync_api import expect

from .browser import ROOT
from .workspace import Workspace


def tour(app: Workspace) -> Iterator[str]:
    """Yields each screen's name while it is shown."""

    def dialog(name: str, *buttons: str, shows: str = "") -> Iterator[str]:
        app.press(*buttons)
        expect(app.dialog).to_contain_text(shows)
        yield name
        app.press("Close")

    yield "welcome"
    app.start_simulator()
    expect(app.section("PRE-4AO")).to_contain_text("2.500V")
    yield "overview"
    app.open("PRE-4AO")
    yield "read-only"
    app.take_control()
    app.choose("Channel 0: Range", "4..20 mA")
    app.type("Channel 1: Safe value", "50")
    app.drive(1, "21")
    yield "settings"
    app.press("Discard")
    with_menu = app.button("Modules and connection").is_visible()
    if with_menu:
        app.press("Modules and connection")
        yield "menu"
    for name, button in [("narrow", "Narrow…"), ("add", "Add…"), ("preferences", "Preferences")]:
        yield from dialog(name, button)
    yield from dialog("coverage", "What is covered", shows="Modbus ASCII")
    yield from dialog("all-safe", "All outputs safe", shows="channel 0")
    yield from dialog("handover", "Disconnect")
    if with_menu:
        app.press("Modules and connection")
    app.press("Patterns")
    app.main.get_by_role("checkbox", name="Channel 1").check()
    app.choose("Shape", "Sine")
    app.press("Start")
    yield "patterns"

    app.press("Trends", "New trend…")
    for module, channel in [("PRE-4AO", 0), ("PRE-4AO", 1), ("PRE-8AI", 2), ("PRE-8TI", 0)]:
        app.dialog.get_by_role("group", name=module).get_by_role(
            "checkbox", name=f"Channel {channel}"
        ).check()
    yield "trend-picker"
    app.press("Start recording", "Module")
    for name, button in [("traffic", "Traffic"), ("health", "Bus health"), ("simulator", "Simulator")]:
        app.press(button)
        yield name
    app.press("Simulator")
    for model in ("WAD-AO16-ECO", "WAD-STEP-BUS", "PRE-8AI", "WAD-AO-BUS"):
        app.open(model)
        yield model.lower()
    app.open("WAD-AO16-ECO")
    app.main.get_by_role("textbox", name="Order code").first.fill("8x09, 8x96")
    app.press("Use this code")
    app.type("Channel 2: Safe value", "3")
    yield "eco"
    yield from dialog("save", "Save to flash", shows="Apply and save")
    app.press("Apply")
    app.see("Applied.")
    app.press("Simulator", "Cycle the power", "Simulator")
    app.see("was lost before being saved")
    yield "lost"
    app.press("Overview")
    app.button("Drive", app.section("PRE-4AO")).first.click()
    yield "overview-driving"
    app.open("WAD-AO-BUS")
    app.press("Details")
    yield "details"
    app.press("Check this unit", "Start the check")
    app.see("not settled")
    yield "unit-check"
    app.press("Trends")
    app.see("At the cursor")
    yield "trends"

    app.open("RIO-AO6")
    app.press("Settings")
    yield "rio"
    yield from dialog("re-address", "Re-address…")
    app.press("Calibration")
    yield "calibration"
    app.choose("Channel 1: measured by", "PRE-8AI #7, Channel 1 (-20..20 mA)")
    app.type("Points", "0; 100")
    app.press("Start loop check")
    app.see("Loop check certificate")
    yield "certificate"
    yield from dialog("particulars", "Edit details…")
    app.press("Back", "Calibration", "Start calibration", "Read the virtual meter")
    expect(app.main.get_by_role("textbox", name="Reading")).not_to_have_value("")
    app.press("Enter")
    app.see("set to 8.000 mA")
    yield "guide"
    app.press("Cancel and put back", "Records")
    yield "records"

    app.press("Site")
    app.page.get_by_label("Open a file…").set_input_files(ROOT / "samples/site-v1.toml")
    app.press("Compare with the bus")
    app.see("not in the file")
    yield "site"
    app.button("Edit…").first.click()
    yield from dialog("site-editor", shows="Safe value")
    app.button("Replace module…").first.click()
    app.dialog.get_by_role("combobox", name="Spare").select_option(index=1)
    yield from dialog("replace", shows="In the file")
    app.press("Print")
    yield "report"
    app.press("Console", "Send")
    app.see("ASCII")
    yield "console"
    app.press("Other devices")
    app.page.get_by_label("Load a description…").set_input_files(ROOT / "samples/description-v1.toml")
    app.see("in scans")
    yield "devices"
    yield from dialog("paste", "Paste a list…")
    app.meet("PZEM-016", 40, "Tells its name")
    app.type("To", "20")
    yield "unknown"
    app.press("Explore")
    app.type("holding 1: Name", "Alarm")
    app.main.get_by_role("heading", name="Explore its registers").evaluate("title => title.scrollIntoView()")
    yield "explorer"
    app.press("Make a description", "More about this value")
    yield "editor"
    app.press("Cancel")
    app.page.get_by_label("Import a register list…").set_input_files(ROOT / "samples/registers.xlsx")
    app.choose("Live values from", app.main.get_by_role("option", name="PZEM-016").inner_text())
    app.answer("Input (function 4)", "From 1")
    app.see("230 V")
    yield "import"
    app.answer("It divides the raw number")
    app.press("Mend line 5")
    yield "import-rows"
    app.press("Cancel")
    app.sleep()
    app.open("PRE-4AO")
    app.see("nothing shows that it is still the same unit")
    yield "was-away"
    yield from dialog("unit-question", "Allow writes…", shows="Yes, the same unit")
    app.take_control()
    app.press("Help")
    app.page.get_by_role("button", name="message").click()
    yield "help"
    app.overhear()
    app.press("Listen")
    app.see("keeps asking #99")
    yield "listen"
    app.press("Paste hex…")
    app.type("Requests and answers", "01 04 00 00 00 02 71 CB 01 04 04 43 66 33 34 1B 38")
    app.press("Show")
    app.choose("Model", "SDM120")
    expect(app.main.get_by_role("definition")).to_be_visible()
    yield "recording"
