"""Every code block of the manual runs, and its links and options exist."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import swarmgap as sg
from support.shared import ROOT, SHARED
from swarmgap._cli.main import app, main
from swarmgap.model.data.synthetic import synthetic_returns

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def blocks_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def write_prices(path):
    days = pd.bdate_range("2018-01-01", "2021-12-31", name="Date")
    prices = 20 * np.exp(synthetic_returns(20, len(days), seed=1).cumsum())
    prices.index, prices.columns = days, ["ISP.MI", "UCG.MI", *prices.columns[2:]]
    prices.round(4).to_csv(path)


def run_command(line, budget):
    """``make`` is only rehearsed, since it would start these very tests."""
    line, _, output = line.partition(" > ")
    program, *words = shlex.split(line, comments=True)
    if program == "swarmgap":
        return main([*words, *budget])
    start = {
        "make": ["make", "-n", "-C", ROOT],
        "pyomo": [sys.executable, "-m", "pyomo.scripting.pyomo_main"],
        "python": [sys.executable],
    }
    if program == "python" and words[0].endswith("reproduce.py"):
        words += budget
    done = subprocess.run([*start[program], *words], stdout=subprocess.PIPE, check=False)
    if output:
        Path(output).write_bytes(done.stdout)
    return done.returncode


def prepare_the_papers():
    """The real data, and the budget to which the long studies are cut."""
    if not SHARED.is_dir():
        pytest.skip("needs the market data in ../shared")
    Path("data").mkdir()
    for entry in (SHARED / "data").iterdir():
        Path("data", entry.name).symlink_to(entry)
    return ["--runs", "2", "--max-iterations", "2"]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks_of(page)], ids=lambda p: p.name)
def test_every_code_block_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "model", None)
    del sys.modules["model"]
    write_prices("prices.csv")
    shutil.copytree(ROOT / "examples", "examples")
    budget = prepare_the_papers() if page.name == "reproduction.md" else []
    names = {}
    for language, title, text in blocks_of(page):
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "latex":
            files = re.findall(r"\{(out/.*?)\}", text)
            assert files
            assert all((tmp_path / file).is_file() for file in files)
        else:
            assert language == "sh"
            for line in text.replace("\\\n", "").splitlines():
                assert run_command(line, budget) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def documented_flags(text):
    """The options that are written as ``--a-flag``, or as a name that heads a row of a table."""
    heads = re.findall(r"^\| ((?:`\w+`(?:, )?)+)", text, re.MULTILINE)
    names = re.findall(r"\w+", " ".join(heads))
    flags = re.findall(r"(?<![\w-])--[a-z][a-z-]*", text)
    return {*flags, *(f"--{name.replace('_', '-')}" for name in names)}


def test_a_plain_word_does_not_document_an_option():
    text = "At the end, a `seed` is set by --max-gap.\n| `min_assets`, `runs` | See `p`. |"
    assert documented_flags(text) == {"--max-gap", "--min-assets", "--runs"}


def test_every_command_option_and_public_name_is_in_the_manual():
    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    commands = typer.main.get_command(app).commands
    spellings = [name for one in commands.values() for p in one.params for name in p.opts]
    assert {name for name in spellings if name.startswith("--")} - documented_flags(manual) == set()
    assert set(commands) - set(re.findall(r"\bswarmgap (\w+)", manual)) == set()
    assert set(sg.__all__) - set(re.findall(r"\bsg\.(\w+)", manual)) == set()
