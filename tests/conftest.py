import contextlib
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

from support.browser import SITE, chromium, hosted
from support.workspace import Workspace


@pytest.fixture(scope="session")
def playwright():
    with sync_playwright() as instance:
        yield instance


@pytest.fixture(scope="session")
def site():
    with hosted(SITE) as url:
        yield url


@pytest.fixture
def visit(playwright, site):
    """Opens the page. A test fails if it throws, breaks its policy, or contacts another origin."""
    complaints = []
    with contextlib.ExitStack() as browsers:

        def open_page(url=site, before="", may_throw=False, **options):
            def check_origin(request):
                if urlsplit(request.url).netloc != urlsplit(url).netloc:
                    complaints.append(request.url)

            def check_console(message):
                if "Content Security Policy" in message.text:
                    complaints.append(message.text)

            context = browsers.enter_context(chromium(playwright, url, **options))
            context.on("request", check_origin)
            context.on("console", check_console)
            context.on("weberror", lambda error: may_throw or complaints.append(error.error))
            page = context.pages[0]
            page.add_init_script(before or ";")
            page.goto(url)
            page.get_by_role("heading", name="Busbench", exact=True).wait_for()
            return Workspace(page)

        yield open_page
    assert complaints == []


@pytest.fixture
def app(visit):
    """The page, connected to the simulator and in control."""
    workspace = visit()
    workspace.simulate()
    workspace.take_control()
    return workspace
