"""A real headless Chromium, in which the tests open pages."""

import json
import os
import shutil

import pytest

from deckrun.webpage import rendering


@pytest.fixture(scope="session")
def chromium():
    browser, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (browser and driver):
        (pytest.fail if "DECKRUN_NEEDS_CHROMIUM" in os.environ else pytest.skip)("Chromium is not installed")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = ("headless=new", "no-sandbox", "disable-gpu", "disable-dev-shm-usage")
    for flag in (*flags, "host-resolver-rules=MAP * ~NOTFOUND"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield session


@pytest.fixture
def page(chromium, tmp_path, monkeypatch, request):
    """Opens a file. Afterwards no script has failed, and nothing was asked of the network."""
    from selenium.webdriver.support.wait import WebDriverWait

    # Chromium takes a second to compile the chart library, unless it meets it packed and at the same address again.
    (folder := tmp_path.with_name("pages")).unlink(missing_ok=True)
    folder.symlink_to(tmp_path)
    if not request.node.get_closest_marker("unpacked"):
        monkeypatch.setattr(rendering, "_library", lambda _, library=rendering._library: library(True))

    def open_(file, anchor="", width=1200):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        chromium.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        chromium.get("about:blank")
        chromium.get((folder / file).as_uri() + anchor)
        ready = "return !document.scripts.length || document.body.dataset.ready"
        WebDriverWait(chromium, 60, 0.05).until(lambda _: chromium.execute_script(ready))
        return chromium

    yield open_
    events = [json.loads(entry["message"])["message"] for entry in chromium.get_log("performance")]
    asked = [each["params"]["request"]["url"] for each in events if each["method"] == "Network.requestWillBeSent"]
    assert [url for url in asked if not url.startswith(("file:", "data:", "blob:", "about:", "chrome"))] == []
    assert [entry for entry in chromium.get_log("browser") if entry["level"] == "SEVERE"] == []
