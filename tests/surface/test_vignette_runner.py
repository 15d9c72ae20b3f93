import subprocess
import sys
from pathlib import Path

BUILD = Path(__file__).parents[2] / "vignettes" / "build.py"
NOTEBOOK = """\
# %% [markdown]
# # A title

# %%
import pandas as pd
from tailstat.plots import style

print("printed")
open("litter.txt", "w").close()
pd.DataFrame({"layer": ["a|b"], "cost": [1234.56]})

# %%
style.panel()[0]
"""


def build(*arguments, cwd):
    command = [sys.executable, BUILD, *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd)


def test_a_page_holds_the_outputs_and_checking_writes_nothing(tmp_path):
    source, page = tmp_path / "story.py", tmp_path / "story.md"
    source.write_text(NOTEBOOK)
    assert build(source, cwd=tmp_path).returncode == 0
    text = page.read_text()
    assert "```text\nprinted\n```" in text
    assert "| a\\|b | 1,234.6 |" in text
    assert "![A title](figures/story-1.png)" in text
    assert (tmp_path / "figures" / "story-1.png").read_bytes().startswith(b"\x89PNG")
    assert not (tmp_path / "litter.txt").exists()

    source.write_text("# %%\nprint('changed')\n")
    assert build("--check", source, cwd=tmp_path).returncode == 0
    assert page.read_text() == text


def test_a_failing_cell_fails_the_check(tmp_path):
    source = tmp_path / "broken.py"
    source.write_text("# %%\n1 / 0\n")
    result = build("--check", source, cwd=tmp_path)
    assert result.returncode != 0
    assert "broken.py, cell 1" in result.stderr
