"""A point write from its payload to its read-back."""

import pytest

from bridge.sim.device import RegisterBank

MAPPING = """
    model: Panel
    max_write: 4
    points:
      status:  {address: 0}
      level:   {address: 1, type: int16, scale: 0.1, min: -50, max: 50, access: control, poll: request}
      trim:    {address: 2, scale: 0.01, access: control, poll: request}
      total:   {address: 3, type: uint32, access: control, poll: request}
      mode:    {address: 5, labels: {0: manual, 1: auto}, access: control, poll: request}
      lamp:    {address: 6, bit: 0, access: control, poll: request}
      horn:    {address: 6, bit: 3, access: control, poll: request}
      ramp:    {address: 8, code: F0.08, access: configure, poll: request}
      ceiling: {address: 9, access: control, poll: request}
      height:  {address: 10, max: {point: ceiling}, access: control, poll: request}
      blind:   {address: 11, access: control, poll: never}
"""


@pytest.fixture
def panel(make_rig):
    def start(device_keys="access: control", mapping_keys="", bank=None):
        bank = bank or RegisterBank(1, holding=dict.fromkeys(range(12), 0))
        rig = make_rig(
            f"panel: {{unit: 1, mapping: panel.yaml, {device_keys}}}",
            bus="cycle: 1h",
            files={"panel.yaml": f"{MAPPING}    {mapping_keys}\n"},
            sims={"panel": bank},
        )
        rig.run(0.2)
        return rig, bank.holding

    return start


def test_a_write_is_read_back(panel):
    rig, _ = panel()
    start = rig.now

    result = rig.ask("panel/set/level", "-12.3")

    assert (result.name, result.status, result.value) == ("level", "ok", -12.3)
    rig.assert_trace(
        start,
        """
         0.0  <- panel/set/level -12.3
         0.0  panel write 0001H = 65413
        26.0  panel read 0001H
        """,
    )


@pytest.mark.parametrize(
    ("point", "payload", "address", "word"),
    [
        ("level", "5.1", 1, 51),
        ("level", "50", 1, 500),
        ("level", "50.0", 1, 500),
        ("level", " 50 ", 1, 500),
        ("level", '"50"', 1, 500),
        ("level", '{"value": "50"}', 1, 500),
        ("level", "5.14", 1, 51),
        ("trim", "0.29", 2, 29),
        ("trim", '{"value": 0.29}', 2, 29),
        ("mode", "AUTO", 5, 1),
        ("mode", "1", 5, 1),
        *(("horn", spelling, 6, 8) for spelling in ("ON", "on", "true", "1", '{"value": true}')),
    ],
)
def test_each_spelling_of_a_value_writes_the_same_word(panel, point, payload, address, word):
    rig, holding = panel()

    assert rig.ask(f"panel/set/{point}", payload).status == "ok"
    assert holding[address] == word


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        ("set/level", "nan", "expected a number"),
        ("set/level", '{"value": NaN}', "expected a number"),
        ("set/level", "1e999", "too large"),
        ("set/level", '{"value": 1e99999999999999999999}', "expected a number"),
        ("set/level", "12abc", "expected a number"),
        ("set/level", "1,500", "decimal point"),
        ("set/level", "true", "expected a number"),
        ("set/level", "[]", "expected one value"),
        ("set/level", '{"value": null}', "expected one value"),
        ("set/level", b"\xff\xfe", "not UTF-8"),
        pytest.param("set/level", "1" * 1_000_000, "16 KiB", id="a megabyte"),
        pytest.param("set/level", "[" * 10_000, "not valid JSON", id="deep nesting"),
        ("set/level", "50.01", "outside its range, -50 to 50"),
        ("set/level", '{"value": 1', "not valid JSON"),
        ("set/level", '{"value": 1, "value": 2}', "same key twice"),
        ("set/level", '{"value": 1, "presist": true}', "did you mean 'persist'"),
        ("set/level", '{"value": 1, "persist": "yes"}', "true or false"),
        ("set/level", '{"value": 1, "expires": "2030-01-31T12:00:00"}', "with its zone"),
        ("set/level", '{"value": 1, "id": []}', "`id` must be"),
        ("set/level", '{"id": 1}', "needs a `value`"),
        ("set/trim", "-1", "outside its range, 0 to 655.35"),
        ("set/mode", "atuo", "did you mean 'auto'"),
        ("set/mode", "2", "not one of its labels"),
        ("set/lamp", "2", "true or false"),
        ("set/levl", "1", "did you mean 'level'"),
        ("set/status", "1", "read-only"),
        ("set/F0.08", "1", "ramp needs `access: configure`"),
        ("set/command", "go", "has no command 'go'"),
        ("set", "5", "expected an object"),
        ("set", '{"level": 1, "trim": -1}', "trim: -1 is outside"),
        ("set", '{"level": 1, "LEVEL": 2}', "given twice"),
        ("set", '{"ceiling": 9, "height": 5}', "height depends on ceiling"),
        ("get/blind", "", "write-only"),
    ],
)
def test_bad_input_is_rejected_and_the_next_command_works(panel, topic, payload, reason):
    rig, _ = panel()

    result = rig.ask(f"panel/{topic}", payload)

    assert result.status == "rejected"
    assert reason in result.reason
    assert rig.writes() == []
    assert rig.ask("panel/set/level", "1").status == "ok"


