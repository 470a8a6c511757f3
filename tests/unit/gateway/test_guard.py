import json

import httpx
import pytest

from tests.unit.gateway.running import FakeBus, running_gateway
from tests.unit.gateway.scenes import story
from tests.unit.gateway.test_api import POSITION
from turnout.errors import InputError
from turnout_gateway import Gateway, GatewaySettings
from turnout_gateway.api.document import openapi_json
from turnout_gateway.api.guard import RateLimit

TOKENS = {f"{right}_token": f"{right}-0123456789abcdef" for right in ("read", "publish", "decide")}
JSON = {"Content-Type": "application/json"}


def test_it_refuses_to_listen_beyond_loopback_without_a_token():
    with pytest.raises(InputError, match=r"does not listen on 0\.0\.0\.0 without a token"):
        GatewaySettings(host="0.0.0.0").tokens()
    assert GatewaySettings(host="0.0.0.0", **TOKENS).tokens().keys() == {
        "read",
        "publish",
        "decide",
    }
    assert GatewaySettings().host == "127.0.0.1"


def test_tokens_come_from_variables_and_files_and_are_never_shown(monkeypatch, tmp_path):
    (tmp_path / "token").write_text(f"\ufeff{TOKENS['decide_token']}\r\n", encoding="utf-8")
    monkeypatch.setenv("TURNOUT_READ_TOKEN", TOKENS["read_token"])
    monkeypatch.setenv("TURNOUT_DECIDE_TOKEN_FILE", str(tmp_path / "token"))
    settings = GatewaySettings.load(port=None)
    assert settings.tokens() == {"read": TOKENS["read_token"], "decide": TOKENS["decide_token"]}
    assert "0123456789" not in repr(settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"read_token": "short"}, "TURNOUT_READ_TOKEN: a token is at least 16"),
        ({"read_token": "x" * 16, "decide_token": "x" * 16}, "must differ"),
        ({"read_token": "x" * 16, "read_token_file": "file"}, "not both"),
        ({"decide_token_file": "no-such-file"}, "cannot read no-such-file"),
        ({"port": "eighty"}, "--port: "),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        GatewaySettings.load(**settings).tokens()


def test_an_empty_token_file_does_not_open_the_gateway(tmp_path):
    (tmp_path / "token").touch()
    with pytest.raises(InputError, match="at least 16"):
        GatewaySettings(decide_token_file=tmp_path / "token").tokens()


def test_a_taken_port_is_named(gateway):
    port = httpx.URL(gateway.url).port
    with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{port}"):
        Gateway(GatewaySettings(port=port), FakeBus())


def test_every_route_asks_for_its_own_right():
    routes = [
        (method, path.format(plan_id="plan-r1", letter_id="l1", train_id="77"))
        for path, methods in json.loads(openapi_json())["paths"].items()
        for method in methods
        if path.startswith("/api/")
    ]
    with running_gateway(*story(), **TOKENS) as gateway, httpx.Client(base_url=gateway.url) as http:

        def status(method, path, token):
            headers = {"Authorization": f"Bearer {token}"} if token else {}
            with http.stream(method, path, headers=headers, json={}) as response:
                return response.status_code

        for route in routes:
            admitted = {name for name, token in TOKENS.items() if status(*route, token) != 403}
            if route[0] == "get":
                assert admitted == {"read_token", "decide_token"}, route
            else:
                assert admitted == {"publish_token" if "events" in route[1] else "decide_token"}
            assert status(*route, None) == status(*route, "wrong-0123456789abcdef") == 401
        for path in ("/", "/js/main.js", "/healthz", "/readyz", "/metrics"):
            assert status("get", path, None) == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "other.example", "Origin": "http://other.example"}, 421),
        ({"Content-Type": "text/plain"}, 415),
        ({"Content-Encoding": "gzip"}, 415),
    ],
)
def test_another_sites_page_cannot_post(gateway, http, headers, status):
    body = json.dumps(POSITION)
    assert http.post("/api/events", content=body, headers=JSON | headers).status_code == status
    assert gateway.bus.published == []
    own = {"Origin": gateway.url}
    assert http.post("/api/events", content=body, headers=JSON | own).status_code == 202


def test_listed_names_are_admitted_and_probes_come_by_any():
    with running_gateway(allowed_hosts="Console.example, b.example", **TOKENS) as gateway:

        def status(path, host):
            return httpx.get(gateway.url + path, headers={"Host": host}).status_code

        assert status("/", "console.example:443") == status("/readyz", "other.example") == 200
        assert status("/", "other.example") == 421


def test_the_console_may_load_nothing_from_elsewhere(http):
    policy = http.get("/").headers["content-security-policy"]
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:]}
    assert "default-src 'none'" in policy
    assert sources == {"'self'", "'none'"}


def test_a_large_body_is_refused_whether_or_not_its_size_is_declared():
    with running_gateway(max_body_bytes=1000) as gateway:
        for body in (b" " * 1001, iter([b" " * 600] * 2)):
            response = httpx.post(f"{gateway.url}/api/events", content=body, headers=JSON)
            assert response.status_code == 413
            assert "1,000 bytes" in response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status", "detail"),
    [
        ("[" * 65 + "]" * 65, 400, "nested deeper than the limit of 64 levels"),
        ("[" * 100_000, 400, "nested deeper than the limit of 64 levels"),
        ('{"train": "1",}', 400, "line 1, column 15: not JSON: remove the comma before }"),
        ('{"train": "1", "train": "2"}', 400, "gives the key 'train' twice"),
        ('{"type": "\\ud800"}', 422, "body[0]"),
        (json.dumps([POSITION] * 10_001), 422, "at most 10000 items"),
        ("", 422, "body: Field required"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_body_is_refused_with_the_cause(http, body, status, detail):
    response = http.post("/api/events", content=body, headers=JSON)
    assert response.status_code == status
    assert detail in response.json()["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_body_may_be_a_file_as_windows_saves_it(gateway, http, encoding):
    body = json.dumps(POSITION | {"place": "Laxå"}, ensure_ascii=False).encode(encoding)
    http.post("/api/events", content=body, headers=JSON)
    assert [event.place for event in gateway.bus.published] == ["Laxå"]


def test_the_rate_limit_refills_and_is_for_each_address():
    now = [0.0]
    limit = RateLimit(per_s=2, clock=lambda: now[0])
    assert [limit.admits("a") for _ in range(11)] == [True] * 10 + [False]
    assert limit.admits("b")
    now[0] += 1
    assert [limit.admits("a") for _ in range(3)] == [True, True, False]


def test_too_many_requests_are_refused_but_probes_are_not():
    with running_gateway(max_requests_per_s=0.001) as gateway:
        paths = ("/api/plans", "/api/plans", "/healthz")
        assert [httpx.get(gateway.url + path).status_code for path in paths] == [200, 429, 200]
