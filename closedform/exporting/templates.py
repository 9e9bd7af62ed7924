"""The text around an exported formula."""

from typing import NamedTuple

_SETTLED = '''
def _settled(arguments, digits):
    """Raises the precision until no sum has cancelled all of its digits, and two results agree."""
    arguments = [x if isinstance(x, (mpmath.mpf, mpmath.mpc)) else str(x) for x in arguments]  # 0.1 means 1/10
    spare = sum(len(x) if isinstance(x, str) else x.real.bc // 3 for x in arguments)
    working, most = digits + spare + _CANCELLED + 15, 4 * (digits + spare) + _MOST_DIGITS
    vanished, last, extra = [], None, 15

    def add(*terms):
        total = mp.fsum(terms)
        if any(terms) and max(map(mp.mag, terms)) - mp.mag(total) > 3 * (working - digits):
            vanished.append(total)
            return mp.zero
        return total

    while True:
        vanished.clear()
        with mp.workdps(working):
            point = [mp.convert(x) for x in arguments]
            if not all(map(mp.isfinite, point)):
                return mp.nan
            try:
                value = _formula(add, *point)
            except ZeroDivisionError:
                value = None{real}
            if value is not None and not mp.isfinite(value):
                return value
            is_last = extra > most
            if value is not None and last is not None:
                if abs(value - last) <= abs(value) / 10 ** (digits + 3) and (is_last or not vanished):
                    return value
                if is_last and abs(value) <= abs(last) / 10 ** (extra // 8):
                    return mp.zero  # nothing but rounding error, which shrinks with the precision
            if is_last:
                return mp.nan
        last, working, extra = value, working + extra, working + extra
'''
_REAL = """
            if value is not None and not any(x.imag for x in point):
                value = value.real  # complex roots come in pairs"""
_STEP = """
def _step(x, at_zero):
    return at_zero if x == 0 else mp.mpf(x > 0)
"""
_ROOTS = """
_GUESSES = {guesses}


@functools.lru_cache(maxsize=64)
def _roots(coefficients, index, bits):
    guesses = [mp.convert(text) for text in _GUESSES[index]] or None
    roots = mp.polyroots(coefficients, 500 + 2 * bits, cleanup=False, extraprec=2 * bits, roots_init=guesses)
    return [min(roots, key=lambda root: abs(root - guess)) for guess in guesses] if guesses else roots
"""
_MPMATH = '''
def {name}({signature}digits=None):
    """The value to `digits` digits, by default mpmath's current number; nan where the formula has none."""
    digits = digits or mp.dps
    result = _settled([{listed}], digits)
    with mp.workdps(digits):
        return +result
'''
_NUMPY = '''
def {name}({listed}):
    """The value in float64, right to 10 digits or more; nan where the formula has none. Arrays are broadcast."""
    return _in_float64({listed})


def _in_float64(*arguments):
    arguments = np.broadcast_arrays(*arguments)
    values = np.full(arguments[0].shape if arguments else (), np.nan, dtype=complex){quick}
    for place in map(tuple, np.argwhere(np.isnan(values))):
        values[place] = complex(_settled([x[place] for x in arguments], 17))
    return (values if values.imag.any() else values.real.copy())[()]
'''
_TRY_QUICK = """
    if all(x.dtype.kind in "iu" or x.dtype == float for x in arguments):
        with np.errstate(all="ignore"):
            values[...] = _quick(*(x.astype(float) for x in arguments))"""
_QUICK = '''
def _quick({listed}):
    """In float64 where that loses at most 3 digits and stays far from the ends of its range; nan elsewhere."""
    value = {value}
    size = {size}
    return np.where((size < 1000 * abs(value)) & (1e-100 < abs(value)) & (size < 1e100){inside}, value, np.nan)
'''


class Parts(NamedTuple):
    name: str
    arguments: list[str]
    terms: list[str]
    outside: list[str]  # conditions under which the formula does not hold
    root_guesses: list[list[str]]
    cancelled: int
    most_digits: int
    is_real: bool  # at real arguments, although it is computed from complex numbers
    quick: tuple[str, str] | None  # the formula in float64, and its size


def module(parts: Parts, library: str) -> str:
    listed, is_numpy = ", ".join(parts.arguments), library == "numpy"
    imports = [*["import functools\n"] * bool(parts.root_guesses), "import mpmath", *["import numpy as np"] * is_numpy]
    head = "\n".join(
        [
            f'"""Written by exactq. `{parts.name}` evaluates an exact formula with as many digits as it cancels."""\n',
            *imports,
            "\nmp = mpmath.mp",
            f"_CANCELLED = {parts.cancelled}  # digits, at a typical point",
            f"_MOST_DIGITS = {parts.most_digits}",
        ]
    )
    blocks = [head]
    if is_numpy:
        blocks.append(_NUMPY.format(name=parts.name, listed=listed, quick=_TRY_QUICK if parts.quick else ""))
    else:
        blocks.append(_MPMATH.format(name=parts.name, listed=listed, signature=listed and f"{listed}, "))
    blocks.append(_formula(parts))
    if parts.quick:
        inside = "".join(f" & ~({condition})" for condition in parts.outside)
        blocks.append(_QUICK.format(listed=listed, value=parts.quick[0], size=parts.quick[1], inside=inside))
    blocks.append(_SETTLED.format(real=_REAL if parts.is_real else ""))
    if any("_step(" in term for term in parts.terms):
        blocks.append(_STEP)
    if parts.root_guesses:
        blocks.append(_ROOTS.format(guesses=parts.root_guesses))
    return "\n\n\n".join(block.strip("\n") for block in blocks) + "\n"


def _formula(parts: Parts) -> str:
    lines = [f"def _formula({', '.join(['add', *parts.arguments])}):"]
    if parts.outside:
        names = sorted({condition.split()[0] for condition in parts.outside})
        lines += [f"    if {' or '.join([*(f'{x}.imag' for x in names), *parts.outside])}:", "        return mp.nan"]
    return "\n".join([*lines, "    return add(", *(f"        {term}," for term in parts.terms), "    )"])
