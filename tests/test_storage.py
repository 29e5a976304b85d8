"""What is stored in the browser: shared between tabs, and never lost."""

import json

from playwright.sync_api import expect

from support.workspace import Workspace

METER = """busbench_description = 1
model = "Meter"
[identify]
code = 0x4D58
[param]
code = {{ role = "info", modbus = 100 }}
limit = {{ label = "Limit", role = "setting", scale = {scale}, modbus = 300 }}
[end]
"""
WITH_ITEMS = """([method, values]) => new Promise((resolve, reject) => {
    const opening = indexedDB.open("busbench", 1);
    opening.onerror = reject;
    opening.onsuccess = () => {
        const transaction = opening.result.transaction("items", "readwrite");
        const request = transaction.objectStore("items")[method](...values);
        transaction.oncomplete = () => resolve(request.result);
        opening.result.close();
    };
})"""


def second_tab(app):
    page = app.page.context.new_page()
    page.goto(app.page.url.partition("#")[0])
    return Workspace(page)


def describe(app, scale):
    app.page.evaluate("text => busbench.describe(text)", METER.format(scale=scale))


def rename(app, channel, name):
    app.channel(channel).get_by_role("button", name="Rename").click()
    app.page.keyboard.type(name)
    app.page.keyboard.press("Enter")


def test_a_tab_writes_by_the_scale_that_another_has_mended(app):
    describe(app, 0.01)
    app.press("Simulator")
    app.add_simulated("Meter", 40)
    app.press("Simulator")
    added = app.page.evaluate("busbench.add({protocol: 'modbus', address: 40, baud: 115200})")
    other = second_tab(app)
    other.press("Other devices")
    other.see("Meter")
    describe(other, 0.1)

    app.page.bring_to_front()
    app.page.evaluate("id => busbench.write(id, {limit: 25})", added["id"])
    app.press("Console")
    app.type("Address", "40")
    app.type("Register", "300")
    app.type("Count", "1")
    app.press("Send")
    expect(app.main.get_by_role("row", name="0x00FA")).to_contain_text("250")


def test_names_from_two_tabs_are_both_kept(app):
    other = second_tab(app)
    other.simulate()
    rename(other, 0, "Damper")
    app.page.bring_to_front()
    rename(app, 1, "Valve")
    for tab in (app, other):
        tab.page.bring_to_front()
        for name in ("0 · Damper", "1 · Valve"):
            expect(tab.main.get_by_role("group", name=name)).to_be_visible()


def test_an_unreadable_item_is_reported_and_kept_until_it_is_deleted(visit):
    app = visit()
    app.simulate()
    rename(app, 0, "Damper")
    app.see("0 · Damper")
    # A script's call comes after the name has been stored.
    app.page.evaluate("busbench.disconnect()")
    keys = app.page.evaluate(WITH_ITEMS, ["getAllKeys", []])
    (key,) = (key for key in keys if key.startswith("memo/") and "PRE-4AO" in key)
    damaged = app.page.evaluate(WITH_ITEMS, ["get", [key]])[:-5]
    app.page.evaluate(WITH_ITEMS, ["put", [damaged, key]])

    app.page.goto(app.page.url.partition("#")[0])
    app.simulate()
    app.see(f"cannot be read, and are left as they are: {key}")
    rename(app, 1, "Valve")
    app.see("1 · Valve")
    assert json.loads(app.download("Save unreadable items").read_text()) == {key: damaged}
    app.press("Delete", "Cancel")
    assert app.page.evaluate(WITH_ITEMS, ["get", [key]]) == damaged
    app.press("Delete")
    app.button("Delete", app.dialog).click()
    expect(app.button("Save unreadable items")).to_be_hidden()
    assert app.page.evaluate(WITH_ITEMS, ["get", [key]]) != damaged
