"""The console in a real browser, on a gateway whose events the tests choose."""

import re
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import assert_stays_text, chromium, console
from tests.unit.gateway import scenes
from tests.unit.gateway.running import running_gateway, show
from tests.unit.gateway.scenes import HOSTILE, at, disruption, ruling, story, timetable
from tests.unit.gateway.test_board import letter
from turnout.answers import Replies
from turnout.contracts.events import Decision
from turnout.contracts.feeds import ClockTick
from turnout.contracts.heartbeats import Heartbeat
from turnout_gateway.state.services import Services

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def open_console(browser):
    with ExitStack() as stack:

        def start(*events, **settings):
            gateway = stack.enter_context(running_gateway(*events, **settings))
            gateway.board.services = Services(lambda: 0)  # Or a banner would come and move things.
            return gateway, stack.enter_context(console(browser, gateway.url))

        yield start


def window(page):
    return [
        float(edge) for edge in page.locator(".picture > svg").get_attribute("data-window").split()
    ]


def redrawn(page, gesture):
    """The window that the gateway draws after a gesture."""
    before = page.locator(".picture > svg").get_attribute("data-window")
    gesture()
    expect(page.locator(".picture > svg")).not_to_have_attribute("data-window", before)
    return window(page)


def test_it_follows_a_disruption_from_its_start_to_a_plan_in_force(open_console):
    gateway, page = open_console()
    expect(page.get_by_text("No open disruptions")).to_be_visible()
    show(gateway, disruption("d0", severity="minor", text="77 is late"))
    show(gateway, disruption(severity="critical", until=at(52)))
    expect(page.locator(".card h3")).to_have_text(["Y is closed", "77 is late"])
    expect(page.locator(".disruption").first).to_contain_text("▲ Critical08:00 – 08:52")
    events = story()
    for event, state in zip(events, ["Solving", "Improving", "■ Final", "To decide"], strict=True):
        gateway.show(event)
        expect(page.locator(".card:not(.waiting) .plan-row")).to_contain_text(state)
    expect(page.locator("#gain")).to_contain_text("Doing nothing1 hThis plan27 min")
    expect(page.locator("#actions li")).to_have_text(["08:11Hold 4512 at B"])
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#notice")).to_contain_text("Sent")
    assert [(d.plan, d.action) for d in gateway.bus.published] == [("plan-r1", "accept")]
    gateway.show(ruling(events[0], "in_force"))
    expect(page.locator("#notice")).to_have_text("The timetable plan is in force.")
    expect(page.locator("#plan")).to_be_focused()
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)

    # The dispatcher has touched this plan, so a newer one is offered and does not replace it.
    show(gateway, *story("r2", time=at(9)), disruption("d0", revision=2, state="cleared"))
    expect(page.locator(".card h3")).to_have_text(["Y is closed"])
    expect(page.locator("#headline [data-plan=plan-r1]")).to_be_visible()
    page.get_by_role("button", name="Show the newer plan").click()
    expect(page.locator(".picture > svg")).to_have_attribute("data-plan", "plan-r2")


def test_past_actions_of_a_plan_in_force_sink_to_the_end(open_console):
    problem, plan = timetable()
    later = plan.actions[0].replace(time=at(42), text="let 4512 go")
    scene = problem, plan.replace(actions=[*plan.actions, later])
    gateway, page = open_console(disruption(), *story(scene=scene, state="in_force"))
    expect(page.locator("#actions time")).to_have_text(["08:11", "08:42"])
    gateway.show(ClockTick(time=at(20)))
    expect(page.locator("#actions time")).to_have_text(["08:42", "08:11"])
    expect(page.locator("[data-now]")).to_have_text("now 08:20")


def test_the_graph_zooms_pans_and_tells_of_a_train(open_console):
    _, page = open_console(disruption(), *story())
    page.locator("[data-item='train:77'] text").hover()
    expect(page.locator("#tooltip")).to_contain_text("77 (passenger)Y → A")
    start, end, top, bottom = window(page)
    closer = redrawn(page, lambda: page.mouse.wheel(0, -300))
    assert start < closer[0] < closer[1] < end and closer[3] - closer[2] < bottom - top
    page.mouse.move(900, 400)
    page.mouse.down()
    later = redrawn(page, lambda: page.mouse.move(800, 400))
    page.mouse.up()
    assert later[0] - closer[0] == pytest.approx(later[1] - closer[1], abs=0.1)
    assert later[0] > closer[0]
    assert redrawn(page, page.locator("#chart-pane").get_by_label("Reset the view").click) == [
        start,
        end,
        top,
        bottom,
    ]


