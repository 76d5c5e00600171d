"""Users' own formulas and claims, from a TOML file or from Python.

Open `loading` first.
"""

from derive.jobs.userfile.claims import CLAIM_SECONDS, OwnClaim
from derive.jobs.userfile.loading import FormulaFile, load

__all__ = ["CLAIM_SECONDS", "FormulaFile", "OwnClaim", "load"]
