"""Speed on a timed wire and in the page. `scripts/bench` runs it; `docs/performance.md` explains it."""

import contextlib
import ctypes
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from playwright.sync_api import Playwright, sync_playwright

from support.browser import SITE, chromium, hosted
from support.companion import module, running, site_file
from support.workspace import Workspace

RUNS = 3
READS = 300
MODELS = ["PRE-4AO", "WAD-AO16-ECO", "RIO-AO6", "PRE-8AI", "PRE-8TI", "WAD-AO6-BUS"]

# The order in which a line-by-line sweep takes the rates, for one parity after another.
SWEPT_RATES = [9600, 115200, 19200, 38400, 57600, 4800, 2400]
PLACEMENTS = [
    (1, 9600, "none"), (1, 19200, "even"), (1, 2400, "none"), (1, 57600, "odd"),
    (3, 19200, "none"), (5, 38400, "even"), (10, 4800, "odd"),
    (247, 9600, "none"), (100, 115200, "none"), (20, 9600, "even"),
]  # fmt: skip

FIND = """async () => { const began = performance.now(); busbench.scan({});
    while (!(await busbench.modules()).length) await new Promise(wake => setTimeout(wake, 10));
    return performance.now() - began }"""

SLOW_OPENING = """delay => { const open = SerialPort.prototype.open;
    if (delay) SerialPort.prototype.open = async function (options) {
        await new Promise(wake => setTimeout(wake, delay));
        return open.call(this, options) } }"""

# Long frames are reported from 50 ms on, and so are the tasks in them.
WATCH_LONG_TASKS = """() => { window.longTasks = []; window.observer?.disconnect();
    window.observer = new PerformanceObserver(
        list => longTasks.push(...list.getEntries().map(task => task.duration)));
    observer.observe({type: "longtask"}) }"""

SCROLL_TO_THE_END = """const main = document.querySelector("main"), timer = setInterval(() => {
    const before = main.scrollTop;
    main.scrollTop += 100;
    if (main.scrollTop == before) clearInterval(timer) }, 50)"""


@contextlib.contextmanager
def page(playwright: Playwright, port: str | None = None) -> Iterator[Workspace]:
    with hosted(SITE) as url, chromium(playwright, url, port) as context:
        app = Workspace(context.pages[0])
        app.page.goto(url)
        app.see("Try the simulator")
        if port:
            app.page.evaluate("busbench.connect({source: 'serial'})")
        time.sleep(2)  # A browser that has just started is busy with itself.
        yield app


@contextlib.contextmanager
def wire(modules: list[str], adapter: str) -> Iterator[str]:
    with site_file(modules) as path, running("simulate", path, "--adapter", adapter) as port:
        yield port


def with_libmodbus(port: str, baud: int, timeout: float, work: Callable[[Any], None]) -> float:
    """The median seconds of `work`, which is given a function that reads registers."""
    library = ctypes.CDLL("libmodbus.so.5")
    library.modbus_new_rtu.restype = ctypes.c_void_p
    master = ctypes.c_void_p(library.modbus_new_rtu(port.encode(), baud, ord("N"), 8, 1))
    if library.modbus_connect(master):
        raise OSError(f"libmodbus cannot open {port}")
    library.modbus_set_response_timeout(master, 0, int(timeout * 1e6))
    registers, times = ctypes.create_string_buffer(250), []

    def read(address: int, start: int, count: int) -> bool:
        library.modbus_set_slave(master, address)
        return bool(library.modbus_read_registers(master, start, count, registers) == count)

    for _ in range(RUNS):
        began = time.perf_counter()
        work(read)
        times.append(time.perf_counter() - began)
    library.modbus_close(master)
    library.modbus_free(master)
    return statistics.median(times)


def timeout_at(baud: int) -> float:
    """The request's own 8 characters, then 3.5 characters and 24 ms."""
    return 115 / baud + 0.024


