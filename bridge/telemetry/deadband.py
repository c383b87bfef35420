"""Whether a device's values have changed by enough to be worth a message."""

from decimal import Decimal

from bridge.mapping.model import Value


def is_news(values: dict[str, Value], told: dict[str, Value] | None, deadbands: dict[str, Decimal]) -> bool:
    if told is None or not deadbands:
        return values != told
    return any(
        value != told[name] and not _is_within(value, told[name], deadbands.get(name))
        for name, value in values.items()
    )


def _is_within(value: Value, told: Value, deadband: Decimal | None) -> bool:
    if deadband is None or value is None or told is None:
        return False
    # In decimal, because in floats 12.7 - 12.6 is less than 0.1.
    return abs(Decimal(str(value)) - Decimal(str(told))) < deadband
