"""Formulas in symbols must give, once numbers are put in, what the numerical engine gets for those numbers."""

import pytest
import sympy
from sympy import Rational, Symbol

from closedform import Exponential, Hysteretic, NoClosedFormError, Threshold, n, s, solve, t, z
from tests.support import assert_digits, solver

lam, mu, nu, gamma = sympy.symbols("lam mu nu gamma", positive=True)
lower, upper = sympy.symbols("lower upper", integer=True, positive=True)
POINT = {t: Rational(3, 2), s: Rational(2, 3), z: Rational(1, 3)}

STATIONARY = [
    *("idle_fraction", "throughput", "loss_probability", "busy_fraction(1)", "busy_fraction(2)", "switch_rate(2, 1)"),
    *("number.mean", "number.var", "number.moment(3)", "number.pgf(z)", "sojourn.mean", "waiting.mean"),
]
BY_COUNT = ["number.pmf(n)", "number.cdf(n)", "number.sf(n)", "joint(n, 1)", "joint(n, 2)"]
TIMES = ["sojourn.pdf(t)", "sojourn.laplace(s)", "waiting.cdf(t)", "waiting.moment(2)"]
RAO = ["high_customer_fraction", "effective_rate", "equivalent_rate", "normal_period.mean", "high_period.var"]
STAYS = ["high_period.laplace(s)", "high_period.pdf(t)", "high_period.moment(4)"]


def assert_specialises(general, special, values, measures):
    formula, digits = solver(general, "exact"), solver(special, "digits")
    for text in measures:
        expression = formula(text)
        for count in range(11) if text in BY_COUNT else [0]:
            point = POINT | {n: sympy.Integer(count)}
            numbers = text
            for variable, value in point.items():
                numbers = numbers.replace(f"({variable}", f"({value}")
            exact = expression.xreplace(point | {x: sympy.sympify(value) for x, value in values.items()})
            assert_digits(exact, digits(numbers), 29, numbers)


@pytest.mark.parametrize("thresholds", [(3, 7), (1, 4), (5, 5), (4, 3), (1, 0)])
@pytest.mark.parametrize("normal_rate", [Rational(5, 2), Rational(3, 2), 3])
def test_gebhard_with_five_symbols(thresholds, normal_rate):
    values = {lam: 2, mu: normal_rate, nu: 3, lower: thresholds[0], upper: thresholds[1]}
    special = Hysteretic(*values.values())
    assert_specialises(Hysteretic(*values), special, values, STATIONARY + BY_COUNT + RAO + STAYS)


@pytest.mark.parametrize("thresholds", [(3, 8), (1, 4), (4, 3)])
def test_gebhard_at_normal_load_one(thresholds):
    values = {lam: 2, nu: 3, lower: thresholds[0], upper: thresholds[1]}
    special = Hysteretic(2, 2, 3, *thresholds)
    assert_specialises(Hysteretic(lam, lam, nu, lower, upper), special, values, STATIONARY + BY_COUNT + RAO)


def test_the_formulas_at_normal_load_one_are_the_limits():
    general, critical = (solve(Hysteretic(1, rate, nu, 2, 4).replace(upper=upper)) for rate in (mu, 1))
    limit = sympy.cancel(general.number.mean().subs(upper, 4)).subs(mu, 1)
    assert sympy.cancel(limit - critical.number.mean().subs(upper, 4)) == 0


def test_gebhard_as_rao_quotes_him():
    a, b, width = lam / mu, lam / nu, upper - lower + 2
    excess = width * a**upper * (a - b) / ((1 - a**width) * (1 - b))
    empty = 1 / (1 / (1 - a) - excess)
    mean = empty * (a / (1 - a) ** 2 - excess * ((upper + lower - 1) / 2 + (1 - a * b) / ((1 - a) * (1 - b))))
    solution = solve(Hysteretic(lam, mu, nu, lower, upper))
    powers = {a**upper: Symbol("x"), a**width: Symbol("y")}
    assert sympy.cancel((solution.idle_fraction - empty).xreplace(powers)) == 0
    assert sympy.cancel((solution.number.mean() - mean).xreplace(powers)) == 0


