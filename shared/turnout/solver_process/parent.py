"""The parent's side: start the child, hand it a problem, and replace it when it fails."""

import asyncio
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from pydantic import Field, TypeAdapter
from pydantic_settings import BaseSettings, SettingsConfigDict

from turnout.contracts.events import AnyPlan, SolveRequest
from turnout.solver_process import child
from turnout.solving import Engine

_PLAN: TypeAdapter[AnyPlan] = TypeAdapter(AnyPlan)
_WATCH_EVERY_S = 0.05


class SolverLimits(BaseSettings):
    """Read from `TURNOUT_SOLVER_MEMORY_MB` and `TURNOUT_SOLVER_GRACE_S`."""

    model_config = SettingsConfigDict(env_prefix="TURNOUT_", env_ignore_empty=True)

    solver_memory_mb: int = Field(default=6000, ge=1)
    solver_grace_s: float = Field(default=20, gt=0)
    """A child that runs this long past its time limit or a cancellation has hung."""


class SolverDied(Exception):
    """The child crashed, hung or ran out of memory. Another try may work."""


class SolverFailed(Exception):
    """The solver raised an error. Another try would do the same."""


class PlanRefused(SolverFailed):
    """The checker refused the solver's plan."""


class SolverProcess:
    """Keeps one child, with its kernels loaded, from one solve to the next."""

    def __init__(self, solver_path: str, engine: Engine, limits: SolverLimits) -> None:
        self._solver_path = solver_path
        self._engine = engine
        self._limits = limits
        self._child: asyncio.subprocess.Process | None = None
        self._loaded = False

    @property
    def ready(self) -> bool:
        return self._loaded and self._child is not None and self._child.returncode is None

    async def start(self) -> None:
        """Returns once a child has compiled or loaded its kernels."""
        if self.ready:
            return
        await self.stop()
        ours, theirs = socket.socketpair()
        self._pipe = Connection(ours.detach())
        with theirs:
            arguments = (
                self._solver_path,
                str(theirs.fileno()),
                str(self._limits.solver_memory_mb),
            )
            self._child = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", child.__name__, *arguments),
                stdin=asyncio.subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,  # Ctrl-C is for the parent, which ends the solve in order.
            )
        await self._receive()
        self._loaded = True

    async def stop(self) -> None:
        if self._child is not None:
            with suppress(ProcessLookupError):
                self._child.kill()
            await self._child.wait()
        self._child, self._loaded = None, False

    async def solve(
        self,
        request: SolveRequest,
        on_plan: Callable[[AnyPlan], Awaitable[None]],
        cancelled: Callable[[], bool],
    ) -> AnyPlan:
        """The best checked plan. Once `cancelled()`, the solver is asked for what it has."""
        await self.start()
        given = request.plan and request.plan.model_dump_json()
        job = (request.problem.model_dump_json(), given, request.time_limit_s, self._engine)
        await self._send("solve", job)
        watch = asyncio.create_task(self._watch(request.time_limit_s, cancelled))
        try:
            while (message := await self._receive())[0] == "better":
                await on_plan(_PLAN.validate_json(message[1]))
        except BaseException:
            hung = watch.done()
            await self.stop()  # Else its next plans would pass for those of the next request.
            if hung:
                raise SolverDied("the solver hung, and was killed") from None
            raise
        finally:
            watch.cancel()
        tag, content = message
        if tag == "refused":
            raise PlanRefused(f"the checker refused the solver's plan: {content}")
        if tag == "error":
            raise SolverFailed(content)
        return _PLAN.validate_json(content)

    async def _watch(self, time_limit_s: float, cancelled: Callable[[], bool]) -> None:
        """Passes on a cancellation, and kills a child that does not stop when it should."""
        deadline = time.monotonic() + 1.1 * time_limit_s
        while time.monotonic() < deadline and not cancelled():  # noqa: ASYNC110
            await asyncio.sleep(_WATCH_EVERY_S)
        await self._send("cancel", None)
        await asyncio.sleep(self._limits.solver_grace_s)
        if self._child is not None:
            with suppress(ProcessLookupError):
                self._child.kill()

    async def _send(self, tag: str, content: object) -> None:
        with suppress(OSError):  # `_receive` will find the child dead, and say how it died.
            await asyncio.to_thread(self._pipe.send, (tag, content))

    async def _receive(self) -> tuple[str, str]:
        assert self._child is not None
        try:
            message: tuple[str, str] = await asyncio.to_thread(self._pipe.recv)
        except (EOFError, OSError):
            if (code := await self._child.wait()) == child.OUT_OF_MEMORY:
                limit = f"TURNOUT_SOLVER_MEMORY_MB is {self._limits.solver_memory_mb}"
                raise SolverDied(f"the solver ran out of memory ({limit})") from None
            raise SolverDied(f"the solver crashed with exit code {code}") from None
        return message
