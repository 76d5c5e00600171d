"""Settings for nginx, against a chain in its own arithmetic and against the server itself."""

import os
import random
import socket
import subprocess
import threading
import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from scipy import stats

from derive import solve
from derive.solve.sizing import nginx_clock


def loss_by_thousandths(rate, arrivals, capacity):
    """Poisson arrivals. The state is nginx's, in steps that divide a token and a refill."""
    drain, token = Fraction(rate, 1000).as_integer_ratio()
    top, counts = capacity * token, np.arange(200)
    chances = stats.poisson.pmf(counts, arrivals / 1000)
    moves, lost = np.zeros((top + 1, top + 1)), np.zeros(top + 1)
    for level in range(top + 1):
        admitted = np.minimum(counts, (top - level) // token)
        np.add.at(moves[level], np.maximum(level + admitted * token - drain, 0), chances)
        lost[level] = chances @ (counts - admitted)
    return np.linalg.matrix_power(moves, 1 << 16)[0] @ lost / (arrivals / 1000)


@pytest.mark.parametrize(
    ("rate", "arrivals", "capacity"),
    [(100, 90, 9), (700, 500, 1), (875, 900, 12), (2600, 2000, 7), (20_000, 10_000, 19)],
)
def test_the_loss_on_a_clock_of_milliseconds(rate, arrivals, capacity):
    found = nginx_clock.loss_on_clock(Fraction(rate), arrivals, capacity)
    assert found == pytest.approx(loss_by_thousandths(rate, arrivals, capacity), rel=1e-9)


@pytest.mark.parametrize("arrivals", ["h2(rate=2500, scv=4)", "batch(rate=2500, scv=3)"])
def test_whole_tokens_a_millisecond_make_a_bank(arrivals):
    bank = solve.token_bank(3000, arrivals, 20, tokens_per_tick=3).loss_probability
    assert nginx_clock.loss_on_clock(Fraction(3000), arrivals, 20) == pytest.approx(bank, rel=1e-9)


@pytest.mark.parametrize(("rate", "arrivals", "burst"), [(20_000, 10_000, 18), (7500, 5000, 12)])
def test_the_burst_allows_for_the_clock(cli, monkeypatch, rate, arrivals, burst):
    sizing = ("size", "leaky-bucket", "--refill", rate, "--arrivals", arrivals, "--loss", "1e-3")
    found = cli(*sizing, "--for", "nginx", "--json").json
    assert found["setting"] == {"burst": burst}
    assert "once a millisecond" in found["notes"][0]
    less, enough = (loss_by_thousandths(rate, arrivals, c) for c in (burst, burst + 1))
    assert less > 1e-3 > enough == pytest.approx(found["loss_probability"])
    sized = solve.size("leaky-bucket", 1e-3, refill=rate, arrivals=arrivals, limiter="nginx")
    assert (sized.capacity, sized.notes) == (burst + 1, (found["notes"][0],))
    monkeypatch.setattr(nginx_clock, "_MOST_STATES", 1)
    assert burst <= cli(*sizing, "--for", "nginx", "--json").json["setting"]["burst"] <= 2 * burst


def test_a_rate_that_nginx_cannot_keep(cli):
    options = ("--refill", "1/3600", "--arrivals", "1/7200", "--loss", "1e-3", "--for", "nginx")
    printed = cli("size", "leaky-bucket", *options).out
    assert "nginx cannot keep" in printed
    assert "about 58 times" in printed
    assert "still meets" not in printed


RATE, KEYS, REQUESTS = 2, 4, 120
# nginx limits by a monotonic clock and logs by the wall clock. Times that differ by t are worth at
# most RATE * t of capacity, so this allows them 25 ms.
SLACK = Fraction(1, 20)
CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
    uwsgi_temp_path tmp; scgi_temp_path tmp;
    log_format timed '$remote_addr - $remote_user [$time_local] "$request" $status '
        '$body_bytes_sent "$http_referer" "$http_user_agent" $msec rt=$request_time '
        'http_x_api_key=$http_x_api_key';
    access_log access.log timed;
    {zone}
    server {{
        listen 127.0.0.1:{port};
        location / {{
            {limit}
            limit_req_status 429;
            proxy_pass http://127.0.0.1:{back_end};
            proxy_read_timeout 10m;
        }}
    }}
}}
"""


@contextmanager
def slow_back_end():
    """It answers nothing until it is told to, so that no admitted request ends as it arrived."""
    release = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            release.wait()
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = REQUESTS

    with Server(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server.server_address[1], release
        finally:
            release.set()
            server.shutdown()
            thread.join()


@contextmanager
def running(nginx, folder, line, back_end):
    """nginx writes its process number once it listens. Another program may take the port first."""
    zone, limit = line.splitlines()
    for _ in range(5):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        text = CONFIGURATION.format(zone=zone, limit=limit, port=port, back_end=back_end)
        (folder / "nginx.conf").write_text(text)
        command = [nginx, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]
        with subprocess.Popen(command) as server:
            try:
                while server.poll() is None and not (folder / "nginx.pid").exists():
                    time.sleep(0.02)
                if server.poll() is None:
                    yield port
                    return
            finally:
                server.terminate()
    pytest.fail((folder / "error.log").read_text())


def stream(seed):
    """Seconds until each request, and its key."""
    chance = random.Random(seed)
    return [(chance.expovariate(60), f"k{chance.randrange(KEYS)}") for _ in range(REQUESTS)]


def statuses(port, requests, release):
    with ExitStack() as stack:
        sent = []
        for gap, key in requests:
            time.sleep(gap)
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port), 600))
            client.sendall(f"GET /?ids=1,2 HTTP/1.0\r\nX-Api-Key: {key}\r\n\r\n".encode())
            sent.append((key, stack.enter_context(client.makefile("rb"))))
        release.set()
        return [(key, int(answer.read().split()[1])) for key, answer in sent]


@pytest.mark.parametrize("key", [["--key", "http_x_api_key"], []], ids=["keys", "shared"])
def test_replay_rejects_what_nginx_did(cli, tool, tmp_path, monkeypatch, key):
    """However the requests were delayed, nginx's log says when it saw them."""
    monkeypatch.setenv("PATH", os.environ["PATH"] + os.pathsep + "/usr/sbin")
    nginx, requests, plan = tool("nginx"), stream(0), tmp_path / "plan.csv"
    times = np.cumsum([gap for gap, _ in requests])
    rows = (f"{t:.3f},{name}\n" for t, (_, name) in zip(times, requests, strict=True))
    plan.write_text("time,http_x_api_key\n" + "".join(rows))
    limiter = ("leaky-bucket", "--refill", RATE, *key, "--json")
    sized = cli("size", *limiter, "--trace", plan, "--loss", 0.6, "--for", "nginx").json

    with (
        slow_back_end() as (back_end, release),
        running(nginx, tmp_path, sized["line"], back_end) as port,
    ):
        answers = statuses(port, requests, release)

    refused = Counter(name for name, status in answers if status == 429)
    assert {status for _, status in answers} <= {204, 429}
    log = tmp_path / "access.log"
    roomy, tight = (
        cli("replay", *limiter, log, "--capacity", sized["capacity"] + slack).json
        for slack in (SLACK, -SLACK)
    )
    assert (roomy["arrivals"], roomy["time_field"]) == (REQUESTS, "msec - rt")
    assert roomy["rejected"] <= refused.total() <= tight["rejected"]
    if key:
        fewest, most = (
            Counter({each["key"]: each["rejected"] for each in found["worst"]})
            for found in (roomy, tight)
        )
        assert fewest <= refused <= most
