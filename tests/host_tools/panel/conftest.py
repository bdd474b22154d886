import http.client
import json
import shutil
import socket
from contextlib import closing
from urllib.parse import urlsplit

import pytest

_OTHER_ADDRESS = "127.0.0.2"  # it takes a token, and still never leaves this machine
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.*",
]


class Client:
    """Sends requests to a panel, both valid ones and ones that it must refuse."""

    def __init__(self, url):
        self.address = urlsplit(url)
        self.cursor = {}
        self.values = {}
        self.frames = []

    def send(self, method, path, body=None, **headers):
        with closing(http.client.HTTPConnection(self.address.netloc, timeout=20)) as connection:
            headers = {name.replace("_", "-"): text for name, text in headers.items()}
            connection.request(method, path, body, {"Content-Type": "application/json"} | headers)
            response = connection.getresponse()
            response.body = response.read()
            return response

    def ask(self, question, **fields):
        return json.loads(self.send("POST", f"/api/{question}", json.dumps(fields)).body)

    def look(self, **fields):
        news = self.ask("changes", **self.cursor, **fields)
        self.cursor = news["cursor"]
        self.values |= {name: tuple(entry) for name, entry in news["values"].items()}
        self.frames += news["frames"]
        return news


@pytest.fixture
def client():
    return Client


@pytest.fixture
def other_address():
    try:
        socket.create_server((_OTHER_ADDRESS, 0)).close()
    except OSError:
        pytest.skip(f"this system has no {_OTHER_ADDRESS}")
    return f"{_OTHER_ADDRESS}:0"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=15_000)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        with closing(chromium):
            yield chromium


@pytest.fixture
def visit(browser, cleanup):
    """Opens a panel. An error in its scripts, or a request to another host, fails the test."""

    def visit(url, **options):
        options = {"viewport": {"width": 1280, "height": 900}} | options
        page = cleanup.enter_context(closing(browser.new_context(**options))).new_page()
        origin = f"http://{urlsplit(url).netloc}/"
        trouble = []
        page.on("pageerror", trouble.append)
        page.on("request", lambda sent: sent.url.startswith(origin) or trouble.append(sent.url))
        cleanup.callback(lambda: trouble and pytest.fail(str(trouble)))
        page.goto(url)
        page.wait_for_selector("body[data-link=live]")
        return page

    return visit