def test_nothing_is_written_without_access(panel):
    rig, _ = panel("access: read")

    assert "needs `access: control`" in rig.ask("panel/set/level", "1").reason
    assert rig.ask("panel/get/F0.08").value == 0
    assert rig.writes() == []


def test_a_wide_value_goes_in_one_frame(panel):
    rig, _ = panel()

    assert rig.ask("panel/set/total", "65538").status == "ok"
    assert rig.writes() == ["panel write 0003H = 1, 2"]


def test_a_device_without_06h_gets_single_values_by_10h(panel):
    bank = RegisterBank(1, holding=dict.fromkeys(range(12), 0), functions={0x03, 0x10})
    rig, holding = panel(mapping_keys="functions: [03H, 10H]", bank=bank)

    assert rig.ask("panel/set/trim", "1").status == "ok"
    assert (holding[2], bank.violations) == (100, [])


def test_neighbours_in_a_set_share_a_frame_up_to_the_longest_write(panel):
    rig, _ = panel()

    result = rig.ask("panel/set", {"trim": 1, "level": 2, "total": 3, "mode": "auto", "id": 7})

    assert (result.id, result.name, result.status) == (7, "set", "ok")
    assert result.value == {"trim": 1, "level": 2, "total": 3, "mode": "auto"}
    assert rig.writes() == ["panel write 0001H = 20, 100, 0, 3", "panel write 0005H = 1"]


def test_a_set_stops_at_its_first_failure_and_tells_what_was_written(panel):
    rig, holding = panel()
    del holding[5]

    result = rig.ask("panel/set", {"level": 2, "mode": "auto", "ceiling": 4})

    assert (result.status, result.value) == ("failed", {"level": 2})
    assert result.reason == "mode: refused: illegal data address (code 2)"
    assert holding[9] == 0


def test_a_value_that_reads_back_otherwise_has_failed(panel):
    rig, holding = panel()
    rig.line.on_frame = lambda _: holding.update({1: 70})

    result = rig.ask("panel/set/level", "9")

    assert (result.status, result.value) == ("failed", 7)
    assert result.reason == "wrote 9, but it reads back as 7"


def test_a_range_that_the_device_holds_is_read_afresh(panel):
    rig, holding = panel()
    holding[9] = 40

    assert rig.ask("panel/set/height", "40").status == "ok"
    holding[9] = 30
    assert "outside its range, 0 to 30" in rig.ask("panel/set/height", "35").reason


def test_two_bits_of_one_register_keep_each_other_and_the_rest(panel):
    rig, holding = panel()
    holding[6] = 0xF000

    rig.publish("panel/set/lamp", "ON")
    rig.run(0.1)
    rig.ask("panel/set/horn", "ON")

    assert holding[6] == 0xF009
