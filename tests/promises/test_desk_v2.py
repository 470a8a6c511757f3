"""A file of named users."""

from pathlib import Path

from turnout_gateway.users import Caller, read_users


def test_a_users_file_opens_whole():
    assert read_users(Path(__file__).parent / "v2/desk/users.toml") == [
        Caller(("read", "decide"), "Night desk", "sample-0123456789abcdef"),
        Caller(("read", "publish"), "Control"),
    ]
