"""The jobs that users run, from names and files to results: regenerate, check, export and audit.

`cli` and the names in `derive` are thin layers over them. Open `regenerate` first.
"""
