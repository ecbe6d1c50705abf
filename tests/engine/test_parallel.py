"""The threads of one fit."""

import threading

import pytest

from astrobinorb.engine.parallel import Workers


def test_results_keep_their_order_and_both_threads_work():
    together = threading.Barrier(2, timeout=30)

    def square(number):
        together.wait()
        return number**2

    fractions = []
    with Workers(0, 2, lambda stage, fraction: fractions.append(fraction)) as workers:
        assert workers.map(square, range(6), stage="Squaring") == [0, 1, 4, 9, 16, 25]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_either_thread_reaches_the_caller(in_caller):
    together, caller = threading.Barrier(2, timeout=30), threading.current_thread()

    def fail(number):
        together.wait()
        if (threading.current_thread() is caller) == in_caller:
            raise ZeroDivisionError

    with Workers(0, 2) as workers, pytest.raises(ZeroDivisionError):
        workers.map(fail, range(2))
