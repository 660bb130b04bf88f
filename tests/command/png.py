"""Writes PNG files of every kind for the tests, and reads the plain kind that mlss writes."""

import struct
import zlib

SIGNATURE = b"\x89PNG\r\n\x1a\n"
GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
CHANNELS = {GREY: 1, RGB: 3, PALETTE: 1, GREY_ALPHA: 2, RGBA: 4}
DEPTHS = {GREY: (1, 2, 4, 8, 16), RGB: (8, 16), PALETTE: (1, 2, 4, 8), GREY_ALPHA: (8, 16),
          RGBA: (8, 16)}
ADAM7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2),
         (0, 1, 1, 2)]


def chunk(kind, data=b""):
    body = kind.encode() + data
    return struct.pack(">I", len(data)) + body + struct.pack(">I", zlib.crc32(body))


def assemble(width, height, colour, depth, stream, interlaced=False, before=b"", after=b""):
    """A file around a zlib stream. `before` and `after` are whole chunks."""
    header = struct.pack(">IIBBBBB", width, height, depth, colour, 0, 0, interlaced)
    return (SIGNATURE + chunk("IHDR", header) + before + chunk("IDAT", stream) + after
            + chunk("IEND"))


def scanline(pixels, depth):
    bits = "".join(format(sample, f"0{depth}b") for pixel in pixels for sample in pixel)
    bits += "0" * (-len(bits) % 8)
    return b"\0" + int(bits, 2).to_bytes(len(bits) // 8, "big")


def write(rows, colour=RGB, depth=8, interlaced=False, level=6, **chunks):
    """`rows` holds lists of pixels, each a tuple of samples."""
    raw = b"".join(scanline(row[x::across], depth)
                   for x, y, across, down in (ADAM7 if interlaced else [(0, 0, 1, 1)])
                   for row in rows[y::down] if row[x::across])
    return assemble(len(rows[0]), len(rows), colour, depth, zlib.compress(raw, level), interlaced,
                    **chunks)


def chunks(data):
    """The (type, data) pairs of a file, whose CRCs must be right."""
    assert data.startswith(SIGNATURE)
    found, at = [], len(SIGNATURE)
    while at < len(data):
        size, kind = struct.unpack_from(">I4s", data, at)
        found.append((kind.decode(), data[at + 8:at + 8 + size]))
        assert data[at:at + size + 12] == chunk(*found[-1])
        at += size + 12
    return found


def unfilter(kind, line, above, step):
    for i, up in enumerate(above):
        left, corner = (line[i - step], above[i - step]) if i >= step else (0, 0)
        paeth = min((left, up, corner), key=lambda value: abs(left + up - corner - value))
        line[i] = (line[i] + (0, left, up, (left + up) // 2, paeth)[kind]) % 256
    return line


def read(data):
    """The rows of a file with 8 or 16 bits and no interlacing, as 16-bit RGBA."""
    parts = chunks(data)
    width, height, depth, colour = struct.unpack_from(">IIBB", parts[0][1])
    raw = zlib.decompress(b"".join(body for kind, body in parts if kind == "IDAT"))
    step = CHANNELS[colour] * depth // 8
    layout = f">{CHANNELS[colour]}{'B' if depth == 8 else 'H'}"
    rows, line = [], bytes(width * step)
    for at in range(0, len(raw), width * step + 1):
        line = unfilter(raw[at], bytearray(raw[at + 1:at + 1 + width * step]), line, step)
        rows.append([widen(pixel, depth) for pixel in struct.iter_unpack(layout, line)])
    assert len(rows) == height
    return rows


def widen(pixel, depth):
    """A pixel of any colour type but PALETTE, as 16-bit RGBA."""
    samples = [sample * 65535 // (2 ** depth - 1) for sample in pixel]
    alpha = samples.pop() if len(samples) % 2 == 0 else 65535
    return (*(samples * 3)[:3], alpha)