def test_gebhard_generating_function_where_it_is_zero_over_zero():
    formula = solve(Hysteretic(1, "5/4", 2, lower, upper)).number.pgf("5/4")
    assert formula.subs({lower: 2, upper: 5}) == solve(Hysteretic(1, "5/4", 2, 2, 5)).number.pgf("5/4")


def test_continuous_inspection_with_a_symbolic_threshold():
    values = {lam: 2, mu: 1, nu: 3, upper: 4}
    assert_specialises(Threshold(*values), Threshold(*values.values()), values, STATIONARY + BY_COUNT)


def test_what_has_no_formula_for_all_thresholds_names_the_threshold():
    with pytest.raises(NoClosedFormError, match="give a value to upper"):
        solve(Hysteretic(1, 2, 3, lower=1)).sojourn.pdf(t)
    with pytest.raises(NoClosedFormError, match="give threshold a value"):
        solve(Threshold(1, 2, 3, inspection="Exponential(1)"))


@pytest.mark.parametrize(
    ("make", "extra"),
    [
        (lambda a, b, c, _: Hysteretic(a, b, c, 2, 3), [*RAO, *STAYS, "normal_period.laplace(s)", "normal_period.var"]),
        (lambda a, b, c, _: Hysteretic(a, b, c, 2, 2, capacity=4), [*RAO, "high_period.pdf(t)", "normal_period.sf(t)"]),
        (lambda a, b, c, _: Threshold(a, b, c, 2), []),
        (lambda a, b, c, d: Threshold(a, b, c, 0, Exponential(d)), []),
        (lambda _, __, ___, d: Threshold(1, "2/3", "7/2", 2, Exponential(d)), []),
    ],
)
def test_symbolic_rates(make, extra):
    values = {lam: 1, mu: Rational(2, 3), nu: Rational(7, 2), gamma: Rational(1, 5)}
    assert_specialises(make(*values), make(*values.values()), values, STATIONARY + BY_COUNT + TIMES + extra)


def test_equal_rates_give_the_mm1_queue():
    solution = solve(Hysteretic(lam, mu, mu, 2, 4))
    assert sympy.cancel(solution.sojourn.laplace(s) - (mu - lam) / (s + mu - lam)) == 0
    assert sympy.simplify(solution.waiting.sf(t) - lam / mu * sympy.exp((lam - mu) * t)) == 0


@pytest.mark.parametrize(
    "model",
    [
        Threshold("sqrt(2)/2", 1, "sqrt(3)", 2, "Exponential(1)"),
        Threshold("sqrt(2)", "sqrt(2)", "2*sqrt(2)", 3),
        Threshold("9*2^(1/3)/8", "2^(1/3)", "3*2^(1/3)/2", 2, "Exponential(2^(1/3)/8)"),
        Threshold("2^0.37", 1, "e", 0, "Exponential(1)"),
        Hysteretic("pi/4", 1, "exp(1)", 2, 3),
        Threshold(1, 1, "3/2", 2, "Exponential(1)"),
        Threshold("9/8", 1, "3/2", 2, "Exponential(1/8)"),
    ],
    ids=str,
)
def test_irrational_numbers_and_formulas_in_n(model):
    assert_specialises(model, model, {}, STATIONARY + BY_COUNT + TIMES)


@pytest.mark.parametrize("model", [Hysteretic(lam, mu, nu, 2, 3), Threshold(1, 2, "3/2", 3, "Exponential(1)")], ids=str)
def test_transform_has_mass_one_and_obeys_littles_law(model):
    solution = solve(model)
    transform = solution.sojourn.laplace(s)
    point = {s: 0, lam: 1, mu: 2, nu: 7}
    assert_digits(transform.subs(point), 1, 40)
    assert_digits(-transform.diff(s).subs(point), (solution.number.mean() / solution.throughput).subs(point), 40)
