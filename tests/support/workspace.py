"""The page as a user sees it: by the words on it."""

import re
from pathlib import Path

from playwright.sync_api import Locator, Page, expect

expect.set_options(timeout=20_000)


class Workspace:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.dialog = page.get_by_role("dialog")
        self.main = page.get_by_role("main")
        # A question about a unit stands above any other dialog.
        topmost = "dialog[open]:not(:has(~ dialog[open]))"
        self.reachable = page.locator(f"{topmost}, .app:not(:has(dialog[open]))")
        page.set_default_timeout(20_000)

    def button(self, name: str, within: Locator | None = None) -> Locator:
        return (within or self.page).get_by_role("button", name=name, exact=True)

    def press(self, *names: str) -> None:
        """Presses buttons in turn: in the dialog, if one is open."""
        for name in names:
            self.button(name, self.reachable).click()

    def see(self, text: str) -> None:
        expect(self.page.get_by_text(text).first).to_be_visible()

    def choose(self, label: str, option: str) -> None:
        self.reachable.get_by_role("combobox", name=label).select_option(label=option)

    def choose_containing(self, label: str, text: str) -> None:
        box = self.reachable.get_by_role("combobox", name=label)
        box.select_option(box.locator("option", has_text=text).first.get_attribute("value"))

    def type(self, label: str, text: str) -> None:
        field = self.reachable.get_by_role("textbox", name=label)
        field.fill(text)
        field.blur()

    def start_simulator(self) -> None:
        """Ends on the Overview."""
        self.press("Try the simulator")
        expect(self.page.get_by_text("Scan complete: 11 modules")).to_be_attached()

    def simulate(self) -> None:
        """Ends on the screen of the PRE-4AO."""
        self.start_simulator()
        self.open("PRE-4AO")

    def switch_in_simulator(self, label: str, on: bool = True) -> None:
        self.press("Simulator")
        self.page.get_by_role("checkbox", name=label).set_checked(on)
        self.press("Simulator")

    def add_simulated(self, model: str, address: int, baud: int = 115200) -> None:
        """The simulator's panel must be open."""
        self.press("Add a module…")
        self.choose("Model", model)
        self.type("Address", str(address))
        self.choose("Rate", str(baud))
        self.press("Add")
        self.see("It is on the simulated bus")

    def meet(self, model: str, address: int, *habits: str) -> None:
        """Puts a device on the simulated bus, and ends on its screen as an unknown one."""
        self.press("Simulator")
        self.add_simulated(model, address, 9600)
        self.choose("Module", f"{model} #{address} · Modbus · 9600 8N1")
        for habit in habits:
            self.page.get_by_role("checkbox", name=habit).check()
        self.press("Simulator")
        if self.button("Modules and connection").is_visible():
            self.press("Modules and connection")
        self.press("Add…")
        self.type("Address", str(address))
        self.choose("Rate", "9600")
        self.press("Add")
        self.see("matches no description")

    def overhear(self) -> None:
        """Has another master run the simulated bus, and listens to it."""
        self.switch_in_simulator("Another master")
        self.press("Listen")
        self.button("Listen only…", self.main).last.click()
        self.press("Listen")

    def replace_dead_module(self, folder: Path, model: str) -> None:
        """Opens Replace for a module at #20, from a file that holds it alone."""
        (folder / "dead.toml").write_text(
            f'busbench_site = 1\n[[module]]\nmodel = "{model}"\naddress = 20\nbaud = 115200\n[end]\n'
        )
        self.press("Site")
        self.page.get_by_label("Open a file…").set_input_files(folder / "dead.toml")
        self.press("Compare with the bus", "Replace module…")

    def answer(self, *options: str) -> None:
        for option in options:
            self.main.get_by_role("radio", name=option).check()

    def read_the_meter(self) -> bool:
        """Answers one question of a procedure truly. False once the review or the end has come."""
        meter, go_on = self.button("Read the virtual meter"), self.button("Go on")
        end = self.button("Save calibration").or_(self.button("Print"))
        expect(meter.or_(go_on).or_(end)).to_be_visible()
        if end.is_visible():
            return False
        question = meter.or_(go_on).element_handle()
        if go_on.is_visible():
            go_on.click()
        else:
            meter.click()
            expect(self.main.get_by_role("textbox", name="Reading")).not_to_have_value("")
            self.press("Enter")
        question.wait_for_element_state("hidden")
        return True

    def take_control(self) -> None:
        self.page.get_by_role("switch", name="Take control").click()
        expect(self.page.get_by_role("switch")).to_be_checked()

    def sleep(self) -> None:
        """Puts the worker's calendar on by a minute, as after a sleep. Control must be on."""
        (worker,) = self.page.workers
        worker.evaluate("() => { const now = Date.now; Date.now = () => now() + 60_000 }")
        self.see("Control has ended, because the computer was asleep.")

    def open(self, model: str, address: int | None = None) -> None:
        name = re.compile(f"{model}.*#{address} " if address else model)
        if self.button("Modules and connection").is_visible():
            self.press("Modules and connection")
        self.page.get_by_role("complementary").get_by_role("button", name=name).click()
        expect(self.main.get_by_role("heading", name=model, level=2)).to_be_visible()

    def section(self, name: str) -> Locator:
        """A module's part of the Overview, scrolled into view."""
        section = self.main.get_by_role("region", name=name, exact=True)
        section.scroll_into_view_if_needed()
        return section

    def register(self, name: str) -> Locator:
        """A row of the register grid, such as `input 0`."""
        return self.main.get_by_role("row").filter(has=self.page.get_by_label(f"{name}: Name", exact=True))

    def cell(self, channel: int, setting: str) -> Locator:
        return self.main.get_by_label(f"Channel {channel}: {setting}", exact=True)

    def channel(self, number: int) -> Locator:
        return self.main.get_by_role("group", name=f"Channel {number}", exact=True)

    def drive(self, number: int, typed: str) -> None:
        self.channel(number).get_by_role("textbox").fill(typed)
        self.button("Set", self.channel(number)).click()

    def download(self, name: str) -> Path:
        with self.page.expect_download() as saved:
            self.press(name)
        return saved.value.path()

    def main_job(self) -> None:
        """Sets channel 3 of the open PRE-4AO to 4..20 mA, and drives it to 4.5 mA and then 16 mA."""
        self.take_control()
        self.choose("Channel 3: Range", "4..20 mA")
        self.see("Channel 3: Range: off → 4..20 mA")
        self.press("Apply")
        expect(self.page.get_by_role("region", name="Pending changes")).to_be_hidden()
        self.drive(3, "21")
        self.see("21 mA is outside 4..20 mA.")
        self.drive(3, "4,5")
        expect(self.channel(3)).to_contain_text("4.500mA")
        self.button("75 %", self.channel(3)).click()
        expect(self.channel(3)).to_contain_text("16.000mA")
