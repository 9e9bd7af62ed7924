"""Section 3.1: Erlang-2 times between inspections."""

from collections.abc import Callable
from functools import partial

import sympy
from sympy import Expr, ImmutableMatrix, sqrt

from derivations.auditing.claims import Claim, Correction, Fault, Formula
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.adan_dauria.cases import ERLANG, exactly, extended, general, grid, inspected, with_matrices
from derivations.papers.adan_dauria.claims import inspection
from derivations.papers.adan_dauria.claims.theorem import equation_35
from derivations.papers.adan_dauria.notation import (
    H2,
    H3,
    Gamma,
    K,
    Lam,
    M,
    R,
    R_entry,
    Z,
    above,
    gamma,
    h,
    i,
    j,
    lam,
    m,
    matrix,
    mu,
    mu0,
    mu1,
    n,
    psi_entry,
    s,
)

_kronecker = matrix("kronecker", r"#1 \otimes #2")
_psi = quantity("psi", r"\psi_{#1,\, #2}(#3, #4, #5)")
_UNIT = ImmutableMatrix([[1, 0], [0, 1]])
R11, R21, R31, R32, R33, R34, R41, R42 = (R_entry(*divmod(x, 10)) for x in (11, 21, 31, 32, 33, 34, 41, 42))

_FIRST = 2 * gamma + lam - mu1 * (-1 + R11 + R33 - R34)
_SECOND = lam - mu1 * (-1 + R11 + R33 + R34)
_R41_PARTS = [
    gamma * R21 * (gamma + mu1 * R34) * part / (_FIRST**2 * _SECOND**2)
    for part in (
        lam**2 - 2 * lam * mu1 * (-1 + R33) - mu1**2 * (R11**2 - (-1 + R33) ** 2 + R34**2),
        2 * gamma * (lam - mu1 * (-1 + R33 + R34)),
    )
]
_ENTRIES = {
    "R₁₁": (R11, (gamma + lam + mu0 - sqrt(-4 * lam * mu0 + (gamma + lam + mu0) ** 2)) / (2 * mu0)),
    "R₂₁": (R21, gamma * R11 / (gamma + lam + mu0 - 2 * mu0 * R11)),
    "R₃₃": (
        R33,
        (mu1 * (2 * gamma + 3 * lam + mu1) - sqrt(mu1**2 * (4 * gamma**2 + (lam - mu1) ** 2 + 4 * gamma * (lam + mu1))))
        / (4 * mu1**2),
    ),
    "R₃₄": (R34, lam / mu1 - R33),
    "R₃₁": (R31, (gamma * (R41 + R21) + mu1 * (R32 * R21 + R41 * R34)) / (gamma + lam - mu1 * (-1 + R11 + R33))),
    "R₃₂": (
        R32,
        gamma
        * R11
        * (-gamma - lam + mu1 * (-1 + R11 + R33))
        / (-((gamma + lam - mu1 * (-1 + R11 + R33)) ** 2) + (gamma + mu1 * R34) ** 2),
    ),
}


def _cases() -> list[Case]:
    return inspected(ERLANG)


def _over(values: dict) -> Callable[[], list[Case]]:
    return lambda: grid(_cases(), values)


def _any_rates() -> list[Case]:
    return [extended(exactly(general(1, stages=2)), {_kronecker: sympy.kronecker_product})]


def _by_speed_and_stage() -> list[Case]:
    def entry(case: Case, speed: int, stage: int, *place: Expr) -> float:
        return case.values[psi_entry]({(0, 0): 0, (0, 1): 1, (1, 0): 2, (1, 1): 3}[speed, stage], *place)

    cases = [extended(case, {_psi: partial(entry, case)}) for case in _cases()]
    return grid(cases, {n: (1, 2), m: (0, 2), i: (0, 1), j: (0, 1)})


def _any_argument() -> list[Case]:
    return grid([with_matrices(x, {Z: "0 0 0 1/2; 0 0 1/2 0; 0 1/2 0 0; 1/2 0 0 0"}) for x in _cases()], {m: range(4)})


def _entry(name: str, entry: Expr, printed: Expr) -> Formula:
    return Formula(f"Section 3.1, {name}", "An entry of R under Erlang-2 inspection.", equation(entry, printed), _cases)


