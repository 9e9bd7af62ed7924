"""The commands in the README and the manual run, and print what is shown. Python examples run as doctests."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from closedform.limits import DEFAULTS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = [
    example
    for page in PAGES
    for example in re.findall(r"^\$ exactq (.*)\n((?:(?!\$ |```).*\n)*)", page.read_text("utf-8"), re.M)
]


@pytest.mark.parametrize(("command", "shown"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_command(run, monkeypatch, command, shown):
    monkeypatch.chdir(ROOT)
    output = run(*shlex.split(command))
    assert doctest.OutputChecker().check_output(
        shown or "...", output, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    ), output


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall(r"^python3 .*pytest.*$", PAGES[0].read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text()


def test_the_table_of_limits_is_current():
    rows = re.findall(r"^\| (`[A-Z_`, ]+`) \| ([\d,]+) \|", (ROOT / "docs" / "accuracy.md").read_text("utf-8"), re.M)
    listed = {name.lower(): int(value.replace(",", "")) for names, value in rows for name in re.findall(r"\w+", names)}
    assert listed == DEFAULTS
