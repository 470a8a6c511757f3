"""A small synthetic railway in which every table recurs."""

from datetime import datetime
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import Schedule, TableChange
from turnout.railway import Catalogue, load_railway

ZONE = ZoneInfo("Europe/Stockholm")
SENT = "2026-03-04T05:00:00+01:00"
TABLES = {
    "railway.toml": 'time_zone = "Europe/Stockholm"\n',
    "sections.csv": """\
id,type,km,from,to,blocks
Åby,yard,0,,,
Åby-Berg,line,,Åby,Berg,3
Berg,station,20,,,
Berg-Dala,line,,Berg,Dala,
Dala,yard,40,,,
""",
    "tracks.csv": """\
section,track,length_m,through,direction,wrong_way_s
Åby-Berg,1,,,forward,
Åby-Berg,2,,,backward,never
Berg,1,500,yes,,
Berg,2,650,,,
Berg-Dala,1,,,,
""",
    "trains.csv": """\
id,number,capacity_cars,crew_until,days,first_date,last_date,except_dates
out,4512,40,09:00,Mon-Fri,2026-01-01,2026-12-31,2026-03-05|2026-04-03
night,,,02:00,daily,2026-01-01,2026-12-31,
""",
    "timetable.csv": """\
train,place,arrival,departure
out,Åby,,06:00
out,Berg,06:20,06:25
out,Dala,06:45,
night,Dala,,23:40
night,Berg,00:05,03:10
night,Åby,03:30,
once,Åby,,2026-03-04 12:00
once,Berg,2026-03-04 12:20,
""",
    "yards.csv": "id,cars_per_h\nÅby,60\nDala,45\n",
    "shipments.csv": "id,cars,ready,due,trip_plan,days\ns,3,01:00,12:00 +2d,Åby|Dala,Wed\n",
    "warehouses.csv": "id,place,free_tonnes\nW1,Berg,1500\n",
    "lots.csv": "train,warehouse,wagons,days\nout,W1,10,\nout,W1,4,Wed\n",
    "locomotives.csv": "id,class,inspection_interval_h,place\nRc1,Rc,200,Åby\nRc2,Rc,200,Dala\n",
    "rosters.csv": """\
locomotive,train,inspection,days
Rc1,out,,
Rc1,night,,Mon-Fri
Rc1,,12:00,Tue
""",
    "deadheads.csv": "id,origin,destination,departure,arrival,days\nd,Dala,Åby,23:30,00:30,daily\n",
    "depots.csv": "place,inspection_s,start,end,capacity,days\nDala,7200,22:00,14:00,2,daily\n",
    "connections.csv": "from_train,to_train,place,gap_s\nnight,out,Åby,1800\n",
}


def write(folder, **changes):
    """The railway in a folder. A change is a table's new text, or an (old, new)."""
    folder.mkdir(exist_ok=True)
    for name, text in TABLES.items():
        content = changes.get(name.partition(".")[0], text)
        if isinstance(content, tuple):
            assert content[0] in text
            content = text.replace(*content)
        (folder / name).write_text(content, "utf-8")
    return folder


def catalogue(folder, **changes):
    return Catalogue(load_railway(write(folder, **changes)))


def local(text):
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=ZONE)


def at(text):
    return int(local(text).timestamp())


def schedule(train, *calls, **fields):
    """Each call is a place and a time, such as `Åby 03-04 08:00`."""
    pairs = (call.split(" ", 1) for call in calls)
    listed = [{"place": p, "departure": local(t) if "-" in t else t} for p, t in pairs]
    return Schedule(time=SENT, train=train, calls=listed, withdrawn=not calls, **fields)


def rows(table, subject, *listed):
    return TableChange(time=SENT, table=table, id=subject, rows=listed, withdrawn=not listed)
