"""Finds Java, and has Maven fetch Apache Kafka into the user's cache, once."""

import os
import re
import shutil
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable
from pathlib import Path

from turnout.cache import cache_folder
from turnout.errors import InputError
from turnout.processes import Child

KAFKA_VERSION = "4.4.0"
LEAST_JAVA = 17

Progress = Callable[[str], None]

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_POM = f"""<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>turnout</groupId><artifactId>local-kafka</artifactId><version>1</version>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
      <version>{KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>
"""
_INSTALL = (
    "install them with `apt install default-jre-headless maven`, `dnf install maven` or "
    "`brew install maven`"
)


class KafkaUnavailable(InputError):
    """This machine cannot start Kafka. The text says why, and what to install."""


def find_java() -> str:
    """The first Java that is new enough: JAVA_HOME's, or else the one on the path."""
    home = os.environ.get("JAVA_HOME")
    found = "Java was not found"
    for java in filter(None, (home and shutil.which(f"{home}/bin/java"), shutil.which("java"))):
        banner = subprocess.run([java, "-version"], capture_output=True, text=True, check=False)
        if version := re.search(r'version "(?:1\.)?(\d+)', banner.stderr + banner.stdout):
            if int(version[1]) >= LEAST_JAVA:
                return java
            found = f"{java} is Java {version[1]}"
    raise KafkaUnavailable(
        f"{found}. A local Kafka needs Java {LEAST_JAVA} or later, and Maven: {_INSTALL}."
    )


def kafka_jars(progress: Progress) -> Path:
    """The folder of Kafka's jars. It appears whole or not at all, whoever else is fetching it."""
    jars = cache_folder() / f"kafka-{KAFKA_VERSION}"
    if jars.is_dir():
        return jars
    maven = shutil.which("mvn")
    if maven is None:
        raise KafkaUnavailable(
            f"Maven was not found. A local Kafka needs Java, and Maven to fetch it: {_INSTALL}."
        )
    try:
        jars.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="fetching-", dir=jars.parent) as scratch:
            _fetch(maven, Path(scratch), progress).rename(jars)
    except OSError as error:
        if not jars.is_dir():
            raise KafkaUnavailable(
                f"cannot write {jars}: {error.strerror}. Set TURNOUT_CACHE_DIR to another folder."
            ) from None
    return jars


def _fetch(maven: str, scratch: Path, progress: Progress) -> Path:
    doing = f"Fetching Apache Kafka {KAFKA_VERSION} with Maven, this once"
    progress(doing)
    pom, jars = scratch / "pom.xml", scratch / "jars"
    pom.write_text(_POM)
    options = ["-DincludeScope=runtime", f"-DoutputDirectory={jars}", "--strict-checksums"]
    child = Child([maven, "-B", "-f", str(pom), _COPY, *options], output=subprocess.PIPE)
    assert child.process.stdout is not None
    last_lines: deque[str] = deque(maxlen=30)
    files = 0
    try:
        with child.process.stdout as output:
            for line in output:
                last_lines.append(line.decode(errors="replace").strip())
                if b"Downloaded from" in line and (files := files + 1) % 50 == 0:
                    progress(f"{doing} ({files} files so far)")
        failed = child.process.wait()
    finally:
        child.kill()
    if failed:
        cause = next((line for line in last_lines if "ERROR" in line), " ".join(last_lines))
        raise KafkaUnavailable(f"Maven could not fetch Kafka: {cause:.400}")
    return jars
