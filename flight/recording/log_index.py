"""Keeps the MCAP writer's index of chunks small."""

import io
from collections.abc import Iterator
from dataclasses import astuple

import msgpack
from mcap.records import ChunkIndex
from mcap.writer import Writer


class _PackedIndex:
    def __init__(self) -> None:
        self._packed = bytearray()

    def append(self, entry: ChunkIndex) -> None:
        self._packed += msgpack.packb(astuple(entry))

    def __iter__(self) -> Iterator[ChunkIndex]:
        for fields in msgpack.Unpacker(io.BytesIO(self._packed), strict_map_key=False):
            yield ChunkIndex(*fields)


def pack_index(writer: Writer) -> None:
    """The writer holds an entry for each flush until the end: as objects, 6 MB an hour in flight.

    Its list is private. Should mcap rename it, this does nothing and the log is still right.
    """
    vars(writer)["_Writer__chunk_indices"] = _PackedIndex()
