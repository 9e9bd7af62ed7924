"""The lemmas on S(Z, A, B). The algebra lets no two matrices commute, so it holds for every size."""

from sympy import Expr, Sum, oo

from derivations.judging.quantities import equation
from derivations.papers.adan_dauria.claims import appendix
from derivations.papers.adan_dauria.claims.appendix import shift
from derivations.papers.adan_dauria.claims.inspection import X, operands
from derivations.papers.adan_dauria.claims.theorem import LEMMA_SUM
from derivations.papers.adan_dauria.notation import T1, T2, A, B, S, Z, h, j, k, matrix, n, s, similar, source
from derivations.steps.derivation import Derivation
from derivations.steps.facts import Fact


def define_series(d: Derivation, index: Expr = k) -> Fact:
    return d.define(
        "The series converges if the spectral radii of B and Z have a product below 1.",
        equation(S(Z, A, B), Sum(B**index * A * Z**index, (index, 0, oo))),
        "(31)",
    )


def pass_through(d: Derivation, once: Fact, before: Expr, middle: Expr, after: Expr, label: str = "") -> Fact:
    """The equation `before**k * middle = middle * after**k`, where `once` moves one factor; j and k are variables."""
    partly = d.induction(
        "Move the factors through one at a time.",
        equation(before**j * middle * after ** (k - j), middle * after**k),
        j,
        0,
        using=[once],
        end=k,
    )
    return d.step("Take j = k.", equation(before**k * middle, middle * after**k), label, using=[partly.at({j: k})])


def similar_powers(d: Derivation, moved: Expr, carrier: Expr) -> Fact:
    """For `moved` = carrier Z carrier⁻¹; A must be a variable too."""
    split = d.step("A power sheds its last factor.", equation(A ** (j + 1), A**j * A))
    return pass_through(d, split.at({A: moved}).times(carrier * Z ** (k - j - 1)), moved, carrier, Z, "before (29)")


def lemma_3_1() -> Derivation:
    """The series S(Z, A, B) is the only solution of S − B S Z = A."""
    # The second half is about one triple of matrices, so none of them may be a variable.
    d = Derivation("Lemma 3.1", [n], cases=operands(), source=source("appendix A"))
    total, difference = matrix("S", "S", arguments=False), matrix("Y", "Y", arguments=False)
    series = d.define(
        "The eigenvalues of B lie inside the unit circle and those of Z not outside, so this series converges.",
        equation(total, Sum(B**h * A * Z**h, (h, 0, oo))),
        "(31)",
    )
    moved = d.step(
        "B on the left and Z on the right move every term on by one.",
        equation(B * total * Z, Sum(B ** (h + 1) * A * Z ** (h + 1), (h, 0, oo))),
        "appendix A",
        using=[series.times(Z, left=B)],
    )
    solves = d.step(
        "Only the first term is missing.", equation(total - B * total * Z, A), "(32)", using=[series, moved]
    )
    other = d.given("Let X be any solution; in the examples it is our solver's.", equation(X - B * X * Z, A))
    gap = d.define("Look at the difference.", equation(difference, X - total))
    fixed = d.step(
        "Subtract the two systems. Our copy of the paper has B and Z the other way round.",
        equation(difference, B * difference * Z),
        "appendix A",
        using=[solves, other, gap, gap.times(Z, left=B)],
    )
    d.induction(
        "Put this into itself.",
        equation(difference, B**n * difference * Z**n),
        n,
        0,
        "appendix A",
        using=[fixed.times(Z**n, left=B**n)],
    )
    d.confirm(
        "The powers of B fall geometrically and those of Z grow at most like a polynomial, so Y = 0.",
        equation(X, total),
    )
    return d


def lemma_3_3() -> Derivation:
    """A series of values of S at similar matrices is again a value of S."""
    d = Derivation("Lemma 3.3", [Z, A, B, h, j, k], cases=operands()[:1], source=source("appendix A"))
    series = define_series(d)
    moved, carrier = similar(T2, T1), T2 * T1**h
    powers = similar_powers(d, moved, carrier)
    term = d.step(
        "So each term of the sum is a series in Z itself.",
        equation(S(moved, A, B) * carrier * Z**h, Sum(B**k * A * carrier * Z ** (k + h), (k, 0, oo))),
        "appendix A",
        using=[series.at({Z: moved}).times(carrier * Z**h), powers.times(Z**h, left=B**k * A).summed(k, 0, oo)],
    )
    by_h = Sum(Sum(B**k * A * carrier * Z**k, (k, 0, oo)) * Z**h, (h, 0, oo))
    by_k = Sum(B**k * A * T2 * Sum(T1**h * Z ** (k + h), (h, 0, oo)), (k, 0, oo))
    double = d.step("Sum over h.", equation(LEMMA_SUM, by_h), "appendix A", using=[term.summed(h, 0, oo)])
    swapped = d.confirm("The double series converges absolutely, so its order is free.", equation(by_h, by_k))
    inner = d.step(
        "The inner sum is a value of S, with 1 for the identity matrix.",
        equation(Sum(T1**h * Z ** (k + h), (h, 0, oo)), S(Z, 1, T1) * Z**k),
        "appendix A",
        using=[series.at({A: 1, B: T1}).times(Z**k)],
    )
    d.step(
        "And so is the outer one.",
        equation(LEMMA_SUM, S(Z, A * T2 * S(Z, 1, T1), B)),
        "(34)",
        using=[double, swapped, inner.times(left=B**k * A * T2).summed(k, 0, oo), series.at({A: A * T2 * S(Z, 1, T1)})],
    )
    return d


def lemma_a_1() -> Derivation:
    """The derivative of S in s solves a linear system of the same kind."""
    d = Derivation("Lemma A.1", [s], cases=appendix.varying(), source=source("appendix A"))
    here = d.given("S(s) is S(Z, A(s), B(s)), so Lemma 3.1 applies.", appendix.system_at(s), "(51)")
    there = d.step("It applies at s + h too.", appendix.system_at(s + shift), "(50)", using=[here.at({s: s + shift})])
    d.step("Subtract, and add and take away B(s + h) S(s) Z.", appendix.DIFFERENCES, "after (51)", using=[here, there])
    d.step(
        "Dividing by h and letting it vanish is the product rule, applied to (51).",
        appendix.EQUATION_49,
        "(49)",
        using=[here.derivative(s)],
    )
    d.confirm("The derivative of our exact solver's solution agrees.", appendix.EQUATION_49)
    return d
