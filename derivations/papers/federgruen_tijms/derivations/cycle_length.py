"""From the first service of a busy period to the linear systems (14) to (16)."""

from dataclasses import replace
from functools import cache

from sympy import Expr, KroneckerDelta, Sum, oo

from closedform import SwitchOver
from derivations.judging.cases import Case
from derivations.judging.quantities import equation, quantity
from derivations.papers.federgruen_tijms import scheme
from derivations.papers.federgruen_tijms.cycle import Cycle
from derivations.papers.federgruen_tijms.examples import EXPONENTIAL, switching
from derivations.papers.federgruen_tijms.notation import (
    EN1,
    ES1,
    ES2,
    ET,
    R1,
    R2,
    SOURCE,
    a1,
    alpha,
    alpha_by_scheme,
    beta,
    busy_period,
    i,
    j,
    k,
    lam,
    n,
    over_staying,
    over_switching,
)
from derivations.papers.federgruen_tijms.truths import chain_case, cycle_of, exact_inputs, extended, mean_busy_period
from derivations.steps.derivation import Derivation
from derivations.steps.facts import Fact

# As alpha and beta, but from the start of a service of type 2.
alpha2, beta2 = quantity("alpha_2", r"\alpha_2(#1)"), quantity("beta_2", r"\beta_2^{(#1)}(#2)")
free, free_j, c = quantity("a", "a(#1)"), quantity("a^j", "a^{(#1)}(#2)"), quantity("c", "c(#1)")

_LEVELS, _BETWEEN = [i >= 1, i <= R1], [j > R2, j <= R1]
_FAR = 26  # levels, so that a series over the arrivals in one service settles within them


def _case(model: SwitchOver, cycle: Cycle) -> Case:
    values = {
        alpha2: cache(lambda level: cycle.length((level, 2))),
        beta2: cache(lambda left, level: cycle.departures(left, 1, (level, 2))),
        busy_period: mean_busy_period(model.arrival_rate, model.services[1]),
        alpha_by_scheme: lambda _: scheme.mean_cycle(exact_inputs(model)) - 1 / model.arrival_rate,
    }
    return extended(chain_case(model), values)


def _cases() -> list[Case]:
    return [
        extended(case, {j: model.upper})
        for model in switching()
        for case in _case(model, cycle_of(model)).over(n, [model.upper + 1, model.upper + 3])
    ]


def _endless_cases() -> list[Case]:
    model = SwitchOver("1/8", EXPONENTIAL, lower=1, upper=3)
    return replace(_case(model, Cycle(model, _FAR)), digits=7).over(j, [2])[0].over(i, [1, 2, 3])


def _after_switch(fact: Fact) -> Fact:
    """A fact about the level n that a service leaves, averaged over the services that end in a switch."""
    return fact.at({n: i - 1 + k}).summed(k, R1 - i + 2, oo, a1(k))


def _time(d: Derivation, endless: list[Case]) -> Fact:
    staying = ES1 + over_staying(a1(k) * alpha(i - 1 + k))
    first = d.given(
        "Condition on the k arrivals during the first service. If it leaves more than R₁, type 2 starts, and α₂ is the "
        "mean time to empty from there; α(0) = 0.",
        equation(alpha(i), staying + over_switching(a1(k) * alpha2(i - 1 + k))),
        where=_LEVELS,
        cases=endless,
    )
    offspring = d.given(
        "Type 2 takes a busy period of mean B to go down one level: a service, and another such period for each "
        "arrival during it.",
        equation(busy_period, ES2 + lam * ES2 * busy_period),
    )
    mean = d.step("Solve for B.", equation(busy_period, ES2 / (1 - lam * ES2)), "Section 2", using=[offspring])
    descent = d.given(
        "It goes down level by level to R₂, where type 1 takes over.",
        equation(alpha2(n), (n - R2) * busy_period + alpha(R2)),
        where=n > R1,
    )
    return d.step(
        "Put both into the first step.",
        equation(alpha(i), staying + over_switching(a1(k) * ((i - 1 + k - R2) * ES2 / (1 - lam * ES2) + alpha(R2)))),
        "(14)",
        using=[first, _after_switch(descent), mean],
        where=_LEVELS,
    )


