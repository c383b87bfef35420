"""Reads that a device of another protocol would take for a write.

A receiver may stop listening where its own frame ends, so the start of a frame is enough.
"""

from bridge.protocol.checksums import byte_sum, crc16
from bridge.protocol.line import LineSettings
from bridge.protocol.requests import Read

_HUANYANG_PARAMETER, _HUANYANG_CONTROL, _HUANYANG_FREQUENCY = 0x02, 0x03, 0x05


def passes_for_a_write(read: Read, protocol: str) -> bool:
    on_the_wire = "rtu" if protocol == "tcp" else protocol  # behind a gateway
    frame = LineSettings(protocol=on_the_wire).framing().encode(read)
    if protocol != "zeta" and _is_zeta_write(frame):
        return True
    return protocol != "huanyang" and _is_huanyang_write(frame)


def _is_zeta_write(frame: bytes) -> bool:
    return len(frame) >= 7 and frame[0] in b"MW" and byte_sum(frame[:6]) == frame[6]


def _is_huanyang_write(frame: bytes) -> bool:
    """Of any length: those drives take a monitor's read in two lengths, so they may take a command so too."""
    function, length = frame[1:3]
    if not length or crc16(frame[: 3 + length]) != frame[3 + length : 5 + length]:
        return False
    if function == _HUANYANG_CONTROL:
        return frame[3] != 0  # each bit is a command
    return function in (_HUANYANG_PARAMETER, _HUANYANG_FREQUENCY)
