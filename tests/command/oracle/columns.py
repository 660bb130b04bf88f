"""docs/format/split/columns.md: the marks and the summary that a signer writes for a CSV file."""

from itertools import zip_longest

from mlss_verify import string, varint


def check(data):
    state, whole = len(data) + 1, len(data) // 8 * 8
    for part in [data[at:at + 8] for at in range(0, whole, 8)] + [data[whole:], b""]:
        state = (state ^ int.from_bytes(part, "big")) * 0x9E3779B97F4A7C15 % 2**64
        state ^= state >> 32
    return state


def cell_checks(row):
    bits = next((b for b in (16, 8, 4, 2, 1) if b * len(row) <= 128), 0)
    return sum(check(cell) >> 64 - bits << 128 - bits * k
               for k, cell in enumerate(row, 1)).to_bytes(16, "big")


def csv_summary(rows, header, h):
    """For plain rows, whose header is the row of that number from 0."""
    names = rows[header]
    digests = [h(b"".join(bytes([k == 0]) + string(cell) for k, cell in enumerate(row)))
               for row in rows]
    rest = b"".join(varint(at) + string(cell) for at, row in enumerate(rows)
                    for cell in (filter(None, row) if at < header else row[len(names):]))
    record = (string(b"") + varint(0) + varint(len(rows)) + varint(header + 1) + b"\0" + bytes(32)
              + h(b"".join(sorted(digests))) + h(rest) + varint(len(names)))
    for name, cells in zip(names, zip_longest(*rows[header:])):
        record += check(name).to_bytes(8, "big") + string(name) + h(b"".join(
            b"\0" if cell is None else varint(len(cell) + 1) + cell for cell in cells))
    return record
