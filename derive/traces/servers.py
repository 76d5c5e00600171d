"""What is known of the logs of particular servers: their fields, their clocks and their rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from derive.system.fields.cell_blocks import cleaned
from derive.system.fields.durations import holds_spans
from derive.system.fields.headings import letters
from derive.system.fields.source import Field, FieldSource

__all__ = ["Timing", "mostly", "name_positions", "request_kinds", "timing_of"]

_SHAPES = {
    "ANY": r".*",
    "ISO": r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*",
    "ISO_MS": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z",
    "CLF": r"\d\d?/\w{3}/\d{4}[: ]\d\d:\d\d:\d\d.*",
    "CLF_MS": r"\d\d/\w{3}/\d{4}:\d\d:\d\d:\d\d\.\d{3}",
    "TIME": r"\d.*\d\d:\d\d:\d\d.*",
    "MSEC": r"1\d{9}\.\d{3}",
    "MILLIS": r"1\d{12}",
    "SOCKET": r".+:\d+",
    "REQUEST": r"\S+ \S+ \S+|[A-Z]+ /\S*",
    "N": r"\d+|-",
    "X": r"-1|\d+\.\d+",
    "FLAGS": r"-|[A-Z,]+",
}
_COMMON = "remote_addr ident remote_user time_local request status body_bytes_sent"
_COMBINED = f"{_COMMON} http_referer http_user_agent"
_COMBINED_SHAPE = "ANY - ANY TIME ANY N N ANY ANY"
_ENVOY = "start_time request response_code response_flags"
_ENVOY_REST = (
    "bytes_received bytes_sent duration upstream_service_time x_forwarded_for user_agent "
    "request_id authority upstream_host"
)
# A shape of some neighbouring words, and the names from the first of them on. The first that fits
# is taken. Words before it are a prefix, such as syslog's.
_FORMATS = [
    (  # AWS Application Load Balancer
        "https?|h2|grpcs?|wss? ISO ANY SOCKET ANY X X X",
        "type time elb client:port target:port request_processing_time target_processing_time "
        "response_processing_time elb_status_code target_status_code received_bytes sent_bytes "
        "request user_agent ssl_cipher ssl_protocol target_group_arn trace_id domain_name "
        "chosen_cert_arn matched_rule_priority request_creation_time actions_executed",
    ),
    (  # AWS Classic Load Balancer
        "ISO ANY SOCKET ANY X X X",
        "time elb client:port backend:port request_processing_time backend_processing_time "
        "response_processing_time elb_status_code backend_status_code received_bytes sent_bytes "
        "request user_agent",
    ),
    (  # AWS Network Load Balancer
        "tls X ISO ANY ANY SOCKET",
        "type version time elb listener client:port destination:port connection_time "
        "tls_handshake_time received_bytes sent_bytes incoming_tls_alert chosen_cert_arn "
        "chosen_cert_serial tls_cipher tls_protocol_version tls_named_group domain_name "
        "alpn_fe_protocol alpn_be_protocol alpn_client_preference_list "
        "tls_connection_creation_time",
    ),
    (  # HAProxy
        r"SOCKET CLF_MS ANY ANY ([-+]?\d+/){4}\+?\d+",
        "client:port request_date frontend backend timers status bytes_read",
    ),
    ("SOCKET CLF_MS", "client:port accept_date"),
    (  # Traefik
        rf"{_COMBINED_SHAPE} N ANY ANY \d+ms",
        "ClientHost ident ClientUsername StartUTC request status size referer user_agent "
        "RequestCount RouterName ServiceURL Duration",
    ),
    (  # the nginx ingress of Kubernetes
        rf"{_COMBINED_SHAPE} N X [\w.-]+-\w+|-|",
        f"{_COMBINED} request_length request_time proxy_upstream_name",
    ),
    (r"ANY - ANY TIME ANY N N -|\w+://.*| ANY", _COMBINED),
    ("ANY - ANY TIME ANY N N", _COMMON),
    ("ANY - ANY CLF", "remote_addr ident remote_user time_local"),
    ("ISO_MS REQUEST N FLAGS N N N", f"{_ENVOY} {_ENVOY_REST}"),
    (  # Envoy under Istio
        "ISO_MS REQUEST N FLAGS ANY ANY ANY N N N",
        f"{_ENVOY} response_code_details connection_termination_details "
        f"upstream_transport_failure_reason {_ENVOY_REST} upstream_cluster upstream_local_address "
        "downstream_local_address downstream_remote_address",
    ),
    ("ISO_MS REQUEST N FLAGS", _ENVOY),
    ("CLF", "time_local"),
    (r"MSEC N ANY [A-Z_]+/\d{3}", "time duration_ms client result_code bytes method url"),  # Squid
    ("MILLIS MILLIS MILLIS MILLIS OK|KO", "start request_end response_start end status"),  # Gatling
    ("MILLIS MILLIS OK|KO", "start end status"),
]
_GATLING_RECORDS = "REQUEST|USER|RUN|GROUP|ERROR|ASSERTION"
_ROWS_TO_TELL = 40


class Timing(NamedTuple):
    """How long a request took, and whether a field called just `time` is then its start."""

    durations: list[Field]
    unit: str
    logs_start: bool


class _Server(NamedTuple):
    sign: str
    """Found among the fields' names, as `_names` writes them, or in the comments."""
    durations: str
    unit: str
    logs_start: bool = False
    cells: str = ".*"
    """What a duration looks like, where the name alone does not settle its unit."""


