"""The handbook, opened from disk in headless Chromium.

Selenium needs `chromium` and `chromedriver`, from Debian's `chromium` and `chromium-driver`.
"""

import json
import math
import os
import re
from fractions import Fraction
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urldefrag
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

import derive
from derive import catalogue
from derive.cli.handbook import command
from derive.engine.emit.targets import TARGETS
from derive.jobs.export import proved_codes
from derive.jobs.handbook import site_files
from derive.jobs.output_folder import publish
from derive.papers.berger_whitt_1992.recompute import TableCell
from derive.papers.berger_whitt_1992.tables import cells
from derive.publish.handbook.as_typed import naive
from derive.publish.handbook.contents import Contents

NAMES = ["mm1c.mean", "mm1c.probability", "mm1_complete.empty_probability"]
WORDS = "</script><img src=x onerror=alert(1)> $5 & $6 {{ 7*7 }} \\frac \"'负载 é"
FILE = f"""
format = 1
description = {json.dumps(WORDS)}

[formula.ruin]
description = {json.dumps(WORDS)}
expression = "(r^i - r^N) / (1 - r^N)"
parameters = {{ r = "(0, inf)", N = "integer [1, inf)", i = "integer [0, N]" }}

[formula.Ruin]
expression = "document * 负载 + débit_ρ"
parameters = {{ document = "(0, inf)", "负载" = "(0, inf)", "débit_ρ" = "[0, sqrt(document)]" }}

[formula.bounds]
expression = "1/3"
parameters = {{}}

[claim.wrong]
description = {json.dumps(WORDS)}
left = "ruin(r, 2, 1)"
right = "r"
parameters = {{ r = "(0, inf)" }}
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Three formulas, three claims, and the tables' layout with one cell made to differ."""
    formulas = catalogue.formulas(*NAMES)
    models = {m: [f for f in m.formulas if f in formulas] for m in catalogue.models()}
    names = [f"berger-whitt-1992 {place}" for place in ("(4)", "(13)", "(14)")]
    outcomes = {each: each.judge() for each in catalogue.claims() if each.name in names}
    table = [TableCell(c, float(c.printed) + (k == 1), 1e-9) for k, c in enumerate(cells())]
    models = {model: its for model, its in models.items() if its}
    codes = proved_codes([each for its in models.values() for each in its])
    contents = Contents("Some", "", False, models, outcomes, codes, table)
    folder = tmp_path_factory.mktemp("a site")
    publish(site_files(contents), folder)
    return folder


@pytest.fixture(scope="module")
def own_site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.toml").write_text(FILE, encoding="utf-8")
    arguments = ["--file", str(folder / "mine.toml"), "--out", str(folder / "site")]
    run = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert run.exit_code == 0
    assert "the claim wrong is refuted" in run.stderr
    return folder / "site"


