"""The same requests as each server would log them: in the order of their ends, in its own words."""

import json
import random

import pytest

from derive.system.fields import lines, templates
from derive.traces.trace_files import Layout, open_log, read_trace
from tests.traces.logged_requests import (
    AGENT,
    LINE,
    LOGS,
    REQUESTS,
    START,
    at,
    clf,
    combined,
    expected,
    iso,
    requests,
    seconds,
    written,
)


def caddy(r):
    request = {"remote_ip": r.ip, "uri": "/a,b", "headers": {"Date": [iso(START)]}}
    return {"request": request, "duration": r.took / 1000, "status": 200}


def k6(r, metric):
    tags = {"ip": r.ip, "url": "http://192.0.2.9/"}
    return json.dumps(
        {"metric": metric, "type": "Point", "data": {"time": iso(r.start), "tags": tags}}
    )


# What comes before the rows, a row, and where the arrival times are said to be.
EXACT = {
    "nginx with labels": (
        "",
        lambda r: f'{combined(r)} {seconds(r.end)} rt={seconds(r.took)} urt="0.001, 0.002"',
        "msec - rt",
    ),
    "nginx with no space before a label": (
        "",
        lambda r: f'{seconds(r.end)} {combined(r)}rt={seconds(r.took)} uct="-"',
        "msec - rt",
    ),
    "nginx in JSON": (
        "",
        lambda r: (
            f'{{"time_local": "{clf(r.end)}", "msec": "{seconds(r.end)}", "remote_addr": "{r.ip}",'
            f' "agent": "a \\x22b\\x22", "request_time": {seconds(r.took)}}}'
        ),
        "msec - request_time",
    ),
    "nginx in LTSV": (
        "",
        lambda r: (
            f"time:[{clf(r.end)}]\thost:{r.ip}\tua:{AGENT}\tmsec:{seconds(r.end)}\t"
            f"reqtime:{seconds(r.took)}"
        ),
        "msec - reqtime",
    ),
    "nginx in key=value": (
        "",
        lambda r: (
            f'remote_addr={r.ip} ua="x msec=1" msec={seconds(r.end)} request_time={r.took / 1e3}'
        ),
        "msec - request_time",
    ),
    "nginx under a line of names": (
        "msec request_time remote_addr request\n",
        lambda r: f'{seconds(r.end)} {seconds(r.took)} {r.ip} "{LINE}"',
        "msec - request_time",
    ),
    "nginx saved by a spreadsheet": (
        "remote_addr;msec;request_time\n",
        lambda r: f"{r.ip};" + f"{r.end / 1000};{r.took / 1000:g}".replace(".", ","),
        "msec - request_time",
    ),
    "nginx in Docker": (
        '{"log":"ready for start up\\n","stream":"stdout","time":"2024-03-01T11:00:00.1Z"}\n',
        lambda r: json.dumps(
            {"log": f"{combined(r)} {seconds(r.end)} rt={seconds(r.took)}\n", "time": iso(r.end, 9)}
        ),
        "msec - rt",
    ),
    "Envoy": (
        "",
        lambda r: (
            f'[{iso(r.start)}] "{LINE}" 200 - 0 512 {r.took} 1 "{r.ip}, 10.0.0.1" "{AGENT}" "id" '
            '"example.test" "10.0.0.2:80"'
        ),
        "start_time",
    ),
    "Istio": (
        "",
        lambda r: (
            f'[{iso(r.start)}] "{LINE}" 200 - via_upstream - "-" 0 512 {r.took} 1 "-" "{AGENT}" '
            f'"id" "web:80" "10.0.0.2:80" outbound|80||web 10.0.0.3:1 10.0.0.4:80 {r.ip}:{r.port} -'
        ),
        "start_time",
    ),
    "Envoy in JSON": (
        "",
        lambda r: json.dumps(
            {
                "duration": r.took,
                "upstream_host": "10.0.0.2:80",
                "timestamp": iso(r.start),
                "response_flags": "-",
                "downstream_remote_address": f"{r.ip}:{r.port}",
            }
        ),
        "timestamp",
    ),
    "Caddy": (
        '{"level":"info","ts":1709290000.5,"msg":"serving initial configuration"}\n',
        lambda r: json.dumps({"ts": r.end / 1000, "msg": "handled request", **caddy(r)}),
        "ts - duration",
    ),
    "Caddy with readable times": (
        "",
        lambda r: json.dumps({"ts": iso(r.end), **caddy(r), "duration": f"0m{r.took}ms"}),
        "ts - duration",
    ),
    "Caddy on a console": (
        "",
        lambda r: (
            f"{at(r.end, '%Y/%m/%d %H:%M:%S.%f')}\tINFO\thttp.log.access\thandled request\t"
            f"{json.dumps(caddy(r))}"
        ),
        "field 1+2 - duration",
    ),
    "Traefik": (
        "",
        lambda r: json.dumps(
            {
                "ClientAddr": f"{r.ip}:{r.port}",
                "ClientHost": r.ip,
                "Duration": r.took * 10**6,
                "StartLocal": at(r.start + 3_600_000, "%Y-%m-%dT%H:%M:%S.%f+01:00"),
                "StartUTC": iso(r.start),
                "time": at(r.end, "%Y-%m-%dT%H:%M:%SZ"),
            }
        ),
        "StartLocal",
    ),
    "Traefik without its start": (
        "",
        lambda r: json.dumps({"ClientHost": r.ip, "Duration": r.took * 10**6, "time": iso(r.end)}),
        "time - Duration (in nanoseconds)",
    ),
    "HAProxy through syslog": (
        "Mar  1 11:59:00 lb haproxy[14389]: Proxy web started.\n",
        lambda r: (
            f"{at(r.end, 'Mar  1 %H:%M:%S')} lb haproxy[14389]: {r.ip}:{r.port} "
            f"[{at(r.start, '%d/%b/%Y:%H:%M:%S.%f')}] web~ a/s1 0/0/1/2/{r.took} 200 512 - - ---- "
            f'1/1/0/0/0 0/0 {{a b|c}} "{LINE}"'
        ),
        "request_date",
    ),
    "HAProxy in TCP mode, with a finer stamp in front": (
        "",
        lambda r: (
            f"{at(r.end, '%Y-%m-%dT%H:%M:%S.%f123+00:00')} lb haproxy[1]: {r.ip}:{r.port} "
            f"[{at(r.start, '%d/%b/%Y:%H:%M:%S.%f')}] db db/s1 0/0/{r.took} 512 -- 0/0/0/0/0 0/0"
        ),
        "accept_date",
    ),
    "Application Load Balancer of old": (
        "",
        lambda r: (
            f"h2 {iso(r.end, 6)} app/a/1 {r.ip}:{r.port} 10.0.0.2:80 0.000 {seconds(r.took)} 0.000 "
            f'200 200 90 512 "{LINE}" "{AGENT}" - - arn "Root=1-0"'
        ),
        "time - request_processing_time - target_processing_time - response_processing_time",
    ),
    "Classic Load Balancer": (
        "",
        lambda r: (
            f"{iso(r.start, 6)} lb {r.ip}:{r.port} 10.0.0.2:80 0.00007 {seconds(r.took)} 0.00005 "
            f'200 200 0 29 "{LINE}" "{AGENT}" - -'
        ),
        "time",
    ),
    "Cloudflare": (
        "",
        lambda r: json.dumps(
            {
                "ClientIP": r.ip,
                "EdgeEndTimestamp": r.end * 10**6,
                "EdgeServerIP": "10.0.0.2",
                "EdgeStartTimestamp": r.start * 10**6,
            }
        ),
        "EdgeStartTimestamp",
    ),
    "a collector that stamps its own receipt": (
        "",
        lambda r: json.dumps(
            {"received": iso(r.end + 700), "timestamp": iso(r.start), "http": {"remoteIp": r.ip}},
            indent=2,
        ),
        "timestamp",
    ),
    "JMeter": (
        "timeStamp,elapsed,label,responseCode,Latency,IdleTime,ip\n",
        lambda r: f'{r.start},{r.took},"a, b",200,3,0,{r.ip}',
        "timeStamp",
    ),
    "IIS": (
        "#Software: Microsoft IIS\n#Fields: date time s-ip cs(User-Agent) c-ip time-taken\n",
        lambda r: f"{at(r.end, '%Y-%m-%d %H:%M:%S.%f')} 10.0.0.2 Player/10,0, {r.ip} {r.took}",
        "date time - time-taken (in milliseconds)",
    ),
    "W3C with tabs": (
        "#Version: 1.0\n#Fields: date time c-ip cs(User-Agent) time-taken\n",
        lambda r: "\t".join(
            [*at(r.end, "%Y-%m-%d %H:%M:%S.%f").split(), r.ip, AGENT, seconds(r.took)]
        ),
        "date time - time-taken",
    ),
    "Squid": (
        "",
        lambda r: (
            f"{seconds(r.end)} {r.took:6} {r.ip} TCP_MISS/200 512 GET http://a/1,2 - DIRECT/x"
        ),
        "time - duration_ms (in milliseconds)",
    ),
    "k6 in JSON": (
        '{"type":"Metric","data":{"name":"http_reqs"},"metric":"http_reqs"}\n',
        lambda r: f"{k6(r, 'http_reqs')}\n{k6(r, 'http_req_duration')}",
        "data.time",
    ),
    "Gatling after many users": (
        f"RUN\tDemo\tdemo\t{START - 900}\t \t3.9.5\n" + f"USER\tDemo\tSTART\t{START}\n" * 400,
        lambda r: f"REQUEST\t\t{r.ip}\t{r.start}\t{r.end}\tOK\t \nUSER\tDemo\tEND\t{r.end}",
        "start",
    ),
    "a start and an end": (
        "ip,end_time,start_time,account_created\n",
        lambda r: f"{r.ip},{iso(r.end)},{iso(r.start)},{iso(START - r.port * 10**6)}",
        "start_time",
    ),
    "a comma before the milliseconds": (
        "",
        lambda r: f"{at(r.start, '%Y-%m-%d %H:%M:%S,%f')} INFO {r.ip} GET /",
        "field 1+2",
    ),
    "key: value between commas": (
        "",
        lambda r: f"ip: {r.ip}, time: {at(r.start, '%Y-%m-%d %H:%M:%S.%f')}, path: /a b",
        "time",
    ),
    "key=value with a space in the time": (
        "",
        lambda r: f'level=info time={at(r.start, "%Y-%m-%d %H:%M:%S.%f")} msg="a b" client={r.ip}',
        "time",
    ),
    "commas in every URL": ("", lambda r: f'{r.ip} {seconds(r.start - START)} "{LINE}"', "field 2"),
}


