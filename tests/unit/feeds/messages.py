"""Synthetic messages in the shapes of TRUST, CIF, Digitraffic and TAF TSI."""

import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from turnout_feeds.memory import Memory
from turnout_feeds.movements import load_mapping
from turnout_feeds.movements.live import MappedFeed

DAY = "2026-07-01"
"""A Wednesday in summer time."""


def feed(mapping, railway=None, memory=None, places=None, schema=None):
    """A function from a message to its events."""
    chosen = load_mapping(str(mapping)).with_places(places)
    mapped = MappedFeed(chosen, memory or Memory(), railway, schema)

    def read(message):
        data = message if isinstance(message, str) else json.dumps(message)
        reading = mapped.read(data.encode(), "message")
        assert not reading.faults
        return reading.events

    read.summary = mapped.summary
    return read


def told(events):
    """In UTC."""

    def clock(time):
        return f"{time.astimezone(UTC):%H:%M}"

    return [
        f"{e.event} {e.place}"
        + (f"-{e.next_place}" if e.next_place else "")
        + f" {clock(e.time)}"
        + (f" until {clock(e.until)}" if e.until else "")
        for e in events
    ]


def milliseconds(clock, day=DAY, zone="UTC"):
    time = datetime.fromisoformat(f"{day} {clock}").replace(tzinfo=ZoneInfo(zone))
    return str(int(time.timestamp() * 1000))


def trust(kind, sent, day=DAY, **body):
    """`sent` is in UTC. The body's clock times are British, and written as TRUST writes them."""
    body = {k: milliseconds(v, day) if k.endswith("_timestamp") else v for k, v in body.items()}
    header = {"msg_type": kind, "msg_queue_timestamp": milliseconds(sent, day)}
    return {"header": header, "body": {"train_id": f"116M01MA{day[-2:]}"} | body}


def movement(sent, event, stanox, planned, actual, **more):
    times = {"planned_timestamp": planned, "actual_timestamp": actual}
    return trust("0003", sent, event_type=event, loc_stanox=stanox, **times, **more)


def activation(uid="H00001"):
    origin = {"sched_origin_stanox": "01100", "origin_dep_timestamp": "05:00"}
    return trust("0001", "03:00", train_uid=uid, **origin)


def cif(*records, current="DFROC1A", previous="", update=False):
    header = f"HDTPS.UDFROC1.PD2606303006262000{current:<7}{previous:<7}{'FU'[update]}"
    lines = "\n".join([header, *records, "ZZ"]).split("\n")
    return "".join(f"{line:<80}\n" for line in lines)


def tiploc(code, stanox):
    return f"TI{code:<7}00000000 {code + ' JUNCTION':<26}{stanox}"


def schedule(way="", uid="H00001", dates="260601260831", days="1111100", layer="P", **more):
    """`way` is as in `ALDER 0600, BIRCH 0620 0625H, CEDAR 0640`; one time on the way is a pass."""
    status, headcode = more.get("status", "F"), more.get("headcode", "6M01")
    start = f"BS{more.get('transaction', 'N')}{uid}{dates}{days} {status}  {headcode}"
    lines = [f"{start:<60}{more.get('runs', ''):<19}{layer}"]
    calls = [call.split() for call in way.split(", ") if call]
    for at, (place, *times) in enumerate(calls):
        if at in (0, len(calls) - 1):
            lines.append(f"{'LT' if at else 'LO'}{place:<8}{times[0]:<5}00001")
        elif len(times) == 1:
            lines.append(f"LI{place:<18}{times[0]:<5}00000000")
        else:
            lines.append(f"LI{place:<8}{times[0]:<5}{times[1]:<10}000000002        T")
    return "\n".join(lines)


WAY = "ALDER 0600, BIRCH 0620, CEDAR 0640 0645H, DAMSON 0700"
TIPLOCS = [
    tiploc(code, stanox)
    for code, stanox in zip(
        ("ALDER", "SIDING", "BIRCH", "CEDAR", "DAMSON"),
        ("01100", "01200", "01200", "01300", "01400"),
        strict=True,
    )
]


