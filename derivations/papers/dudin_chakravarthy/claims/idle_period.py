"""Section 6, Lemma 3: the time until enough customers have gathered."""

from sympy import Eq, Expr, Integral, Rational, Sum, oo

from derivations.auditing.claims import Claim, Formula
from derivations.judging.quantities import equation
from derivations.papers.dudin_chakravarthy import notation as the
from derivations.papers.dudin_chakravarthy.models import long_batches, typical
from derivations.papers.dudin_chakravarthy.notation import (
    D,
    Delta_tilde,
    K,
    L,
    blocks,
    dF,
    ell,
    expm,
    identity,
    m,
    r,
    s,
    x,
    y,
)
from derivations.papers.dudin_chakravarthy.truths.bindings import cases


def _delta(index: int) -> Expr:
    return the.kron(the.I_L, (-D(0) + s * identity) ** -1) * Delta_tilde(index)


def _tail(first: Expr) -> Expr:
    return Sum(D(m), (m, first, oo))


def _first_batch(size: Expr, ending: Expr) -> Expr:
    later = Integral(expm(D(0) * y) * Sum(D(m) * dF(ell + m, size, x - y), (m, 1, L - ell - 1)), (y, 0, x))
    return equation(dF(ell, size, x), expm(D(0) * x) * ending + later)


def claims() -> list[Claim]:
    three_by_three, idle = [Eq(L, 3), Eq(K, 5)], [ell >= 0, ell <= L - 1]
    times = {ell: [0, 2], x: [Rational(3, 4)]}
    return [
        Formula(
            "Lemma 3, (6.1)",
            "The transform of an idle period, with the size of the group that ends it.",
            equation(the.Phi(s), (identity - _delta(2)) ** -1 * _delta(1)),
            cases(points={s: [Rational(1, 2), 3]}),
        ),
        Formula(
            "Lemma 3, the first block matrix",
            "The rates of the batches that end an idle period, written out for three rows and columns.",
            equation(
                Delta_tilde(1),
                blocks(
                    *(D(L), D(K - 1), _tail(K)),
                    *(D(L - 1), D(K - 2), _tail(K - 1)),
                    *(D(1), D(K - L), _tail(K - L + 1)),
                ),
            ),
            cases(lambda: [long_batches(), typical()]),
            where=three_by_three,
        ),
        Formula(
            "Lemma 3, the second block matrix",
            "The rates of the batches that do not end it, written out for three rows and columns.",
            equation(Delta_tilde(2), blocks(0, D(1), D(L - 1), 0, 0, D(L - 2), 0, 0, 0)),
            cases(lambda: [long_batches(), typical()]),
            where=three_by_three,
        ),
        Formula(
            "Proof of Lemma 3, groups below K",
            "The first batch either completes a group of r or leaves the server idle.",
            _first_batch(r, D(r - ell)),
            cases(lambda: [typical()], {r: [3, 4], **times}),
            where=[r >= L, r <= K - 1, *idle],
        ),
        Formula(
            "Proof of Lemma 3, full groups",
            "Likewise for a full group, which any large enough batch completes.",
            _first_batch(K, _tail(K - ell)),
            cases(lambda: [typical()], times),
            where=idle,
        ),
    ]
