#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Prints the samples of a -stream node, or of a file that was copied from one, as CSV."""

import argparse
import fcntl
import itertools
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

# struct oxwire_record
HEADER = struct.Struct("<2sBBHHQQ")

OXWIRE_STREAM_IOC_HOLD_RATE = 0xC0046B83


def records(file: BinaryIO) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """Yields the timestamp in nanoseconds, the sequence number and the values of each record."""
    while len(header := file.read(HEADER.size)) == HEADER.size:
        magic, _version, count, size, values_at, timestamp, sequence = HEADER.unpack(
            header
        )
        if magic != b"OX" or not HEADER.size <= values_at <= size - 8 * count:
            sys.exit("this is not a stream of Oxwire records")
        record = header + file.read(size - HEADER.size)
        if len(record) == size:
            yield (
                timestamp,
                sequence,
                struct.unpack_from(f"<{count}q", record, values_at),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="such as /dev/spi_proto0.3-stream")
    parser.add_argument("--rate", type=int, help="samples a second")
    parser.add_argument("--count", type=int, help="stop after so many samples")
    args = parser.parse_args()

    names = []
    if args.source.is_char_device():
        device = Path("/sys/class/misc", args.source.resolve().name, "device")
        names = (device / "sample_fields").read_text().split()

    expected = None
    with args.source.open("rb") as file:
        if args.rate is not None and args.source.is_char_device():
            # The device gets its own rate back when the file is closed.
            fcntl.ioctl(file, OXWIRE_STREAM_IOC_HOLD_RATE, struct.pack("I", args.rate))
        for timestamp, sequence, values in itertools.islice(records(file), args.count):
            if expected is None:
                names = names or [f"value{index}" for index in range(len(values))]
                print("seconds", "sequence", *names, sep=",")
            elif sequence > expected:
                print(f"lost {sequence - expected} samples", file=sys.stderr)
            print(f"{timestamp / 1e9:.6f}", sequence, *values, sep=",")
            expected = sequence + 1


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        pass
    except OSError as error:
        sys.exit(str(error))
