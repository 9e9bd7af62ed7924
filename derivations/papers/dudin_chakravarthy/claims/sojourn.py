"""Section 6: the sojourn time."""

from collections.abc import Callable
from operator import mul

from sympy import Basic, Eq, Expr, Integral, Max, Sum, exp, oo

from derivations.auditing.claims import Cases, Claim, Correction, Fault, Formula
from derivations.judging.quantities import comparison, equation
from derivations.papers.dudin_chakravarthy import notation as the
from derivations.papers.dudin_chakravarthy.claims.embedded import UNLESS_DROPPED
from derivations.papers.dudin_chakravarthy.models import Models, rich, room_for_one, simple, two_states, typical
from derivations.papers.dudin_chakravarthy.notation import (
    I_M,
    I_W,
    D,
    J,
    K,
    L,
    P,
    P_reject,
    T,
    beta,
    chi,
    dB,
    dF,
    ell,
    i,
    j,
    k,
    kron,
    largest_batch,
    m,
    phi,
    q,
    r,
    rate,
    s,
    u,
    variant,
    w,
    x,
    y,
    z_at,
)
from derivations.papers.dudin_chakravarthy.truths import exact
from derivations.papers.dudin_chakravarthy.truths.bindings import cases

_ADMITTED, _FULL_MODE = rate * (1 - P_reject), chi(K)
_SHORT, _FITTING, _OVERFLOWING = (k, 1, L - i - 1), (k, 1, K - i), (k, K - i + 1, largest_batch)
_ENOUGH = Max(0, L - i - k)  # later arrivals, to make a group


def _density(customers: Expr, first: Expr, full_mode: Expr) -> Basic:
    """(6.2). The endless sum over l ends at K, where P̃ holds the tail: χ is constant from there on."""

    def gathered(waiting: Expr, time: Expr) -> Expr:
        return Sum(Integral(kron(dF(waiting, r, time - w), dB(chi(r), w)), (w, 0, time)), (r, L, K))

    def arriving(weight: Expr, sizes: tuple, rest: Expr) -> Expr:
        return Integral(Sum(kron(P(i, u) * weight * D(k), I_M) * rest, sizes), (u, 0, oo))

    def remaining(arrivals: Expr, then: Expr) -> Expr:
        return Integral(kron(arrivals, dB(chi(m), u + y)) * then, (y, 0, x))

    idle = (
        Sum(kron(k * D(k), I_M) * gathered(i + k, x), _SHORT)
        + Sum(kron(k * D(k), dB(chi(k + i), x)), (k, L - i, K - i))
        + Sum(kron((K - i) * D(k), dB(full_mode, x)), _OVERFLOWING)
    )
    too_few = Sum(remaining(P(ell, y), gathered(i + k + ell, x - y)), (ell, 0, L - i - k - 1))
    enough = Sum(remaining(the.P_tilde(ell, y), kron(I_W, dB(chi(i + k + ell), x - y))), (ell, _ENOUGH, K))
    full = remaining(the.expm(the.D_of(1) * y), kron(I_W, dB(full_mode, x - y)))
    busy = (
        Sum(arriving(k, _SHORT, too_few), (i, 0, L - 1))
        + Sum(arriving(k, _FITTING, enough), (i, 0, K))
        + Sum(arriving(K - i, _OVERFLOWING, full), (i, first, K))
    )
    return equation(the.dV(x), (Sum(z_at(0, i) * idle, (i, 0, L - 1)) + Sum(q(m) * busy, (m, L, K))) / customers)


def _transform(first: Expr = 0, full_mode: Expr = _FULL_MODE, joined: Callable[[Expr, Expr], Expr] = kron) -> Expr:
    """The right side of (6.4); mended, unless told otherwise."""
    idle = (
        Sum(kron(k * D(k), I_M) * Sum(joined(phi(i + k, r, s), beta(chi(r), s)), (r, L, K)), _SHORT)
        + Sum(kron(k * D(k), beta(chi(k + i), s)), (k, L - i, K - i))
        + Sum(kron((K - i) * D(k), beta(full_mode, s)), _OVERFLOWING)
    )
    around = T(i, k, ell, chi(m), s)
    gathered = Sum(kron(phi(i + k + ell, r, s), beta(chi(r), s)), (r, L, K))
    busy = (
        Sum(k * around * gathered, (ell, 0, L - i - 1 - k), _SHORT, (i, 0, L - 1))
        + Sum(k * around * kron(I_W, beta(chi(i + k + ell), s)), (ell, _ENOUGH, oo), _FITTING, (i, 0, K))
        + Sum((K - i) * around * kron(I_W, beta(full_mode, s)), (ell, 0, oo), _OVERFLOWING, (i, first, K))
    )
    return (Sum(z_at(0, i) * idle, (i, 0, L - 1)) + Sum(q(m) * busy, (m, L, K))) / _ADMITTED


