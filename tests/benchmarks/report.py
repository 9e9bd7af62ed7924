"""The benchmarks' results as Markdown tables."""

import re
import shutil
import sys
from importlib.util import find_spec


def duration(seconds):
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def ratio(numerator, denominator):
    value = float(f"{numerator / denominator:.2g}")
    return f"{value:,.0f}×" if value >= 10 else f"{value:g}×"


def beside(theirs, ours):
    """A peer's time with its ratio to ours, or the reason why it has none."""
    return theirs if isinstance(theirs, str) else f"{duration(theirs)} ({ratio(theirs, ours)})"


def table(headings, rows):
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [headings, ["---"] * len(headings), *rows])


def is_present(peer, remedy, is_program=False):
    if not (found := shutil.which(peer) if is_program else find_spec(peer)):
        print(f"{peer} is not installed and is skipped ({remedy}).\n", file=sys.stderr)
    return bool(found)


def with_table(page, heading, new):
    """The page with another table in place of the first one under a heading."""
    old = re.search(rf"^## {re.escape(heading)}\n(?:(?!## |\|).*\n)*((?:\|.*\n)+)", page, re.MULTILINE)
    return page[: old.start(1)] + new + page[old.end(1) :]
