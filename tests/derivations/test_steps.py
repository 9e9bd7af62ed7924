"""The step API, on M/M/1 and on steps that must not pass."""

import json
import re

import pytest
import sympy
from sympy import Sum, oo

from closedform import InputError, n, z
from derivations import Case, Derivation, StepError, equation, quantity
from derivations.steps.pages import FORMATS

a, b = sympy.symbols("a b", positive=True)
k = sympy.Symbol("k", integer=True, nonnegative=True)
p, P = quantity("p", "p_{#1}"), quantity("P")


@pytest.fixture
def mm1():
    case = Case("M/M/1", {p: lambda count: (1 - a / b) * (a / b) ** count})
    return Derivation("M/M/1", [n, z], a < b, [case])


def balance(mm1):
    empty = mm1.given("Empty.", equation(a * p(0), b * p(1)))
    busy = mm1.given("Busy.", equation((a + b) * p(n), a * p(n - 1) + b * p(n + 1)), where=n >= 1)
    return empty, busy


def test_from_the_balance_equations_to_the_mean(mm1):
    empty, busy = balance(mm1)
    total = mm1.given("Mass 1.", equation(Sum(p(n), (n, 0, oo)), 1))
    cut = mm1.induction("Cuts.", equation(a * p(n), b * p(n + 1)), n, 0, base=[empty], using=[busy.at({n: n + 1})])
    law = mm1.induction("Iterate.", equation(p(n), p(0) * (a / b) ** n), n, 0, using=[cut])
    idle = mm1.step("Sum.", equation(p(0), 1 - a / b), using=[total, law.summed(n, 0, oo)])
    series = mm1.define("Name it.", equation(P(z), Sum(p(n) * z**n, (n, 0, oo))))
    sums = busy.summed(n, 1, oo, weight=z**n)
    closed = mm1.step("Solve.", equation(P(z), (b - a) / (b - a * z)), using=[series, sums, empty, idle])
    mm1.step("Mean.", equation(P(z).diff(z).subs(z, 1), a / (b - a)), using=[closed.derivative(z).at({z: 1})])
    assert [step.status for step in mm1.steps[3:]] == ["proved"] * 3 + ["definition"] + ["proved"] * 2
    assert sympy.Ne(z - 1, 0) in mm1.steps[-2].provisos
    assert "by continuity" in mm1.steps[-1].check


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda d, e, f: d.given("", equation(a * p(1), b * p(0))), "is 1/.*, not"),
        (lambda d, e, f: d.step("", equation(p(1), p(0)), using=[e]), "does not follow from step 1"),
        (lambda d, e, f: d.step("", equation(a * p(1), b * p(2))), "does not follow by algebra alone"),
        (lambda d, e, f: d.step("", equation(p(1), p(1)), using=[f.at({n: 0})]), "outside the range"),
        (lambda d, e, f: d.step("", equation(p(1), p(1)), using=[f.summed(n, 0, 3)]), "need not hold"),
        (lambda d, e, f: d.induction("", equation(a * p(n), b * p(n + 1)), n, 0, using=[f.at({n: n + 1})]), "base="),
        (lambda d, e, f: d.induction("", equation(p(n), p(0)), n, 0, using=[f.at({n: n + 1})]), "its step"),
        (lambda d, e, f: d.define("", equation(p(n), n)), "a new quantity"),
        (lambda d, e, f: d.define("", equation(P(z), n)), "depends on n"),
        (lambda d, e, f: d.confirm("", equation(p(n), p(0))), "is 1/.*, not"),
        (lambda d, e, f: d.refute("", equation(a * p(0), b * p(1))), "no counterexample"),
        (lambda d, e, f: d.step("", equation(Sum(2**n, (n, 0, oo)), -1)), "diverges"),
        (lambda d, e, f: d.step("", equation(Sum((b / a) ** n, (n, 0, oo)), a / (a - b))), "diverges"),
        (lambda d, e, f: d.step("", equation(Sum(2 ** sympy.KroneckerDelta(k, 1), (k, 0, n)), n + 1)), "not follow"),
    ],
)
def test_a_step_that_fails_stops_the_derivation(mm1, attempt, cause):
    with pytest.raises(StepError, match=f"step 3 .*{cause}"):
        attempt(mm1, *balance(mm1))
    assert len(mm1.steps) == 2


def test_only_variables_may_be_given_values(mm1):
    with pytest.raises(InputError, match="not among the derivation's variables"):
        balance(mm1)[0].at({a: b})


