"""Child processes that never outlive their parent, however the parent ends."""

import os
import signal
import socket
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

LOOPBACK = "127.0.0.1"

# `read` returns when the pipe closes, which the kernel sees to even after a kill -9 of the parent.
_WATCHDOG = """
read -r _
kill -TERM "-$1"
for _ in 1 2 3 4 5 6 7 8 9 10; do kill -0 "-$1" || break; sleep 1; done
kill -KILL "-$1"
[ -z "$2" ] || rm -rf -- "$2"
"""


class Child:
    """A command in a process group of its own, so that Ctrl-C reaches the parent alone."""

    def __init__(
        self,
        command: Sequence[str],
        *,
        output: IO[bytes] | int | None = None,
        environment: Mapping[str, str] | None = None,
        scratch: Path | None = None,
        shared_files: Sequence[int] = (),
    ) -> None:
        """`scratch` is a temporary folder to remove if the parent dies before it can."""
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=None if output is None else subprocess.STDOUT,
            pass_fds=shared_files,
            env={**os.environ, **(environment or {})},
            start_new_session=True,
        )
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, "watchdog", str(self.process.pid), str(scratch or "")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def stop(self, grace_s: float = 10) -> int:
        """Ask the process to end, and insist after `grace_s`. Returns its exit code."""
        try:
            self.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(grace_s)
        finally:
            self.kill()
        return self.process.returncode

    def kill(self) -> None:
        """End the process and all that it started, at once."""
        if self._watchdog.returncode is not None:
            return
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._watchdog.kill()
        self._watchdog.communicate()


def free_ports(count: int) -> list[int]:
    """Different ports on loopback that nothing uses at this moment."""
    with ExitStack() as held:
        sockets = [held.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in sockets]


def is_free(port: int) -> bool:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        return False
    return True