def finnish_train(number=27, start=6, actual=(), estimates=(), cancelled=(), graphql=False):
    """From AAA by BBB and CCC to DDD, ten minutes apart. The arguments give rows by number."""
    rows = []
    for at in range(6):
        place, minute = "ABCD"[(at + 1) // 2] * 3, (at + 1) // 2 * 10
        row = {
            "type": "ARRIVAL" if at % 2 else "DEPARTURE",
            "scheduledTime": f"{DAY}T{start:02}:{minute:02}:00.000Z",
            "commercialTrack": "2" if at == 0 else "",
            "commercialStop": at in (0, 5) or None,
            "cancelled": at in cancelled,
            "causes": [],
        }
        row |= {"station": {"shortCode": place}} if graphql else {"stationShortCode": place}
        for name, times in (("actualTime", dict(actual)), ("liveEstimateTime", dict(estimates))):
            if at in times:
                row[name] = f"{DAY}T{times[at]}:00.000Z"
        rows.append(row)
    kind = {"trainType": {"trainCategory": {"name": "Cargo"}}} if graphql else {}
    train = {"trainNumber": number, "departureDate": DAY, "cancelled": False}
    return train | (kind or {"trainCategory": "Cargo"}) | {"timeTableRows": rows}


def xml(name, *content, **attributes):
    pairs = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{pairs}>{''.join(content)}</{name}>"


def location(code):
    return xml("CountryCodeISO", "SE") + xml("LocationPrimaryCode", str(code))


def utc(clock):
    return f"{DAY}T{clock}:00Z"


def taf(name, kind, sent, *content, status="1"):
    reference = xml("MessageType", kind) + xml("MessageTypeVersion", "3.5.2")
    reference += xml("MessageIdentifier", sent) + xml("MessageDateTime", utc(sent))
    header = xml("MessageReference", reference) + xml("Sender", "0074") + xml("Recipient", "2174")
    before = [xml("MessageHeader", header)]
    if name == "PathDetailsMessage":
        before.append(xml("AdministrativeContactInformation", xml("Name", "Planning")))
    namespace = "http://www.era.europa.eu/schemes/TAFTSI/3.5"
    names = {"xmlns": namespace, "xmlns:taf": namespace}
    body = xml(name, *before, xml("MessageStatus", status), *content, **names)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'


NUMBER = xml("OperationalTrainNumberIdentifier", xml("OperationalTrainNumber", "41001"))


def running(code, status, booked, actual):
    report = xml("Location", location(code)) + xml("LocationDateTime", utc(actual))
    report += xml("TrainLocationStatus", status) + xml("BookedLocationDateTime", utc(booked))
    name = "TrainRunningInformationMessage"
    return taf(name, "4005", actual, NUMBER, xml("TrainLocationReport", report))


def interruption(code, at, until, status="1", sent=None):
    what = xml("InterruptionDateTime", utc(at)) + xml("InterruptionDescription", "hot axle box")
    point = xml("Location", location(code)) + xml("Interruption", what)
    point += xml("InterruptionDuration", xml("EarliestEndDateTime", utc(until)))
    state = xml("TrainInterrupted", status)
    content = xml("InterruptionPoint", point), xml("TrainRunningInterruptionStatus", state)
    return taf("TrainRunningInterruptionMessage", "4006", sent or at, NUMBER, *content)


def path(sent="01:00", days="101", end="00:30", stage="22"):
    """Local 23:30 at 1, 23:50 to 23:55 at 2, and after midnight at 3."""

    qualifier = "taf:TimingQualifierCode"

    def call(code, kind, *timings):
        listed = [
            xml("Timing", xml("Time", f"{at}:00"), xml("Offset", offset), **{qualifier: name})
            for name, at, offset in timings
        ]
        number = xml("OperationalTrainNumber", "41001") + xml("JourneyLocationTypeCode", kind)
        timing = xml("TimingAtLocation", *listed)
        return xml("PlannedJourneyLocation", location(code), timing, number)

    period = xml("ValidityPeriod", xml("StartDateTime", f"{DAY}T00:00:00"))
    information = xml(
        "PathInformation",
        call(1, "01", ("ELD", "23:00", "0"), ("ALD", "23:30", "0")),
        call(2, "02", ("ALA", "23:50", "0"), ("ALD", "23:55", "0")),
        call(3, "03", ("ALA", end, "1")),
        xml("PlannedCalendar", xml("BitmapDays", days), period),
    )
    kinds = xml("TypeOfRequest", "2"), xml("TypeOfInformation", stage)
    return taf("PathDetailsMessage", "2003", sent, *kinds, information)
