"""Request logs, from named fields to requests with exact arrival times. Nothing here loads SymPy.

Open `request_fields` first: it says which rows are requests, when each arrived, whose bucket it
uses and what it costs. `trace_files` then reads them.
"""