@pytest.fixture(scope="module")
def chromium(tool):
    options = webdriver.ChromeOptions()
    options.binary_location = tool("chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    for flag in f"{flags} disable-component-update disable-sync".split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(tool("chromedriver"))) as driver:
        yield driver


class Browser:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path, width=1200):
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        self.driver.get(path.as_uri())
        self.run("return document.fonts.ready.then(() => null)")

    def run(self, script):
        return self.driver.execute_script(script)

    def all(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def one(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def type(self, selector, text):
        self.one(selector).send_keys(Keys.CONTROL, "a", Keys.NULL, Keys.DELETE, text)

    def calculate(self, *texts):
        for index, text in enumerate(texts):
            self.type(f"#input-{index}", text)
        return self.one("#value").text, self.one("#message").text


@pytest.fixture
def browser(chromium):
    """Every test ends with a clean console."""
    yield Browser(chromium)
    assert chromium.get_log("browser") == []


def true_mean(rho, capacity):
    weights = [Fraction(rho) ** n for n in range(capacity + 1)]
    return float(sum(n * weight for n, weight in enumerate(weights)) / sum(weights))


def test_the_mathematics_is_set_in_two_dimensions(browser, site):
    browser.open(site / "formulas/mm1c.mean.html")
    assert browser.run("return [...document.fonts].map((font) => font.status)") == ["loaded"]
    above, below = (each.rect for each in browser.all("#statement mfrac > *")[:2])
    assert above["y"] + above["height"] <= below["y"]
    brace = browser.one("#statement mo[stretchy=true]").rect
    assert brace["height"] > 0.8 * browser.one("#statement mtable").rect["height"]
    assert len(browser.all("#derivation li")) == len(derive.formula("mm1c.mean").steps)
    assert "proved" in browser.one("#claims").text


def test_the_calculator_gives_the_true_value(browser, site):
    browser.open(site / "formulas/mm1c.mean.html")
    assert float(browser.one("#value").text) == pytest.approx(true_mean(0.9, 10), rel=1e-12)
    for texts, true in [
        (("1.000000001", "10"), true_mean(1.000000001, 10)),
        (("1", "10"), 5),
        ((" 1/3", "1e1"), true_mean(1 / 3, 10)),
        (("2", "2_000"), 1999),
    ]:
        value, message = browser.calculate(*texts)
        assert (float(value), message) == (pytest.approx(true, rel=1e-12), "")


def test_bad_input_gets_a_message_and_no_number(browser, site):
    browser.open(site / "formulas/mm1c.probability.html")
    for texts, start in [
        (("", "5", "1"), "rho is empty"),
        (("0,9",), "rho=0,9 is not a finite number"),
        (("0x10",), "rho=0x10 is not a finite number"),
        (("1/0",), "rho=1/0 divides by zero"),
        (("1e-999",), "rho=1e-999 is outside the range of a double"),
        (("0",), "rho=0 is outside the domain: rho must be a finite number > 0."),
        (("1", "2.5"), "capacity=2.5 is outside the domain: capacity must be an integer >= 1."),
        (("1", "4", "5"), "n=5 is outside the domain: n must be an integer >= 0 and <= capacity."),
    ]:
        value, message = browser.calculate(*texts)
        assert (value, message[: len(start)]) == ("", start)
        assert len(browser.all("[aria-invalid]")) == 1
        assert not browser.all("#curve svg")
    assert browser.calculate("1", "4", "4") == ("0.2", "")


def test_the_curve_follows_its_controls(browser, site):
    browser.open(site / "formulas/mm1c.probability.html")
    Select(browser.one("#vary")).select_by_visible_text("n")
    browser.one("#logarithmic").click()
    path = browser.one("#curve path").get_attribute("d")
    heights = [float(each.split()[1]) for each in re.split("[ML]", path)[1:]]
    # Eleven states, whose law is geometric: a straight line on this scale.
    step = (heights[-1] - heights[0]) / 10
    assert step > 0
    assert heights == pytest.approx([heights[0] + n * step for n in range(11)])
    browser.type("#from", "20")
    assert "is below from=20" in browser.one("#message").text


def test_a_formula_with_an_integral_has_a_calculator(browser, site):
    browser.open(site / "formulas/mm1_complete.empty_probability.html")
    assert browser.one("#curve path").get_attribute("d").count("L") > 30
    assert browser.one("[data-copy=code-c]").text == "Copy"


def test_each_button_copies_the_exported_code(browser, site):
    browser.open(site / "formulas/mm1c.mean.html")
    browser.run("document.body.append(document.createElement('textarea'))")
    browser.run("window.setTimeout = () => 0")  # or a slow machine misses the brief "Copied"
    for target in TARGETS:
        button = browser.one(f"[data-copy=code-{target}]")
        button.click()
        WebDriverWait(button, 30, 0.05).until(lambda each: each.text == "Copied")
        browser.one("textarea").send_keys(Keys.CONTROL, "av")
        pasted = browser.one("textarea").get_property("value")
        assert pasted == derive.export("mm1c.mean", to=target)


def test_search_narrows_the_index(browser, site):
    browser.open(site / "index.html")
    searches = {"MEAN whitt": NAMES[:1], "mm1c n": NAMES[1:2], "bekker": NAMES[2:], "zebra": []}
    for words, found in searches.items():
        browser.type("#search", words)
        shown = [each.text.partition("(")[0] for each in browser.all(".formulas code")]
        assert list(filter(None, shown)) == found
    assert "Nothing matches" in browser.one("#matches").text


def test_a_model_that_is_named_for_the_search_comes_first(browser, site):
    browser.open(site / "index.html")
    first, second = browser.all("h2")
    browser.type("#search", "tion")  # a distribution in one, and the heading's rejection
    assert 0 < second.location["y"] < first.location["y"]


def test_the_curve_stops_where_another_input_would_leave_the_domain(browser, own_site):
    browser.open(own_site / "formulas/ruin.html")
    Select(browser.one("#vary")).select_by_visible_text("N")
    least = browser.one("#from").get_attribute("placeholder")
    assert least == browser.one("#input-2").get_attribute("value") == "3"


def test_errata_and_tables_set_the_printed_beside_the_true(browser, site):
    browser.open(site / "errata.html")
    text = browser.one("#berger-whitt-1992-13").text
    assert all(word in text for word in ("refuted", "the true value is", "Corrected", "proved"))
    browser.open(site / "tables.html")
    assert len(browser.all("table")) == 10
    printed = browser.run(
        "return [...document.querySelectorAll('td.printed')].map((cell) => cell.textContent)"
    )
    assert sorted(filter(None, printed)) == sorted(cell.printed for cell in cells())
    assert [each.text for each in browser.all("td.differs")] == ["0.00124", "≠ 1.001240"]


def test_no_page_is_wider_than_a_phone(browser, site, own_site):
    for page in [*site.rglob("*.html"), *own_site.rglob("*.html")]:
        browser.open(page, width=360)
        assert browser.run("return document.documentElement.scrollWidth") <= 360, page.name


def test_a_users_words_stay_text(browser, own_site):
    for page, selector in [
        ("index.html", ".lead"),
        ("formulas/ruin.html", "h1"),
        ("claims.html", ".claims p"),
    ]:
        browser.open(own_site / page)
        assert WORDS in browser.one(selector).text
        assert not browser.all("main img, main script")
    assert "the left side is" in browser.one("#wrong").text


def test_a_users_formulas_are_calculated(browser, own_site):
    browser.open(own_site / "formulas/ruin.html")
    assert float(browser.calculate("1", "10", "3")[0]) == pytest.approx(0.7)
    browser.open(own_site / "formulas/Ruin-2.html")
    names = {each.get_property("textContent") for each in browser.all("#statement .name")}
    assert names == {"Ruin", "document", "负载", "débit_ρ"}
    assert browser.calculate("4", "3", "2") == ("14", "")
    assert "is outside the domain" in browser.calculate("4", "3", "2.1")[1]
    browser.open(own_site / "formulas/bounds.html")
    assert float(browser.one("#value").text) == 1 / 3


class Links(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.targets, self.ids = [], []
        self.feed(page.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.targets += [value for name, value in attributes if name in ("href", "src")]
        self.ids += [value for name, value in attributes if name == "id"]


def test_every_link_leads_to_a_place_in_the_site(site, own_site):
    pages = {page: Links(page) for page in [*site.rglob("*.html"), *own_site.rglob("*.html")]}
    for page, links in pages.items():
        assert len(set(links.ids)) == len(links.ids)
        for path, anchor in map(urldefrag, links.targets):
            target = (page.parent / path).resolve() if path else page
            assert target.is_file(), (page, path)
            assert not anchor or anchor in pages[target].ids


def test_the_error_plot_shows_the_printed_form_failing_and_the_code_holding(site):
    page = (site / "formulas/mm1c.mean.html").read_text(encoding="utf-8")
    near, far = map(ElementTree.fromstring, re.findall("<svg.*?</svg>", page, re.DOTALL))
    promise = float(near.find("{*}line[@class='promise']").get("y1"))

    def heights(plot, name):
        points = plot.find(f"{{*}}g[@class='{name}']/{{*}}polyline").get("points")
        return [float(point.split(",")[1]) for point in points.split()]

    assert min(heights(near, "written")) < promise < min(heights(near, "generated"))
    assert len(heights(far, "written")) < len(heights(far, "generated"))  # it overflows
    rho, printed, generated = re.search(
        r'rho=([\d.]+).*?"written">(.*?)<.*?"generated">(.*?)<', page, re.DOTALL
    ).groups()
    assert float(generated) == pytest.approx(true_mean(float(rho), 10), rel=1e-12)
    assert not math.isclose(float(printed), float(generated), rel_tol=1e-3)


def test_nothing_of_a_users_is_overwritten(cli, tmp_path):
    (tmp_path / "index.html").write_text("mine")
    run = cli("handbook", "littles_law.variance", "--out", tmp_path)
    assert (run.status, [each.name for each in tmp_path.iterdir()]) == (2, ["index.html"])
    assert "is in the way" in run.err
    assert (tmp_path / "index.html").read_text() == "mine"

    publish({"python/code.py": "pass"}, tmp_path / "generated")
    assert cli("handbook", "littles_law.variance", "--out", tmp_path / "generated").status == 2
    assert (tmp_path / "generated/python/code.py").exists()

    for _ in range(2):
        run = cli("handbook", "littles_law.variance", "--out", tmp_path / "site", "--json")
        assert Path(run.json["index"]).is_file()


def test_the_form_as_written_takes_its_special_case_where_the_page_gives_one():
    written = naive(derive.formula("mm1c.mean"))
    assert written(1, 10) == 5
    assert written(0.5, 10) == pytest.approx(true_mean(0.5, 10), rel=1e-14)
    assert math.isnan(written(2, 2000))