def _departures(d: Derivation, endless: list[Case]) -> Fact:
    staying = over_staying(a1(k) * (KroneckerDelta(i - 1 + k, j) + beta(j, i - 1 + k)))
    first = d.given(
        "Condition likewise for the departures of type 1 that leave j. The first counts if i − 1 + k = j, and β₂ is "
        "the count from the start of a service of type 2.",
        equation(beta(j, i), staying + over_switching(a1(k) * beta2(j, i - 1 + k))),
        where=[*_LEVELS, *_BETWEEN],
        cases=endless,
    )
    descent = d.given(
        "Type 1 serves nobody on the way down to R₂.", equation(beta2(j, n), beta(j, R2)), where=[n > R1, *_BETWEEN]
    )
    return d.step(
        "Put that in.",
        equation(beta(j, i), staying + beta(j, R2) * over_switching(a1(k))),
        "(15)",
        using=[first, _after_switch(descent)],
        where=[*_LEVELS, *_BETWEEN],
    )


def _sixteen(unknown: Expr, free_term: Expr) -> Expr:
    later = over_staying(a1(k) * unknown.subs(i, i - 1 + k))
    return equation(unknown, free_term + later + c(i) * unknown.subs(i, R2))


def cycle_length() -> Derivation:
    """Federgruen and Tijms' (13) to (16): the mean cycle, and the departures that the recursion needs."""
    assuming, endless = [R1 >= 1, R2 <= R1, lam * ES2 < 1], _endless_cases()
    d = Derivation("The mean cycle and the departures of type 1", [i, j, k, n], assuming, _cases(), SOURCE)
    d.given(
        "A cycle is a busy period and an idle one; α(i) is the mean time to empty from the start of a service of "
        "type 1 with i present.",
        equation(ET, alpha(1) + 1 / lam),
        "(13)",
    )
    d.given(
        "In that time β counts the departures of type 1 that leave j behind.",
        equation(EN1(j), beta(j, 1)),
        "(13)",
        where=_BETWEEN,
    )
    fourteen, fifteen = _time(d, endless), _departures(d, endless)

    switch = d.define("Name the chance that a service ends in a switch.", equation(c(i), over_switching(a1(k))))
    time = d.define(
        "Name the mean time until type 1 next starts or the system is empty.",
        equation(free(i), ES1 + ES2 / (1 - lam * ES2) * over_switching(a1(k) * (i - 1 + k - R2))),
    )
    sixteen = d.step(
        "Then (14) has the paper's common form, with b(k) = a₁(k).",
        _sixteen(alpha(i), free(i)),
        "(16)",
        using=[fourteen, switch, time],
        where=_LEVELS,
    )
    count = d.define(
        "Name the chance that the first service leaves j behind.",
        equation(free_j(j, i), over_staying(a1(k) * KroneckerDelta(i - 1 + k, j))),
    )
    d.step(
        "So has (15), with another free term.",
        _sixteen(beta(j, i), free_j(j, i)),
        "(16)",
        using=[fifteen, switch, count],
        where=[*_LEVELS, *_BETWEEN],
    )
    higher = Sum(a1(k) * alpha(i - 1 + k), (k, 1, R1 - i + 1))
    d.step(
        "Each equation gives the level below it, so from R₁ downwards all are expressed in α(R₁) and α(R₂). These "
        "subtractions are what loses digits in floating point.",
        equation(a1(0) * alpha(i - 1), alpha(i) - free(i) - higher - c(i) * alpha(R2)),
        "Section 2",
        using=[sixteen],
        where=_LEVELS,
    )
    d.confirm(
        "The expressions for α(R₂) and for α(0) = 0 fix the two. Run in fractions, this scheme gives our solver's mean "
        "cycle.",
        equation(ET, alpha_by_scheme(1) + 1 / lam),
        "Section 2",
    )
    return d
