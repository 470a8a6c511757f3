"""From publishing a plan on Kafka to its picture on screen, with the gateway in its own process.

python -m tests.benchmarks.console PROBLEM...
"""

import asyncio
import os
import statistics
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click
import psutil

from tests.end_to_end.browser import chromium, console
from tests.integration.gateway.running import is_ready
from tests.unit.gateway.running import eventually
from turnout.answers import Replies
from turnout.contracts.events import SolveRequest
from turnout.processes import Child, free_ports
from turnout.solving import Budget
from turnout.streaming.local import LocalKafka
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout_cli.problem_files import read_problem

# A frame has been painted when the one after it begins.
_NOTE_PAINTS = """
window.painted = {};
new MutationObserver(() => {
  const svg = document.querySelector(".picture > svg");
  if (!svg?.getAttribute("aria-label").includes("Plan for")) return;
  const afterPaint = () => (painted[svg.dataset.plan] ??= Date.now() / 1000);
  requestAnimationFrame(() => requestAnimationFrame(afterPaint));
}).observe(document.getElementById("pictures"), { childList: true, subtree: true });
"""
_ZOOM = """async () => {
  const box = document.querySelector("#chart-pane .picture");
  const redrawn = new Promise((done) => new MutationObserver(done).observe(box, {childList: true}));
  const start = performance.now();
  box.dispatchEvent(new KeyboardEvent("keydown", { key: "+" }));
  await redrawn;
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  return (performance.now() - start) / 1000;
}"""


@contextmanager
def publishing(kafka):
    """A blocking `publish`. Its loop has a thread, because Playwright has this one's."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()

    def run(work):
        return asyncio.run_coroutine_threadsafe(work, loop).result()

    publisher = run(Publisher(kafka, "benchmark").__aenter__())
    try:
        yield lambda *events: run(publisher.publish(*events))
    finally:
        run(publisher.__aexit__())


def solved(path):
    solver, problem = read_problem(path)
    solver.warm_up()
    return problem, solver.solve_checked(problem, Budget(time_limit_s=3, engine="highs"))


def to_screen_s(page, publish, problem, plan, name, together=False):
    """A solver has to read a request before it answers, and so has the gateway had time to.

    `together` gives it no such head start.
    """
    request = SolveRequest(id=name, problem=problem)
    answer = Replies(request).solved(plan.replace(summary=f"Plan for {name}"))
    if not together:
        publish(request)
        page.locator(f".plan-row[data-request='{name}']").wait_for(state="attached")
    start = time.time()
    publish(*[request] * together, answer)
    read = "id => window.painted[id]"
    while not (painted := page.evaluate(read, answer.id)):
        time.sleep(0.25)
    return painted - start


@click.command(help=__doc__)
@click.argument("problems", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--repeats", default=10, show_default=True)
def main(problems, repeats):
    cases = [(path.name.partition(".")[0], *solved(path)) for path in problems]
    with ExitStack() as stack:
        kafka = KafkaSettings(broker=stack.enter_context(LocalKafka()).address)
        [port] = free_ports(1)
        command = [sys.executable, "-m", "turnout_cli", "serve", "gateway", "--port", str(port)]
        gateway = Child(command, output=subprocess.DEVNULL, environment=kafka.environment())
        stack.callback(gateway.stop)
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: is_ready(url))
        publish = stack.enter_context(publishing(kafka))
        page = stack.enter_context(console(stack.enter_context(chromium()), url, 1920, 1080))
        page.locator("#link:is(.live, .impaired)").wait_for()
        page.evaluate(_NOTE_PAINTS)
        print("| Problem | JSON | To screen, median | Slowest | With its request | Zoom |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        for number, (name, problem, plan) in enumerate(cases):
            names = [f"{number}-{repeat}" for repeat in range(repeats)]
            times = [to_screen_s(page, publish, problem, plan, one) for one in names]
            cold = [to_screen_s(page, publish, problem, plan, f"{n}-t", True) for n in names[:3]]
            zoom = "–"
            if problem.kind != "redirection":
                zoom = f"{statistics.median(page.evaluate(_ZOOM) for _ in range(3)):.2f} s"
                page.locator("#chart-pane .picture").press("0")
            size = (len(problem.model_dump_json()) + len(plan.model_dump_json())) / 1e6
            figures = statistics.median(times), max(times), statistics.median(cold)
            print(f"| {name} | {size:.1f} MB |", *(f"{s:.2f} s |" for s in figures), zoom, "|")
        memory = psutil.Process(gateway.process.pid).memory_info().rss / 2**20
        print(f"\nThe gateway holds {memory:.0f} MiB. Load average: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
