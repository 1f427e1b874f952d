import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "derivations"
SCRIPTS = sorted(path for path in FOLDER.glob("*.py") if path.name != "page.py")


def test_every_page_has_a_script():
    assert len(SCRIPTS) >= 6
    assert {page.stem for page in FOLDER.glob("*.md")} == {script.stem for script in SCRIPTS}


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_script_runs_alone_and_writes_the_committed_page(script, tmp_path):
    subprocess.run([sys.executable, script, tmp_path], check=True, cwd=tmp_path)
    name = f"{script.stem}.md"
    assert (tmp_path / name).read_text(encoding="utf-8") == (FOLDER / name).read_text(encoding="utf-8")


def test_a_wrong_step_stops_the_script(tmp_path):
    source = (FOLDER / "classical_cases.py").read_text(encoding="utf-8")
    (tmp_path / "wrong.py").write_text(source.replace("- 1 - q * u)", "- 1 + q * u)"), encoding="utf-8")
    (tmp_path / "page.py").write_bytes((FOLDER / "page.py").read_bytes())
    result = subprocess.run([sys.executable, tmp_path / "wrong.py"], capture_output=True, text=True)
    assert "Check failed" in result.stderr
    assert not (tmp_path / "wrong.md").exists()
