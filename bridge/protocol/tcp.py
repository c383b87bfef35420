"""Modbus TCP."""

import struct
from collections.abc import Iterator

from bridge.protocol.framing import Frame, Framing
from bridge.protocol.requests import Request

_HEADER = struct.Struct(">HHHB")


class Tcp(Framing):
    is_serial = False

    def __init__(self) -> None:
        self._transaction = 0

    def encode(self, request: Request) -> bytes:
        self._transaction = (self._transaction + 1) & 0xFFFF
        return _HEADER.pack(self._transaction, 0, len(request.pdu) + 1, request.unit) + request.pdu

    def reply_length(self, request: Request) -> int:
        return _HEADER.size + request.reply_size

    def frames(self, received: bytes, request: Request) -> Iterator[Frame]:
        start = 0
        while start + _HEADER.size <= len(received):
            transaction, protocol, length, unit = _HEADER.unpack_from(received, start)
            end = start + 6 + length
            ours = transaction == self._transaction
            if protocol == 0 and 3 <= length <= 254:
                if end <= len(received):
                    yield Frame(end - start, unit if ours else None, received[start + _HEADER.size : end])
                    start = end
                    continue
                if ours:
                    return
            start += 1  # the tail of a late reply whose head was thrown away
