"""A dispatcher's shift in a real browser on the running system: by pointer, and by keyboard."""

import re

import pytest
from playwright.sync_api import expect

from tests.end_to_end.browser import chromium, console
from tests.end_to_end.desk import running_system
from tests.unit.gateway import line
from tests.unit.gateway.line import position
from tests.unit.gateway.scenes import HOSTILE, at
from turnout.client import Client
from turnout.contracts.feeds import ClockTick

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)

TOKEN = "night-0123456789abcdef"
_MIDDLE = """(selector) => {
  const box = [...document.querySelectorAll(selector)].at(-1)?.getBoundingClientRect();
  return box && [box.x + box.width / 2, box.y + box.height / 2];
}"""
REPORTS = {
    "A speed restriction": (
        {"Line or station": "Åby–Berg", "Speed, km/h": "40", "Length, m": "900"},
        "Åby–Berg is restricted to 40 km/h",
    ),
    "A yard is closed": ({"Yard": "Yxby yard", "Until": "2026-03-03 06:00"}, "06:00 on 3 March"),
    "A train has failed, or cannot leave": (
        {"Train": "77", "At": "Dala", "Until": "+30"},
        "Train 77 cannot leave Dala until 08:34",
    ),
    "A train is off the tracks": ({"Train": "77", "At": "Dala"}, "77 is off the tracks at Dala"),
    "A locomotive has failed": ({"Locomotive": "Rc 1"}, "Locomotive Rc 1 has failed"),
    "A path for an extra train": (
        {"Train number": "9903", "From": "Berg", "To": "Cederby"},
        "A path is wanted for 9903 from Berg to Cederby",
    ),
}


class Hands:
    """Works controls by pointer, or by nothing but Tab, Enter and typing."""

    def __init__(self, page, by_keyboard):
        self.page, self.by_keyboard = page, by_keyboard

    def reach(self, control):
        expect(control).to_be_enabled()
        if not self.by_keyboard:
            return
        for _ in range(80):
            if control.evaluate("one => one === document.activeElement"):
                return
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {control}")

    def press(self, name, key=None):
        """A button, by its shortcut if it has one."""
        button = self.page.get_by_role("button", name=name).last
        expect(button).to_be_enabled()
        if self.by_keyboard and key:
            self.keys(*key)
        elif self.by_keyboard:
            self.reach(button)
            self.keys("Enter")
        else:
            button.click()

    def report(self):
        self.keys("r") if self.by_keyboard else self.page.locator("#report-button").click()

    def keys(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def write(self, label, text):
        box = self.page.get_by_label(label, exact=True).last
        self.reach(box) if self.by_keyboard else box.click()
        self.keys("Control+a")
        self.page.keyboard.insert_text(text)

    def pick(self, name, option):
        select = self.page.locator(f"select:is([name={name}], #{name})").last
        if self.by_keyboard:
            self.reach(select)
            index = select.locator("option").all_text_contents().index(option)
            self.keys("Home", *["ArrowDown"] * index)
        else:
            select.select_option(label=option)

    def middle(self, selector):
        """Read in one go, since the picture may be replaced at any moment."""
        return self.page.wait_for_function(_MIDDLE, arg=f"#graph-pane {selector}").json_value()

    def open_on_graph(self, item, step_key):
        shown = self.page.locator("#headline [data-plan]").get_attribute("data-plan")
        mark = self.page.locator(f"#graph-pane [data-plan='{shown}'] [data-item^='{item}']")
        expect(mark.first).to_be_attached()
        if not self.by_keyboard:
            self.page.mouse.click(*self.middle(f"[data-item^='{item}'] :is(text, circle)"))
            return
        self.keys("g")
        for _ in range(10):
            self.keys(step_key)
            if mark.and_(self.page.locator(".lit")).count():
                break
        self.keys("Enter")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.mark.parametrize("by_keyboard", [False, True], ids=["pointer", "keyboard"])
def test_a_shift(browser, tmp_path, by_keyboard):
    users = tmp_path / "users.toml"
    users.write_text(f'[users.Night]\ntoken = "{TOKEN}"\nrights = ["decide"]\n')
    with (
        running_system(line.railway(), users_file=users) as gateway,
        console(browser, gateway.url, 1366, 768) as page,
        Client(gateway.url, TOKEN) as client,
    ):
        hands = Hands(page, by_keyboard)
        hands.write("Token", TOKEN)
        hands.keys("Enter")
        look_around(page, hands)
        gateway.feed(ClockTick(time=at(0)), position("4512", "forecast", "A", 0, until=at(11)))
        gateway.feed(ClockTick(time=at(1)))
        decide(page, hands, gateway)
        amend(page, hands, gateway)
        hands.press("Undo…", "x")
        hands.press("Undo the plan")
        expect(page.locator("#notice")).to_have_text("The timetable plan is rejected.")
        read_a_train(page, hands)
        report(page, hands, gateway, client)
        hand_over(page, hands)
        report_the_rest(page, hands)


def look_around(page, hands):
    """With nothing wrong, and nothing reported yet."""
    expect(page.locator("#next-step")).to_contain_text("turnout bridge")
    expect(page.locator("#graph-pane [data-path=forecast]")).to_have_count(2)
    hands.pick("territory", "Åby – Dala")
    expect(page.locator("#graph-pane [data-place]")).to_have_count(4)
    hands.press("Network")
    expect(page.locator("#network-pane [data-item='station:Y']")).to_be_attached()
    hands.pick("station", "Cederby")
    expect(page.locator("#station-pane [data-item^=train]")).to_have_count(2)
    hands.press("Network")
    hands.press("Station")


def replanned(page, gateway, minute):
    """Lets the detector ask for a plan, and waits until that is shown."""
    gateway.feed(ClockTick(time=at(minute)))
    expect(
        page.locator("#headline").locator("[data-state=proposed], [data-state=unneeded]")
    ).to_be_visible()


def decide(page, hands, gateway):
    """4512 will leave late, so the meet moves to Berg. The alternative is a meet elsewhere."""
    expect(page.locator("#headline h2")).to_contain_text(re.compile("Berg.*saves"))
    expect(page.locator("#actions .reason").first).to_contain_text("to meet")
    expect(page.locator(".waiting .plan-row")).to_be_in_viewport(ratio=1)
    hands.press("Reject…", "x")
    expect(page.get_by_label(re.compile("do not meet at Berg"))).to_be_checked()
    hands.write("Why (for the log)", "ice on the loop")
    hands.press("Reject the plan")
    expect(page.locator("#notice")).to_have_text("The timetable plan is rejected.")
    replanned(page, gateway, 2)
    expect(page.locator("#pins-title")).to_contain_text("1 pinned")
    hands.press("Accept", ["a", "Enter"])
    expect(page.locator("#notice")).to_have_text("The timetable plan is in force.")
    expect(page.locator("#plan")).to_be_focused()


def amend(page, hands, gateway):
    hands.open_on_graph("train:r77", "n")
    hands.write("Hold until", "+40")
    hands.press("Try the hold")
    expect(page.locator("#headline")).to_contain_text(re.compile("What if 77 waits at Dala.*costs"))
    hands.press("Drop it")
    hands.open_on_graph("train:r77", "n")
    hands.press("Try priority")
    expect(page.locator("#headline h2")).to_contain_text("77 has priority")
    hands.press("Drop it")
    hands.open_on_graph("meet:", "m")
    hands.press("Forbid it here")
    expect(page.locator("#headline h2")).to_contain_text("do not meet")
    hands.press("Drop it")
    expect(page.locator("#headline [data-state=in_force]")).to_be_visible()
    shown = page.locator("#headline [data-plan]").get_attribute("data-plan")
    expect(page.locator("#graph-pane .picture > svg")).to_have_attribute("data-plan", shown)
    move_the_meet(page, hands, "B", "Berg")
    expect(page.locator("#headline")).to_contain_text(re.compile("meet at Berg.*It (saves|costs)"))
    hands.press("Keep it")
    expect(page.locator("#notice")).to_contain_text("Kept")
    replanned(page, gateway, 3)
    expect(page.locator("#actions .mark")).to_contain_text(["withdrawn", "new"])
    hands.press("Accept", ["a", "Enter"])
    expect(page.locator("#headline [data-state=in_force]")).to_be_visible()


def move_the_meet(page, hands, place, name):
    if hands.by_keyboard:
        hands.open_on_graph("meet:", "m")
        hands.pick("station", name)
        hands.press("Try it there")
        return
    expect(page.locator("#actions li").first).to_be_visible()
    x, y = hands.middle("[data-pin]")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, hands.middle(f"[data-place={place}]")[1], steps=3)
    expect(page.locator(".guide")).to_have_text(f"Meet at {name}")
    page.mouse.up()


