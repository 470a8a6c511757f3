import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.unit.streaming.samples import START, position, redirection_problem
from turnout.contracts.events import Disruption
from turnout.contracts.feeds import ClockTick
from turnout.contracts.topics import DISRUPTIONS, PLANS, SOLVE_REQUESTS, TOPICS, TRAIN_POSITIONS
from turnout.streaming.codec import Unreadable, decode, encode, header

SAMPLES = Path(__file__).parents[2] / "promises/v1/events"
PLAIN = '{"train": 4512, "time": "2026-03-02T06:00:00Z", "place": "A", "event": "departed"}'


def test_an_event_is_plain_json_with_cloudevents_headers():
    message = encode(TRAIN_POSITIONS, position(), "feeds")
    assert message.key == b"4512"
    assert json.loads(message.value)["place"] == "A"
    assert header(message.headers, "content-type") == "application/json"
    assert header(message.headers, "ce_specversion") == "1.0"
    assert header(message.headers, "ce_source") == "/turnout/feeds"
    assert header(message.headers, "ce_type") == "turnout.train-position"
    assert decode(TRAIN_POSITIONS, message.value) == position()


@pytest.mark.parametrize(
    "topic", [*SOLVE_REQUESTS.values(), *PLANS.values()], ids=lambda topic: topic.name
)
def test_problems_and_plans_are_written_and_read_as_their_models_say(topic):
    sample = (SAMPLES / f"{topic.name}.json").read_bytes()
    event = topic.model.model_validate(json.loads(sample))
    assert decode(topic, sample) == event
    assert encode(topic, event, "test").value == event.model_dump_json().encode()


def test_a_repeat_keeps_its_id_and_a_revision_gets_another():
    opened = Disruption(
        id="d",
        state="opened",
        type="train_late",
        severity="minor",
        area="main",
        text="late",
        started=START,
        time=START,
    )
    first, repeat, second = (
        encode(DISRUPTIONS, event, "detector").headers
        for event in (opened, opened.replace(), opened.replace(revision=2))
    )
    assert header(first, "ce_id") == header(repeat, "ce_id") != header(second, "ce_id")
    assert header(second, "ce_correlationid") == "d"


@pytest.mark.parametrize(
    "value",
    [
        PLAIN.encode(),
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        gzip.compress(PLAIN.encode()),
        f'{{"specversion": "1.0", "id": "1", "data": {PLAIN}}}'.encode(),
    ],
)
def test_a_feed_may_send_the_same_event_in_several_forms(value):
    assert decode(TRAIN_POSITIONS, value) == position()


@pytest.mark.parametrize("time", [20260304, 202603041430, "202603041430", 20260304143000])
def test_a_date_in_digits_alone_is_not_taken_for_unix_time(time):
    value = json.dumps(json.loads(PLAIN) | {"time": time}).encode()
    with pytest.raises(Unreadable, match="time: the year must lie"):
        decode(TRAIN_POSITIONS, value)


def test_a_name_with_a_separate_accent_is_the_same_name():
    value = PLAIN.replace('"A"', '"A\N{COMBINING RING ABOVE}by"').encode()
    assert decode(TRAIN_POSITIONS, value).place == "Åby"


def test_a_feed_topic_takes_a_clock_tick():
    tick = ClockTick(time=START)
    assert decode(TRAIN_POSITIONS, encode(TRAIN_POSITIONS, tick, "feeds").value) == tick


def test_a_bare_problem_is_a_request_with_an_id_from_its_content():
    topic, problem = SOLVE_REQUESTS["redirection"], redirection_problem()
    without_kind = {name: value for name, value in problem.items() if name != "kind"}
    forms = (problem, without_kind, {"problem": problem})
    assert len({decode(topic, json.dumps(form).encode()).id for form in forms}) == 1


def test_a_request_on_another_solvers_topic_is_refused():
    with pytest.raises(Unreadable, match="this topic is for timetable"):
        decode(SOLVE_REQUESTS["timetable"], json.dumps(redirection_problem()).encode())


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "empty"),
        (b"4512 left A", "not JSON"),
        (PLAIN.replace("A", "Å").encode("cp1252"), "text in UTF-8"),
        (b"[1]", "not a JSON object"),
        (PLAIN.replace("Z", "").encode(), "time: .*timezone"),
        (PLAIN.replace("{", '{"schema_version": 2,').encode(), "schema_version"),
        (b'{"a":' * 100_000, "not JSON"),
        (b" " * (4 * 2**20 + 1), "larger than 4 MiB"),
        (gzip.compress(bytes(2**26), 1), "larger than 4 MiB"),
        (b"\x1f\x8b nonsense", "gzip"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_message_says_why(value, reason):
    with pytest.raises(Unreadable, match=reason):
        decode(TRAIN_POSITIONS, value)


_NAMES = st.sampled_from(["problem", "kind", "type", "data", "specversion", "time", "plan", "id"])
_JSON = st.recursive(
    st.none() | st.integers() | st.text(max_size=4) | st.just("clock"),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(_NAMES, inner, max_size=3),
    max_leaves=6,
)


@settings(derandomize=True, deadline=None, database=None, max_examples=200)
@given(st.sampled_from(TOPICS), st.binary() | _JSON.map(lambda data: json.dumps(data).encode()))
def test_nonsense_is_unreadable_and_never_another_error(topic, value):
    with pytest.raises(Unreadable):
        decode(topic, value)
