"""Sleeping through a reply must not cost the line any time."""

from itertools import pairwise

import pytest

from tests.rig import drives


def idle_times(rig, since):
    frames = [frame for frame in rig.line.frames if frame.time >= since]
    return [later.time - earlier.ended for earlier, later in pairwise(frames)]


def test_a_steady_device_takes_one_sleep_and_no_waiting_for_its_first_byte(make_rig):
    rig = make_rig(drives("pump"), "baud: 115200, cycle: 1ms")
    rig.line.chunk = 1
    rig.run(1)
    waits, read, before = [], rig.port.read, len(rig.exchanges)
    rig.port.read = lambda timeout_s, wake=None: (waits.append(timeout_s > 0.1), read(timeout_s, wake))[1]

    rig.run(1)

    # What is left is the wait for the last byte, which a real sleep's overshoot makes needless.
    assert sum(waits) < 1.2 * (len(rig.exchanges) - before)


@pytest.mark.parametrize(("before_s", "after_s"), [(0.05, 0.002), (0.002, 0.05)])
def test_a_device_that_changes_its_pace_is_soon_followed(make_rig, before_s, after_s):
    rig = make_rig(drives("pump"), "baud: 115200, cycle: 1ms")
    rig.sims["pump"].response_delay = before_s
    rig.run(2)

    rig.sims["pump"].response_delay = after_s
    rig.run(3)

    assert max(idle_times(rig, since=3.2)) < 0.00175 + 0.0003
    assert rig.online("pump") and rig.line.short_silences == 0