_DECIMALS = r".*[.,].*|0|-|"
_NGINX = (
    "msec|timelocal|timeiso8601|remoteaddr|bodybytessent|httpuseragent|requesturi|requestlength|"
    "upstream(addr|status|responsetime)|urt|reqtime|status"
)
_SERVERS = {
    "JMeter": _Server("label|responsecode|threadname", "elapsed", "ms", logs_start=True),
    "Envoy": _Server("responseflags|upstreamcluster", "duration", "ms", logs_start=True),
    "Traefik": _Server("clienthost|downstreamstatus|routername", "duration", "ns"),
    "Caddy": _Server(
        "request(remoteip|remoteaddr|clientip|uri|proto)",
        "duration|latency",
        "s",
        cells=r"(?!\d{4,}$).*",
    ),
    "Classic Load Balancer": _Server(
        "elb", "requestprocessingtime backendprocessingtime responseprocessingtime", "s", True
    ),
    "Application Load Balancer": _Server(
        "elb|elbstatuscode",
        "requestprocessingtime targetprocessingtime responseprocessingtime",
        "s",
    ),
    "Network Load Balancer": _Server("tlshandshaketime", "connectiontime", "ms"),
    "Squid": _Server("resultcode", "durationms", "ms"),
    "IIS": _Server("scwin32status|scsubstatus|ssitename|Microsoft", "timetaken", "ms"),
    "W3C": _Server("cip|csmethod|csuristem|scstatus", "timetaken", "s", cells=_DECIMALS),
    "nginx": _Server("msec|timelocal|timeiso8601", "requesttime", "s", cells=r"(?!\d{3,}$).*"),
    "nginx with other names": _Server(_NGINX, "requesttime|rt|reqtime", "s", cells=_DECIMALS),
}


def mostly(pattern: str, cells: Sequence[str]) -> bool:
    first = cells[:_ROWS_TO_TELL]
    return 2 * sum(bool(re.fullmatch(pattern, cleaned(cell[:500]))) for cell in first) > len(first)


def name_positions(source: FieldSource) -> None:
    """Give the words of a known format the names that its server's manual has for them."""
    if source.header is not None:
        return
    words = [field for field in source.fields if isinstance(field.place, int)]
    for shape, names in _FORMATS:
        patterns = [_SHAPES.get(each, each) for each in shape.split()]
        fitting = (
            start
            for start in range(len(words) - len(patterns) + 1)
            if all(map(mostly, patterns, (field.sample for field in words[start:])))
        )
        if (start := next(fitting, None)) is not None:
            for field, name in zip(words[start:], names.split(), strict=False):
                field.name = "" if source.has(name) and field.name != name else name
            break
    if any(mostly(r"[A-Z]+ \S+ HTTP/\S+", field.sample) for field in words):
        for field in words:
            if not field.name and not source.has("msec") and mostly(_SHAPES["MSEC"], field.sample):
                field.name = "msec"


def timing_of(source: FieldSource) -> Timing | None:
    signs = [letters(field.name) for field in source.fields] + source.remarks.split()
    by_depth = sorted(source.fields, key=lambda field: len(field.name))
    for server in _SERVERS.values():
        if not any(re.fullmatch(server.sign, each) for each in signs):
            continue
        found = [
            next((f for f in by_depth if re.fullmatch(name, letters(f.last_name))), None)
            for name in server.durations.split()
        ]
        fields = [field for field in found if field is not None and holds_spans(field)]
        if len(fields) == len(found) and _are_alike(server.cells, fields[0].sample):
            return Timing(fields, server.unit, server.logs_start)
    return None


def _are_alike(pattern: str, cells: list[str]) -> bool:
    """A spreadsheet drops the decimals of 1.000, so one cell that has some speaks for all."""
    return mostly(pattern, cells) or any("." in cell for cell in cells)


def request_kinds(source: FieldSource) -> list[tuple[Field, set[str]]]:
    """In a log that has other rows too: the fields that tell requests, and their values then."""
    named = {field.name.strip(): field for field in source.fields}
    for name in ("metric_name", "metric"):  # k6
        if name in named and any(re.match("http_req|vus", each) for each in named[name].sample):
            is_json = "type" in named and {"Point", "Metric"} & set(named["type"].sample)
            return [
                (named[name], {"http_reqs"}),
                *([(named["type"], {"Point"})] if is_json else []),
            ]
    if "msg" in named and "handled request" in named["msg"].sample:  # Caddy
        return [(named["msg"], {"handled request", "NOP"})]
    for field in source.fields[:3]:
        if not field.name and mostly(_GATLING_RECORDS, field.sample):
            return [(field, {"REQUEST"})]
    return []
