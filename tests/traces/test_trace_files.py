"""The trace reader: however a file was saved, it gives the same exact times, or names its doubt."""

import bz2
import gzip
import io
import lzma
import random
import sys
from datetime import UTC, datetime, timedelta, timezone
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.system.errors import InputError
from derive.system.fields import lines as line_blocks
from derive.traces import trace_files
from derive.traces.trace_files import Layout, read_trace

MILLISECONDS = [0, 250, 250, 1_500, 12_125, 29_999, 30_000, 61_001, 3_600_500]
SECONDS = [0, 1, 1, 2, 12, 29, 30, 61, 3_600, 50_000]
START = datetime(2024, 2, 29, 23, 59, 30, tzinfo=UTC)


def times(trace):
    return [int(each) * trace.step for block in trace.steps(1) for each in block]


@pytest.fixture
def read(load):
    return lambda content, **layout: times(load(content, **layout))


def exact(values, per_second=1):
    return [Fraction(value, per_second) for value in values]


def moments(values, unit):
    return [START + timedelta(**{unit: value}) for value in values]


def decimal(ms, mark="."):
    return f"{ms // 1000}{mark}{ms % 1000:03}"


TABLES = {
    "bare": ("", decimal),
    "header": ("time\n", decimal),
    "unknown heading": ("x\n", decimal),
    "shortest floats": ("t\n", lambda ms: ms / 1000),
    "scientific": ("t\n", lambda ms: f"{ms / 1000:.9E}"),
    "negative": ("t\n", lambda ms: (ms - 2000) / 1000),
    "padded": ("  time \n", lambda ms: f"  {decimal(ms)}\u00a0"),
    "quoted": ('"id","time"\n', lambda ms: f'"7","{decimal(ms)}"'),
    "formula text": ("time\n", lambda ms: f'="{decimal(ms)}"'),
    "quoted line breaks": ("note,time\n", lambda ms: f'"a,\n""b""",{decimal(ms)}'),
    "a heading of two lines": ('id,"time\n(ms)"\n', lambda ms: f"1,{ms}"),
    "semicolons": ("Nr;Zeit;Pfad\n", lambda ms: f"1;{decimal(ms, ',')};/a,b"),
    "decimal commas alone": ("time\n", lambda ms: decimal(ms, ",")),
    "decimal commas, no header": ("", lambda ms: decimal(ms, ",")),
    "quoted decimal commas": ("id,time\n", lambda ms: f'1,"{decimal(ms, ",")}"'),
    "grouped": ("id,time\n", lambda ms: f'1,"{ms / 1000:,.3f}"'),
    "grouped, no header": ("", lambda ms: f"{ms / 1000:,.3f}"),
    "grouped by spaces": ("time;x\n", lambda ms: f"{ms / 1000:_.3f};a".replace("_", "\u202f")),
    "tabs": ("path\tarrival_time\tbytes\n", lambda ms: f"/a;b,c\t{decimal(ms)}\t512"),
    "bars": ("time | path\n-----+-----\n", lambda ms: f"{decimal(ms)} | /"),
    "spaces": ("id  time\n", lambda ms: f"1   {decimal(ms)}"),
    "titles": ("Request times\nExported,2024\n\nid,time\n", lambda ms: f"1,{decimal(ms)}"),
    "a year for a title": ("2024\ntime\n", decimal),
    "a title above an unknown heading": ("Request times\n\nx\n", decimal),
    "excel's separator": ("sep=;\ntime;x\n", lambda ms: f"{decimal(ms, ',')};1"),
    "comments": ("# made by a script\n# time\n", lambda ms: f"{decimal(ms)}\n# more"),
    "numbered rows": ("ticket,time\n", lambda ms: f"#12,{decimal(ms)}"),
    "JSON in the first column": ("tags\ttime\n", lambda ms: f'{{"a":1}}\t{decimal(ms)}'),
    "JSON in the last column": ("", lambda ms: f'{decimal(ms)},a b,{{"a":1}}'),
    "trailing separators": ("", lambda ms: f"{decimal(ms)},"),
    "empty rows": (",,\n,time,\n,,\n", lambda ms: f",{decimal(ms)},\n,,"),
    "joined files": ("time,x\n", lambda ms: f"{decimal(ms)},1\n\ufefftime,x"),
    "row of units": ("time,size\nms,kB\n", lambda ms: f"{ms},3"),
    "unit in the heading": ("Time (ms),latency_s\n", lambda ms: f"{ms},0.5"),
    "microseconds": ("arrivalTime_µs\n", lambda ms: ms * 1000),
    "epoch seconds": ("", lambda ms: f"{decimal(ms + 1_700_000_000_000)},200,0.004"),
    "nginx's msec": ("msec,request_time\n", lambda ms: f"{decimal(ms + 1_700_000_000_000)},0.1"),
    "epoch milliseconds": ("", lambda ms: 1_700_000_000_123 + ms),
    "epoch microseconds": ("created\n", lambda ms: 1_700_000_000_123_456 + ms * 10**3),
    "epoch nanoseconds": ("id,ts\n", lambda ms: f"5,{1_700_000_000_123_456_789 + ms * 10**6}"),
    "spreadsheet days": ("Date\n", lambda ms: f"{45_351.5 + ms / 86_400_000:.10f}"),
    "full-width digits": ("時刻\n", lambda ms: decimal(ms).translate({48: "０", 49: "１"})),
}


