"""Real servers on loopback, each with the means to publish on it, and a link that can be cut."""

import asyncio
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import stomp
from paho.mqtt import publish

from tests.tools import require_tool
from turnout.processes import free_ports

HOST = "127.0.0.1"


@contextmanager
def listening(command, port, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet, **options) as process:
        try:
            deadline = time.monotonic() + 120
            while True:
                with suppress(OSError), socket.create_connection((HOST, port), 1):
                    break
                assert process.poll() is None and time.monotonic() < deadline, command
                time.sleep(0.05)
            yield
        finally:
            process.kill()


class Mosquitto:
    def __init__(self, port, websocket_port):
        self.port, self.websocket_port = port, websocket_port

    def url(self, port, topic):
        return f"mqtt://{HOST}:{port}/{topic}/#"

    def send(self, topic, value):
        publish.single(f"{topic}/trains", value, qos=1, hostname=HOST, port=self.port)


@contextmanager
def mosquitto(folder, anonymous="true"):
    port, websocket_port = free_ports(2)
    (folder / "mosquitto.conf").write_text(
        f"allow_anonymous {anonymous}\nlistener {port} {HOST}\n"
        f"listener {websocket_port} {HOST}\nprotocol websockets\nsocket_domain ipv4\n"
    )
    with listening([require_tool("mosquitto"), "-c", folder / "mosquitto.conf"], websocket_port):
        yield Mosquitto(port, websocket_port)


class ActiveMQ:
    def __init__(self, port):
        self.port = port

    def url(self, port, topic):
        return f"stomp://{HOST}:{port}/topic/{topic}"

    def send(self, topic, value, kind="topic"):
        connection = stomp.Connection12([(HOST, self.port)])
        connection.connect(wait=True)
        connection.send(f"/{kind}/{topic}", value, persistent="true")
        connection.disconnect()
        connection.transport.stop()


@contextmanager
def activemq(folder):
    """Debian's, from its libraries: its start script wants a whole instance's configuration."""
    require_tool("activemq")
    [port] = free_ports(1)
    libraries = Path("/usr/share/activemq/lib")
    command = [
        *(require_tool("java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-Xmx256m"),
        *("-cp", f"{libraries}/*:{libraries}/optional/*"),
        *("org.apache.activemq.console.command.ShellCommand", "start"),
        f"broker:(stomp://{HOST}:{port})?persistent=false&useJmx=false",
    ]
    with listening(command, port, cwd=folder, stdin=subprocess.DEVNULL):
        yield ActiveMQ(port)


@contextmanager
def web_server():
    """Gives `answer` to every request, and keeps each in `requests`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            status, content = server.answers.pop(0) if server.answers else server.answer
            server.requests.append((self.headers, body))
            self.send_response(status)
            self.end_headers()
            self.wfile.write(content)

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((HOST, 0), Handler) as server:
        server.port, server.requests = server.server_port, []
        server.answers, server.answer = [], (200, b"[]")
        server.url = lambda port=server.port, topic="": f"http://{HOST}:{port}/{topic}?key=secret"
        server.send = lambda _, value: setattr(server, "answer", (200, value))
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


def certificate(folder, name):
    """A server's TLS settings with a self-signed certificate, and that certificate's file."""
    key, public = folder / "key.pem", folder / "certificate.pem"
    request = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
    command = [require_tool("openssl"), *request.split(), "-addext", f"subjectAltName=DNS:{name}"]
    subprocess.run([*command, "-keyout", key, "-out", public], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(public, key)
    return context, public


class Link:
    """Passes connections on to a port of the test's own, as a network between them would."""

    def __init__(self, target, tls=None):
        self._target, self._tls, self._ends = target, tls, []
        self.mend()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._join, HOST, 0, ssl=self._tls)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self.cut()
        self._server.close()

    def cut(self):
        self.is_up = False
        while self._ends:
            self._ends.pop().transport.abort()

    def mend(self):
        self.is_up = self.passes_requests = self.passes_answers = True

    async def _join(self, from_client, to_client):
        if not self.is_up:
            return to_client.transport.abort()
        from_server, to_server = await asyncio.open_connection(HOST, self._target)
        self._ends += [to_client, to_server]
        return await asyncio.gather(
            self._pump(from_client, to_server, lambda: self.passes_requests),
            self._pump(from_server, to_client, lambda: self.passes_answers),
        )

    async def _pump(self, reader, writer, passes):
        with suppress(OSError):
            while data := await reader.read(65536):
                if passes():
                    writer.write(data)
        writer.close()
