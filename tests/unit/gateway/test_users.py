"""Named users, by their own tokens and by a trusted proxy's header."""

import httpx
import pytest

from tests.unit.gateway.running import running_gateway
from tests.unit.gateway.scenes import story
from turnout.errors import InputError
from turnout_gateway import GatewaySettings

TOKEN = "night-0123456789abcdef"
USERS = f"""format_version = 1
[users."Natt Å"]
token = "{TOKEN}"
rights = ["decide"]
"""
PROXY = {"user_header": "X-User", "trusted_proxies": "127.0.0.0/8"}


@pytest.fixture
def users(tmp_path):
    def write(text):
        (tmp_path / "users.toml").write_text(text, encoding="utf-8")
        return tmp_path / "users.toml"

    return write


def test_a_user_signs_with_their_own_name_whatever_they_claim(users):
    with (
        running_gateway(*story(), users_file=users(USERS)) as gateway,
        httpx.Client(base_url=gateway.url, headers={"Authorization": f"Bearer {TOKEN}"}) as http,
    ):
        assert http.get("/api/overview").json()["user"] == "Natt Å"
        http.post("/api/decisions", json={"plan": "plan-r1", "action": "accept", "by": "Day"})
        http.post("/api/notes", json={"text": "x", "by": "Day"})
        assert [event.by for event in gateway.bus.published] == ["Natt Å"] * 2
        assert http.post("/api/events", json=[]).status_code == 403
        assert httpx.get(f"{gateway.url}/api/overview").status_code == 401


def caller(gateway, *headers):
    response = httpx.get(f"{gateway.url}/api/overview", headers=list(headers))
    return response.is_success and (response.json()["user"], response.json()["rights"])


def test_a_trusted_proxy_names_its_users(users):
    with running_gateway(users_file=users(USERS), **PROXY) as gateway:
        forwarded = "X-Forwarded-For", "192.0.2.1"
        named = caller(gateway, ("X-User", "Natt Å".encode()), forwarded)
        assert named == ("Natt Å", ["read", "decide"])
        assert caller(gateway, ("X-User", "Guest")) == ("Guest", ["read"])
        assert not caller(gateway)
        assert not caller(gateway, ("X-User", "x" * 101))
        assert not caller(gateway, ("X-User", "Guest"), ("X-User", "Guest"))


def test_the_header_counts_for_nothing_from_another_address():
    with running_gateway(**PROXY | {"trusted_proxies": "192.0.2.1"}) as gateway:
        assert not caller(gateway, ("X-User", "Guest"))
        assert not caller(gateway, ("X-User", "Guest"), ("X-Forwarded-For", "192.0.2.1"))


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (USERS.replace(TOKEN, "short"), {}, "users.Natt Å.token: a token is at least 16"),
        (USERS.replace("token =", "tokn ="), {}, "users.Natt Å.tokn: Extra inputs"),
        (USERS.replace("decide", "rule"), {}, "users.Natt Å.rights.0: Input should be"),
        (USERS.replace("token =", "#"), {}, "Natt Å has no token, and no proxy"),
        (USERS.replace("= 1", "= 2"), {}, "format_version"),
        ("", {}, "users: Field required"),
        (USERS, {"read_token": TOKEN}, "must differ"),
        (USERS, {"user_header": "X-User"}, "set both"),
    ],
)
def test_a_mistake_is_named_and_no_token_is_shown(users, text, settings, message):
    with pytest.raises(InputError, match=message) as refusal:
        GatewaySettings(users_file=users(text), **settings).tokens()
    assert TOKEN not in str(refusal.value)
