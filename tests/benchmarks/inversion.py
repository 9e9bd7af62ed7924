"""Exact inversion beside SymPy, Maxima and Giac: python -m tests.benchmarks.inversion"""

import multiprocessing
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import sympy

from closedform import inverse_laplace, s, t
from closedform.expressions.reader import read_expression
from tests.benchmarks.timing import TRANSFORMS, duration, print_table, timed

CASES = ["decimal-step", "complex-triple-pair", "erlang-sum-10", "erlang-sum-30", "erlang-sum-60", "erlang-sum-120"]
CASES += ["erlang-product-30", "me12-waiting", "mm1-busy-period", "sqrt-erfc"]
PATIENCE = 20  # seconds for a peer
# Maxima repeats the job, so that neither its start-up nor its parsing is counted.
MAXIMA = """display2d: false$ ratprint: false$ F: {text}$ k: 0$ start: elapsed_real_time()$
while elapsed_real_time() - start < 0.5 do (answer: ilt({argument}, s, t), k: k + 1)$
print("RESULT", float((elapsed_real_time() - start)/k), if freeof(nounify(ilt), answer) then "solved" else "left")$
"""


class PeerFailedError(Exception):
    """Why a peer has no time."""


def external(command, script):
    """The wall time and the output."""
    if not shutil.which(command[0]):
        raise PeerFailedError("not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_text(script)
        start = time.perf_counter()
        try:
            done = subprocess.run(
                [*command, "job"], cwd=folder, capture_output=True, text=True, timeout=PATIENCE, input=""
            )
        except subprocess.TimeoutExpired:
            raise PeerFailedError(f"over {PATIENCE} s") from None
    return time.perf_counter() - start, done.stdout


def in_maxima(text):
    """The better of plain `ilt` and `ilt` after `partfrac`."""
    times = []
    for argument in ("F", "partfrac(F, s)"):
        _, output = external(["maxima", "--very-quiet", "-b"], MAXIMA.format(text=text, argument=argument))
        times += map(float, re.findall(r'^"?RESULT"? ([\d.eE-]+) "?solved', output, re.M))
    return min(times, default="no answer")


def in_giac(text):
    """Giac remembers its answers, so each run is a new process, less one that only reads the transform."""
    reading = f"F := exact({text.replace('**', '^')}):;\n"
    inverting = reading + "ilaplace(F, s, t);\n"
    output = external(["giac"], inverting)[1]
    if "ilaplace" in output or "exp" not in output:
        return "no answer"
    with_work, without = (min(external(["giac"], script)[0] for _ in range(15)) for script in (inverting, reading))
    return max(with_work - without, 1e-4)


def attempt(peer, text):
    try:
        return peer(text)
    except PeerFailedError as failure:
        return str(failure)


def in_sympy(text):
    transform = sympy.sympify(text, {"s": s}, rational=True)
    sympy.inverse_laplace_transform(1 / (s + 1) ** 2, s, t)  # loads its tables
    seconds, answer = timed(lambda: sympy.inverse_laplace_transform(transform, s, t), budget=5, most=5)
    return "no answer" if answer.has(sympy.InverseLaplaceTransform) else seconds


def with_patience(job, text):
    with multiprocessing.Pool(1) as pool:
        try:
            return pool.apply_async(job, [text]).get(PATIENCE)
        except multiprocessing.TimeoutError:
            return f"over {PATIENCE} s"
        except (sympy.PolynomialError, NotImplementedError, TypeError, ValueError):
            return "no answer"


def beside(theirs, ours):
    if isinstance(theirs, str):
        return theirs
    ratio = theirs / ours
    return f"{duration(theirs)} ({ratio:.0f}×)" if ratio >= 10 else f"{duration(theirs)} ({ratio:.2g}×)"


def main():
    for program, package in (("maxima", "maxima"), ("giac", "xcas")):
        if not shutil.which(program):
            print(f"{program} is not installed and is skipped; Debian's package is {package}.")
    rows = []
    for name in CASES:
        text = TRANSFORMS[name]
        inverse_laplace(transform := read_expression(text))
        ours, _ = timed(inverse_laplace, prepare=lambda transform=transform: [transform])
        peers = with_patience(in_sympy, text), attempt(in_maxima, text), attempt(in_giac, text)
        rows.append([f"`{name}`", duration(ours), *(beside(theirs, ours) for theirs in peers)])
    print_table(["transform", "exactq", "SymPy", "Maxima", "Giac"], rows)
    text = TRANSFORMS["erlang-sum-120"]
    ours, theirs = timed(lambda: read_expression(text))[0], timed(lambda: sympy.sympify(text))[0]
    print(f"Reading the text of degree 120: {duration(ours)}; sympify: {beside(theirs, ours)}")


if __name__ == "__main__":
    main()
