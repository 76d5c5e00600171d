"""`lossq list`."""

from derive import installed
from derive.cli.printing import print_json

__all__ = ["run"]


def run(as_json: bool) -> None:
    entries = installed.index()
    if as_json:
        print_json(entries)
        return
    from derive.cli.terminal import print_table

    rows = [(e["name"], ", ".join(e["parameters"]), e["title"], e["source"]) for e in entries]
    print_table(("Formula", "Parameters", "What it gives", "Source"), rows)
