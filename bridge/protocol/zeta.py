"""The ZETA protocol: one holding register a frame, and no documented reply to a write."""

import struct
from collections.abc import Iterator

from bridge.protocol.checksums import byte_sum
from bridge.protocol.framing import Frame, Framing
from bridge.protocol.requests import Read, Request, Table, Write

_REPLY_START = b"\x07M"
_REPLY_LENGTH = 8


class Zeta(Framing):
    answers_writes = False

    def encode(self, request: Request) -> bytes:
        match request:
            case Read(table=Table.HOLDING, count=1):
                command, word = b"R", 0
            case Write(table=Table.HOLDING, words=(word,)):
                command = b"W" if request.store else b"M"
            case _:
                raise ValueError(f"the ZETA protocol cannot {request}")
        body = struct.pack(">cBHH", command, request.unit, request.address, word)
        return body + bytes((byte_sum(body),))

    def reply_length(self, request: Request) -> int:
        return _REPLY_LENGTH

    def frames(self, received: bytes, request: Request) -> Iterator[Frame]:
        start = received.find(_REPLY_START)
        while 0 <= start <= len(received) - _REPLY_LENGTH:
            frame = received[start : start + _REPLY_LENGTH]
            sound = byte_sum(frame[1:7]) == frame[7]
            if sound:
                ours = isinstance(request, Read) and int.from_bytes(frame[3:5]) == request.address
                # Dressed as the Modbus reply to the same read.
                yield Frame(_REPLY_LENGTH, frame[2] if ours else None, b"\x03\x02" + frame[5:7])
            start = received.find(_REPLY_START, start + (_REPLY_LENGTH if sound else 1))