@pytest.mark.parametrize(("top", "row", "field"), EXACT.values(), ids=EXACT)
def test_arrivals_and_clients(load, top, row, field):
    trace = load(written(row, top), key="address")
    assert (requests(trace), trace.time_field) == (expected(), field)


@pytest.mark.parametrize("name", ["nginx with labels", "nginx in LTSV", "Caddy", "Envoy", "IIS"])
def test_a_template_reads_odd_lines_as_the_grammar_does(tmp_path, monkeypatch, name):
    top, row, _ = EXACT[name]
    chance, text, path = random.Random(0), row(REQUESTS[0]), tmp_path / "log"
    odd = []
    for _ in range(250):
        cut = chance.randrange(1, len(text))
        slip = chance.choice(["", " ", '"', '\\"', ", ", "\t", "[", "\\u0041", "x y", "1"])
        odd.append(text[:cut] + slip + text[cut + chance.choice([0, 1, 5]) :])
    path.write_text(top + "\n".join([text] * 300 + odd))
    monkeypatch.setattr(lines, "_BLOCK", 5 * len(text))
    with open_log(path, Layout(key="address")) as log:
        slowly = [block.columns for block in log.blocks()]
        monkeypatch.setattr(templates, "_WORTH_A_TEMPLATE", 1)
        assert [block.columns for block in log.blocks()] == slowly


