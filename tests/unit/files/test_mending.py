from contextlib import suppress
from typing import Literal

import pytest
from pydantic import model_validator

from turnout.contracts.base import Model, Time
from turnout.contracts.pins import Pin, TrackPin
from turnout.errors import InputError
from turnout.files.mending import read_mended


class Step(Model):
    id: str
    type: Literal["line", "yard"]
    length_m: float
    enter: Time


class Problem(Model):
    time_zone: str | None = None
    steps: list[Step]


def typed(enter, **more):
    step = {"ID": "14.03.2026 10:00", "Type": " Yard", "Length m": "12,5", "enter": enter}
    return {"Steps": [step], **more}


def test_typed_json_reads_like_exact_json_and_ids_stay_as_they_are():
    content = typed("14.03.2026 10:00", timeZone="Europe/Stockholm")
    problem, unknown = read_mended(content, Problem, "p")
    assert unknown == []
    assert problem.steps == [
        Step(id="14.03.2026 10:00", type="yard", length_m=12.5, enter="2026-03-14T09:00:00Z")
    ]


@pytest.mark.parametrize(
    ("enter", "cause"),
    [("2026-03-14 10:00", "no offset.*time_zone"), ("03/04/2026 10:00 UTC", "3 April 2026; write")],
)
def test_an_ambiguous_time_is_refused_by_place_and_cause(enter, cause):
    with pytest.raises(InputError, match=rf"p: steps\[0\].enter: .*{cause}"):
        read_mended(typed(enter), Problem, "p")


class Pinned(Model):
    pins: list[Pin]


def test_a_field_with_the_name_of_its_unions_arm_hides_no_other():
    pin = {"type": "track", "track": "2", "Train": "T", "Section": "S", "why": "snow"}
    pinned, unknown = read_mended({"pins": [pin, dict(pin)]}, Pinned, "p")
    assert pinned.pins == [TrackPin(train="T", section="S", track="2")] * 2
    assert unknown == ["pins[].why"]


@pytest.mark.parametrize(
    ("content", "validations"),
    [({"cars": 1}, 1), ({"cars": 1, "note": ""}, 2), ({"Cars": 1}, 2), ({"cars": "many"}, 2)],
)
def test_a_file_is_not_validated_again_to_learn_the_same(content, validations):
    seen = []

    class Counted(Model):
        cars: int

        @model_validator(mode="before")
        @classmethod
        def _count(cls, data):
            seen.append(data)
            return data

    with suppress(InputError):
        read_mended(content, Counted, "p")
    assert len(seen) == validations
