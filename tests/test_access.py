import re

import pytest
from playwright.sync_api import expect

from support.browser import ROOT
from support.tour import tour

AXE = (ROOT / "node_modules/axe-core/axe.min.js").read_text()
SERIOUS = """axe.run({preload: false}).then(result => result.violations
    .filter(rule => ["serious", "critical"].includes(rule.impact))
    .map(rule => `${rule.id}: ${rule.nodes[0].html}`))"""


def test_no_screen_has_a_serious_violation_in_either_theme(visit):
    app = visit()
    app.page.evaluate(AXE + ";0")
    violations = {}
    for screen in tour(app):
        for theme in ("dark", "light"):
            app.page.emulate_media(color_scheme=theme)
            if found := app.page.evaluate(SERIOUS):
                violations[screen, theme] = found
    assert violations == {}


def tab_to(app, target):
    expect(target).to_be_visible()
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return
        app.page.keyboard.press("Tab")
    raise AssertionError(f"Tab never reaches {target}")


def test_the_main_job_works_from_the_keyboard(visit):
    app = visit()
    steps = [
        (app.button("Try the simulator"), ["Enter"]),
        (app.page.get_by_role("switch"), ["Space"]),
        (app.button("PRE-4AO", app.main), ["Enter"]),
        (app.cell(2, "Range"), ["ArrowDown", "0"]),
        (app.button("Apply"), ["Enter"]),
        (app.channel(3).get_by_role("textbox"), ["5", "Enter"]),
    ]
    for target, keys in steps:
        tab_to(app, target)
        for key in keys:
            app.page.keyboard.press(key)
    expect(app.channel(3)).to_contain_text("5.000V")
    tab_to(app, app.channel(3).get_by_role("slider"))
    app.page.keyboard.press("PageUp")
    expect(app.channel(3)).to_contain_text("6.000V")


@pytest.mark.parametrize("locale", ["uk-UA", "ru-RU"])
def test_the_language_follows_the_browser_down_to_labels_and_errors(visit, locale):
    app = visit(locale=locale)
    expect(app.page.locator("html")).to_have_attribute("lang", locale[:2])
    app.page.evaluate("""async () => {
        await busbench.connect({source: "simulator"});
        await busbench.add({protocol: "modbus", address: 1, baud: 115200});
        await busbench.control(true) }""")
    entry = app.main.get_by_role("group").first.get_by_role("textbox")
    entry.fill("99")
    entry.press("Enter")
    expect(app.main.get_by_role("alert")).to_contain_text(re.compile("[а-я]{3}.*99 V"))
    assert set(re.findall(r"\b[a-z]{4,}", app.main.inner_text())) == set()
