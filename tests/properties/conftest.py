import signal

import pytest

from closedform import LimitError
from tests.properties.random_models import LONG_RUN

CPU_SECONDS = 120


@pytest.fixture(autouse=True)
def hangs_show():
    """In a long run, a case that hangs fails instead of holding up the rest."""
    if not LONG_RUN or not hasattr(signal, "setitimer"):
        yield
        return
    former = signal.signal(signal.SIGPROF, lambda *_: pytest.fail(f"no answer in {CPU_SECONDS} s of CPU time"))
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    yield
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, former)


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call():
    """In a long run, a refusal at a limit counts as an expected failure, with its message."""
    try:
        return (yield)
    except LimitError as error:
        if LONG_RUN:
            pytest.xfail(str(error))
        raise
