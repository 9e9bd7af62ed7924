"""The models in which the formulas are tested. The examples of Section 8 are in `examples.py`."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from closedform import GroupService

# No two of these matrices commute. Batches have up to four customers.
RICH_ARRIVALS = (
    (("-3", "1/2"), ("1/4", "-2")),
    (("1", "1/2"), ("1/8", "3/4")),
    (("1/4", "1/3"), ("1/2", "0")),
    (("1/6", "0"), ("1/16", "1/8")),
    (("1/20", "1/5"), ("1/8", "1/16")),
)
RICH_CHAIN = (("1/4", "3/4"), ("2/3", "1/3"))
RICH_SERVICES = (
    (("Erlang(2, 9)", "Exponential(4)"), "Exponential(5)"),
    ("Exponential(7)", "Erlang(2, 11)"),
    ("Coxian([12, 8], [1/3])", ("Exponential(6)", "Exponential(10)")),
)


class Named(NamedTuple):
    name: str
    model: GroupService


Models = Callable[[], list[Named]]


@cache
def simple(variant: int = 2, threshold: int = 2, batch: int = 3) -> Named:
    """One phase and one state. A batch of 3 overshoots K when one customer waits; a batch of 2 cannot."""
    arrivals = [[[{0: "-2", 1: "3/2", batch: "1/2"}.get(size, "0")]] for size in range(batch + 1)]
    return Named(
        f"D0 = -2, D1 = 3/2, D{batch} = 1/2, exponential services of rates 3 and 5, K = 3, L = 2, I1 = {threshold}, "
        f"Variant {variant}",
        GroupService(arrivals, [[1]], [["Exponential(3)"], ["Exponential(5)"]], 3, 2, [threshold], variant),
    )


@cache
def long_batches() -> Named:
    return Named(
        "D0 = -21, Dk = k for k = 1 to 6, exponential services of rates 3 and 5, K = 5, L = 3, I1 = 3, Variant 2",
        simple().model.replace(arrivals=[[[k or -21]] for k in range(7)], capacity=5, min_group=3, thresholds=[3]),
    )


@cache
def plainest() -> Named:
    return Named(
        "D0 = -2, D1 = 2, exponential services of rate 3, K = L = 1, Variant 2",
        GroupService([[[-2]], [[2]]], [[1]], [["Exponential(3)"]] * 2, 1, 1, [0], 2),
    )


@cache
def room_for_one() -> Named:
    return Named(
        "D0 = -2, D1 = 3/2, D2 = 1/2, exponential services of rates 3 and 5, K = L = I1 = 1, Variant 2",
        simple(batch=2).model.replace(capacity=1, min_group=1, thresholds=[1]),
    )


@cache
def two_states() -> Named:
    return Named(
        "D0 = -2, D1 = 2, P = [[1/4, 3/4], [2/3, 1/3]], exponential services of rates 3 and 5 by state, K = L = 1",
        GroupService([[[-2]], [[2]]], RICH_CHAIN, [["Exponential(3)", "Exponential(5)"]] * 2, 1, 1, [1], 2),
    )


@cache
def rich(capacity: int, least: int, thresholds: tuple[int, int], variant: int) -> Named:
    return Named(
        f"two arrival phases, two service states, batches of up to 4, K = {capacity}, L = {least}, "
        f"(I1, I2) = {thresholds}, Variant {variant}",
        GroupService(RICH_ARRIVALS, RICH_CHAIN, RICH_SERVICES, capacity, least, thresholds, variant),
    )


@cache
def single_arrivals(variant: int) -> Named:
    return Named(
        "D0 = [[-3, 1], [1/2, -2]], D1 = [[3/2, 1/2], [1/4, 5/4]], two service states, K = 4, L = 2, (I1, I2) = (2, 3)",
        GroupService(
            [[[-3, 1], ["1/2", -2]], [["3/2", "1/2"], ["1/4", "5/4"]]], RICH_CHAIN, RICH_SERVICES, 4, 2, [2, 3], variant
        ),
    )


def typical(variant: int = 2) -> Named:
    """Each mode serves one group size."""
    return rich(5, 3, (3, 4), variant)


def every_kind() -> list[Named]:
    """With the edges: L = 1, a batch beyond K, I1 = L - 1, equal thresholds, and a last threshold at K."""
    shapes = [(5, 3, (3, 4)), (3, 1, (1, 3)), (4, 2, (1, 3)), (3, 2, (2, 2))]
    return [
        *(simple(variant) for variant in (1, 2)),
        *(rich(*shape, variant) for shape in shapes for variant in (1, 2)),
    ]


def a_few() -> list[Named]:
    """For formulas whose integrals take time."""
    return [typical(1), rich(4, 2, (1, 3), 2)]
