import pytest

from bridge.files.mistakes import BadFile
from bridge.sim.device import RegisterBank
from bridge.telemetry.events import State

METER = """
model: Meter
points:
  voltage: {address: 0, scale: 0.1, unit: V, deadband: 0.5, invalid: 0xFFFF}
  current: {address: 1, scale: 0.1, unit: A, code: I1}
  alarm: {address: 2, bit: 0}
  fault_code: {address: 3}
  limit: {address: 4, poll: request}
"""


@pytest.fixture
def meter(make_rig):
    def start(keys="", mapping=METER):
        sim = RegisterBank(1, holding={0: 2300, 1: 126, 2: 0, 3: 0, 4: 0})
        rig = make_rig(
            f"meter: {{unit: 1, mapping: m.yaml, {keys}}}", files={"m.yaml": mapping}, sims={"meter": sim}
        )
        rig.run(1)

        def told_after(address, word, seconds=1):
            before = len(rig.told(State))
            sim.poke(address, word)
            rig.run(seconds)
            return [state.values for state in rig.told(State)[before:]]

        return told_after

    return start


def test_a_change_counts_from_the_value_last_sent(meter):
    told_after = meter()

    assert [told_after(0, word) for word in (2304, 2296, 2303)] == [[], [], []]
    assert [values["voltage"] for values in told_after(0, 2305)] == [230.5]
    assert told_after(0, 2301) == []
    assert [values["voltage"] for values in told_after(0, 0xFFFF) + told_after(0, 2301)] == [None, 230.1]


def test_every_message_is_exact_and_the_repeat_stays(meter):
    told_after = meter()

    assert told_after(0, 2301) == []
    assert [(values["voltage"], values["alarm"]) for values in told_after(2, 1)] == [(230.1, True)]
    assert [values["voltage"] for values in told_after(0, 2302, seconds=10)] == [230.2]


def test_the_site_adds_and_removes_deadbands(meter):
    told_after = meter("deadband: {voltage: 0, i1: 0.2}")

    assert len(told_after(0, 2301)) == 1
    assert [len(told_after(1, word)) for word in (127, 128)] == [0, 1]


def test_a_change_of_just_the_deadband_is_sent_although_floats_make_it_smaller(meter):
    assert 12.7 - 12.6 < 0.1
    assert len(meter("deadband: {current: 0.1}")(1, 127)) == 1


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("deadband: {voltag: 1}", "did you mean 'voltage'?"),
        ("deadband: {alarm: 1}", "every change of alarm counts"),
        ("deadband: {fault_code: 2}", "every change of fault_code counts"),
        ("deadband: {limit: 1}", "limit is not polled"),
        ("deadband: {voltage: -1}", "expected 0 to"),
    ],
)
def test_a_site_is_told_where_a_deadband_cannot_be(meter, keys, told):
    with pytest.raises(BadFile, match=told):
        meter(keys)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ("bit: 0, deadband: 1", "every change of extra counts"),
        ("unit: kVA, device_class: apparent_power", "only with these units: VA"),
        ("unit: kWh, device_class: energy, state_class: measurement", "needs total_increasing or total"),
        ("device_class: problem", "is for an on/off point"),
        ("bit: 0, device_class: voltage", "is for a number"),
        ("labels: {0: a}, state_class: total", "is only for a number"),
        ("device_class: humidty", "humidity"),
    ],
)
def test_a_mapping_is_told_what_home_assistant_would_drop(meter, keys, told):
    with pytest.raises(BadFile, match=told):
        meter(mapping=f"{METER}  extra: {{address: 4, {keys}}}\n")
