"""The numerical engines' methods, written on mpmath's matrices at the current precision."""

import mpmath
from mpmath import eye, mp, mpf, ones, zeros


def _null_row(generator):
    """The row x with x generator = 0 and sum 1."""
    equations, size = generator.T, generator.rows
    equations[0, :] = ones(1, size)
    return mpmath.lu_solve(equations, eye(size)[:, 0]).T


def _first_passage(up, local, down):
    """G, by logarithmic reduction."""
    leave = (-local) ** -1
    rise, fall = leave * up, leave * down
    G, unfinished = fall, rise
    while mpmath.mnorm(unfinished, "inf") > mp.eps:
        leave = (eye(up.rows) - rise * fall - fall * rise) ** -1
        rise, fall = leave * (rise * rise), leave * (fall * fall)
        G, unfinished = G + unfinished * fall, unfinished * rise
    return G


def mean_number(arrival, low, high, threshold, ticks, tick_rate):
    """Of the threshold queue with Erlang inspection: the tail by logarithmic reduction, then level by level."""
    size = 2 * ticks
    unit, down = eye(size), mpmath.diag([low] * ticks + [high] * ticks)

    def local(level):
        block = -(arrival + tick_rate) * unit - (down if level else 0)
        for phase in range(size):
            block[phase, phase + 1 if (phase + 1) % ticks else ticks * (level > threshold)] += tick_rate
        return block

    censored = local(threshold + 1) + arrival * _first_passage(arrival * unit, local(threshold + 1), down)
    steps = []  # the R of each level, from the top down
    for level in range(threshold, -1, -1):
        steps.append(arrival * (-censored) ** -1)
        censored = local(level) + steps[-1] * down
    row, mass, total = _null_row(censored), 0, 0
    for level, step in enumerate(reversed(steps)):
        mass, total, row = mass + sum(row), total + level * sum(row), row * step
    geometric = (unit - steps[0]) ** -1
    tail = row * geometric
    return (total + threshold * sum(tail) + sum(tail * geometric)) / (mass + sum(tail))


def _during(D, capacity, durations):
    """By uniformization, for each constant service: the law of the number gathered at its end, and the time at each."""
    size = D[0].rows
    rate = max(-D[0][i, i] for i in range(size))
    steps = [eye(size) + D[0] / rate, *(block / rate for block in D[1:])]
    at_least = [sum(steps[k + 1 :], steps[k]) for k in range(len(steps))]
    power = [eye(size), *(zeros(size) for _ in range(capacity))]
    ends, times = ({d: [zeros(size) for _ in power] for d in durations} for _ in range(2))
    chances, tails, count = {d: mpmath.exp(-rate * d) for d in durations}, dict.fromkeys(durations, mpf(1)), 0
    while chances:
        for d, chance in list(chances.items()):
            tails[d] -= chance
            for n, matrix in enumerate(power):
                ends[d][n] += matrix * chance
                times[d][n] += matrix * (tails[d] / rate)
            chances[d] = chance * rate * d / (count + 1)
            if count > rate * d and chance < mp.eps:
                del chances[d]
        count += 1
        power = [
            sum((power[n - k] * block for k, block in enumerate(blocks[1 : n + 1], start=1)), power[n] * blocks[0])
            for n, blocks in enumerate([*[steps] * capacity, at_least])
        ]
    return ends, times


def mean_queue(D, P, durations, capacity, least, thresholds):
    """Of the group-service queue with constant services in variant 1, from the chain of the starts of services."""
    size, states = D[0].rows, P.rows
    ends, times = _during(D, capacity, {d for row in durations for d in row})
    starts = [(mode, state) for mode in range(len(durations)) for state in range(states)]
    chain, stay, column = zeros(size * len(starts)), (-D[0]) ** -1, ones(size, 1)
    lengths, areas = [], []
    for i, (mode, state) in enumerate(starts):
        left, spent = ends[durations[mode][state]], list(times[durations[mode][state]])
        following, idle = [zeros(size) for _ in durations], left[:least]
        for n in range(least, capacity + 1):
            following[sum(n > threshold for threshold in thresholds)] += left[n]
        for n in range(least):
            spent[n] += (waiting := idle[n] * stay)
            for k in range(1, len(D)):
                if n + k < least:
                    idle[n + k] += waiting * D[k]
                else:
                    following[0] += waiting * D[k]
        for j, (next_mode, next_state) in enumerate(starts):
            chain[size * i : size * (i + 1), size * j : size * (j + 1)] = following[next_mode] * P[state, next_state]
        lengths.extend(sum(matrix * column for matrix in spent))
        areas.extend(sum(n * (matrix * column) for n, matrix in enumerate(spent)))
    shares = _null_row(chain - eye(chain.rows))
    return mpmath.fdot(shares, areas) / mpmath.fdot(shares, lengths)
