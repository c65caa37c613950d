"""Frames on a stream of bytes that may lose, change and invent some."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

from .protocol import CHECKSUM, HEADER, LONGEST_PAYLOAD, SYNC, VERSION, flat

_HEADER = flat(HEADER)
_HEAD = HEADER.sizeof() + 1  # with its check byte
_TAIL = CHECKSUM.sizeof()


class Frame(NamedTuple):
    kind: int
    sequence: int
    payload: bytes
    version: int = VERSION

    def encode(self) -> bytes:
        header = _HEADER.pack(SYNC, self.version, self.kind, self.sequence, len(self.payload))
        checked = header + bytes([crc32(header) & 0xFF]) + self.payload
        return checked + crc32(checked).to_bytes(_TAIL, "little")


class Decoder:
    """After any damage it looks for a frame from the very next byte, so no whole frame is lost."""

    def __init__(self, damage: Counter[str]) -> None:
        self.damage = damage  # how often each kind was met
        self._buffer = bytearray()

    @property
    def waiting(self) -> bool:
        """Whether it holds the beginning of a frame."""
        return bool(self._buffer)

    def feed(self, data: bytes) -> Iterator[Frame]:
        buffer = self._buffer
        buffer += data
        while self._find_sync() and len(buffer) >= _HEAD:
            _, version, kind, sequence, length = _HEADER.unpack_from(buffer)
            end = _HEAD + length
            if crc32(buffer[: _HEAD - 1]) & 0xFF != buffer[_HEAD - 1]:
                self._skip("damaged headers")
            elif length > LONGEST_PAYLOAD:
                self._skip("oversized lengths")
            elif len(buffer) < end + _TAIL:
                return
            elif crc32(buffer[:end]) != int.from_bytes(buffer[end : end + _TAIL], "little"):
                self._skip("wrong checksums")
            else:
                frame = Frame(kind, sequence, bytes(buffer[_HEAD:end]), version)
                del buffer[: end + _TAIL]
                yield frame

    def give_up(self) -> Iterator[Frame]:
        """The rest of the frame is not coming. Whole frames may lie inside what it claimed as its own."""
        while self._buffer:
            self._skip("truncated frames")
            yield from self.feed(b"")

    def _skip(self, cause: str) -> None:
        self.damage[cause] += 1
        del self._buffer[:1]

    def _find_sync(self) -> bool:
        buffer = self._buffer
        start = buffer.find(SYNC)
        stray = start if start >= 0 else len(buffer) - buffer.endswith(SYNC[:1])
        if stray:
            self.damage["stray bytes"] += stray
            del buffer[:stray]
        return start >= 0
