"""Rao's sojourn density (section 4 and the appendix), as one would write it with NumPy and SciPy for speed."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammaln


def stationary(arrival, normal, high, lower, upper, cut):
    """P(n present) at the normal and at the high rate, for n < cut, by the flows across each level."""
    x, y = np.zeros(cut + 1), np.zeros(cut + 1)
    x[upper] = 1
    for n in range(upper - 1, -1, -1):
        x[n] = normal * x[n + 1] / arrival + (n >= lower - 1)
    for n in range(lower, cut + 1):
        y[n] = arrival * (y[n - 1] + (n <= upper + 1)) / high
    y[cut - 1] /= 1 - arrival / high  # the paper's remedy: the last level takes the whole tail
    return np.array([x[:cut], y[:cut]]) / (x.sum() + y[:cut].sum())


def density(arrival, normal, high, lower, upper, cut, times):
    """A state is (number present, position, mode); no one arrives when `cut` are present."""
    slow = upper * (upper + 1) // 2

    def index(number, position, is_high):
        return number * (number - 1) // 2 + position - 1 + is_high * (slow - lower * (lower - 1) // 2)

    number, position = (axis + 1 for axis in np.tril_indices(cut))
    number, position = (np.append(axis[:slow], axis[lower * (lower - 1) // 2 :]) for axis in (number, position))
    states = np.arange(len(number))
    is_high = states >= slow
    service, joins, rate = np.where(is_high, high, normal), number < cut, arrival + max(normal, high)
    chances = np.array([rate - service - arrival * joins, arrival * joins, service * (position > 1)]) / rate
    after_arrival = index(number + 1, position, is_high | (number == upper))
    after_service = index(number - 1, position - 1, is_high & (number > lower))
    possible = chances > 1e-15
    targets = np.array([states, after_arrival, after_service], dtype=np.int32)[possible]
    sources = np.broadcast_to(states.astype(np.int32), chances.shape)[possible]
    step = csr_array((chances[possible], (targets, sources)), shape=(len(states),) * 2)

    law, (x, y) = np.zeros(len(states)), stationary(arrival, normal, high, lower, upper, cut)
    found = np.arange(1, cut + 1)
    law[index(found, found, found > upper)[: upper + 1]] += x[: upper + 1]
    law[index(found, found, True)[lower:]] += y[lower:]

    most, last = rate * times.max(), np.flatnonzero(position == 1)
    leaving, ending = service[last], []
    for _ in range(int(most + 7 * most**0.5) + 10):
        ending.append(law[last] @ leaving)
        law = step @ law
    means, steps = rate * times[:, None], np.arange(len(ending))
    return np.exp(steps * np.log(means) - means - gammaln(steps + 1)) @ ending