def in_page(app: Workspace, statements: str, before: str = "") -> float:
    """The median seconds of JavaScript `statements`."""
    timed = f"const began = performance.now(); {statements}; return performance.now() - began"
    times: list[float] = [app.page.evaluate(f"async () => {{ {before}; {timed} }}") for _ in range(RUNS)]
    return statistics.median(times) / 1000


def sweep(playwright: Playwright, baud: int) -> None:
    def plain_sweep(read: Any) -> None:
        for address in range(1, 248):
            read(address, 0, 2)

    fitted = [("WAD-AO16-ECO", 1), ("WAD-AO6-BUS", 2), ("RIO-AO6", 120), ("PRE-4AO", 247)]
    options = f"{{protocols: ['modbus'], bauds: [{baud}], parities: ['none'], addresses: [1, 247]}}"
    with wire([module(model, address, baud) for model, address in fitted], "ftdi") as port:
        theirs = with_libmodbus(port, baud, timeout_at(baud), plain_sweep)
        with page(playwright, port) as app:
            scan = f"if ((await busbench.scan({options})).length != 4) throw Error('a module was missed')"
            ours = in_page(app, scan, before="await busbench.connect({source: 'serial'})")
    print(f"Sweep at {baud}: {ours:.2f} s, libmodbus {theirs:.2f} s, ratio {ours / theirs:.2f}")


def lone_module(playwright: Playwright) -> None:
    cases = {
        "a factory-set PRE": module("PRE-4AO", 1, 115200),
        "AKON at 4800 8N1": module("WAD-STEP-BUS", 88, 4800),
        "AKON on ObjectNet at 56000 8O1, the last of its lines": module(
            "WAD-AO-BUS", 201, 56000, "objectnet", "odd"
        ),
    }
    for name, fitted in cases.items():
        with wire([fitted], "ftdi") as port, page(playwright, port) as app:
            print(f"Lone module, {name}: {time_to_find(app, 0):.2f} s")


def time_to_find(app: Workspace, reopening_ms: int) -> float:
    """Seconds until the first device is listed, with nothing known."""
    app.page.workers[0].evaluate(SLOW_OPENING, reopening_ms)
    milliseconds: float = app.page.evaluate(FIND)
    return milliseconds / 1000


def finding(playwright: Playwright) -> None:
    def plain_probes(read: Any) -> None:
        for address in range(100, 120):
            read(address, 0, 2)

    lines = [(baud, parity) for parity in ("none", "even", "odd") for baud in SWEPT_RATES]
    with wire([module("PRE-4AO", 1, 9600)], "ftdi") as port:
        each = {baud: with_libmodbus(port, baud, timeout_at(baud), plain_probes) / 20 for baud in SWEPT_RATES}
    for reopening_ms in (0, 100):
        times = []
        for address, baud, parity in PLACEMENTS:
            with (
                wire([module("PRE-4AO", address, baud, parity=parity)], "ftdi") as port,
                page(playwright, port) as app,
            ):
                ours = time_to_find(app, reopening_ms)
            before = lines[: lines.index((baud, parity))]
            theirs = sum(247 * each[rate] + reopening_ms / 1000 for rate, _ in before) + address * each[baud]
            times.append((ours, theirs))
            place = f"#{address} at {baud} {parity}, +{reopening_ms} ms to reopen"
            print(f"Finding {place}: {ours:.1f} s, libmodbus {theirs:.1f} s")
        ours, theirs = (statistics.mean(own) for own in zip(*times, strict=True))
        print(f"Their mean: {ours:.1f} s, libmodbus {theirs:.1f} s")


def quick_pass(playwright: Playwright) -> None:
    with wire([], "ftdi") as port, page(playwright, port) as app:
        began = time.perf_counter()
        app.page.evaluate("() => { busbench.scan({}) }")
        while not app.page.get_by_text("Unlikely places").count():
            time.sleep(1)
        print(f"The whole quick pass on an empty bus: {time.perf_counter() - began:.0f} s")


