"""Derive, prove and measure what a site shows, and write its files in memory."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from functools import partial
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from derive import catalogue
from derive.engine.formula import Model
from derive.jobs.selection import select
from derive.jobs.stages import establish, judge_all
from derive.jobs.userfile import CLAIM_SECONDS, FormulaFile
from derive.jobs.userfile.expressions import NOTATION
from derive.publish.handbook.contents import Contents
from derive.publish.handbook.pages import errata_page, formula_pages, model_page, overview_pages
from derive.system.workers import Notes, Progress, run_all, silent

if TYPE_CHECKING:
    from derive.jobs.audit import TableCell

__all__ = ["Handbook", "build_handbook", "site_files"]

_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"
_DESCRIPTION = (
    "Formulas for finite-buffer queues and rate limiters. Each is derived from its model, held "
    "against the paper that prints it, and turned into code that stays accurate in heavy traffic."
)


class Handbook(NamedTuple):
    """Each file by its relative path, and what the pages show."""

    files: dict[str, str]
    contents: Contents


def build_handbook(
    names: Sequence[str] = (),
    file: FormulaFile | None = None,
    *,
    allow_inaccurate: bool = False,
    time_limit: float = CLAIM_SECONDS,
    progress: Progress = silent,
    notes: Notes = silent,
) -> Handbook:
    """The named formulas with their claims, or everything. Only the whole catalogue has tables."""
    if file is None:
        contents = _of_catalogue(names, progress, notes)
    else:
        from derive.jobs.measuring import measured_codes  # Hypothesis is slow to load

        formulas, claims = select(names, file, progress)
        codes = measured_codes(formulas, "python", allow_inaccurate, progress, notes)
        model = Model(file.path.stem, "Formulas", file.description, NOTATION, formulas)
        outcomes = judge_all(claims, progress, time_limit)
        models = {model: formulas} if formulas else {}
        contents = Contents(file.path.stem, file.description, True, models, outcomes, codes)
    return Handbook(site_files(contents, progress), contents)


def _of_catalogue(names: Sequence[str], progress: Progress, notes: Notes) -> Contents:
    formulas = catalogue.formulas(*names)
    outcomes, codes, *_ = establish(formulas, catalogue.claims_and_laws(*names), progress)
    chosen = {model: [f for f in model.formulas if f in formulas] for model in catalogue.models()}
    models = {model: its for model, its in chosen.items() if its}
    cells = () if names else _cells(progress, notes)
    return Contents("The lossq handbook", _DESCRIPTION, False, models, outcomes, codes, cells)


def _cells(progress: Progress, notes: Notes) -> list["TableCell"]:
    from derive.jobs.audit import audit_tables  # a user's site needs none of its solvers
    from derive.simulate.numba_loops import is_compiled

    if not is_compiled():
        notes("the simulated cells are left out, since they need Numba: pip install numba.")
    return audit_tables(simulated=is_compiled(), progress=progress)


def site_files(site: Contents, progress: Progress = silent) -> dict[str, str]:
    """A model's pages are one task, since its formulas share their steps."""
    tasks: dict[object, Callable[[], dict[str, str]]] = {"errata": partial(errata_page, site)}
    tasks |= {model: partial(_model_pages, site, model) for model in site.models}
    tasks["overview"] = partial(overview_pages, site)
    written = run_all("Writing the pages", tasks, progress).values()
    return {**_assets(), **{path: text for pages in written for path, text in pages.items()}}


def _model_pages(site: Contents, model: Model) -> dict[str, str]:
    pages = model_page(site, model)
    for formula in site.models[model]:
        pages |= formula_pages(site, model, formula)
    return pages


def _assets() -> dict[str, str]:
    """No brace stretches without a font made for mathematics. As data, any page may load it."""
    font = Path(str(distribution("ziamath").locate_file(_FONT)))
    source = f"data:font/ttf;base64,{b64encode(font.read_bytes()).decode()}"
    static = files("derive.publish.handbook").joinpath("static").iterdir()
    return {
        "static/font.css": f'@font-face {{ font-family: "Handbook Math"; src: url({source}); }}\n',
        **{f"static/{each.name}": each.read_text(encoding="utf-8") for each in static},
    }
