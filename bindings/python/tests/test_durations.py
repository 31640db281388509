"""Times are exact, and never bare numbers."""

import pickle
from datetime import timedelta

import numpy as np
import pytest

from ble_des import Duration

MS = Duration("1ms")


def test_arithmetic_is_exact():
    assert sum([Duration("0.1s")] * 3, Duration("0s")) == "300ms"
    assert (Duration("10000h") + "1ns").nanos == 36 * 10**15 + 1
    assert 244 * Duration("1 unit") == timedelta(microseconds=152_500) == MS * 152.5
    assert np.int64(3) * MS == MS * np.float64(3) == "3ms"
    assert "1s" - MS == timedelta(seconds=1) - MS == "999ms"
    assert (MS / 3, 2 * MS / 3, 2 * MS // 3, MS / 0.5) == (
        "333333ns",
        "666667ns",
        "666666ns",
        "2ms",
    )
    assert (MS / "4ms", 7 * MS // "2ms", 7 * MS % "2ms") == (0.25, 3, MS)
    assert ("2.5ms" / MS, "2.5ms" // MS, timedelta(microseconds=2_500) % MS) == (2.5, 2, MS / 2)
    assert MS.seconds == 0.001 and MS and not MS - MS


@pytest.mark.parametrize("dividend", [7, -7])
@pytest.mark.parametrize("divisor", [2, -2])
def test_signs_follow_pythons_integers(dividend, divisor):
    time, other = Duration.from_nanos(dividend), Duration.from_nanos(divisor)
    assert (time // other, (time % other).nanos) == divmod(dividend, divisor)
    assert (time // divisor).nanos == dividend // divisor
    assert abs(time) == "7ns" and (time < other) == (dividend < divisor)
    assert pickle.loads(pickle.dumps(time)) == time == eval(repr(time))


@pytest.mark.parametrize(
    ("attempt", "error"),
    [
        (lambda: Duration(5), TypeError),
        (lambda: MS + 1, TypeError),
        (lambda: MS < 1, TypeError),
        (lambda: MS * MS, TypeError),
        (lambda: Duration("5"), ValueError),
        (lambda: MS * float("nan"), ValueError),
        (lambda: MS * float("inf"), OverflowError),
        (lambda: MS * 10**18, OverflowError),
        (lambda: Duration(timedelta.max), OverflowError),
        (lambda: MS / 0, ZeroDivisionError),
        (lambda: MS / 0.0, ZeroDivisionError),
        (lambda: MS % "0s", ZeroDivisionError),
    ],
)
def test_what_is_no_time_is_refused(attempt, error):
    with pytest.raises(error):
        attempt()