def _in(models: Models) -> Cases:
    """At an s large enough for the endless sums to settle soon."""
    return cases(models, {s: [6]})


def _theorem_3() -> list[Claim]:
    sojourn, second = the.v_of(s), Eq(variant, 2)
    mended = equation(sojourn, _transform())
    return [
        Formula(
            "Theorem 3, (6.4)",
            "The transform of an admitted customer's sojourn time, with the true q(m) and with l never negative.",
            equation(sojourn, _transform(L, J, mul)),
            _in(lambda: [simple(), rich(4, 3, (3, 3), 2)]),
            where=second,
            correction=Correction(
                Fault.SUBSTANCE,
                "The last sum starts at i = 0, since a batch above K − L + 1 can overflow a shorter queue. The next "
                "two entries are mended here as well.",
                mended,
            ),
        ),
        Formula(
            "Theorem 3, (6.4), the first sum",
            "It multiplies φ and β as matrices; all else is mended.",
            equation(sojourn, _transform(joined=mul)),
            _in(lambda: [rich(2, 2, (1, 2), 2)]),
            where=second,
            correction=Correction(Fault.MISPRINT, "A ⊗ is missing between φ and β; (6.2) has it.", mended),
        ),
        Formula(
            "Theorem 3, (6.4), full groups",
            "Those admitted from a batch that overflows are served in mode J; all else is mended. Modes keep their "
            "numbers, as in the tables.",
            equation(sojourn, _transform(full_mode=J)),
            _in(lambda: [room_for_one()]),
            where=second,
            correction=Correction(Fault.SUBSTANCE, f"Their mode is χ(K). {UNLESS_DROPPED}", mended),
        ),
        Formula(
            "Theorem 3, (6.4), the meaning of its entries",
            "The section opens by indexing the entries with the states that the customer finds; they are read as "
            "joint with those states, as (6.5) needs. All else is mended.",
            equation(the.v_by_arrival(s), _transform()),
            _in(lambda: [two_states()]),
            where=second,
            correction=Correction(
                Fault.SUBSTANCE,
                "An entry is joint with the arrival phase when the customer's own service starts, and with the state "
                "of the service chain when it ends. The total, (6.5), is not affected.",
                mended,
            ),
        ),
    ]


def claims() -> list[Claim]:
    rest = Integral(kron(P(ell, y) * exp(-s * y), dB(j, y + u)), (y, 0, oo))
    return [
        Formula(
            "Section 6, Case 2B",
            "Those admitted from a batch that overflows at a busy server are said to start their service at once.",
            equation(the.overflow_wait, 0),
            cases(lambda: [simple(), typical()]),
            correction=Correction(
                Fault.MISPRINT,
                "They wait for the current service to end, as (6.2) and (6.4) have it.",
                comparison(the.overflow_wait, ">", 0),
            ),
        ),
        Formula(
            "(6.2)",
            "The density of the sojourn time, with the true q(m). The garbled lower limit L − l − k is read as "
            "max(0, L − i − k), and the terms with l ≥ K of that sum are taken together.",
            _density(rate, L, J),
            exact.sojourn_densities,
            where=Eq(variant, 2),
            correction=Correction(
                Fault.SUBSTANCE,
                "Divide by λ(1 − P_reject), as in (6.4), or the mass is less than 1. As there, the last sum starts at "
                "i = 0 and a full group is served in mode χ(K).",
                _density(_ADMITTED, 0, _FULL_MODE),
            ),
        ),
        Formula(
            "(6.3)",
            "The transform of the rest of a service after a batch of k, with i arrivals before it and l after. "
            "A factor ⊗ I is understood after the batch's matrix, as in (6.2).",
            equation(T(i, k, ell, j, s), Integral(kron(P(i, u) * D(k), I_M) * rest, (u, 0, oo))),
            exact.around_a_batch,
            where=[i >= 0, k >= 1, ell >= 0, j >= 1, j <= J],
        ),
        *_theorem_3(),
        Formula(
            "Corollary 3, (6.5)",
            "The entries of v(s) add up to the transform of the sojourn time.",
            equation(the.v_hat(s), the.v_of(s) * the.ones),
            _in(lambda: [simple(), typical(), rich(3, 1, (1, 3), 2)]),
        ),
    ]