def test_a_sum_that_runs_backwards_is_empty():
    own = Derivation("Sums", [n])
    empty = own.step("Empty.", equation(Sum(p(z), (z, k + 1, n)), 0), where=n < k)
    with pytest.raises(StepError):
        own.step("", equation(Sum(p(z), (z, 0, n)), Sum(p(z), (z, 0, k))), using=[empty], where=n < k)
    with pytest.raises(StepError):
        own.step("", equation(Sum(p(z), (z, 0, n)), Sum(p(z), (z, 0, k)) + Sum(p(z), (z, k + 1, n))))


def test_a_sum_does_not_capture_a_variable():
    own = Derivation("Capture", [k, z])
    triple = own.define("", equation(P(z), Sum(z, (k, 0, 2))))
    own.step("", equation(P(k), 3 * k), using=[triple.at({z: k})])
    with pytest.raises(StepError):
        own.step("", equation(P(k), 3), using=[triple.at({z: k})])


def test_a_whole_number_may_not_make_a_divisor_zero():
    own = Derivation("Division", [n])
    given = own.given("", equation((n - 1) * p(n), 0))
    divided = own.step("", equation(p(n), 0), using=[given])
    own.step("", equation(p(2), 0), using=[divided.at({n: 2})])
    with pytest.raises(StepError, match="outside the range"):
        own.step("", equation(p(1), 0), using=[divided.at({n: 1})])


def test_induction_does_not_step_over_a_zero_divisor():
    own = Derivation("Division", [n])
    given = own.given("", equation((n - 3) * p(n + 1), (n - 3) * p(n)))
    own.induction("", equation(p(n), p(0)), n, 0, using=[given], end=3)
    with pytest.raises(StepError, match="its step needs n - 3"):
        own.induction("", equation(p(n), p(0)), n, 0, using=[given])


def test_what_is_assumed_of_a_variable_limits_its_values():
    own = Derivation("Range", [n, z], assuming=[n >= 1, z < 1])
    own.step("", equation(P(1), 1), using=[own.given("", equation(P(z), z)).at({z: 1})])  # an edge, by continuity
    given = own.given("", equation(p(n), 1))
    own.step("", equation(p(n + 1), 1), using=[given.at({n: n + 1})])
    with pytest.raises(StepError, match="outside the range"):
        own.step("", equation(p(0), 1), using=[given.at({n: 0})])


@pytest.mark.parametrize("where", [sympy.Eq(z, 1), [z >= 1, z <= 1]], ids=str)
def test_an_equation_at_one_point_has_no_derivative(where):
    with pytest.raises(InputError, match="no derivative"):
        Derivation("Point", [z]).given("", equation(P(z), 1), where=where).derivative(z)


@pytest.mark.parametrize("assuming", [n >= 3, sympy.Ne(n, 3)], ids=str)
def test_an_induction_cannot_pass_where_nothing_is_known(assuming):
    own = Derivation("Gap", [n], assuming)
    link = own.given("", equation(p(n + 1), p(n)))
    with pytest.raises(StepError, match="passes values of n"):
        own.induction("", equation(p(n), p(0)), n, 0, using=[link])
    own.induction("", equation(p(n), p(4)), n, 4, using=[link])
    with pytest.raises(InputError, match="whole number"):
        own.induction("", equation(p(n), p(a)), n, a, using=[link])


def test_a_step_cannot_divide_by_what_its_conditions_make_zero():
    own = Derivation("Equal rates", assuming=sympy.Eq(a, b))
    with pytest.raises(StepError, match="make zero"):
        own.step("", equation(p(0), 0), using=[own.given("", equation((a - b) * p(0), 0))])


def test_matrices_do_not_commute():
    A, B, Z = sympy.symbols("A B Z", commutative=False)
    S, own = quantity("S", arguments=False, matrix=True), Derivation("Stein")
    series = own.define("", equation(S, Sum(B**k * A * Z**k, (k, 0, oo))))
    own.step("", equation(S - B * S * Z, A), using=[series, series.times(Z, left=B)])
    with pytest.raises(StepError):
        own.step("", equation(S - Z * S * B, A), using=[series, series.times(B, left=Z)])
    with pytest.raises(StepError):
        own.confirm("", equation(A * B, B * A))


def test_a_users_text_stays_text():
    text = r"<script>$\input{x}$ 100% & *more* λ₁ ≤ é"
    own = Derivation(text, source=text)
    own.given(text, equation(sympy.Symbol(r"\input{x}"), 1), text)
    latex = own.to_latex()
    assert latex.isascii()
    assert not re.search(r"\\input|100%|<s", latex.replace("$<{}$", ""))
    assert not re.search(r"<script|[^\\]\\input|\*more\*", own._repr_markdown_())
    assert json.loads(FORMATS["json"]([own]))["derivations"][0]["title"] == text