@pytest.mark.parametrize(("top", "row"), TABLES.values(), ids=TABLES)
def test_tables_of_numbers(read, top, row):
    shuffled = random.Random(0).sample(MILLISECONDS, len(MILLISECONDS))
    for values in (MILLISECONDS, shuffled):
        assert read(top + "".join(f"{row(ms)}\n" for ms in values)) == exact(MILLISECONDS, 1000)


@pytest.mark.parametrize("top", ["", "timestamp\n"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
        "%Y-%m-%dt%H:%M:%S+00",
        "%Y-%m-%dT%H:%M:%S+00:00[Etc/UTC]",
        "%Y/%m/%d %H:%M:%S",
        "%Y%m%dT%H%M%SZ",
        "%Y%m%d%H%M%S",
        "%Y年%m月%d日 %H:%M:%S",
        "%d.%m.%Y %H:%M:%S",
        "%d.%m.%Y %H.%M.%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M:%S\u202f%p",
        "%d-%b-%y %H:%M:%S",
        "%b %d, %Y @ %H:%M:%S.000",
        "%B %d, %Y %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%a %b %d %H:%M:%S UTC %Y",
        "%d/%b/%Y:%H:%M:%S +0000",
    ],
)
def test_dates_with_times(read, top, form):
    lines = [moment.strftime(form) for moment in moments(SECONDS, "seconds")]
    assert read(top + "\n".join(lines)) == SECONDS


@pytest.mark.parametrize(
    ("top", "form"),
    [
        ("Date;Time;Status\n", "%d.%m.%Y;%H:%M:%S,%f;200"),
        ("time,date\n", "%H:%M:%S.%f,%Y-%m-%d"),
        ("Exported,2025-01-01 10:00\nid,timestamp\n", "1,%Y-%m-%d %H:%M:%S.%f"),
        ("timestamp,response_time,request_time\n", "%Y-%m-%dT%H:%M:%S.%fZ,0.2,0.3"),
        ("time\n", "%Y-%m-%d %H:%M:%S,%f"),
        ("#Fields: date time cs-method\n", "%Y-%m-%d %H:%M:%S.%f GET"),
        ("", "%m/%d/%Y %I:%M:%S.%f %p GET /"),
        ("", '::1 - - [%Y-%m-%dT%H:%M:%S.%f+00:00] "GET / HTTP/1.1" 200 5'),
    ],
)
def test_tables_of_dates(read, top, form):
    lines = [moment.strftime(form) for moment in moments(MILLISECONDS, "milliseconds")]
    assert read(top + "\n".join(lines)) == exact(MILLISECONDS, 1000)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.lists(
        st.tuples(st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)), st.integers(-720, 840)),
        min_size=1,
    )
)
def test_mixed_offsets_agree_with_the_standard_library(tmp_path_factory, pairs):
    stamps = [each.replace(tzinfo=timezone(timedelta(minutes=shift))) for each, shift in pairs]
    path = tmp_path_factory.getbasetemp() / "offsets.txt"
    path.write_text("\n".join(stamp.isoformat() for stamp in stamps))
    since = sorted((stamp - min(stamps)) // timedelta(microseconds=1) for stamp in stamps)
    assert times(read_trace(path, Layout())) == exact(since, 10**6)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(st.decimals(-(10**15), 10**15, places=18), min_size=1), st.sampled_from("feg"))
