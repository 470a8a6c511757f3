"""`turnout demo` as a user runs it, on real Kafka, seen through the console."""

import re
import sys

import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import assert_stays_text, chromium, console
from tests.integration.gateway.running import is_ready
from tests.unit.gateway.running import eventually
from tests.unit.gateway.scenes import HOSTILE, timetable
from turnout.client import Client
from turnout.contracts.base import KINDS
from turnout.processes import Child, free_ports

# A cold machine fetches Kafka and compiles three solvers on the way.
PATIENCE_S = 300


@pytest.fixture
def demo(tmp_path):
    """Starts the demo when called, and gives the console's address and what has been printed."""
    [port] = free_ports(1)
    url, log, children = f"http://127.0.0.1:{port}", tmp_path / "demo.log", []

    def start():
        options = ["--port", str(port), "--speed", "400", "--engine", "highs"]
        with log.open("wb") as output:
            children.append(
                Child([sys.executable, "-m", "turnout_cli", "demo", *options], output=output)
            )
        eventually(lambda: is_ready(url) or not children[0].running, PATIENCE_S)
        return url, log.read_text

    yield start
    for child in children:
        child.stop(grace_s=30)
        print(log.read_text())


@pytest.mark.browser
@pytest.mark.kafka
def test_the_demo_shows_all_four_kinds_of_plan_and_obeys_a_dispatcher(demo):
    with chromium() as browser:
        url, printed = demo()
        with console(browser, url) as page, Client(url) as client:
            page.locator("[data-disruption] h3").first.wait_for(timeout=PATIENCE_S * 1000)

            page.locator(".waiting .plan-row").first.click(timeout=PATIENCE_S * 1000)
            accepted = page.locator("#headline [data-state=proposed]").get_attribute("data-plan")
            page.get_by_role("button", name="Accept").click()
            page.locator(f"#headline [data-plan='{accepted}'][data-state=in_force]").wait_for()

            page.locator(".plan-row", has_text="Timetable").first.click()
            page.locator("#gain .bar").first.wait_for(timeout=PATIENCE_S * 1000)
            page.locator(".picture [data-path=actual]").first.wait_for(state="attached")
            expect(page.locator(".picture [data-now]").first).to_be_visible()

            def solved():
                return {plan.kind: plan for plan in client.plans() if plan.final and plan.gain}

            eventually(lambda: solved().keys() == set(KINDS), PATIENCE_S)
            for plan in solved().values():
                page.goto(f"{url}/#plan={plan.request}")
                marks = page.locator(f".picture [data-plan='{plan.id}'] [data-item]")
                marks.first.wait_for(state="attached")

            hostile = client.what_if(timetable(HOSTILE)[0])
            page.goto(f"{url}/#plan={hostile.request}")
            page.locator(f"#headline [data-plan='{hostile.id}'][data-state=final]").wait_for()
            assert_stays_text(page, HOSTILE)

    assert re.search(r"Kafka: 127\.0\.0\.1:\d+", printed())
    assert f"Console: {url}" in printed()
    assert "without Kafka" not in printed()
