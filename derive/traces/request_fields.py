"""Four questions stand between the row of a log and a request at a limiter, and all are asked here.

Is the row a request, when did it arrive, whose bucket does it use, and what does it cost? Where the
user has not said and the file suggests that it matters, there is a warning.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from unicodedata import normalize

from derive.system.errors import InputError, quoted
from derive.system.fields.durations import holds_spans
from derive.system.fields.header import Sought
from derive.system.fields.headings import letters, words
from derive.system.fields.source import SAMPLE_ROWS, Block, Field, FieldSource, listed
from derive.traces.arrival_times import Arrival, find_arrival, summed_fields
from derive.traces.clocks import INSTANT
from derive.traces.layout import Layout
from derive.traces.servers import mostly, name_positions, request_kinds

__all__ = ["Key", "RequestFields", "RowCondition", "as_typed", "find_request_fields", "sought_in"]

_IPV4 = r"\d{1,3}(?:\.\d{1,3}){3}"
_ADDRESS = rf"(?:{_IPV4}|\[?(?=.*::|(?:.*:){{7}})[\da-fA-F:.]+\]?)(?::\d+)?(?:,.*)?"
_WITH_PORT = rf"(?:{_IPV4}|.*\]):\d+"
# In order of preference: a server's own view of its client comes before a header.
_ADDRESS_NAMES = (
    "address|clientip|clienthost|cip",
    "(downstream)?remote(ip|addr|address|host)|client(addr|address|port)?|(source|src)?ip",
    ".*forwardedfor|xff|.*realip",
    "(?!.*(upstream|server|target|backend|local|dest|dst|origin|authority)|sip$).*",
)
_SURELY_ADDRESSES = {"remoteaddr", "remotehost", "clienthost", "clientip", "cip", "ip"}
_CLIENT_NAME = re.compile(
    r"(remote|cs|client|http)?(user|client|tenant|customer|account|consumer|org|x?(api)?key)"
    r"(id|name)?"
)
_COUNTS = {"count", "hits", "requests", "weight", "cost", "credits", "tokens"}
_PARTS = re.compile(
    r"(num)?(input|prompt|context|request|prefill|output|completion|generated|response|decode)"
    r"(tokens|tokencount)|(input|output)length|tokens(in|out)"
)
_KIND_NAME = re.compile(r"(event|record|log)?(type|kind)|event|metric(name)?|msg|message")
_FEWEST_TO_TELL = 20
_MOST_BLOCKS_TO_LOOK = 30


@dataclass(frozen=True)
class Key:
    """A field whose cells are compared. An address is taken without its port or its proxies."""

    field: Field
    is_address: bool = False

    def values(self, cells: list[str]) -> list[str]:
        values = list(map(str.strip, cells))
        text = "".join(values)
        if not text.isascii():
            values = [normalize("NFC", value) for value in values]
        if not self.is_address:
            return values
        if "," in text:
            values = [value.partition(",")[0] for value in values]
        if self.has_ports:
            return [(value.rpartition(":")[0] or value).strip("[]") for value in values]
        return values

    @property
    def has_ports(self) -> bool:
        return self.field.name.endswith(":port") or mostly(_WITH_PORT, self.field.sample)


@dataclass(frozen=True)
class RowCondition:
    key: Key
    values: frozenset[str]
    is_negated: bool = False
    is_given: bool = True
    """False if it follows from the kind of log."""

    def passes(self, cells: list[str]) -> list[bool]:
        return [(value in self.values) != self.is_negated for value in self.key.values(cells)]

    def __str__(self) -> str:
        sign = "!=" if self.is_negated else "="
        texts = (f"{self.key.field.title}{sign}{value}" for value in sorted(self.values))
        return " ".join(f"--where {as_typed(text)}" for text in texts)


@dataclass(frozen=True)
class RequestFields:
    conditions: list[RowCondition]
    arrival: Arrival
    key: Key | None
    client: Key | None
    """Without a key: the field that would be one, if it has more than one value."""
    costs: tuple[Field, ...]
    warnings: list[str]

    @property
    def fields(self) -> list[Field]:
        """All that have to be read, the clock's first."""
        keys = [self.key, self.client, *(each.key for each in self.conditions)]
        arrival = [*self.arrival.clock.fields, *self.arrival.durations]
        return list(dict.fromkeys([*arrival, *self.costs, *(key.field for key in keys if key)]))


def sought_in(layout: Layout) -> Sought:
    sums = [layout.cost or "", layout.duration or ""]
    names = [layout.column, layout.key, *(name for each in sums for name in each.split("+"))]
    names += [condition.partition("=")[0].rstrip("!") for condition in layout.conditions]
    headings = [name.strip() for name in names if name and not name.strip().isdecimal()]
    return Sought(headings, INSTANT, layout.mark, has_columns=layout.column is not None)


