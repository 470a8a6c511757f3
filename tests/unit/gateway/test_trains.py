"""The live railway: its trains, its pictures, and changes to its timetable."""

from datetime import date
from xml.etree import ElementTree

import httpx
import pytest

from tests.unit.gateway import line
from tests.unit.gateway.line import forecast, position
from tests.unit.gateway.running import running_gateway, show
from tests.unit.gateway.scenes import HOSTILE, at, disruption, story, timetable
from tests.unit.gateway.test_pictures import corners, details, texts
from turnout.client import Client
from turnout.contracts.feeds import AcceptedChange, ClockTick, Schedule
from turnout_gateway.network import Network
from turnout_gateway.network.links import Links
from turnout_gateway.network.schematic import schematic
from turnout_gateway.pictures import day_svg, network_svg


@pytest.fixture
def gateway():
    with running_gateway(ClockTick(time=at(0)), railway=line.railway()) as running:
        yield running


def picture(http, name, **query):
    response = http.get(f"/api/{name}.svg", params=query)
    assert response.status_code == 200, response.text
    return ElementTree.fromstring(response.text)


def places(svg):
    rows = svg.iterfind(".//*[@data-place]")
    return "".join(r.get("data-place") for r in sorted(rows, key=lambda r: float(r.get("data-y"))))


def numbers(http, query=""):
    return [train["number"] for train in http.get(f"/api/trains?{query}").json()["items"]]


def test_with_nothing_wrong_the_timetable_is_listed_and_drawn(http):
    assert numbers(http) == ["4512", "77"]
    svg = picture(http, "graph")
    assert places(svg) == "ABCDBY"
    assert corners(svg, "r4512", "forecast")[:3] == [(0, 0), (10, 1), (12, 1)]
    assert "Not yet left Dala, on time" in details(svg, "train:r77")[0]


def test_trains_are_found_sorted_and_paged(gateway, http):
    gateway.show(forecast("r77", late=5, cause="doors"))
    for query, expected in {
        "search=45": ["4512"],
        "search=PASSENGER+berg": ["77"],
        "search=yxby": [],
        "place=D&state=running": ["77"],
        "sort=delay&descending=true": ["77", "4512"],
        "sort=number": ["77", "4512"],
    }.items():
        assert numbers(http, query) == expected, query
    first = http.get("/api/trains?limit=1").json()
    second = http.get("/api/trains", params={"limit": 1, "after": first["next"]}).json()
    assert [page["items"][0]["id"] for page in (first, second)] == ["r4512", "r77"]


def test_a_train_has_its_times_its_cause_and_its_own_orders(gateway):
    conflict = {"section": "B-C", "time": at(33), "other_train": "r77"}
    late = disruption(type="train_late", train="r4512")
    gateway.show(forecast(cause="brakes", locomotives=["Rc 1"], conflict=conflict))
    show(gateway, late, *story(scene=timetable("r4512"), state="in_force"))
    with Client(gateway.url) as client:
        train, other = client.train("4512"), client.train("r77")
    assert (train.arrival, train.published_arrival, train.delay_s) == (at(54), at(34), 1200)
    assert (train.position, train.cause) == ("between Åby and Berg", "brakes")
    assert train.conflict == "It and 77 will both need Berg–Cederby at 08:33"
    assert (train.calls[0].arrival, train.calls[1].name) == (None, "Berg")
    assert ([a.type for a in train.instructions], other.instructions) == (["hold"], [])
    assert (train.disruptions, train.locomotives) == ([late], ["Rc 1"])


def test_a_trains_disruptions_are_found_by_its_number(gateway, http):
    gateway.show(disruption(train="r4512"))
    assert [http.get(f"/api/disruptions?train={n}").json()["total"] for n in (4512, 77)] == [1, 0]


def test_a_call_passed_without_a_report_is_put_right(gateway, http):
    early = forecast(late=-30)
    calls = [early.calls[0].replace(arrival=at(0), departure=at(0)), *early.calls[1:]]
    gateway.show(early.replace(calls=calls))
    train = http.get("/api/trains/r4512").json()
    assert (train["number"], train["departure"]) == ("4512", "2026-03-02T07:40:00+01:00")


def test_a_misspelt_filter_or_train_is_told_with_the_nearest_name(http):
    assert http.get("/api/disruptions?trian=77").json()["warnings"] == [
        "this list has no filter 'trian'; did you mean 'train'?"
    ]
    assert http.get("/api/trains?sort=delay&limit=3").json()["warnings"] == []
    assert http.get("/api/trains/4521").json()["detail"].endswith("did you mean '4512'?")


def test_reports_move_a_train_on_from_its_forecast(gateway, http):
    show(gateway, forecast(), ClockTick(time=at(40)), position("4512", "departed", "B", 32))
    gateway.show(position("4512", "arrived", "B", 31))  # A straggler.
    svg = picture(http, "graph")
    assert corners(svg, "r4512", "actual") == [(20, 0), (31, 1), (32, 1)]
    assert corners(svg, "r4512", "forecast")[:2] == [(32, 1), (42, 2)]
    assert "4512 +20" in texts(svg)
    gateway.show(position("r4512", "between", "B", 39, next_place="C", fraction=0.9))
    assert corners(picture(http, "graph"), "r4512", "actual")[-1] == (39, 2)


def test_without_a_forecast_the_delay_stays_and_other_days_reports_are_passed_over(gateway, http):
    reports = [("departed", "A", -1440), ("departed", "A", 7), ("arrived", "D", 1440)]
    show(gateway, ClockTick(time=at(8)), *(position("4512", *report) for report in reports))
    train = http.get("/api/trains/4512").json()
    assert (train["delay_s"], train["arrival"]) == (420, "2026-03-02T08:41:00+01:00")


