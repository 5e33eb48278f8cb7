import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb

import swarmgap as sg
from swarmgap.reporting.render import Chart, Page, Result, Table, styles
from swarmgap.reporting.render.files import save_files
from swarmgap.reporting.render.scale import Scale


class Tables(Result):
    def _text(self):
        return "some tables"

    def _page(self):
        names = self._document["names"]
        return Page("Tables", "All is well.", [Table(n, "", ["x"], [[1]]) for n in names])


def test_cells_are_formatted_for_readers_and_full_in_the_csv():
    rows = [["a", 1 / 3, 12345, True], ["b", "infeasible", None, False]]
    table = Table("t", "", ["name", "gap", "count", "ok"], rows, {"gap": "{:.0%}".format})
    assert table.cells() == [["a", "33%", "12,345", "yes"], ["b", "infeasible", "–", "no"]]
    assert table.csv().splitlines()[1:] == [f"a,{1 / 3},12345,True", "b,infeasible,,False"]


def test_a_long_table_says_that_it_is_cut():
    page = Page("", "", [Table("t", "", ["x"], [[index] for index in range(500)])])
    assert "The first 200 of 500 rows" in page.html()
    assert len(page.files()["tables/t.csv"].splitlines()) == 501


def test_saving_again_removes_only_what_the_earlier_page_wrote(tmp_path):
    Tables({"names": ["old", "both"]}).save(tmp_path)
    (tmp_path / "tables" / "mine.csv").write_text("kept")
    Tables({"names": ["both"]}).save(tmp_path)
    names = {path.name for path in (tmp_path / "tables").iterdir()}
    assert names == {"both.csv", "both.tex", "mine.csv"}


def test_a_blocked_subfolder_leaves_the_old_files(tmp_path):
    save_files(tmp_path, {"a.txt": "old", "figures": "a file"})
    with pytest.raises(sg.InputError, match="Cannot write"):
        save_files(tmp_path, {"a.txt": "new", "figures/b.png": b"\x89"})
    assert {path.read_text() for path in tmp_path.iterdir()} == {"old", "a file"}


def test_drawing_neither_heeds_nor_changes_the_settings_of_the_user():
    chart = Chart("c", "", lambda axes: axes.semilogy([1, 1000], label="a"))
    plain = chart.images("png", "pdf")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "savefig.dpi": 10}):
        before = matplotlib.rcParams.copy()
        assert chart.images("png", "pdf") == plain
        assert matplotlib.rcParams.copy() == before


def test_nothing_heavy_loads_until_it_is_rendered():
    script = (
        "import sys, swarmgap.reporting.views.gaps.report;"
        "sys.exit(' '.join({'matplotlib', 'jinja2'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_dozen_methods_differ_without_colour_and_show_on_white():
    looks = styles("abcdefghijkl").values()
    assert len({(look.marker, look.dashes) for look in looks}) == 12
    assert all(np.dot(to_rgb(look.color), [0.299, 0.587, 0.114]) < 0.7 for look in looks)


def test_a_scale_holds_every_value_in_order():
    rng = np.random.default_rng(0)
    for _ in range(300):
        values = rng.choice([-1, 0, 1, 1, 1], 5) * 10 ** rng.uniform(
            *np.sort(rng.uniform(-9, 9, 2)), 5
        )
        values = np.r_[np.sort(values), np.inf]
        scale = Scale.of(values, precision=rng.choice([0, 1e-6]), from_zero=rng.random() < 0.8)
        places, ticks = scale.place(values), scale._placed(scale.ticks)
        assert (np.diff(places) >= 0).all()
        assert (np.diff(ticks) > 0.04).all()
        assert -0.04 <= places[0] <= places[-2] <= 1.04 < places[-1]
