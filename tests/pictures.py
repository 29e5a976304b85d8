"""Takes the manual's pictures on the simulator. `scripts/pictures` runs it."""

from playwright.sync_api import expect, sync_playwright

from support.browser import ROOT, SITE, chromium, hosted
from support.workspace import Workspace

FOLDER = ROOT / "docs/pictures"


def take(app: Workspace, name: str) -> None:
    app.page.mouse.move(0, 0)
    app.page.wait_for_timeout(1000)  # Until the live values are in.
    app.page.screenshot(path=FOLDER / f"{name}.png")


def take_all(app: Workspace) -> None:
    app.start_simulator()
    app.take_control()
    app.open("WAD-AO16-ECO")
    app.main.get_by_role("textbox", name="Order code").first.fill("8x09, 8x96")
    app.press("Use this code")
    for channel, level in [(1, "7.5"), (2, "3"), (9, "12"), (10, "16")]:
        app.drive(channel, level)
    app.open("PRE-4AO")
    take(app, "module")

    app.press("Overview")
    outputs = app.section("PRE-4AO")
    for channel, name in enumerate(["Supply damper", "Heating valve", "Fan bias"]):
        app.button(f"Rename Channel {channel}", outputs).click()
        app.page.keyboard.type(f"{name}\n")
        app.see(name)
    app.page.evaluate("document.activeElement.blur()")
    take(app, "overview")

    app.open("RIO-AO6")
    expect(app.cell(1, "Safe value")).not_to_have_value("")
    for channel, level in [(1, "6"), (2, "12")]:
        app.type(f"Channel {channel}: Safe value", level)
    app.button("Settings").evaluate("tab => tab.closest('.tabbed').scrollIntoView()")
    take(app, "settings")


if __name__ == "__main__":
    with sync_playwright() as playwright, hosted(SITE) as url, chromium(playwright, url) as context:
        context.pages[0].goto(url)
        take_all(Workspace(context.pages[0]))
