"""Measure mm1c.mean near load 1, and draw the README's plot: `python docs/error_plot.py`."""

from pathlib import Path

import derive
from derive.engine.emit.targets import TARGETS
from derive.jobs.export import proved_codes
from derive.publish.handbook.error_plot import error_plot
from derive.publish.handbook.error_sweeps import sweeps
from derive.publish.handbook.example_inputs import example

if __name__ == "__main__":
    formula = derive.formula("mm1c.mean")
    generated = TARGETS["python"].load(proved_codes([formula]))[formula]
    near_load_1, _ = sweeps(formula, generated, example(formula.domain, generated))
    svg = error_plot(formula, near_load_1)
    Path(__file__).with_name("error-plot.svg").write_text(svg, encoding="utf-8")