@pytest.mark.parametrize("name", ["nginx with labels", "Caddy", "IIS", "JMeter", "nginx in LTSV"])
def test_however_a_log_was_saved(load, monkeypatch, name):
    top, row, _ = EXACT[name]
    text = written(row, top)
    clean = load(text, key="address")
    monkeypatch.setattr(lines, "_BLOCK", 150)
    for saved in (
        text.replace("\n", "\r\n").encode("utf-16"),
        text.replace("\n", "\r").rstrip().encode("utf-8-sig"),
        text.replace("\n", "  \n\n"),
    ):
        trace = load(saved, key="address")
        assert (requests(trace), trace.warnings) == (expected(), clean.warnings)


@pytest.mark.parametrize(
    "case", json.loads((LOGS / "expected.json").read_text()), ids=lambda c: c["file"]
)
def test_small_logs(cli, case):
    found = cli("replay", "leaky-bucket", LOGS / case["file"], *case["options"], "--json").json
    assert all(found[key] == case[key] for key in ("arrivals", "duration", "rejected")), case["why"]


def test_a_list_of_records(load):
    records = [{"when": iso(r.start), "client": {"ip": r.ip}} for r in REQUESTS]
    for document in (records, {"Records": records}):
        for indent in (None, 1):
            assert requests(load(json.dumps(document, indent=indent), key="ip")) == expected()


def test_whole_seconds_less_a_duration_are_still_coarse(cli, tmp_path):
    path = tmp_path / "ingress.log"
    path.write_text(
        written(lambda r: f"{combined(r)} 90 {seconds(r.took)} [web-80] [] 10.0.0.2:80")
    )
    trace = read_trace(path, Layout(key="address"))
    assert requests(trace) == expected(lambda r: r.end // 1000 * 1000 - r.took)
    run = cli("replay", "leaky-bucket", path, "--refill", 10, "--capacity", 1)
    assert "'time_local - request_time'" in run.err
    assert "resolution of 1 s" in run.err


def test_traefik_writes_the_start_in_the_brackets(load):
    trace = load(written(lambda r: f'{combined(r, r.start)} 1 "a" "b" {r.took}ms'), key="address")
    assert (requests(trace), trace.warnings) == (expected(lambda r: r.start // 1000 * 1000), ())


def test_words_count_from_the_brackets(load):
    def row(r):
        user = "ann lee" if r.took == 40 else "-"
        agent = 'a "quoted"name' if r.took == 12 else AGENT
        line = combined(r).replace("- -", f"- {user}").replace(AGENT, agent)
        return f"{line} {'0.1, 0.2' if r.took == 0 else '0.1'} {seconds(r.end)} {seconds(r.took)}"

    assert requests(load(written(row), key="address", duration="12")) == expected()


def test_the_fields_of_a_w3c_log_may_change(load):
    text = "#Fields: time c-ip\n10:00:00 a\n#Date: x\n#Fields: c-ip s-port time\nb 80 10:00:02\n"
    assert requests(load(text, key="c-ip")) == [(0, "a"), (2000, "b")]
