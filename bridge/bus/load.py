"""How much of a line its polls will take, worked out without the line."""

from bridge.config import Bus, Device
from bridge.mapping.plan import Block, plan_polling

_WAKING_S = 0.00025  # what the benchmark finds an exchange to take beyond its limit


def read_s(bus: Bus, device: Device, block: Block) -> float:
    return bus.line.exchange_s(block.request(device.unit), device.mapping.dialect.silence_s) + _WAKING_S


def cycle_reads_s(bus: Bus) -> float:
    """The shortest cycle that holds every `poll: cycle` read."""
    total_s = owed_s = 0.0
    # Twice round, so that the first device also follows the last.
    for lap, device in [(lap, device) for lap in (0, 1) for device in bus.devices]:
        blocks = [block for block in plan_polling(device.mapping, bus.cycle_s) if block.period_s is None]
        if blocks:
            silence_s = max(device.mapping.dialect.silence_s, bus.line.silence_s)
            total_s += lap * (
                sum(read_s(bus, device, block) for block in blocks) + max(owed_s - silence_s, 0)
            )
            owed_s = silence_s
    return total_s


def predicted_load(bus: Bus) -> float:
    """The share of the line's time; above 1, the cycle cannot be kept."""
    slower = sum(
        read_s(bus, device, block) / block.period_s
        for device in bus.devices
        for block in plan_polling(device.mapping, bus.cycle_s)
        if block.period_s
    )
    return cycle_reads_s(bus) / bus.cycle_s + slower
