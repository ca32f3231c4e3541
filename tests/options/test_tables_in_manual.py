"""The manual's tables are what scripts/tables makes of the source."""

import shutil
import subprocess

import pytest
from support import ROOT


def check(*options):
    return subprocess.run([ROOT / "scripts" / "tables", "--check", *options], capture_output=True, text=True)


def test_no_table_is_stale():
    result = check()
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("| 32 |", "| 20 |", "options.md has a stale table"), ("<!-- table: options/Groups -->", "", "options/Groups")],
)
def test_a_stale_or_missing_table_is_noticed(tmp_path, old, new, cause):
    for page in (ROOT / "docs").glob("*.md"):
        shutil.copy(page, tmp_path)
    page = tmp_path / "options.md"
    assert old in page.read_text()
    page.write_text(page.read_text().replace(old, new))
    result = check("--docs", tmp_path)
    assert result.returncode == 1
    assert cause in result.stderr
