"""The layout and the least times that importers infer from synthetic journeys."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from turnout.errors import InputError
from turnout.railway.calendars import write_time_of_day
from turnout.railway.fit import misfits
from turnout.railway.layout import Layout
from turnout.railway.rows import TrainRow
from turnout_feeds.importing import Assumptions, Call, Journey, Place, infer_railway
from turnout_feeds.importing.signalling import Passage, blocks_needed

START = datetime(2026, 3, 4, 6, tzinfo=UTC)


def journey(name, calls, category="freight", later=0):
    """`A 0, B 10-12` leaves A at minute 0 and stands at B from 10 to 12. `B/2` is its track 2."""

    def call(text):
        where, minutes = text.split()
        place, _, track = where.partition("/")
        times = [START + timedelta(minutes=int(m) + later) for m in minutes.split("-")]
        return Call(place, times[0], times[-1], track=track or None)

    return Journey(TrainRow(id=name, category=category), [call(c) for c in calls.split(", ")])


def infer(*journeys, **assumptions):
    places = {call.place: Place(call.place) for each in journeys for call in each.calls}
    railway, notes = infer_railway(journeys, places, Assumptions(**assumptions), "Test", "UTC")
    return railway, " ".join(notes)


def metro():
    """A train every 4 minutes each way, over a line of 8 minutes."""
    east = [journey(f"e{n}", "A 0, B 8", later=4 * n) for n in range(6)]
    return *east, *(journey(f"w{n}", "B 1, A 9", later=4 * n) for n in range(6))


def directions(railway, line):
    return [track.direction for track in railway.tracks_by_section[line]]


def known(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_dense_timetable_gets_blocks_and_never_more_line_tracks():
    railway, _ = infer(*metro())
    assert directions(railway, "A-B") == ["forward", "backward"]
    assert not misfits(railway)
    assert (railway.section_by_id["A-B"].blocks, railway.section_by_id["A-B"].assumed) == (4, True)


@pytest.mark.parametrize("seed", range(30))
def test_trains_that_follow_at_a_minute_or_more_fit_the_inferred_blocks(seed):
    rng, passages = random.Random(seed), [Passage(0, 300, True)]
    for _ in range(6):
        enter = passages[-1].enter + rng.randrange(60, 400)
        leave = max(enter + rng.randrange(100, 400), passages[-1].leave + 60)
        passages.append(Passage(enter, leave, True))
    blocks = blocks_needed(passages, 30)

    def boundary(passage, number):
        return passage.enter + (passage.leave - passage.enter) * number / blocks

    for leader, follower in pairwise(passages):
        for block in range(blocks):
            assert boundary(follower, block) >= boundary(leader, block + 1) + 30 - 1e-6


def test_trains_side_by_side_are_named_and_get_no_track_of_their_own():
    railway, notes = infer(*(journey(name, "A 0, B 8") for name in "rst"))
    assert len(railway.tracks_by_section["A-B"]) == 2
    assert "the line has more tracks: 2, on A–B (2)." in notes


def test_the_options_set_tracks_and_headway():
    railway, notes = infer(*metro(), line_tracks=1, station_tracks=2, headway_s=150)
    assert directions(railway, "A-B") == [None]
    assert len(railway.tracks_by_section["A"]) == 2
    assert (railway.section_by_id["A-B"].headway_s, Layout(railway).blocks("A-B")) == (150, 4)
    assert "to meet on a single track: 11" in notes
    assert directions(infer(*metro(), line_tracks=3)[0], "A-B") == ["forward", "backward", None]


def test_a_slow_category_keeps_its_own_running_time():
    fast = [journey(f"p{n}", "A 0, B 12", "passenger", later=60 * n) for n in range(12)]
    held = journey("held", "A 30, B 50", "passenger")
    runs = infer(*fast, held, journey("slow", "A 90, B 115"))[0].runs
    assert [runs[name].calls[0].min_run_s for name in ("p0", "held", "slow")] == [684, 684, 1425]


def test_stops_with_passengers_or_work_are_kept_and_other_waits_are_not():
    way = "A 0, B 10-12, Y 20-50, C 60, D 70-80, C 90"
    railway, notes = infer(journey("f", way), journey("p", way, "IC", later=200), yards=["Y"])
    assert [c.place for c in railway.runs["f"].calls if c.stop or c.operational_stop] == ["Y", "D"]
    assert "".join(call.place for call in railway.runs["p"].calls if call.stop) == "ABYDC"
    assert "The data marks no commercial stops" in notes


def test_named_station_tracks_are_laid_and_published_unless_taken():
    railway, _ = infer(journey("r", "A 0, B/7a 5-9, C 15"), journey("s", "C 0, B/7a 6-7, A 15"))
    assert [track.track for track in railway.tracks_by_section["B"]] == ["1", "2", "7a"]
    assert [railway.runs[name].calls[1].track for name in "rs"] == ["7a", None]


def test_known_lines_and_tracks_win_and_lead_trains_through_their_places(tmp_path):
    sections = "id,type,km,from,to,blocks\nA,station,0\nM,station,3\nB,station,4\n"
    sections += "west,line,,M,A,2\neast,line,,M,B,\n"
    folder = known(tmp_path, sections=sections, tracks="section,track\nwest,only\nM,1\n")
    railway, _ = infer(*metro(), journey("on", "B 100, C 110"), folder=folder)
    passing = railway.runs["e0"].calls[1]
    assert (passing.place, passing.arrival) == ("M", START + timedelta(minutes=6))
    lines = {s.id: (s.blocks, s.assumed) for s in railway.sections if s.type == "line"}
    assert lines == {"west": (2, False), "east": (None, False), "B-C": (None, True)}
    assert [(t.track, t.assumed) for t in railway.tracks_by_section["west"]] == [("only", False)]


def test_known_tracks_alone_may_name_an_inferred_line_from_either_end(tmp_path):
    folder = known(tmp_path, tracks="section,track,direction\nB-A,up,forward\nB-A,down,backward\n")
    railway, _ = infer(*metro(), folder=folder)
    assert Layout(railway).line_tracks("B-A", "B").allowed == ("up", "down")


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ({"tracks": "section,track\nA_B,1\n"}, "tracks of 'A_B', which is neither"),
        ({"sections": "id,type\nAlder,station\n"}, "none of its places is in the data"),
        ({"sections": "id,type,from,to\nx,line,A,Q\n"}, "a line ends at 'Q'"),
        ({}, "sections.csv"),
    ],
)
def test_a_known_layout_that_does_not_match_the_data_is_refused(tmp_path, tables, cause):
    with pytest.raises(InputError, match=cause):
        infer(*metro(), folder=known(tmp_path, **tables))


def test_a_train_with_a_calendar_gets_times_of_day():
    night = journey("n", "A 1070, B 1090")
    night.train = night.train.replace(days="1111100")
    calls = infer(night)[0].recurring["n"].calls
    assert [write_time_of_day(call.arrival) for call in calls] == ["23:50", "00:10 +1d"]


def test_runs_with_the_same_times_for_long_are_portions_of_one_train():
    railway, notes = infer(
        journey("r", "A 0, B 10-15, C 25, D 35, E 45"),
        journey("s", "F 0, B 8-15, C 25, D 35-40, G 50"),
    )
    portion = railway.runs["s"].train
    assert (portion.coupled_to, portion.joins_at, portion.splits_at) == ("r", "B", "D")
    assert not misfits(railway)
    assert "beside another" not in notes