def test_decimals_are_exact(tmp_path_factory, values, form):
    path = tmp_path_factory.getbasetemp() / "decimals.txt"
    path.write_text("\n".join(format(value, form) for value in values))
    ordered = sorted(map(Fraction, values))
    assert times(read_trace(path, Layout(unit="s"))) == [each - ordered[0] for each in ordered]


def access_log():
    zones = [timezone(timedelta(hours=hours)) for hours in (1, -7)]
    return "".join(
        f"10.0.0.1 - zoë [{moment.astimezone(zones[k % 2]):%d/%b/%Y:%H:%M:%S %z}] "
        '"GET /a,b;[01/Jan/2000:00:00:00 +0000]\\" HTTP/1.1" 200 1700000000 "-" "curl (x; y)"\n'
        for k, moment in enumerate(moments(SECONDS, "seconds"))
    )


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_access_logs(read, pack, encoding, end):
    assert read(pack(access_log().replace("\n", end).encode(encoding))) == SECONDS


def test_standard_input_may_be_gzipped_in_several_members(monkeypatch):
    packed = gzip.compress(b"0\n1\n") + gzip.compress(b"2.5\n")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert times(read_trace(trace_files.Path("-"), Layout())) == [0, 1, 2.5]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_damaged_archives_are_refused(read, pack):
    packed = pack(access_log().encode() * 100)
    for damaged in (packed[:-5], packed[:40], packed[:60] + bytes(20) + packed[80:]):
        with pytest.raises(InputError, match="cut short or damaged"):
            read(damaged)


DOUBTS = [
    ("start,end\n1,2\n3,7\n", "--column", {"column": "END"}, [0, 5]),
    ("1.5,2\n3.5,7\n", "--column", {"column": "1"}, [0, 2]),
    ("1,100.5\n2,101.5\n", "--column", {"column": "2"}, [0, 1]),
    ("path,status\n/,200\n/,404\n", "--column", {"column": "2"}, [0, 204]),
    ("day,time\n2024-01-01,5\n2024-01-02,7\n", "--column", {"column": "time"}, [0, 2]),
    ("gap\n1\n3\n", "durations", {"column": "gap"}, [0, 2]),
    (
        "a,b\n1/1/24 10:00,1/1/24 10:00\n1/1/24 10:01,1/1/24 10:02\n",
        "--column",
        {"column": "b"},
        [0, 120],
    ),
    ("1,5\n2,25\n", "--decimal comma or --column", {"decimal": "comma"}, [0, 0.75]),
    ("1,5\n2,25\n", "--decimal comma or --column", {"column": "1"}, [0, 1]),
    ('id,time\n1,"1,250"\n2,"2,500"\n', "--decimal", {"decimal": "point"}, [0, 1250]),
    ("id;time\n1;1.250\n2;2.500\n", "--decimal", {"decimal": "point"}, [0, 1.25]),
    ("50000000000\n50000000500\n", "--unit", {"unit": "ms"}, [0, 0.5]),
    ("1700000000\n1700000001000\n", "mix units", {"unit": "ms"}, [0, 1_698_300_001]),
    ("45351.5\n45351.500012\n", "spreadsheet's days", {"unit": "days"}, [0, 1]),
    ("45351.5\n45351.75\n", "--unit", {"unit": "s"}, [0, 0.25]),
    ("01/02/2024 10:00\n02/02/2024 10:00\n", "--date-order", {"date_order": "dmy"}, [0, 86_400]),
    ("01/02/2024 10:00\n02/02/2024 10:00\n", "order mdy", {"date_order": "mdy"}, [0, 2_678_400]),
    ("24-03-01 10:00\n24-03-02 10:00\n", "--date-order", {"date_order": "ymd"}, [0, 86_400]),
    ("2024-07-01T10:00Z\n2024-07-01T12:01\n", "--timezone", {"timezone": "Europe/Paris"}, [0, 60]),
    ("2024-07-01T10:00Z\n2024-07-01T05:01\n", "--timezone", {"timezone": "-05:00"}, [0, 60]),
    ("time\n1\nN/A\n3\n", "line 3: 'N/A'", {"skip_unreadable": True}, [0, 2]),
    ("NaN\n1\n3\n", "line 1: 'NaN'", {"skip_unreadable": True}, [0, 2]),
    ("t\n1\n#N/A\n3\n", "line 3: '#N/A'", {"skip_unreadable": True}, [0, 2]),
    ("status,time\n200,\n404,\n", "no column clearly", {"column": "status"}, [0, 204]),
    ("time\noops\n1\n3\n", "line 2: 'oops'", {"skip_unreadable": True}, [0, 2]),
    ("1700x00000\n1\n3\n", "line 1: '1700x00000'", {"skip_unreadable": True}, [0, 2]),
    ("id,time\n1,1\n2,\n3,3\n", "line 3: the time is missing", {"skip_unreadable": True}, [0, 2]),
    (access_log() + "10.0.0.1 - - [01/Ma", "line 11", {"skip_unreadable": True}, SECONDS),
]