def poll(playwright: Playwright) -> None:
    def plain_reads(read: Any) -> None:
        for _ in range(READS):
            if not read(1, 0x4001, 32):
                raise OSError("libmodbus got no answer")
            time.sleep(0.00175)

    with wire([module("WAD-AO16-ECO", 1, 115200)], "fast") as port:
        theirs = with_libmodbus(port, 115200, 0.5, plain_reads)
        with page(playwright, port) as app:
            before = f"""const keys = {[f"ch{channel}.output" for channel in range(1, 17)]};
                const {{id}} = await busbench.add({{protocol: 'modbus', address: 1, baud: 115200}})"""
            ours = in_page(app, f"for (let i = 0; i < {READS}; i++) await busbench.read(id, keys)", before)
    ours, theirs = 1000 * ours / READS, 1000 * theirs / READS
    print(f"Reading 16 floats: {ours:.1f} ms, libmodbus {theirs:.1f} ms, ratio {ours / theirs:.2f}")


def report_long_tasks(app: Workspace, name: str, seconds: int, meanwhile: str = "") -> None:
    """`meanwhile` is JavaScript that starts the work to be watched."""
    app.page.evaluate(WATCH_LONG_TASKS)
    app.page.evaluate(f"() => {{ {meanwhile} }}")
    time.sleep(seconds)
    tasks = app.page.evaluate("longTasks")
    print(f"{name}, {seconds} s: {len(tasks)} main-thread tasks over 50 ms {tasks or ''}")


def open_site(app: Workspace, path: Path, last_address: int) -> float:
    app.press("Site")
    app.page.get_by_label("Open a file…").wait_for(state="attached")
    shown = f"""() => {{ window.shown = new Promise(done => {{
        addEventListener("change", () => window.began = performance.now(), true);
        new MutationObserver(() => document.body.textContent.includes("#{last_address} ·")
            && requestAnimationFrame(() => setTimeout(() => done(performance.now() - began))))
            .observe(document.body, {{childList: true, subtree: true}}) }}) }}"""
    app.page.evaluate(shown)
    app.page.get_by_label("Open a file…").set_input_files(path)
    return float(app.page.evaluate("shown"))


def crowded_bus(playwright: Playwright) -> None:
    modules = [module(MODELS[address % len(MODELS)], address, 115200) for address in range(1, 128)]
    with site_file(modules) as path, page(playwright) as app:
        open_site(app, path, 127)
        app.press("Run as the simulator")
        app.page.get_by_role("complementary").get_by_text("#127 ·").wait_for(timeout=60_000)
        app.take_control()
        report_long_tasks(app, "The Overview of 127 modules, at rest", 15)
        report_long_tasks(app, "The same, scrolled from end to end", 15, SCROLL_TO_THE_END)
        app.press("Help")
        report_long_tasks(app, "The same, opened from another screen", 3, "location.hash = '/overview'")
        app.press("Traffic")
        report_long_tasks(app, "The same, traffic open", 15)
        app.press("Traffic", "Trends", "New trend…")
        for tick in app.dialog.get_by_role("group").first.get_by_role("checkbox").all()[:16]:
            tick.check()
        app.press("Start recording")
        time.sleep(60)  # Until the plot is as full as it ever gets.
        report_long_tasks(app, "The same bus, plotting 16 channels at 10 Hz", 15)


def large_site(playwright: Playwright) -> None:
    with page(playwright) as app:
        backup: str = app.page.evaluate("""async () => { await busbench.connect({source: "simulator"});
            const added = await busbench.add({protocol: "modbus", address: 3, baud: 115200});
            return busbench.backup(added.id) }""")
        rio = backup[backup.index("[[module]]") : backup.index("[end]")]
        modules = [rio.replace("address = 3", f"address = {address}") for address in range(1, 256)]
        with site_file(modules) as path:
            print(f"Opening a site of 255 RIO-AO6 in the page: {open_site(app, path, 255):.0f} ms")


if __name__ == "__main__":
    with sync_playwright() as instance:
        for rate in (9600, 115200):
            sweep(instance, rate)
        for benchmark in (lone_module, finding, quick_pass, poll, crowded_bus, large_site):
            benchmark(instance)
