import pytest

from turnout.errors import InputError
from turnout.observability.logs import configure_logs
from turnout.streaming.settings import KafkaSettings

SASL = {"broker": "localhost:9092", "security_protocol": "sasl_ssl", "sasl_username": "turnout"}


def test_a_flag_overrides_its_variable_only_when_given(monkeypatch):
    monkeypatch.setenv("TURNOUT_BROKER", "a:1, b:2")
    assert KafkaSettings.load(broker=None).broker == "a:1,b:2"
    assert KafkaSettings.load(broker="c:3").broker == "c:3"


def test_a_password_may_come_from_a_file(tmp_path):
    (tmp_path / "password").write_text("s3cret\n")
    kafka = KafkaSettings.load(**SASL, sasl_password_file=tmp_path / "password")
    assert kafka.client_options()["sasl_plain_password"] == "s3cret"


def test_a_child_process_gets_the_same_settings(monkeypatch):
    kafka = KafkaSettings.load(**SASL, sasl_password="s3cret", topic_prefix="ore.")
    for name, value in kafka.environment().items():
        monkeypatch.setenv(name, value)
    assert KafkaSettings.load() == kafka
    assert "s3cret" not in repr(kafka)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"broker": "localhost"}, "--broker: write the broker as HOST:PORT"),
        ({"broker": "me:s3cret@localhost:9092"}, "HOST:PORT"),
        ({"sasl_username": "me", "sasl_password": "s3cret"}, "need TURNOUT_SECURITY_PROTOCOL"),
        ({"security_protocol": "SASL_SSL", "sasl_password": "s3cret"}, "TURNOUT_SASL_USERNAME"),
        ({"tls_ca_file": "ca.pem"}, "need TURNOUT_SECURITY_PROTOCOL"),
        ({**SASL, "sasl_password_file": "nowhere"}, "nowhere: cannot read the password"),
        ({**SASL, "sasl_password": "s3cret", "tls_ca_file": "nowhere"}, "nowhere: no PEM"),
    ],
)
def test_a_bad_setting_is_named_and_the_password_is_not(flags, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        KafkaSettings.load(**flags).client_options()
    assert "s3cret" not in str(refusal.value)


def test_a_bad_variable_is_named(monkeypatch):
    monkeypatch.setenv("TURNOUT_BROKER", "localhost")
    with pytest.raises(InputError, match="TURNOUT_BROKER: write the broker"):
        KafkaSettings.load()
    monkeypatch.setenv("TURNOUT_LOG_LEVEL", "loud")
    with pytest.raises(InputError, match="TURNOUT_LOG_LEVEL: 'loud' is none of debug, info"):
        configure_logs("test")
