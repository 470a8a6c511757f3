from typing import Literal

import pytest

from turnout.contracts.base import Model, Time
from turnout.errors import InputError
from turnout.files.mending import mend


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
    mend(content, Problem, "p")
    assert Problem.model_validate(content).steps == [
        Step(id="14.03.2026 10:00", type="yard", length_m=12.5, enter="2026-03-14T09:00:00Z")
    ]


@pytest.mark.parametrize(
    ("enter", "cause"),
    [("2026-03-14 10:00", "no offset.*time_zone"), ("03/04/2026 10:00 UTC", "3 April 2026; write")],
)
def test_an_ambiguous_time_is_refused_by_place_and_cause(enter, cause):
    with pytest.raises(InputError, match=rf"p: steps\[0\].enter: .*{cause}"):
        mend(typed(enter), Problem, "p")
