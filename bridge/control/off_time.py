"""Whether the motor has rested for `min_off_time`."""

import math

from bridge.control.attempt import Attempt
from bridge.control.frames import Ended
from bridge.control.reading import readable
from bridge.mapping.model import NamedCommand
from bridge.mapping.registers import spell
from bridge.site.model import Device
from bridge.telemetry.events import Status
from bridge.telemetry.motor import Expecting


def needs_for_off_time(device: Device) -> set[str]:
    if not device.min_off_time_s:
        return set()
    return readable(device.mapping, "running", "direction")


def check_off_time(attempt: Attempt, named: NamedCommand) -> None:
    """`attempt.fresh` must hold `needs_for_off_time`."""
    motor, off_time_s = attempt.motor, attempt.device.min_off_time_s
    if not off_time_s:
        return
    must_rest = f"must rest for {spell(off_time_s)} s (`min_off_time`)"
    if attempt.fresh.is_running() is False and not motor.is_starting:
        left_s = 0.0 if motor.at_rest_since is None else motor.at_rest_since + off_time_s - attempt.now
        if left_s > 0:
            raise Ended(
                Status.REJECTED, f"the motor {must_rest}; {math.ceil(min(left_s, off_time_s))} s left"
            )
        return
    if motor.expecting is Expecting.STOP:
        raise Ended(Status.REJECTED, f"the motor is still turning after its stop, and then {must_rest}")
    direction = attempt.fresh.value_of("direction") or motor.told_direction
    is_known = direction in ("forward", "reverse")
    if is_known and named.direction not in (None, direction):
        raise Ended(Status.REJECTED, f"the motor runs {direction}; before it turns round it {must_rest}")
