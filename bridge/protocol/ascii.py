"""Modbus ASCII."""

import re
from collections.abc import Iterator

from bridge.protocol.checksums import lrc
from bridge.protocol.framing import Frame, Framing
from bridge.protocol.requests import Request

_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,255})\r\n")


class Ascii(Framing):
    def encode(self, request: Request) -> bytes:
        body = bytes((request.unit,)) + request.pdu
        return f":{body.hex()}{lrc(body):02x}\r\n".upper().encode()

    def reply_length(self, request: Request) -> int:
        return 2 * (request.reply_size + 2) + 3

    def frames(self, received: bytes, request: Request) -> Iterator[Frame]:
        for match in _FRAME.finditer(received):
            data = bytes.fromhex(match[1].decode())
            if lrc(data[:-1]) == data[-1]:
                yield Frame(len(match[0]), data[0], data[1:-1])