def test_outages_and_conflicts_are_in_every_picture(gateway, http):
    conflict = {"section": "B-C", "time": at(33), "other_train": "r77"}
    blocked = {"type": "section_blocked", "until": at(60)}
    gateway.show(forecast(conflict=conflict))
    show(
        gateway,
        disruption(place="C-D", **blocked),
        disruption("d2", place="B", tracks=["2"], **blocked),
    )
    graph, station = picture(http, "graph"), picture(http, "tracks", place="B")
    assert {"blocked until 09:00", "track 2 blocked until 09:00"} <= set(texts(graph))
    assert details(graph, "conflict:4512 and 77 will both need Berg–Cederby")
    assert details(station, "train:r4512") == ["4512 (ore)\n08:30 – 08:32, track 1"]
    assert "track 2 blocked until 09:00" in texts(station)
    network = picture(http, "network")
    assert details(network, "place:C-D") == ["Cederby–Dala: blocked\nUntil 09:00"]
    assert "4512 +20" in texts(network) and "77" not in texts(network)


def test_a_plan_is_laid_over_the_graph_and_moves_no_place_or_colour(gateway, http):
    show(gateway, *story(scene=timetable("r4512")))
    plain, planned = picture(http, "graph"), picture(http, "graph", plan="plan-r1")
    assert places(planned) == places(plain)
    assert "Held at B, track 2: 08:11 – 08:42" in details(planned, "train:r4512")[0]
    assert planned.find(".//*[@data-pin]") is not None

    def colour(svg):
        return svg.find(".//*[@data-item='train:r4512']/*[@data-path]").get("stroke")

    assert colour(planned) == colour(plain)


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("graph.svg?territory=nowhere", 404),
        ("graph.svg?plan=none", 404),
        ("graph.svg?start=1&end=7000000000", 200),
        ("graph.svg?start=7000000000&end=1", 200),
        ("network.svg?start=5&end=5&top=3&bottom=3", 200),
        ("network.svg?width=9000", 422),
        ("tracks.svg?place=Berg", 404),
        ("tracks.svg?place=Y", 200),
        ("trains?search=" + "x" * 201, 422),
        ("trains?sort=colour", 422),
    ],
)
def test_any_view_is_drawn_or_refused(http, path, status):
    assert http.get(f"/api/{path}").status_code == status


def test_names_stay_text_in_the_live_pictures():
    trains = {HOSTILE: (HOSTILE, HOSTILE, "ABCD", 0)}
    railway = line.railway(trains, line.NAMES | {"B": HOSTILE})
    left = position(HOSTILE, "departed", "A", 0)
    with (
        running_gateway(left, railway=railway) as gateway,
        httpx.Client(base_url=gateway.url) as http,
    ):
        for svg in (picture(http, name, place="B") for name in ("graph", "network", "tracks")):
            assert any(HOSTILE in title.text for title in svg.iterfind(".//{*}title"))
            assert not any(one.tag.endswith(("script", "img")) for one in svg.iter())
        with Client(gateway.url) as client:
            assert client.train(HOSTILE).number == HOSTILE


def test_a_schedule_is_published_and_counts_once_the_detector_has_accepted_it(gateway, http):
    calls = [{"place": "A", "departure": at(60)}, {"place": "B", "arrival": at(70)}]
    extra = Schedule(time=at(10**5), train="9901", calls=calls)
    assert http.post("/api/events", json=extra.model_dump(mode="json")).json() == {"published": 1}
    show(gateway, *gateway.bus.published)
    assert (numbers(http), gateway.board.now) == (["4512", "77"], at(0))
    for change in (extra, Schedule(time=at(1), train="r77", withdrawn=True)):
        gateway.show(AcceptedChange(id=change.subject, time=change.time, change=change))
    assert numbers(http) == ["4512", "9901"]


def network_of(*routes):
    trains = {f"t{n}": (f"t{n}", "ore", route, 0) for n, route in enumerate(routes)}
    names = {place: place for place in sorted({*"".join(routes)})}
    return Network(line.railway(trains, names, line.links_of(*routes)))


def test_corridors_go_the_way_of_most_trains_and_lines_run_on_through_junctions():
    network = network_of("ABCDE", "ABCDE", "ABCXZ")
    assert ["".join(corridor) for corridor in network.corridors] == ["ABCDE", "CXZ"]
    assert [one.name for one in network.territories.values()] == ["Whole railway", "A – E", "A – Z"]


def test_a_line_that_skips_a_place_is_laid_through_it():
    links = Links({("A", "B"): 10, ("B", "C"): 10, ("A", "C"): 16}, {(*"ABC",): 2, (*"AC",): 1})
    assert links.corridors() == [["A", "B", "C"]]
    assert links.way("C", "A") == [("C", 0), ("B", 0.5), ("A", 1)]


def test_no_two_places_share_a_spot_in_the_diagram():
    spots = schematic(network_of("ABCDEFA", "BGH", "CIJ", "DKLMNOF", "PQ").whole)
    assert len(set(spots.values())) == len(spots) == 17


def test_a_folder_is_drawn_as_a_network_and_as_a_day():
    railway, positions = line.railway(), {"A": (59, 15), "B": (59.1, 15.3), "D": (59.4, 15.5)}
    for svg in (network_svg(railway), network_svg(railway, positions)):
        assert {"Åby", "Dala", "5 places, 4 lines"} <= set(texts(ElementTree.fromstring(svg)))
    day = texts(ElementTree.fromstring(day_svg(railway, date(2026, 3, 2))))
    assert {"4512", "77", "2 trains on Monday 2 March 2026"} <= set(day)
    assert "0 trains" in day_svg(railway, date(2026, 3, 9))
