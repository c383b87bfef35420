"""The deadbands and classes of the shipped mappings."""

from decimal import Decimal

import pytest

from bridge.mapping.load import shipped_mappings
from tests.mapping.shipped import mapping_of

# Their users count on a message for every change.
RELEASED = ("acd320", "sy2000", "p15-vfd", "pa-stepper", "zc4000")
LIBRARY = [name for name in shipped_mappings() if name not in RELEASED]
METERS = ("eastron-sdm120", "eastron-sdm630")
STEADY_UNITS = (None, "pulses", "kWh", "kvarh")
READ_ONLY_SETPOINTS = (
    *("active_frequency_setpoint", "commanded_frequency", "commanded_speed"),
    *("frequency_in_force", "setpoint_in_force"),
)


def is_measured(point):
    if point.writable or not (point.polled and point.numeric) or point.name in READ_ONLY_SETPOINTS:
        return False
    return point.unit not in STEADY_UNITS or point.name.startswith(("power_factor", "raw_"))


def is_fast_counter(point):
    return point.unit in ("kWh", "kvarh") and (point.read.scale < 1 or point.read.type == "float32")


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_mapping_has_no_deadband(name):
    assert [point.name for point in mapping_of(name).points.values() if point.deadband] == []


@pytest.mark.parametrize("name", LIBRARY)
def test_every_measurement_has_a_deadband_and_nothing_else_does(name):
    """One message holds all of a device's values, so one point without a deadband defeats the others."""
    points = mapping_of(name).points.values()

    assert {point.name for point in points if point.deadband} == {
        point.name for point in points if is_measured(point) or is_fast_counter(point)
    }


@pytest.mark.parametrize("name", LIBRARY)
def test_no_writable_point_has_a_deadband(name):
    assert [
        point.name for point in mapping_of(name).points.values() if point.writable and point.deadband
    ] == []


@pytest.mark.parametrize("name", LIBRARY)
def test_a_deadband_hides_a_flickering_last_digit(name):
    """A change that equals the deadband is sent."""
    too_small = [
        point.name
        for point in mapping_of(name).polled
        if point.deadband and point.read.type != "float32" and isinstance(point.read.scale, Decimal)
        if point.deadband <= point.read.scale
    ]

    assert too_small == []


@pytest.mark.parametrize("name", METERS)
@pytest.mark.parametrize("counter", ["energy_imported", "energy_exported"])
def test_a_meters_counters_fit_the_energy_dashboard(name, counter):
    point = mapping_of(name).points[counter]

    assert point.polled
    assert (point.unit, point.device_class, point.state_class) == ("kWh", None, None)


def test_a_total_that_may_fall_is_not_taken_for_a_reset():
    assert mapping_of("eastron-sdm120").points["energy"].state_class == "total"