def read_a_train(page, hands):
    hands.press("Trains", "t")
    expect(page.locator("#train-rows th")).to_have_text(["4512", "77"])
    hands.press(re.compile("^Train$"))
    expect(page.locator("#train-rows th")).to_have_text(["77", "4512"])
    hands.write("Find a train", "passenger")
    expect(page.locator("#train-rows th")).to_have_text(["77"])
    hands.press("77", ["Enter"])
    expect(page.locator("#train h2")).to_have_text("77 Dala → Åby")
    expect(page.locator("#train tbody th")).to_have_text(["Dala", "Cederby", "Berg", "Åby"])
    page.emulate_media(media="print")
    expect(page.locator(".sidebar")).to_be_hidden()
    expect(page.locator("#train table")).to_be_visible()
    page.emulate_media(media="screen")


def report(page, hands, gateway, client):
    hands.report()
    hands.write("Line or station", "Berg-Yxby")
    hands.write("Until", "9:30")
    hands.write("Cause", HOSTILE)
    hands.press("Send the report")
    expect(page.locator(".fault")).to_contain_text("did you mean 'B-Y' (Berg–Yxby yard)?")
    hands.write("Line or station", "Berg–Yxby yard")
    hands.press("Send the report")
    expect(page.locator("#notice")).to_contain_text("Berg–Yxby yard is blocked until 09:30")
    gateway.feed(ClockTick(time=at(4)))
    expect(page.locator("[data-disruption]", has_text="Yxby")).to_contain_text(HOSTILE)
    assert [one.until for one in client.disruptions() if one.place == "B-Y"] == [at(90)]


def report_the_rest(page, hands):
    for kind, (fields, logged) in REPORTS.items():
        hands.report()
        hands.pick("kind", kind)
        for label, text in fields.items():
            hands.write(label, text)
        hands.press("Send the report", ["Enter"])
        expect(page.locator("#notice")).to_contain_text(logged)
    expect(page.locator("#headline")).to_contain_text(re.compile("Path.*9903"))
    expect(page.locator("#graph-pane [data-item='train:9903']").first).to_be_attached()


def hand_over(page, hands):
    hands.press("Log", "l")
    hands.write("Note", HOSTILE)
    hands.press("Add")
    expect(page.locator("#entries li").first).to_contain_text(f"Night: {HOSTILE}")
    expect(page.locator("#entries")).to_contain_text("ice on the loop")
    expect(page.locator("#entries")).to_contain_text("Night: Undid the timetable plan")
    hands.press("Handover")
    expect(page.locator("#handover")).to_contain_text(re.compile("Open disruptions.*Yxby.*Undid"))
    assert page.locator("body script, img:not([src='icon.svg']), [onerror]").count() == 0
