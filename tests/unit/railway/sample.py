"""A small synthetic railway that uses every table."""

TABLES = {
    "railway.toml": """\
name = "Västra banan"
time_zone = "Europe/Stockholm"

[areas]
west = ["Åby", "Berg"]
east = ["Köping"]

[thresholds]
late_s = 1200

[timetable]
time_limit_s = 1.5
acceptance = "automatic"
""",
    "sections.csv": """\
id,type,name,km,from,to,separation_s,simultaneous_entry
Åby,yard,Åby rangerbangård,0,,,,
Åby-Berg,line,,,Åby,Berg,60,
Berg,station,"Berg, södra",12.5,,,,no
Berg-Köping,line,,,Berg,Köping,,
Köping,yard,Köping,1031.25,,,,yes
""",
    "tracks.csv": """\
section,track,length_m,passing,stopping
Åby-Berg,1,,,
Berg,1,1200,,none
Berg,2,750.5,freight|passenger,freight
Berg-Köping,1,,,
""",
    "trains.csv": """\
id,number,length_m,weight,capacity_cars
a,4512,630,1.5,40
""",
    "timetable.csv": """\
train,place,arrival,departure,stop,track,min_run_s
a,Åby,,2026-03-14 06:00,,,1080
a,Berg,2026-03-14 06:20,2026-03-14 06:25,yes,2,
a,Köping,2026-03-14 13:10,,,,
b,Köping,,2026-04-03 23:40,,,
b,Berg,,2026-04-04 00:05,,,
b,Åby,2026-04-04 00:30,,,,
""",
    "yards.csv": "id,cars_per_h\nÅby,60\nKöping,45.5\n",
    "shipments.csv": """\
id,cars,ready,due,trip_plan
s,3,2026-03-04 01:00,2026-03-15 12:00,Åby|Köping
""",
    "warehouses.csv": "id,place,free_tonnes\nW1,Berg,1500\nW2,Köping,300\n",
    "prices.csv": "booked,destination,cost_per_wagon\nW1,W2,12.75\n",
    "lots.csv": "train,warehouse,wagons\na,W1,10\n",
    "locomotives.csv": """\
id,class,inspection_interval_h,place,ready,last_inspection,\
handover_place,handover_time,next_inspection
Rc1,Rc,72,Åby,2026-03-14 05:00,2026-03-13 20:00,Köping,2026-03-15 08:00,2026-03-16 08:00
""",
    "rosters.csv": "locomotive,train,inspection\nRc1,a,\nRc1,,2026-03-14 15:00\n",
    "deadheads.csv": """\
id,origin,destination,departure,arrival
d,Köping,Åby,2026-03-14 18:00,2026-03-14 19:00
""",
    "depots.csv": """\
place,inspection_s,start,end,capacity
Köping,7200,2026-03-14 14:00,2026-03-14 22:00,2
""",
}


def write(folder, **changes):
    """The sample in a folder. A change is a table's new text or bytes, an (old, new) or None."""
    folder.mkdir(exist_ok=True)
    for name, text in TABLES.items():
        content = changes.get(name.partition(".")[0], text)
        if isinstance(content, tuple):
            assert content[0] in text
            content = text.replace(*content)
        if content is not None:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
