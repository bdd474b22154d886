"""Who may use a panel."""

import json

import pytest

from modtwin import ModtwinError, Twin

CLOSE_DI1 = json.dumps({"op": "set", "values": {"di1": 1}})


@pytest.fixture(scope="module")
def shared():
    with Twin("mv210-202", clock="manual", panel=0) as twin:
        yield twin


@pytest.fixture
def twin(shared):
    shared.set(di1=0)
    return shared


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "[::1]:{}", "LOCALHOST:9"])
def test_its_own_page_may_drive_the_twin(twin, client, host):
    panel = client(twin.panel)
    host = host.format(panel.address.port)
    answer = panel.send("POST", "/api/command", CLOSE_DI1, Host=host, Origin=f"http://{host}")
    assert (answer.status, twin.get("di1")) == (200, 1)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test:{}"},
        {"Host": "other.test:{}", "Origin": "http://other.test:{}"},
        {"Host": "127.0.0.1.other.test"},
        {"Host": "other.test@127.0.0.1"},
        {"Host": "192.0.2.1:{}"},
        {"Origin": "http://other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(twin, client, headers):
    panel = client(twin.panel)
    headers = {name: text.format(panel.address.port) for name, text in headers.items()}
    assert panel.send("GET", "/", **headers).status == 403
    assert panel.send("POST", "/api/command", CLOSE_DI1, **headers).status == 403
    assert twin.get("di1") == 0


def test_what_a_plain_form_can_post_is_refused(twin, client):
    answer = client(twin.panel).send("POST", "/api/command", CLOSE_DI1, Content_Type="text/plain")
    assert (answer.status, twin.get("di1")) == (415, 0)


def test_the_page_cannot_be_framed(twin, client):
    policy = client(twin.panel).send("GET", "/").headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in policy


@pytest.mark.parametrize("path", ["/../server.py", "/%2e%2e/server.py", "/style", "/api/command"])
def test_it_serves_only_the_page(twin, client, path):
    assert client(twin.panel).send("GET", path).status == 404


@pytest.mark.parametrize(
    ("question", "body"),
    [
        ("command", "{"),
        ("command", "[]"),
        ("command", b"\xff"),
        ("command", '{"op": "selftest"}'),
        ("command", '{"op": "set", "values": 3}'),
        ("command", '{"op": "set", "values": {"di1": NaN}}'),
        ("command", '{"op": "set", "device": "gone", "values": {"di1": 1}}'),
        ("changes", '{"version": "x"}'),
        ("changes", '{"watch": 5}'),
    ],
)
def test_a_wrong_question_gets_a_reason_and_changes_nothing(twin, client, question, body):
    panel = client(twin.panel)
    session = panel.ask("describe")["session"]
    answer = panel.send("POST", f"/api/{question}", body)
    assert answer.status == 400 or json.loads(answer.body)["error"]
    assert (twin.get("di1"), panel.ask("describe")["session"]) == (0, session)


def test_on_another_address_it_needs_its_token(start, client, other_address):
    twin = start(panel=other_address)
    panel = client(twin.panel)
    for query in ("", "?token=", "?token=wrong", "?token=%C3%A9"):
        assert panel.send("GET", f"/{query}").status == 403
        assert panel.send("POST", f"/api/command{query}", CLOSE_DI1).status == 403
    assert twin.get("di1") == 0

    cookie = panel.send("GET", f"/?{panel.address.query}").headers["Set-Cookie"].split(";")[0]
    assert panel.send("GET", "/", Cookie=cookie, Host="other.test").status == 403
    assert panel.send("POST", "/api/command", CLOSE_DI1, Cookie=cookie).status == 200
    assert twin.get("di1") == 1


def test_the_token_can_be_chosen_but_not_a_short_one(start, other_address, monkeypatch):
    monkeypatch.setenv("MODTWIN_PANEL_TOKEN", "the-bench-in-hall-2")
    assert start(panel=other_address).panel.endswith("/?token=the-bench-in-hall-2")
    monkeypatch.setenv("MODTWIN_PANEL_TOKEN", "1234")
    with pytest.raises(ModtwinError, match="16 or more"):
        start(panel=other_address)
