"""The gateway in its own process on Kafka, with a synthetic national railway and a day's traffic:
its start and memory, and the time from publishing a position to seeing it in Chromium.

python -m tests.benchmarks.desk
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path

import click
import httpx
import psutil

from tests.benchmarks.calendars import write_national
from tests.benchmarks.console import publishing
from tests.end_to_end.browser import chromium, console
from tests.integration.gateway.running import is_ready
from tests.unit.gateway.running import eventually
from turnout.contracts.feeds import TrainPosition
from turnout.contracts.forecasts import ForecastCall, TrainForecast
from turnout.contracts.heartbeats import Heartbeat
from turnout.processes import Child, free_ports
from turnout.railway import Catalogue, load_railway
from turnout.streaming.local import LocalKafka
from turnout.streaming.settings import KafkaSettings

NOW = datetime(2026, 3, 4, 12, tzinfo=UTC)
_HALF_A_DAY_S = 12 * 3600
_TRAINS_IN_VIEW = """new Set([...document.querySelectorAll("#graph-pane [data-item^=train]")]
  .map((one) => one.dataset.item)).size"""
# A frame has been painted when the one after it begins.
_AWAIT_MOVE = """(train) => {
  const box = document.querySelector("#graph-pane .picture");
  const path = () => box.querySelector(`[data-item="train:${train}"] [data-path=actual]`);
  const before = path().getAttribute("d");
  window.moved = new Promise((done) => new MutationObserver((_, observer) => {
    if (path().getAttribute("d") === before) return;
    observer.disconnect();
    requestAnimationFrame(() => requestAnimationFrame(() => done(Date.now() / 1000)));
  }).observe(box, { childList: true, subtree: true }));
}"""


def traffic(runs):
    """A forecast of each run that has started, and a report from each place that it has left."""
    for run in runs:
        past = [call for call in run.calls if call.departure <= NOW]
        calls = [
            ForecastCall(
                place=call.place,
                arrival=call.arrival,
                departure=call.departure,
                published_arrival=call.arrival,
                published_departure=call.departure,
                state="ahead" if index else "departed",
            )
            for index, call in enumerate(run.calls)
        ]
        name, started = {"train": run.train.id}, run.calls[0].departure
        facts = {"number": run.train.number, "category": run.train.category, "area": "main"}
        yield TrainForecast(**name, **facts, time=started, state="running", calls=calls)
        for call in past:
            yield TrainPosition(**name, time=call.departure, event="departed", place=call.place)


def under_way(runs):
    """For each run that is on a line, its arrival at the next."""
    for run in runs:
        for call, following in zip(run.calls, run.calls[1:], strict=False):
            if call.departure < NOW < following.arrival:
                yield TrainPosition(
                    time=NOW, train=run.train.id, event="arrived", place=following.place
                )


def megabytes(child):
    return psutil.Process(child.process.pid).memory_info().rss / 1e6


@click.command(help=__doc__)
@click.option("--repeats", default=12, show_default=True)
def main(repeats):
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        write_national(folder, 365)
        now = int(NOW.timestamp())
        runs = Catalogue(load_railway(folder)).runs_starting(now - 2 * _HALF_A_DAY_S, now)
        kafka = KafkaSettings(broker=stack.enter_context(LocalKafka()).address)
        [port] = free_ports(1)
        url, began = f"http://127.0.0.1:{port}", time.monotonic()
        options = ["serve", "gateway", "--railway", str(folder), "--port", str(port)]
        command = [sys.executable, "-m", "turnout_cli", *options]
        gateway = Child(command, output=subprocess.DEVNULL, environment=kafka.environment())
        stack.callback(gateway.stop)
        eventually(lambda: is_ready(url))
        print(f"Ready in {time.monotonic() - began:.1f} s, with {megabytes(gateway):.0f} MB")

        publish = stack.enter_context(publishing(kafka))
        publish(Heartbeat(id="benchmark", service="detector", time=NOW))
        events = list(traffic(runs))
        publish(*events)
        http = stack.enter_context(httpx.Client(base_url=f"{url}/api", timeout=60))
        last = next(e for e in reversed(events) if isinstance(e, TrainForecast))
        eventually(lambda: http.get(f"/trains/{last.train}").json()["state"] != "due")
        listed = http.get("/trains").json()["total"]
        print(f"After {len(events):,} events, with {listed:,} trains: {megabytes(gateway):.0f} MB")

        page = stack.enter_context(console(stack.enter_context(chromium()), url, 1920, 1080))
        page.select_option("#territory", "railway")
        page.locator("#graph-pane [data-item]").first.wait_for(state="attached")
        box = page.locator("#graph-pane .picture")
        while page.evaluate(_TRAINS_IN_VIEW) > 500:
            before = box.locator("> svg").get_attribute("data-window")
            box.press("+")
            box.locator(f"> svg:not([data-window='{before}'])").wait_for()
        times = []
        heads = page.locator("#graph-pane [data-item^=train]:has(circle)")
        drawn = set(heads.evaluate_all("all => all.map(one => one.dataset.item.slice(6))"))
        for position in list(under_way([r for r in runs if r.train.id in drawn]))[:repeats]:
            page.evaluate(_AWAIT_MOVE, position.train)
            sent = time.time()
            publish(position)
            times.append(page.evaluate("window.moved") - sent)
        print(
            f"With {page.evaluate(_TRAINS_IN_VIEW)} trains in view, {len(times)} positions were on "
            f"screen in {statistics.median(times):.2f} s (median), at most {max(times):.2f} s"
        )
        print(f"The gateway holds {megabytes(gateway):.0f} MB. Load: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
