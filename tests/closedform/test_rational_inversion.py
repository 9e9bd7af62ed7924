import random

import mpmath
import pytest
import sympy
from sympy import DiracDelta, Rational, cos, exp, sin, sqrt

from closedform import evaluate, inverse_laplace, s, t
from tests.support import assert_digits, cases

a, b = sympy.symbols("a b", positive=True)
RATIONAL = [
    case
    for case in cases("invert")
    if not any(word in case["expression"] for word in ("z", "exp", "sqrt(s", "sqrt((", "5/2"))
]


@pytest.mark.parametrize("case", RATIONAL, ids=lambda case: case["id"])
def test_reference_values(case):
    formula = inverse_laplace(case["expression"]).replace(DiracDelta, lambda *_: 0)
    for point, expected in case["values"].items():
        assert_digits(formula.subs(t, Rational(point)), expected, 30)
        assert_digits(inverse_laplace(case["expression"], s, point), expected, 30)


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("0", 0),
        ("(s + 1)/(s^2 + 2s + 1)", exp(-t)),
        ("1/(s^2 + 1)^2", sin(t) / 2 - t * cos(t) / 2),
        ("1/(s^2 - 2)", sqrt(2) * (exp(sqrt(2) * t) - exp(-sqrt(2) * t)) / 4),
        ("1/((s - sqrt(2))(s^2 - 2))", (2 * sqrt(2) * t * exp(sqrt(2) * t) - exp(sqrt(2) * t) + exp(-sqrt(2) * t)) / 8),
        ("1/((s + a)(s + b))", (exp(-a * t) - exp(-b * t)) / (b - a)),
        ("s/((s + a)^2 + b^2)", exp(-a * t) * (cos(b * t) - a * sin(b * t) / b)),
        ("1/(s - I)", exp(sympy.I * t)),
    ],
)
def test_textbook_pairs(transform, expected):
    assert sympy.simplify(inverse_laplace(transform) - expected) == 0


def test_atoms_and_their_derivatives():
    result = inverse_laplace((s**3 + 2) / (s + 1))
    atoms = {delta.args[1:]: result.coeff(delta) for delta in result.atoms(DiracDelta)}
    assert atoms == {(): 1, (1,): -1, (2,): 1}
    assert result.replace(DiracDelta, lambda *_: 0) == exp(-t)


def test_results_are_in_sympys_own_normal_form():
    result = inverse_laplace("1/(s + 1)^2 - 3/(s + 2)^3 + s/(s - 1/2)^4 + 1/s^3 + 5/(s + 7)")
    assert all(part.func(*part.args) == part for part in sympy.preorder_traversal(result) if part.args)


def test_any_symbols_serve_as_the_variables():
    p, x = sympy.symbols("p x")
    assert inverse_laplace(1 / (p + 2) ** 2, p, x) == x * exp(-2 * x)
    assert inverse_laplace(1 / (sympy.Symbol("s") + 0.5)) == exp(-t / 2)


@pytest.mark.parametrize("seed", range(25))
def test_random_exponential_polynomials_come_back(seed):
    rng = random.Random(seed)
    unit = rng.choice([1, 1, sqrt(5), sympy.pi, a])
    function = transform = 0
    for _ in range(rng.randint(1, 3)):
        weight, power = Rational(rng.randint(-9, 9), 7), rng.randint(0, 2)
        rate, frequency = Rational(rng.randint(-1, 3), 2) * unit, rng.choice([0, 0, 1, Rational(3, 2)])
        wave, above = rng.choice([(cos, s + rate), (sin, frequency)])
        function += weight * t**power * exp(-rate * t) * wave(frequency * t)
        transform += weight * (-1) ** power * (above / ((s + rate) ** 2 + frequency**2)).diff(s, power)
    above, below = sympy.fraction(sympy.together(transform))
    assert sympy.expand(inverse_laplace(above.expand() / below.expand()) - function) == 0


@pytest.mark.parametrize(
    "text", ["1/(s^3 + 2s + 1)^2", "s/(s^5 + s + 3)^3", "(s + 1)/(s^3 + s + 1)^5", "1/(s^3 + pi s + 1)"]
)
def test_sums_over_roots_against_the_series_at_infinity(text):
    x = sympy.Symbol("x")
    above, below = (
        sympy.Poly(part, x)
        for part in sympy.fraction(
            sympy.cancel(sympy.sympify(text.replace("pi s", "pi*s").replace("2s", "2*s")).subs("s", 1 / x))
        )
    )
    with mpmath.workdps(50):
        top, bottom = ([evaluate(c, 50) for c in part.all_coeffs()[::-1]] + [0] * 90 for part in (above, below))
        series = []
        for k in range(90):
            series.append((top[k] - sum(series[i] * bottom[k - i] for i in range(k))) / bottom[0])
        expected = sum(c * 2 ** (k - 1) / mpmath.factorial(k - 1) for k, c in enumerate(series) if k)
    formula = inverse_laplace(text)
    assert_digits(formula.subs(t, 2), expected, 35)
    assert_digits(float(formula.subs(t, 2)), expected, 14)
    assert inverse_laplace(text, s, 0) == 0


def test_whole_and_fractional_powers_of_e_keep_their_values():
    transform = exp(-1) / (s + 1) + exp(-3) / (s + 2) + exp(-Rational(1, 2)) / (s + 3)
    assert_digits(inverse_laplace(transform, s, 1), exp(-2) + exp(-5) + exp(-Rational(7, 2)), 30)


def test_two_cubics_with_irrational_coefficients_can_be_added():
    first, second = 1 / (s**3 + sqrt(2) * s + 1), 1 / (s**3 + sqrt(2) * s + 3 + sqrt(2))
    separately = sum(evaluate(inverse_laplace(part), 30, t=1) for part in (first, second))
    assert_digits(evaluate(inverse_laplace(first + second), 30, t=1), separately, 14)
