"""Exact arguments: a zero test, series and limits, sign certificates, and verdicts on claims."""
