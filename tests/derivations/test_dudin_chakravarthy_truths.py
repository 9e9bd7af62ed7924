"""The plain chain against which Dudin and Chakravarthy's formulas are judged agrees with the numerical solver."""

import pytest

import numeric
from derivations import Case
from derivations.papers.dudin_chakravarthy import notation as the
from derivations.papers.dudin_chakravarthy.models import every_kind
from derivations.papers.dudin_chakravarthy.truths.bindings import values_in
from tests.support import assert_digits


@pytest.mark.parametrize("model", [named.model for named in every_kind()])
def test_the_plain_chain_agrees_with_the_solver(model):
    case, solution = Case("", values_in(model), 10), numeric.solve(model)
    expected = {
        the.tau: solution.mean_interdeparture,
        the.P_reject: solution.loss_probability,
        the.mu_QL: solution.queue.mean(),
        the.zeta(0): solution.lost_per_batch.pmf(0),
        the.theta(the.J): solution.busy_fraction(len(model.services)),
        the.S(1, 2): solution.switch_rate(1, 2),
        the.pi(1) * the.ones: solution.number_at_departure.pmf(1),
        the.eta(4) * the.ones: solution.number.pmf(4),
        the.tau * the.q(the.K) * the.ones: solution.group_size.pmf(int(model.capacity)),
    }
    for expression, value in expected.items():
        found = case.value(expression)
        assert_digits(found.item() if hasattr(found, "item") else found, value, 10, str(expression))
