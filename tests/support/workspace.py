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
        self.reachable = page.locator("dialog[open], .app:not(:has(dialog[open]))")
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
        self.page.get_by_role("combobox", name=label).select_option(label=option)

    def type(self, label: str, text: str) -> None:
        field = self.reachable.get_by_role("textbox", name=label)
        field.fill(text)
        field.blur()

    def simulate(self) -> None:
        self.press("Try the simulator")
        self.see("Scan complete: 11 modules")

    def take_control(self) -> None:
        self.page.get_by_role("switch", name="Take control").click()
        expect(self.page.get_by_role("switch")).to_be_checked()

    def open(self, model: str, address: int | None = None) -> None:
        name = re.compile(f"{model}.*#{address} " if address else model)
        self.page.get_by_role("complementary").get_by_role("button", name=name).click()
        expect(self.main.get_by_role("heading", name=model)).to_be_visible()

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
        self.press("Channel 3")
        self.choose("Range", "4..20 mA")
        self.see("Channel 3: Range: off → 4..20 mA")
        self.press("Apply")
        expect(self.page.get_by_role("region", name="Pending changes")).to_be_hidden()
        self.drive(3, "21")
        self.see("21 mA is outside 4..20 mA.")
        self.drive(3, "4,5")
        expect(self.channel(3)).to_contain_text("4.500mA")
        self.button("75 %", self.channel(3)).click()
        expect(self.channel(3)).to_contain_text("16.000mA")