def claims() -> list[Claim]:
    g, rate = gamma, lam + mu(i) + gamma
    return [
        Formula(
            "Section 3.1, the matrices of (18)",
            "The blocks of the generator under Erlang-2 inspection.",
            [
                equation(M, _kronecker(ImmutableMatrix([[mu0, 0], [0, mu1]]), _UNIT)),
                equation(Lam, _kronecker(ImmutableMatrix([[lam, 0], [0, lam]]), _UNIT)),
                *inspection.OUTFLOWS,
                equation(Gamma(2), ImmutableMatrix([[g, -g, 0, -g], [-g, g, 0, 0], [0, 0, g, 0], [0, 0, -g, g]])),
                equation(Gamma(3), ImmutableMatrix([[g, 0, 0, 0], [-g, g, 0, 0], [0, -g, g, -g], [0, 0, -g, g]])),
            ],
            _any_rates,
            covers_all=True,
        ),
        Formula(
            "Section 3.1, (18) up to K",
            "The balance equations keep their form up to the threshold.",
            [inspection.EMPTY_BALANCE, inspection.balance(H2)],
            _over({n: range(4)}),
            where=[n >= 1, n <= K],
        ),
        Formula(
            "Section 3.1, (18) above K",
            "They keep it above the threshold too, where the probabilities are matrix-geometric.",
            [inspection.balance(H3), inspection.GEOMETRIC_TAIL],
            _over({n: (3, 4), h: [3]}),
            where=n > K,
        ),
        Formula(
            "(43)",
            "The next event at speed i and stage j, with h(i, j) written out; we compare the two sides' transforms.",
            equation(
                _psi(i, j, n, m, s),
                (
                    mu(i) / rate * _psi(i, j, n - 1, m, s)
                    + lam / rate * _psi(i, j, n, m + 1, s)
                    + gamma / rate * _psi((1 - j) * i + j * above(n + m, K), 1 - j, n, m, s)
                )
                / (1 + s / rate),
            ),
            _by_speed_and_stage,
            where=n > 0,
        ),
        Formula(
            "Section 3.1, (25)",
            "The first-step equation keeps its form.",
            inspection.EQUATION_25,
            lambda: inspection.places(ERLANG),
            where=n > 0,
        ),
        Formula(
            "Section 3.1, the matrices of (25)",
            "The rates out of a state, and where the end of a stage leads.",
            [
                inspection.DISCOUNTED_OUTFLOW,
                equation(Gamma(0), ImmutableMatrix([[0, g, 0, g], [g, 0, 0, 0], [0, 0, 0, 0], [0, 0, g, 0]])),
                equation(Gamma(1), ImmutableMatrix([[0, 0, 0, 0], [g, 0, 0, 0], [0, g, 0, g], [0, 0, g, 0]])),
            ],
            _any_rates,
            covers_all=True,
        ),
        Formula("Section 3.1, Proposition 3.2", "(33) carries over.", inspection.EQUATION_33, _cases),
        Formula(
            "Section 3.1, Theorem 3.4",
            "(35) carries over.",
            equation_35(Z),
            _any_argument,
            where=m <= K,
            correction=Correction(
                Fault.SUBSTANCE,
                "Here too it fails for general Z, and holds at Z = R, which is all that (33) uses.",
                equation_35(R),
                cases=_over({m: range(4)}),
            ),
        ),
        Formula(
            "Section 3.1, the shape of R",
            "R has five zeros, and three entries that occur twice.",
            equation(
                R, ImmutableMatrix([[R11, 0, 0, 0], [R21, R11, 0, 0], [R31, R32, R33, R34], [R41, R42, R34, R33]])
            ),
            _cases,
        ),
        *(_entry(name, *sides) for name, sides in _ENTRIES.items()),
        Formula(
            "Section 3.1, R₄₁",
            "An entry of R. Our copy has two fractions with no sign between them, which we read as a product.",
            equation(R41, sympy.Mul(*_R41_PARTS, evaluate=False)),
            _cases,
            correction=Correction(
                Fault.MISPRINT, "A plus sign belongs between the two fractions.", equation(R41, sum(_R41_PARTS))
            ),
        ),
        _entry("R₄₂", R42, gamma * R11 * (gamma + mu1 * R34) / (_FIRST * _SECOND)),
    ]
