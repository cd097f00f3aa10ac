import ast
import re
import shutil
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

import hybrid
from hybrid.family import PACKAGES
from hybrid.reading import example_names

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "gep_rules": set(),
    "lp_timing": set(),
    "hybrid": {"gep_rules", "lp_timing"},
    "experiments": {"hybrid", "gep_rules", "lp_timing"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_go_one_way(package):
    for file in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert {name.split(".")[0] for name in names} & set(MAY_IMPORT) <= MAY_IMPORT[package] | {package}, file


def test_the_wheel_holds_every_module_and_example(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "results"))
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        held = set(wheel.namelist())
    modules = {file.relative_to(ROOT).as_posix() for package in MAY_IMPORT for file in (ROOT / package).rglob("*.py")}
    assert modules | {f"hybrid/examples/{name}.json" for name in example_names()} <= held


def test_the_readmes_python_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)
    exec(code, {})
    assert "below the best of the published rules" in capsys.readouterr().out


def test_the_examples_in_the_format_page_can_be_solved(tmp_path):
    blocks = re.findall(
        r'```json\n(\{"kind".*?)```', (ROOT / "docs" / "formats.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks
    for block in blocks:
        (tmp_path / "problem.json").write_text(block, encoding="utf-8")
        assert hybrid.solve(hybrid.read(tmp_path / "problem.json"), generations=2).value > 0


@pytest.mark.parametrize(
    "schedule", sorted((ROOT / "tests" / "samples").glob("*.schedule.json")), ids=lambda path: path.name
)
def test_stored_files_of_each_format_version_still_open(schedule):
    """The samples are never regenerated: they stand for what users have on disk."""
    problem = hybrid.read(schedule.with_name(schedule.name.replace(".schedule", "")))
    assert hybrid.check(problem, schedule) > 0
    assert hybrid.solve(problem, method="rule", rule=schedule, time_limit=1).rule in schedule.read_text(
        encoding="utf-8"
    )


@pytest.mark.parametrize("family", PACKAGES)
def test_the_rules_page_lists_every_terminal_and_named_rule(family):
    vocabulary = import_module(f"gep_rules.{family}.rules").VOCABULARY
    page = (ROOT / "docs" / "rules.md").read_text(encoding="utf-8")
    for name, meaning in vocabulary.meanings.items():
        assert f"| `{name}` | {meaning} |" in page
    for name, formula in vocabulary.named_rules.items():
        assert name.startswith("default-") or f"| `{name}` | `{formula}` |" in page
