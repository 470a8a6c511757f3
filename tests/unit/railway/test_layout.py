import pytest

from tests.unit.railway import sample, weekly
from turnout.errors import InputError
from turnout.files import Findings
from turnout.railway import load_railway
from turnout.railway.coupling import shared_stretch
from turnout.railway.layout import Layout, block_times, divide
from turnout.railway.load import load_layout


def layout(folder, **changes):
    return Layout(load_railway(weekly.write(folder, **changes)))


def test_a_line_has_blocks_and_a_track_for_each_direction(tmp_path):
    lines = layout(tmp_path)
    assert lines.block_ids("Åby-Berg", "Berg") == ["Åby-Berg#3", "Åby-Berg#2", "Åby-Berg#1"]
    assert {(s.part_of, s.name) for s in lines.sections("Åby-Berg")} == {("Åby-Berg", "Åby–Berg")}
    assert [(s.id, s.part_of) for s in lines.sections("Berg-Dala")] == [("Berg-Dala", None)]
    assert lines.line_tracks("Åby-Berg", "Åby") == (("1",), {})
    assert lines.line_tracks("Åby-Berg", "Berg") == (("2", "1"), {"1": 120})
    assert lines.sections("Berg")[0].tracks[0].through


@pytest.mark.parametrize(("headway_s", "blocks"), [(1230, 1), (1229, 2), (330, 4), (329, 5)])
def test_a_headway_gives_the_fewest_blocks_that_allow_it(tmp_path, headway_s, blocks):
    sections = weekly.TABLES["sections.csv"].replace("blocks", "headway_s")
    lines = layout(tmp_path, sections=sections.replace("Berg,3", f"Berg,{headway_s}"))
    assert lines.blocks("Åby-Berg") == blocks


def test_a_running_time_is_divided_with_its_supplements_at_the_ends(tmp_path):
    start, berg, _ = layout(tmp_path).railway.recurring["out"].calls
    call = start.replace(stop=True, starting_s=30, braking_s=20)
    assert divide(100, 3) == [34, 33, 33]
    assert block_times(1000, 1150, 3, call, berg) == [1000, 1064, 1097, 1150]


def test_a_reversal_and_work_in_a_yard_keep_their_dwell(tmp_path):
    calls = [("Åby", ""), ("Berg", ""), ("Åby", ""), ("Berg", ""), ("Dala", 60), ("Berg", "")]
    rows = "".join(
        f"x,2026-03-04,{place},{8 + n}:00,{8 + n}:10,{least}\n"
        for n, (place, least) in enumerate(calls)
    )
    for name in ("sections", "tracks"):
        (tmp_path / f"{name}.csv").write_text(weekly.TABLES[f"{name}.csv"], "utf-8")
    header = "train,date,place,arrival,departure,min_dwell_s\n"
    (tmp_path / "timetable.csv").write_text(header + rows, "utf-8")
    lines = Layout(load_railway(tmp_path))
    run = lines.railway.runs["x"].calls
    assert [lines.least_dwell_s(run, n) for n in range(6)] == [0, 600, 600, 0, 60, 0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sections": ("Berg,station,20,,,", "Berg,station,20,,,2")}, "only a line has blocks"),
        ({"sections": ("to,blocks", "to,headway_s")}, "more than the separation_s, 30"),
        ({"sections": ("Dala,yard", "Åby-Berg#2,yard\nDala,yard")}, "a block of Åby-Berg"),
        ({"tracks": ("Berg,2,650,,", "Berg,2,650,,forward")}, "only a line's track has one"),
        ({"tracks": ("Berg-Dala,1,,,,", "Berg-Dala,1,,,,60")}, "only a track with a direction"),
        ({"tracks": ("Berg-Dala,1,,", "Berg-Dala,1,,yes")}, "only a station has through"),
        ({"tracks": ("Dala,1,,,,", "Dala,1,,,forward,Never")}, "closed to trains from Dala"),
    ],
)
def test_a_faulty_line_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        layout(tmp_path, **changes)
    assert len(refusal.value.problems) == 1


def test_a_train_longer_than_every_loop_needs_a_through_track(tmp_path):
    long = {"trains": ("630", "1300")}
    with pytest.raises(InputError, match="mark a track as through"):
        load_railway(sample.write(tmp_path, **long))
    tracks = "section,track,length_m,through\nÅby-Berg,1\nBerg,1,750,yes\nBerg,2,750\nBerg-Köping,1"
    assert load_railway(sample.write(tmp_path, tracks=tracks, **long)).runs["a"]


def test_two_ways_share_their_first_common_stretch_or_the_one_named():
    assert shared_stretch("ABCD", "XBCDE", None, None) == (range(1, 4), range(1, 4))
    assert shared_stretch("ABCD", "BCDE", None, "C") == (range(1, 3), range(2))
    assert shared_stretch("ABCD", "DCBA", None, None) is None


def test_a_layout_may_be_only_some_tracks(tmp_path):
    (tmp_path / "tracks.csv").write_text("section,track,length_m\nBerg,1,700\n")
    sections, (track,) = load_layout(tmp_path, Findings())
    assert (sections, track.model_fields_set) == ([], {"section", "track", "length_m"})
