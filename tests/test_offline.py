import shutil

from playwright.sync_api import expect

from support.browser import SITE, chromium, hosted

INSTALLED = """navigator.serviceWorker.controller
    || new Promise(done => navigator.serviceWorker.oncontrollerchange = () => done())"""
LOADED_FROM = "document.querySelector('script').src.split('/').at(-2)"


def test_everything_works_after_the_host_has_gone(visit):
    with hosted(SITE) as url:
        app = visit(url)
        app.page.evaluate(INSTALLED)
        devtools = app.page.context.new_cdp_session(app.page)
        assert devtools.send("Page.getInstallabilityErrors")["installabilityErrors"] == []
        devtools.send("Network.clearBrowserCache")
    app.page.reload()
    app.simulate()
    app.main_job()
    app.press("Help", "Preferences")
    app.choose("Language", "Українська")
    expect(app.page.locator("html")).to_have_attribute("lang", "uk")
    app.press("Обмін")
    assert "Зміст" in app.download("Зберегти CSV").read_text()


def test_a_language_that_cannot_be_loaded_is_named_and_english_stands_in(visit, tmp_path):
    site = shutil.copytree(SITE, tmp_path / "site")
    (words,) = site.glob("app-*/words")
    (words / "uk.txt").unlink()
    with hosted(site) as url:
        app = visit(url, locale="uk-UA")
        app.see("Українська could not be loaded")
        app.press("Dismiss", "Preferences")
        app.choose("Language", "Українська")
        app.see("Українська could not be loaded")
        expect(app.page.locator("html")).to_have_attribute("lang", "en")


def test_without_any_words_the_page_says_so(playwright, tmp_path):
    site = shutil.copytree(SITE, tmp_path / "site")
    (words,) = site.glob("app-*/words")
    (words / "en.txt").write_text("<!doctype html>")
    with hosted(site) as url, chromium(playwright, url) as context:
        context.pages[0].goto(url)
        expect(context.pages[0].get_by_text("words could not be loaded")).to_be_visible()


def test_a_new_version_waits_for_the_user_and_keeps_their_data(visit, tmp_path):
    site = shutil.copytree(SITE, tmp_path / "site")
    (old,) = (folder.name for folder in site.glob("app-*"))
    with hosted(site) as url:
        app = visit(url)
        app.page.evaluate(INSTALLED)
        app.simulate()
        app.press("Details")
        app.type("Module: Name", "Dampers")
        app.take_control()

        (site / old).rename(site / "app-next")
        for name in ("index.html", "service-worker.js"):
            (site / name).write_text((site / name).read_text().replace(old, "app-next"))
        with (site / "service-worker.js").open("a") as script:
            script.write("\n")
        app.page.evaluate("navigator.serviceWorker.ready.then(async r => { await r.update() })")
        expect(app.button("Restart with the new version")).to_be_disabled()
        second_tab = app.page.context.new_page()
        second_tab.goto(url)
        assert second_tab.evaluate(LOADED_FROM) == old
        second_tab.close()

        app.page.get_by_role("switch").click()
        app.press("Give up control", "Restart with the new version")
        app.start_simulator()
        assert app.page.evaluate(LOADED_FROM) == "app-next"
        assert [worker.url for worker in app.page.workers] == [f"{url}app-next/worker.js"]
        app.see("Dampers (PRE-4AO)")


def test_a_panic_in_the_engine_is_shown_with_a_restart(visit):
    app = visit(may_throw=True)
    app.simulate()
    app.page.workers[0].evaluate("setTimeout(() => self.onmessage({data: new Uint8Array()})), 0")
    app.see("Busbench has stopped because of an internal error.")
    assert app.page.evaluate("busbench.modules().catch(error => error.code)") == "disconnected"
    app.button("Restart").click()
    app.simulate()


def test_without_storage_the_page_says_so_before_writing(visit):
    app = visit()
    app.simulate()
    app.take_control()
    app.page.workers[0].evaluate("() => { indexedDB.open = () => { throw new DOMException('full') } }")
    app.choose("Channel 0: Slew rate", "5 %/s")
    app.press("Apply")
    app.see("Nothing has been written.")
    app.press("Write anyway")
    app.see("Applied.")
