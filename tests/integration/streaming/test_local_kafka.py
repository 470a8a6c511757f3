import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.integration.streaming.processes import survivors
from turnout.streaming.local import KafkaUnavailable
from turnout.streaming.local.jars import find_java, kafka_jars

HOLD_A_BROKER = """
import time
from turnout.streaming.local import LocalKafka
with LocalKafka() as broker:
    print(broker.folder, flush=True)
    time.sleep(300)
"""


@pytest.mark.kafka
def test_the_broker_listens_on_loopback_alone_and_ends_with_a_killed_parent():
    with subprocess.Popen([sys.executable, "-c", HOLD_A_BROKER], stdout=subprocess.PIPE) as parent:
        try:
            folder = Path(parent.stdout.readline().decode().strip())
            children = psutil.Process(parent.pid).children(recursive=True)
            sockets = [socket for child in children for socket in child.net_connections()]
        finally:
            parent.kill()
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert not survivors(children)
    assert not folder.exists()


def test_an_old_java_is_named_with_what_to_install(tmp_path, monkeypatch):
    fake_program(tmp_path / "java", "echo 'openjdk version \"1.8.0_402\"' >&2")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with pytest.raises(KafkaUnavailable, match=r"is Java 8\. .*apt install"):
        find_java()


def test_a_failed_download_says_why_and_leaves_nothing_in_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("TURNOUT_CACHE_DIR", str(tmp_path / "cache"))
    with pytest.raises(KafkaUnavailable, match="Maven was not found"):
        kafka_jars(print)
    fake_program(tmp_path / "mvn", "echo '[ERROR] No route to host'; exit 1")
    with pytest.raises(KafkaUnavailable, match="No route to host"):
        kafka_jars(print)
    assert not list((tmp_path / "cache").iterdir())


def fake_program(path, script):
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
