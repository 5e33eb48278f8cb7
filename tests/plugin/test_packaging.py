import ast
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import swarmgap as sg
from support.shared import ROOT

MAY_IMPORT = {
    "model": {"model"},
    "heuristics": {"model", "heuristics"},
    "baselines": {"model", "baselines"},
    "reporting": {"model", "heuristics", "baselines", "reporting"},
}


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_each_folder_imports_only_what_it_may(folder):
    imported = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0
                imported |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                imported |= {f"{alias.name}." for alias in node.names}
    ours = {name.split(".")[1] for name in imported if name.startswith("swarmgap.")}
    assert "model" in ours
    assert ours <= MAY_IMPORT[folder]


def test_every_public_name_loads():
    assert all(getattr(sg, name).__doc__ for name in sg.__all__)


def test_importing_and_help_load_nothing_heavy():
    script = (
        "import sys; from swarmgap._cli.main import main; main(['gap', '--help']);"
        "print('loaded:', *{'numpy', 'pandas', 'scipy', 'highspy'} & set(sys.modules))"
    )
    assert python("-c", script).endswith("loaded:\n")


def test_the_wheel_holds_every_module_and_runs_beside_a_model_py(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "*.so")
    )
    python("-c", f"import setuptools.build_meta as b; b.build_wheel({str(tmp_path)!r})", cwd=source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
        packed = {name for name in wheel.namelist() if name.endswith(".py")}
    assert packed == {
        f"swarmgap/{path.relative_to(ROOT).as_posix().removeprefix('plugin/')}"
        for folder in (*MAY_IMPORT, "plugin")
        for path in (ROOT / folder).rglob("*.py")
    }

    work.mkdir()
    (work / "model.py").write_text("raise SystemExit('the wrong model was imported')")
    installed = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import swarmgap; print(swarmgap.__file__)", **installed)
    kernel = "from swarmgap.baselines.active_set.library import library; print(library())"
    assert str(site) in python("-c", kernel, **installed)
    assert "Proven optimum" in python("-m", "swarmgap", "demo", "--runs", "1", **installed)
