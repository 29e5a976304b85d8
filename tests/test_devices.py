"""Other makers' devices: their lists, the explorer, the editor and the library."""

from playwright.sync_api import expect

from support.browser import ROOT

SAMPLES = ROOT / "samples"


def option(app, label):
    return app.main.locator(".option").filter(has=app.page.get_by_role("radio", name=label))


def test_a_register_list_is_imported_and_drives_a_device(app, tmp_path):
    register_list = tmp_path / "Meter.csv"
    european = (SAMPLES / "registers.csv").read_text().replace(",", ";").replace(".", ",")
    register_list.write_bytes(f"Лічильник\n\n{european}".replace("\n", "\r\n").encode("cp1251"))
    app.press("Other devices")
    app.page.get_by_label("Import a register list…").set_input_files(register_list)
    app.press("Import")
    app.see("Answer the open questions first")
    app.answer("As 4xxxx and 3xxxx", "It multiplies the raw number", "ABCD (3210): high word first")
    expect(app.main.get_by_role("row", name="Температура")).to_contain_text("input 4")
    app.press("Import")
    app.see("Meter is loaded")

    app.press("Simulator")
    app.add_simulated("Meter", 40)
    app.press("Simulator", "Add…")
    app.type("Address", "40")
    app.press("Add")
    app.see("matches no description")
    app.press("Use this description")
    app.type("Alarm level", "-7,5 A")
    app.press("Apply")
    expect(app.dialog).to_contain_text("Is this really a Meter?")
    app.press("Allow writes")
    app.see("Applied.")
    app.press("Console")
    app.type("Register", "11")
    app.type("Count", "1")
    app.press("Send")
    expect(app.main.get_by_role("row", name="0xFFF1")).to_contain_text("-15")


def test_a_workbook_is_imported_with_live_values_under_each_answer(app):
    app.meet("PZEM-016", 40)
    app.button("Other devices", app.main).click()
    app.page.get_by_label("Import a register list…").set_input_files(SAMPLES / "registers.xlsx")
    expect(app.page.get_by_role("combobox", name="Sheet").locator(":checked")).to_have_text("Registers")
    app.answer("Input (function 4)", "It divides the raw number")
    expect(option(app, "From 1")).to_contain_text("Voltage230 V")
    expect(option(app, "From 0")).to_contain_text("Voltage150 V")
    app.answer("From 1")
    expect(option(app, "CDAB")).to_contain_text("Current1.5 A")
    app.answer("CDAB (1032): low word first")
    app.main.get_by_role("group", name="“PF”").get_by_role("combobox").select_option(label="u16")

    app.main.get_by_role("checkbox", name="Only rows that are left out").check()
    app.main.get_by_role("button", name="Mend line").click()
    app.type("column 3", "10")
    app.see("Taken: 7 · waiting: 0 · left out: 0")
    app.type("Model", "Cheap meter")
    app.press("Import")
    expect(app.main.get_by_role("heading", name="Cheap meter", level=2)).to_be_visible()
    expect(app.main.get_by_role("group", name="Power factor")).to_contain_text("0.93")
    expect(app.main.get_by_role("group", name="Energy")).to_contain_text("7970Wh")


def test_a_pasted_list_with_no_heading_is_mapped_by_hand(visit):
    app = visit()
    app.press("Other devices", "Paste a list…")
    app.type("Rows copied", "7\t100\t<b>Flow</b>\t5\n8\t101\tHead\t2\n9\t102\tSpare one\t1")
    app.press("Show")
    app.choose("Column 1", "(not used)")
    app.choose("Column 2", "Address")
    app.choose("Column 4", "Scale")
    app.answer("From 1", "Holding (function 3)", "It divides the raw number")
    expect(app.main.get_by_role("row", name="<b>Flow</b>")).to_contain_text("holding 99 · u16 × 0.2")
    app.press("Mend line 3", "Leave it out", "Help", "Other devices", "Import")
    expect(app.main.get_by_role("row", name="Pasted list")).to_contain_text("2")
    assert "register = 100" in app.download("Save").read_text()


def test_a_doubtful_code_page_is_asked_about(visit, tmp_path):
    path = tmp_path / "list.csv"
    path.write_bytes("name;address;unit\nT;1;µs\nÜ;2;V\n".encode("cp1252"))
    app = visit()
    app.press("Other devices")
    app.page.get_by_label("Import a register list…").set_input_files(path)
    app.answer("1251")
    expect(app.main.get_by_role("cell", name="Ь")).to_be_visible()
    app.answer("1252")
    expect(app.main.get_by_role("cell", name="Ü")).to_be_visible()


def test_an_unknown_device_is_explored_into_a_working_description(app):
    app.meet("Waveshare Analog Output 8CH (B)", 40, "Tells its name (43/14, 17)", "Four registers at a time")
    expect(app.main.get_by_role("definition").first).to_contain_text("Waveshare")
    app.type("To", "40")
    app.press("Explore")
    app.see("Found: holding 0–7.")
    app.type("holding 2: Name", "Valve")
    app.type("holding 2: Scale", "0,001")
    app.type("holding 2: Unit", "V")
    assert "holding,2,0,u16,0,V,Valve" in app.download("Save CSV").read_text()

    app.press("Make a description")
    app.choose("Valve: Use", "Live output")
    app.press("Save the description")
    app.see("An output needs")
    app.type("Valve: Lowest", "0")
    app.type("Valve: Highest", "8")
    app.press("Save the description", "Allow writes…", "Allow writes")
    valve = app.main.get_by_role("group", name="Valve")
    valve.get_by_role("textbox").fill("9")
    app.press("Set")
    app.see("9 V is outside 0..8 V.")
    valve.get_by_role("textbox").fill("4.5")
    app.press("Set", "Simulator")
    expect(app.page.locator(".meter").nth(2)).to_contain_text("4.5")

    app.press("Simulator", "Other devices", "Edit")
    app.type("Valve: Name", "Damper")
    app.press("Save the description", "Module")
    expect(app.main.get_by_role("group", name="Damper")).to_contain_text("4.5")


def test_the_grid_marks_a_change_and_suggests_floats(app):
    app.meet("SDM120", 40, "Reads only in pairs")
    app.type("To", "80")
    app.press("Explore")
    app.see("only in pairs")
    app.main.get_by_role("combobox", name="Registers on show").select_option(index=1)
    voltage = app.register("input 0")
    expect(voltage).to_contain_text("229.7")
    app.press("Simulator")
    app.page.get_by_role("contentinfo").get_by_role("textbox", name="Value").first.fill("100.5")
    expect(voltage).to_have_class("changed")
    expect(voltage).to_contain_text("100.5")


def test_a_likeness_is_offered_and_confirmed(app):
    app.meet("PZEM-016", 40)
    app.press("It is PZEM-016")
    expect(app.main.get_by_role("group", name="Voltage")).to_contain_text("230V")
    app.press("Details")
    app.see("has not been tried on a unit")
    app.see("python-pzem")
