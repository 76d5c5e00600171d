"""The words by which a heading says that its column holds instants, or something else."""

import re

from derive.traces.time_cells import cleaned

__all__ = ["DURATION", "INSTANT", "MEASURE", "OTHER", "words"]


def words(heading: str) -> list[str]:
    """`arrivalTime_ms` is three words."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cleaned(heading[:200]))
    return re.findall(r"[^\W\d_]+", parted.casefold())


INSTANT = {
    *words("t ts time times timestamp timestamps stamp datetime date epoch unix unixtime msec"),
    *words("arrival arrivals arrived at when zeit zeitstempel zeitpunkt uhrzeit datum temps heure"),
    *words("horodatage tiempo hora fecha tempo tijd tid czas время 时间 时间戳 時間 時刻 日時"),
}
MEASURE = {*words("s sec secs second seconds ms millis milliseconds us ns offset elapsed")}
DURATION = {
    *words("gap gaps interarrival inter interval delta diff duration latency response service"),
    *words("wait waiting taken upstream processing connect rtt between"),
}
OTHER = {*words("id bytes size length count status user ip phone")}
