import asyncio
import signal
import sys

from turnout.processes import Child, free_ports
from turnout_cli.launch import supervisor

SERVICE = """
import sys
from turnout.observability.health import Health, serve_health
health = Health("detector")
health.ready = True
with serve_health(health, "127.0.0.1", int(sys.argv[1])):
    __import__("time").sleep(100)
"""


async def test_a_frozen_service_is_ended_and_started_again(monkeypatch):
    children, said = [], []

    def spawn(self, name, host, port):
        children.append(Child([sys.executable, "-c", SERVICE, str(port)]))
        return children[-1]

    monkeypatch.setattr(supervisor.Supervisor, "_spawn", spawn)
    monkeypatch.setattr(supervisor, "_MOST_MISSES", 1)
    async with supervisor.Supervisor({}, said.append, None) as services, asyncio.timeout(90):
        services.start("detector", free_ports(1)[0])
        watching = asyncio.create_task(services.watch())
        await services.until_ready()
        children[0].process.send_signal(signal.SIGSTOP)
        while len(children) < 2:  # noqa: ASYNC110
            await asyncio.sleep(0.1)
        watching.cancel()
    assert "The detector service is frozen; ending it" in said
    assert children[0].process.returncode == -signal.SIGKILL
