import threading
from concurrent.futures import ThreadPoolExecutor

import numpy  # noqa: F401  (loads the BLAS that is to be limited)
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

from beerlike import threads


def test_answers_come_in_order_though_the_first_finishes_last():
    second_done = threading.Event()

    def work(number):
        if number == 0:
            assert second_done.wait(30)
        second_done.set()
        return number

    with threads.limit(2):
        assert list(threads.ordered_map(work, range(20))) == list(range(20))


def test_cores_are_not_oversubscribed_and_limits_are_restored():
    def blas():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads.jobs(), torch.get_num_threads(), blas()
        with threads.limit(3):
            assert (threads.jobs(), torch.get_num_threads()) == (3, 3) and blas() <= {1}
            assert list(threads.ordered_map(lambda _: threads.jobs(), range(4))) == [1] * 4
        assert (threads.jobs(), torch.get_num_threads(), blas()) == before


def test_a_workers_error_reaches_the_caller():
    with threads.limit(2), pytest.raises(ZeroDivisionError):
        list(threads.ordered_map(lambda number: 1 / number, range(50)))


def test_two_jobs_in_threads_keep_their_own_limits_and_leave_none():
    def state():
        pools = [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]
        return threads.jobs(), torch.get_num_threads(), pools

    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with threads.limit(3):
            first_in.set()
            assert second_in.wait(30)
            inside = threads.jobs()
        first_out.set()
        return inside

    def second():
        assert first_in.wait(30)
        with threads.limit(5):
            second_in.set()
            assert first_out.wait(30)
            return threads.jobs()

    with threadpool_limits(2, "blas"):
        before = state()
        with ThreadPoolExecutor(2) as pool:
            assert [each.result() for each in list(map(pool.submit, (first, second)))] == [3, 5]
        with ThreadPoolExecutor(1) as pool:
            assert state() == before == pool.submit(state).result()
