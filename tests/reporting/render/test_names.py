"""Names stay text in every format, as the programs that read each format see them."""

import csv
import subprocess

import pytest
from rich.cells import cell_len

from support.programs import program
from support.reports import NAMES, report
from swarmgap.reporting.render import Table
from swarmgap.reporting.render.layout import table
from swarmgap.reporting.render.lettering import legible

SHOWN = [name.replace("\x1b", r"\x1b") for name in NAMES]
CHINESE = "[U+4E2D][U+56FD][U+5E73][U+5B89]"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    report("odd names").save(folder)
    return folder


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=quiet)


def text_of(pdf):
    command = [program("pdftotext"), "-layout", "-enc", "UTF-8", pdf, "-"]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout


def compiled(folder, tables, packages):
    inputs = "".join(f"\\input{{{path.as_posix()}}}\\clearpage\n" for path in tables)
    (folder / "paper.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{{packages}}}\n"
        f"\\begin{{document}}\n{inputs}\\end{{document}}\n"
    )
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_the_terminal():
    text = str(report("odd names"))
    assert all(name in text for name in SHOWN)
    assert "\x1b" not in text
    assert len({cell_len(line) for line in table([[n, "1"] for n in NAMES]).splitlines()}) == 1


def test_spreadsheets(saved):
    header, *rows = csv.reader((saved / "tables" / "weights.csv").read_text("utf-8").splitlines())
    assert {row[0] for row in rows} == {*NAMES, "'=1+1"} - {"=1+1"}
    assert "'=1+1" in header


@pytest.mark.parametrize("figure", ["gap-over-evaluations", "spread", "holdings"])
def test_figures(saved, figure):
    assert legible("中国平安") in ("中国平安", CHINESE)  # by the fonts that are installed
    text = text_of(saved / "figures" / f"{figure}.pdf")
    for name in SHOWN:
        assert name.replace("中国平安", legible("中国平安")) in text


def test_the_latex_compiles_and_fits_the_page(saved, tmp_path):
    log = compiled(tmp_path, sorted((saved / "tables").glob("*.tex")), "booktabs,graphicx")
    assert "Overfull" not in log
    text = text_of(tmp_path / "paper.pdf")
    for name in ("<script>alert(1)</script>", "=1+1", "A&B", "$x$", "\\input{a}\\\\", CHINESE):
        assert name in text


def test_any_character_compiles_in_a_table_of_many_pages(tmp_path):
    codes = [*range(0x530), *range(0x1E00, 0x1F00), *range(0x2000, 0x2300), 0xD800, 0x1F600]
    rows = [["".join(map(chr, codes[i : i + 8])), -1.5] for i in range(0, len(codes), 8)]
    rows += [[f"{sign}x", 0] for sign in "[*"]
    latex = Table("all", " ".join(NAMES), ["[a]", "*"], rows).latex()
    (tmp_path / "all.tex").write_text(latex, "utf-8")
    compiled(tmp_path, [tmp_path / "all.tex"], "booktabs,longtable")
    text = text_of(tmp_path / "paper.pdf")
    assert text.count("1.5") == len(rows) - 2
    assert "[x" in text
    assert "*x" in text


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_in_a_browser(saved, browser, width):
    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: events.append(request.url))
    page.on("dialog", lambda dialog: (events.append("dialog"), dialog.dismiss()))
    page.on("console", lambda message: events.append(message.text))
    page.goto((saved / "report.html").as_uri())
    assert [event for event in events if not event.startswith("data:")] == [page.url]
    assert page.locator("script").count() == 0
    assert page.locator("p").first.inner_text() == report("odd names")._page().verdict
    assert page.locator("table").first.locator("td:first-child").all_inner_texts() == SHOWN
    assert page.locator("h2").all_inner_texts() == [
        *("Results", "Gap over evaluations", "Gap over time", "Spread over seeds"),
        *("The bound closing in", "Holdings"),
        *("Weights", "Indicators", "Violations by constraint", "Infeasible runs"),
        *("Penalty weights", "Diversity", "Run it again"),
    ]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 1000)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_notebook_keeps_its_own_looks(browser):
    host = "<h1>a</h1><h2>b</h2><p class=verdict>c</p><table><tr><td>d</table><pre>e</pre><img>"
    looks = """[document.body, ...document.querySelectorAll('#host *')].map(element =>
        ['color', 'background', 'font', 'margin', 'padding', 'border', 'display'].map(
            name => getComputedStyle(element)[name]))"""
    page = browser.new_page()
    page.set_content(f"<div id=host>{host}</div><div id=cell></div>")
    before = page.evaluate(looks)
    page.evaluate("html => cell.innerHTML = html", report("checked")._repr_html_())
    assert page.evaluate(looks) == before
    assert page.locator("#cell .verdict").evaluate("p => getComputedStyle(p).fontSize") == "24px"


@pytest.mark.parametrize(("columns", "packages"), [(8, ""), (20, ",graphicx")])
def test_wide_tables_fit_the_page_whatever_their_length(tmp_path, columns, packages):
    paths = [tmp_path / "short.tex", tmp_path / "long.tex"]
    for path, length in zip(paths, (3, 120), strict=True):
        rows = [[f"instance {k}", *[-1.2345 * k] * columns] for k in range(length)]
        wide = Table(path.stem, "Wide.", ["name", *["a figure"] * columns], rows)
        path.write_text(wide.latex(), "utf-8")
    assert "Overfull" not in compiled(tmp_path, paths, f"booktabs,longtable{packages}")
    assert "instance 119" in text_of(tmp_path / "paper.pdf")
