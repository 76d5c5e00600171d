"""Users' own formulas and claims, from a TOML file or from Python."""

from derive.userfile.claims import CLAIM_SECONDS, OwnClaim
from derive.userfile.loading import FormulaFile, load
from derive.userfile.timing import time_limit

__all__ = ["CLAIM_SECONDS", "FormulaFile", "OwnClaim", "load", "time_limit"]