def test_everything_works_by_keyboard(open_console):
    kinds = [story(scene.__name__, scene()) for scene in scenes.SCENES]
    gateway, page = open_console(disruption(), *(event for events in kinds for event in events))
    expect(page.locator(".picture > svg")).to_be_visible()
    for name in ("rerouting", "locomotive", "timetable"):
        page.keyboard.press("j")
        expect(page.locator(".picture > svg")).to_have_attribute("data-plan", f"plan-{name}")
    page.keyboard.press("g")
    page.keyboard.press("n")
    expect(page.locator("#tooltip")).to_contain_text("Held at B")
    closer = redrawn(page, lambda: page.keyboard.press("+"))
    assert redrawn(page, lambda: page.keyboard.press("ArrowLeft"))[0] < closer[0]
    page.keyboard.press("x")
    page.get_by_role("dialog").wait_for()
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("Sent")
    assert [(d.plan, d.action) for d in gateway.bus.published] == [("plan-timetable", "reject")]


def test_pins_what_ifs_and_csv(open_console):
    events = story()
    gateway, page = open_console(disruption(), *events)
    page.get_by_text("Meets and pins").click()
    page.get_by_label("Pin: 4512 and 77 meet at B").click()
    expect(page.locator("#notice")).to_contain_text("Pinned")
    gateway.show(ruling(events[0], "proposed", pins=gateway.bus.published[0].pins))
    expect(page.get_by_label("Unpin: 4512 and 77 meet at B")).to_be_visible()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as CSV").first.click()
    assert "hold 4512 at B" in download.value.path().read_text(encoding="utf-8-sig")

    page.get_by_text("What if", exact=True).click()
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#headline h2")).to_have_text("What if Y reopens 2 h later")
    gateway.show(Replies(gateway.bus.published[-1]).solved(timetable()[1].replace(objective=9000)))
    expect(page.locator("#gain")).to_contain_text("As things stand27 minWhat-if plan2 h 30 min")
    pictures = page.locator(".picture > svg")
    expect(pictures).to_contain_text(["closed until 08:52", "closed until 10:52"])
    expect(pictures.first).to_have_attribute(
        "data-window", pictures.last.get_attribute("data-window")
    )
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)


def test_names_stay_text_and_dead_letters_can_be_sent_again(open_console):
    broken = letter("l1", HOSTILE.encode())
    events = story(scene=timetable(HOSTILE), area=HOSTILE)
    gateway, page = open_console(disruption(text=HOSTILE, area=HOSTILE), *events, broken)
    page.locator(".picture > svg").wait_for()
    page.keyboard.press("g")
    page.keyboard.press("n")
    expect(page.locator("#tooltip")).to_contain_text(HOSTILE)
    page.get_by_role("button", name="1 unusable").click()
    expect(page.locator("#letter-list code")).to_have_text(HOSTILE)
    assert_stays_text(page, HOSTILE)
    page.get_by_role("button", name="Send again").click()
    expect(page.get_by_role("button", name="Sent again")).to_be_disabled()
    assert gateway.bus.resent == [broken]


def test_banners_tell_of_a_silent_feed_a_lost_broker_and_a_lost_gateway(browser):
    silent = disruption("quiet", type="feed_silent", text="No train positions since 07:30")
    with ExitStack() as first:
        gateway = first.enter_context(running_gateway(silent))
        with console(browser, gateway.url) as page:
            banners = page.get_by_role("alert")
            expect(banners).to_contain_text("No train positions since 07:30")
            gateway.board.set_connected(False)
            expect(banners).to_contain_text("has lost the broker")
            first.close()
            expect(banners).to_contain_text("The gateway does not answer")
            with running_gateway(disruption(), port=httpx.URL(gateway.url).port):
                expect(page.locator(".card h3")).to_have_text(["Y is closed"])
                expect(banners).not_to_contain_text("gateway")


def test_a_reader_signs_in_and_cannot_decide(open_console):
    _, page = open_console(disruption(), *story(), read_token="read-0123456789abcdef")
    for token in ("wrong-0123456789abcdef", "read-0123456789abcdef"):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        if token.startswith("wrong"):
            expect(page.locator("#sign-in-note")).to_have_text(re.compile("does not open"))
    expect(page.locator(".picture > svg")).to_be_visible()
    expect(page.get_by_role("button", name="Report")).to_be_disabled()
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)


def test_a_frozen_detector_ends_live_and_the_second_to_decide_is_told_who_was_first(open_console):
    problem, plan = timetable()
    scene = problem, plan.replace(warnings=[HOSTILE])
    gateway, page = open_console(disruption(), *story(scene=scene, state="proposed"))
    now = [0]
    gateway.board.services = Services(lambda: now[0])
    gateway.show(Heartbeat(id="d", service="detector", time=at(5)))
    expect(page.locator("#link")).to_have_text("● Live")
    expect(page.locator("#warnings")).to_contain_text(HOSTILE)
    gateway.show(Decision(plan="plan-r1", action="reject", by=HOSTILE, if_state="proposed"))
    page.get_by_role("button", name="Accept").click()
    expect(page.locator("#notice")).to_contain_text(f"Not done: {HOSTILE} rejected this plan")
    now[0] = 8
    expect(page.get_by_role("alert")).to_contain_text("The detector is not working")
    page.get_by_role("button", name="Not all is working").click()
    expect(page.get_by_role("dialog")).to_contain_text("Detector✕ Silent for 8 s")
