"""Judge the claims of the papers, on all cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import cache
from importlib import import_module

from closedform.errors import unknown_name
from closedform.expressions.values import integer
from derivations.auditing.claims import Claim
from derivations.auditing.findings import Finding, judge_claim
from derivations.auditing.report import Audit
from derivations.papers import PAPERS

Batch = tuple[str, int]  # a paper, and the first of its claims

_BATCH = 12  # neighbouring claims share their solved models


@cache
def claims_of(paper: str) -> list[Claim]:
    return import_module(f"derivations.papers.{PAPERS[paper].package}.claims").claims()


def _paper_named(name: str) -> str:
    typed = "-".join(str(name).lower().replace("_", " ").replace("'", "").split())
    found = [paper for paper in PAPERS if typed == paper or typed in paper.split("-")]
    if not found:
        raise unknown_name("paper", name, PAPERS)
    return found[0]


def _judge_batch(paper: str, start: int) -> list[Finding]:
    return [judge_claim(paper, claim) for claim in claims_of(paper)[start : start + _BATCH]]


def audit(
    paper: str | None = None, *, workers: int | None = None, progress: Callable[[int, int], None] | None = None
) -> Audit:
    """Judge what one paper prints, or all five. `progress` is called with the claims that are done, and all.

    >>> result = audit("federgruen-tijms", workers=1)  # doctest: +SKIP
    >>> [claim.label for claim in result.claims if claim.verdict == "refuted"]  # doctest: +SKIP
    """
    papers = list(PAPERS) if paper is None else [_paper_named(paper)]
    batches = [(own, start) for own in papers for start in range(0, len(claims_of(own)), _BATCH)]
    count = min(len(papers), os.cpu_count() or 1) if workers is None else integer(workers, "workers", least=1)
    total, found = sum(len(claims_of(own)) for own in papers), {}
    for batch, findings in _judged(batches, count):
        found[batch] = findings
        if progress:
            progress(sum(map(len, found.values())), total)
    return Audit(tuple(finding for batch in batches for finding in found[batch]))


def _judged(batches: list[Batch], workers: int) -> Iterator[tuple[Batch, list[Finding]]]:
    if workers == 1:
        yield from ((batch, _judge_batch(*batch)) for batch in batches)
        return
    from loky import ProcessPoolExecutor

    waiting = {paper: [own for own in batches if own[0] == paper] for paper, _ in batches}
    running: dict[Future, tuple[ProcessPoolExecutor, Batch]] = {}

    def start(pool: ProcessPoolExecutor, last: str | None) -> None:
        """A process keeps to one paper while it can, since it has that paper's models solved."""
        taken = {batch[0] for _, batch in running.values()}
        if left := [paper for paper, own in waiting.items() if own]:
            paper = max(left, key=lambda own: (own == last, own not in taken, len(waiting[own])))
            batch = waiting[paper].pop(0)
            running[pool.submit(_judge_batch, *batch)] = pool, batch

    pools = [ProcessPoolExecutor(1, env={"OPENBLAS_NUM_THREADS": "1"}) for _ in range(min(workers, len(batches)))]
    try:
        for pool in pools:
            start(pool, None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                pool, batch = running.pop(future)
                start(pool, batch[0])
                yield batch, future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