def find_request_fields(source: FieldSource, layout: Layout) -> RequestFields:
    given_kinds = {text.partition("=")[0].strip().rstrip("!") for text in layout.conditions}
    kinds = [
        RowCondition(Key(field), frozenset(values), is_given=False)
        for field, values in request_kinds(source)
        if not any(source.has(name) and source.find(name, "") is field for name in given_kinds)
    ]
    name_positions(source)
    conditions = kinds + _conditions(source, layout.conditions)
    if conditions:
        _resample(source, conditions)
        name_positions(source)
    arrival = find_arrival(source, layout)
    key = None if layout.key is None else _key(source, layout.key, "--key")
    costs = () if layout.cost is None else summed_fields(source, layout.cost, "--cost")
    warnings = [
        arrival.warning,
        "" if costs else _unused_costs(source),
        "" if conditions else _mixed_rows(source),
    ]
    if key and key.has_ports and not key.is_address:
        warnings.append("the key holds a port, so each connection has a bucket: try --key address.")
    client = None if key else _client(source)
    return RequestFields(conditions, arrival, key, client, costs, list(filter(None, warnings)))


def _conditions(source: FieldSource, texts: tuple[str, ...]) -> list[RowCondition]:
    """Several values for one field are alternatives."""
    values: dict[tuple[Key, bool], set[str]] = defaultdict(set)
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip("! "):
            raise InputError(
                f"--where {quoted(text)} is not of the form FIELD=VALUE or FIELD!=VALUE, such as "
                "method=GET."
            )
        key = _key(source, name.rstrip("!"), "--where")
        values[key, name.endswith("!")].add(normalize("NFC", value.strip()))
    return [RowCondition(key, frozenset(each), negated) for (key, negated), each in values.items()]


def _resample(source: FieldSource, conditions: list[RowCondition]) -> None:
    """Let each field's sample be of the rows that count, if any are near the top."""

    def passing(block: Block) -> Block:
        for condition in conditions:
            cells = block.columns[source.fields.index(condition.key.field)]
            block = block.only(condition.passes(cells))
        return block

    samples = [field.sample for field in source.fields]
    rows = range(len(samples[0]))
    found = passing(Block(rows, [""] * len(rows), samples)).columns
    if len(found[0]) < _FEWEST_TO_TELL:
        found = [[] for _ in source.fields]
        for block in islice(source.blocks(source.fields), _MOST_BLOCKS_TO_LOOK):
            for sample, cells in zip(found, passing(block).columns, strict=True):
                sample += map(str.strip, cells[:SAMPLE_ROWS])
            if len(found[0]) >= _FEWEST_TO_TELL:
                break
    if found[0]:
        for field, sample in zip(source.fields, found, strict=True):
            field.sample = sample


def _key(source: FieldSource, name: str, option: str) -> Key:
    if name.strip().casefold() != "address":
        field = source.find(name, option)
        key = Key(field)
        return Key(field, field is _address(source) and not key.has_ports and _is_single(field))
    named = [field for field in source.fields if letters(field.name) == "address"]
    if address := next(iter(named), None) or _address(source):
        return Key(address, is_address=True)
    raise InputError(
        f"{option} address: no field of {source.file.name} holds the clients' addresses. Give a "
        f"name or a number from {listed(source.fields)}."
    )


def _is_single(field: Field) -> bool:
    return not re.fullmatch(_ADDRESS_NAMES[2], letters(field.last_name))


def _address(source: FieldSource) -> Field | None:
    """A log may have the client's host name, or a pseudonym, in its place."""
    holding = [
        field
        for field in source.fields
        if letters(field.last_name) in _SURELY_ADDRESSES or mostly(_ADDRESS, field.sample)
    ]
    named = (
        f for name in _ADDRESS_NAMES for f in holding if re.fullmatch(name, letters(f.last_name))
    )
    return next(named, None)


def _client(source: FieldSource) -> Key | None:
    address = _address(source)
    keys = [Key(address, is_address=True)] if address else []
    keys += [Key(f) for f in source.fields if _CLIENT_NAME.fullmatch(letters(f.last_name))]
    varying = (key for key in keys if len(set(key.values(key.field.sample))) > 1)
    return next(varying, keys[0] if keys else None)


def _unused_costs(source: FieldSource) -> str:
    def is_cost(field: Field) -> bool:
        named = words(field.last_name)
        return bool(named) and (named[0] in _COUNTS or named[-1] in _COUNTS - {"count"})

    parts = [field for field in source.fields if _PARTS.fullmatch(letters(field.last_name))]
    totals = [f for f in source.fields if is_cost(f) or letters(f.last_name) == "tokencount"]
    totals.sort(key=lambda field: "total" not in field.name.casefold())
    if len(parts) < 2 or (totals and "total" in totals[0].name.casefold()):
        parts = (totals or parts)[:1]
    if not parts or not all(map(holds_spans, parts)):
        return ""
    names = as_typed("+".join(field.title for field in parts))
    return (
        "each row is read as one request that takes one token, though the file has counts. "
        f"To charge those, give --cost {names}."
    )


def _mixed_rows(source: FieldSource) -> str:
    for field in source.fields:
        if _KIND_NAME.fullmatch(letters(field.last_name)):
            values = sorted(set(field.sample))
            requests = [value for value in values if {"request", "requests"} & set(words(value))]
            if requests and 1 < len(values) <= _FEWEST_TO_TELL:
                return (
                    f"every row is read as a request, though {quoted(field.title)} shows rows of "
                    f"{len(values)} kinds. To count one kind, give --where "
                    f"{as_typed(f'{field.title}={requests[0]}')}."
                )
    return ""


def as_typed(text: str) -> str:
    return text if re.fullmatch(r"[\w.+=:/@-]{1,100}", text) else quoted(text, 100)