@pytest.mark.parametrize(("text", "message", "layout", "expected"), DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(read, text, message, layout, expected):
    with pytest.raises(InputError, match=message):
        read(text)
    assert read(text, **layout) == expected


def test_a_quoted_cell_may_run_past_the_end_of_a_block(read, monkeypatch):
    monkeypatch.setattr(line_blocks, "_BLOCK", 5)
    text = 'time,note\n1,"aaaa\n2,b\n"\n3,"cccc"\n4,ddddd\n'
    assert read(text) == [0, 2, 3]
    with pytest.raises(InputError, match="line 7"):
        read(text + "x,e\n")


def test_only_a_last_row_is_taken_for_totals(read):
    assert read("user,time\na,1\ntotal,2\nb,4\nTotal,7\n") == [0, 1, 3]


def test_days_show_themselves_by_falling_on_whole_seconds(read):
    assert read("".join(f"{45_351 + each / 86_400:.8f}\n" for each in SECONDS)) == SECONDS


def test_the_order_of_a_date_matters_only_if_it_changes_a_gap(read):
    assert read("01/02/2024 10:00\n01/02/2024 10:01\n") == [0, 60]


def test_a_late_row_settles_the_reading_of_earlier_blocks(read, monkeypatch):
    monkeypatch.setattr(line_blocks, "_BLOCK", 2)
    assert read("".join(f"02/{day}/2024\n" for day in (10, 11, 12, 13))) == [
        0,
        86_400,
        172_800,
        259_200,
    ]
    assert read("t\n1\n2\n2,125\n3,125\n4,5\n") == [0, 1, 1.125, 2.125, 3.5]


def test_local_times_across_a_change_of_the_clocks(read):
    assert read("2024-03-31 01:59:59\n2024-03-31 03:00:00\n", timezone="Europe/Berlin") == [0, 1]
    assert read("2024-03-31 01:59:59 CET\n2024-03-31 03:00:00 CEST\n") == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("time\n", "no request times"),
        ("time\n1\nnan\n2\n", "line 3"),
        ("time\n1\n1e999\n", "line 3"),
        ("time\n1\n" + "9" * 5000, "line 3"),
        ("time\n1.5\n2,5\n", "decimal mark"),
        ("time,x\n1,a\n2,5,b\n3,c\n", "3 cells"),
        ('time,x\n1,a\n2,"b\n3,c\n', "quotes"),
        ("time\n1\n2\n2024-01-01 10:00\n", "not written like"),
        ("2023-02-28 10:00\n2023-02-29 10:00\n", "line 2: .* not a real date"),
        ("2023-02-28 10:00\n2023-02-28 25:00\n", "line 2"),
        ("13/01/2024 10:00\n01/13/2024 10:00\n", "order of the rest"),
        ("time\n59:58.5\n59:59.5\n", "no request times"),
        ("10:00:00\n2024-01-01 10:00:00\n", "different clocks"),
        ('[{"time": 1}, {"time": ', "whole JSON record"),
        ("PK\x03\x04", "workbook"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("1700000000000\n", "milliseconds since 1970"),
        ("23:59:59\n00:00:01\n", "no dates"),
        ("time,count\n1,5\n2,7\n", "one request"),
        ("0.1234567890123456789\n", "18th decimal"),
    ],
)
def test_a_guess_is_announced(load, text, warning):
    (given_,) = load(text).warnings
    assert warning in given_
