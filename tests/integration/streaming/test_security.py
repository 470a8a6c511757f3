"""Every kind of client against a broker that demands TLS, a client certificate and SCRAM."""

import json
import subprocess
import threading
import time
from base64 import b64encode, urlsafe_b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import rigged, until, with_last_tick
from tests.tools import require_tool
from tests.unit.streaming.samples import redirection_problem
from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.topics import LOG
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import BrokerUnreachable
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings

pytestmark = pytest.mark.kafka

PASSWORD = "a-password-for-this-test"


def make_certificate(folder, name):
    """Self-signed, and so its own authority. The file holds the key too."""
    path = folder / f"{name}.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -keyout -"
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [require_tool("openssl"), *request.split(), *subject]
    path.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    return path


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secrets")
    certificate, password = make_certificate(folder, "turnout"), folder / "password"
    password.write_text(f"{PASSWORD}\n")
    login = "org.apache.kafka.common.security.scram.ScramLoginModule required"
    properties = {
        "listener.security.protocol.map": "CLIENTS:SASL_SSL,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.clients.oauthbearer.sasl.jaas.config": (
            "org.apache.kafka.common.security.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";'
        ),
        "sasl.mechanism.inter.broker.protocol": "SCRAM-SHA-512",
        "listener.name.clients.scram-sha-512.sasl.jaas.config": (
            f'{login} username="turnout" password="{PASSWORD}";'
        ),
        "listener.name.clients.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(certificate),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(certificate),
    }
    user = ["--add-scram", f"SCRAM-SHA-512=[name=turnout,password={PASSWORD}]"]
    with LocalKafka(properties=properties, format_options=user) as broker:
        yield {
            "broker": broker.address,
            "security_protocol": "SASL_SSL",
            "tls_ca_file": certificate,
            "tls_cert_file": certificate,
            "sasl_username": "turnout",
            "sasl_password_file": password,
        }


async def test_every_service_works_over_tls_and_scram_and_logs_no_password(secured, tmp_path):
    railway = corridors(areas=1, hours=1)
    events = reports(railway)
    async with rigged(KafkaSettings(**secured), railway, tmp_path, log_level="debug") as rig:
        detector, *others = (rig.start(name) for name in ("detector", "redirection", "gateway"))
        await rig.send(with_last_tick(events[:-10]))
        await rig.drain()
        # The next worker knows the count only if the checkpoint was written and read back.
        assert await detector.terminate() == 0
        rig.start()
        await rig.send(events[-10:])
        await rig.drain()
        assert rig.handled == len(events)

        await rig.publisher.publish(SolveRequest(problem=redirection_problem()))
        await until(lambda: any(a.final and a.plan.found for a in rig.of(Answer)), "a plan")
        for service in others:
            await service.ready()
    for service in rig.services:
        assert service.log.read_text()
        assert PASSWORD not in service.log.read_text()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("password", "Authentication failed"),
        ("authority", "certificate verify failed"),
        ("client certificate", "with SASL_SSL"),
        ("protocol", "with PLAINTEXT"),
    ],
)
async def test_a_client_with_a_wrong_setting_is_refused_and_told_why(
    secured, tmp_path, fault, cause
):
    settings = {
        "password": secured | {"sasl_password_file": None, "sasl_password": "not-the-password"},
        "authority": secured | {"tls_ca_file": make_certificate(tmp_path, "another")},
        "client certificate": secured | {"tls_cert_file": None},
        "protocol": {"broker": secured["broker"]},
    }[fault]
    with pytest.raises(BrokerUnreachable, match=cause) as refusal:
        await ensure_topics(KafkaSettings(**settings))
    assert "not-the-password" not in str(refusal.value)


def unsigned_token(life_s):
    """Of the kind that Kafka's own validator for tests accepts."""
    claims = {"sub": "turnout", "iat": time.time() - 600, "exp": time.time() + life_s}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(f"{urlsafe_b64encode(part).decode().rstrip('=')}." for part in parts)


@contextmanager
def token_server():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = self.rfile.read(int(self.headers["Content-Length"]))
            client = f"Basic {b64encode(f'turnout:{PASSWORD}'.encode()).decode()}"
            is_known = self.headers["Authorization"] == client and b"client_credentials" in form
            self.send_response(200 if is_known else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": unsigned_token(600)}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


async def test_a_token_comes_from_a_file_or_a_token_server(secured, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    oauth, file = secured | {"sasl_mechanism": "OAUTHBEARER"}, tmp_path / "token"
    kafka = KafkaSettings(**oauth | {"sasl_password_file": file, "sasl_extensions": "pool=a"})
    file.write_text(unsigned_token(600))
    await ensure_topics(kafka, [LOG])
    file.write_text(unsigned_token(-300))
    with pytest.raises(BrokerUnreachable, match="the token was refused"):
        await ensure_topics(kafka, [LOG])

    with token_server() as url:
        await ensure_topics(KafkaSettings(**oauth, sasl_token_url=url), [LOG])
        stranger = KafkaSettings(**oauth | {"sasl_username": "stranger"}, sasl_token_url=url)
        with pytest.raises(BrokerUnreachable, match="TOKEN_URL: it answered 401"):
            await ensure_topics(stranger, [LOG])
