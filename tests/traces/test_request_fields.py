"""Is a row a request, when did it arrive, whose is it, and what does it cost?"""

from fractions import Fraction

import pytest

from derive.system.errors import InputError
from tests.traces.logged_requests import (
    LOGS,
    combined,
    expected,
    requests,
    seconds,
    written,
)


def test_a_duration_without_a_name_is_suggested_and_not_assumed(load):
    text = written(lambda r: f"{combined(r)} {seconds(r.end)} {seconds(r.took)}")
    trace = load(text, key="address")
    assert requests(trace) == expected(lambda r: r.end)
    assert "when a request ends" in trace.warnings[0]
    assert "--duration 11" in trace.warnings[0]
    trace = load(text, key="address", duration="11")
    assert (requests(trace), trace.warnings) == (expected(), ())
    for column in ("10", "11"):  # the second counts the two words in the brackets
        assert load(text, column=column).time_field == "msec"


def test_a_column_that_is_given_is_taken_as_it_is(load):
    trace = load((LOGS / "nginx-msec-is-end-time.csv").read_text(), column="msec")
    assert trace.duration == Fraction("3.004")
    assert "--duration request_time" in trace.warnings[0]


@pytest.mark.parametrize(
    ("heading", "cell", "layout"),
    [
        ("took", seconds, {}),
        ("took_ms", str, {}),
        ("took", lambda ms: f"{ms * 1000}µs", {}),
        ("took", lambda ms: ms * 1000, {"duration_unit": "us"}),
    ],
)
def test_units_of_a_duration(load, heading, cell, layout):
    text = written(lambda r: f"{r.end},{cell(r.took)},{r.ip}", f"time,{heading},ip\n")
    assert requests(load(text, key="ip", duration=heading, **layout)) == expected()


def test_a_key_is_the_same_however_it_was_encoded(load):
    rows = [b"1,Zo\xc3\xab", b"2,Zo\xeb", "3,Zoe\u0308".encode()]
    assert load(b"\n".join([b"t,user", *rows]), key="user").keys.names == ["Zoë"]


def test_a_key_that_first_appears_far_down(load):
    text = '{"t": 1}\n' * 400 + '{"t": 2, "auth": {"user": "ann"}}\n'
    trace = load(text, key="auth.user")
    assert requests(trace)[-2:] == [(0, ""), (1000, "ann")]
    assert "without a key" in trace.warnings[0]


@pytest.mark.parametrize(
    ("text", "layout", "warning"),
    [
        ("nginx-many-clients.log", {}, "--key address"),
        ("nginx-many-clients.log", {}, "Apache writes the arrival"),
        ("llm-tokens.csv", {}, "--cost ContextTokens+GeneratedTokens"),
        ("k6.csv", {}, "5 of the 7 rows are not requests, and were left out as by --where metric_"),
        (
            "k6.csv",
            {"where": "metric_name=vus"},
            "--where metric_name=vus left out 6 of the 7 rows",
        ),
        ("alb.log", {"key": "4"}, "--key address"),
        ("t,user\n" + "1,ann\n" * 400 + "2,bob\n", {}, "--key user"),
        ('{"t":1,"usage":{"prompt_tokens":2,"total_tokens":5}}', {}, "--cost usage.total_tokens"),
        ("t,event\n1,request\n2,response\n", {}, "--where event=request"),
        ("time,latency\n1,0.2\n2,0.3\n", {}, "If it is the end, give --duration latency"),
        ("time,took\n1,200\n2,300\n", {"duration": "took"}, "--duration-unit"),
        ("time,took\n1,-\n2,0.3\n", {"duration": "took"}, "without a duration"),
        (
            "t,n\n1,x\n2,3\n",
            {"cost": "n", "skip_unreadable": True},
            "left out: 1, the first on line 2",
        ),
        ("starting\nready\n" + written(combined), {}, "were left out: 2, from line 1"),
    ],
    ids=range(14),
)
def test_no_question_is_answered_in_silence(load, text, layout, warning):
    text = (LOGS / text).read_text() if text.endswith((".log", ".csv")) else text
    assert warning in " ".join(load(text, **layout).warnings)


@pytest.mark.parametrize(
    ("where", "count"),
    [
        (["method=GET"], 2),
        (["method=GET", "method=PUT"], 3),
        (["method=GET", "status!=500"], 1),
        (["address=::1"], 2),
    ],
)
def test_conditions(load, where, count):
    rows = "1,GET,200,[::1]:1\n2,GET,500,[::2]:2\n3,PUT,200,[::1]:3\nx,POST,200,[::3]:4\n"
    assert len(load("time,method,status,client\n" + rows, where=where)) == count


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"key": "usr"}, "--key 'usr' matches no columns .* 2 \\('user'\\)"),
        ({"key": "address"}, "no field .* holds the clients' addresses"),
        ({"cost": "n+m"}, "--cost 'm' matches no columns"),
        ({"cost": "user"}, "line 2: 'ann' is not a cost"),
        ({"cost": "n"}, "line 3: '-2' is not a cost"),
        ({"duration": "n"}, "line 3: '-2' is not a duration"),
        ({"duration": "time", "column": "time"}, "is the field of times"),
        ({"duration_unit": "ms"}, "add --duration"),
        ({"where": "user"}, "not of the form"),
        ({"where": "user=Ann"}, "leaves no row .* has 'ann', 'bob'"),
    ],
)
def test_bad_options(load, layout, message):
    with pytest.raises(InputError, match=message):
        load("time,user,n\n1,ann,1\n2,bob,-2\n", **layout)
