"""The balance equations, and Gebhard's formulas as section 2 prints them: the claims and the derivations share them."""

from typing import Any

from sympy import KroneckerDelta

from derivations.judging.quantities import equation
from derivations.papers.rao.notation import EN, EN2, A, l, lam, mu_h, mu_n, r, rho_h, rho_n, u, x, y

EMPTY_BALANCE = equation(lam * x(0), mu_n * x(1) + KroneckerDelta(l, 1) * mu_h * y(l))
NORMAL_BALANCE = equation(
    (lam + mu_n) * x(r), lam * x(r - 1) + mu_n * x(r + 1) + KroneckerDelta(r, l - 1) * mu_h * y(l)
)
HIGH_BALANCE = equation((lam + mu_h) * y(r), lam * y(r - 1) + mu_h * y(r + 1) + KroneckerDelta(r, u + 1) * lam * x(u))

_width = u - l + 2
_excess = _width * rho_n**u * (rho_n - rho_h) / ((1 - rho_n**_width) * (1 - rho_h))

EMPTY = equation(x(0), 1 / (1 / (1 - rho_n) - _excess))
X_BELOW = equation(x(r), x(0) * rho_n**r)
X_BETWEEN = equation(x(r), x(0) * (rho_n**r - rho_n ** (u + 1)) / (1 - rho_n**_width))
Y_BETWEEN = equation(y(r), x(0) * A * (rho_h - rho_h ** (r - l + 2)) / (1 - rho_h**_width))
SCALE = equation(A, rho_n**u * (1 - rho_n) / (1 - rho_h) * (1 - rho_h**_width) / (1 - rho_n**_width))


def mean(last_load: Any) -> Any:
    """`last_load` stands where our copy has ρ₂."""
    braces = (u + l - 1) / 2 + (1 - rho_n * rho_h) / ((1 - rho_n) * (1 - last_load))
    return equation(EN, x(0) * (rho_n / (1 - rho_n) ** 2 - _excess * braces))


_braces = (
    (3 * (l - 1) * (u - 1) + (u - l + 1) * (u - l)) / 3
    + (u + l - 1) * (1 - rho_n * rho_h) / ((1 - rho_n) * (1 - rho_h))
    + 2 * (rho_n + rho_h - 3 * rho_n * rho_h + rho_n**2 * rho_h**2) / ((1 - rho_n) ** 2 * (1 - rho_h) ** 2)
)
FACTORIAL_MOMENT = equation(EN2, x(0) * (2 * rho_n**2 / (1 - rho_n) ** 3 - _excess * _braces))
