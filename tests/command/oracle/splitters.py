"""docs/format/split/plain.md. Each splitter returns the contents of the blocks."""

import re

from .wire import Reader

MASK = 2**64 - 1
ENDINGS = {"LF": b"\n", "CRLF": b"\r\n", "CR": b"\r"}
CODECS = {"UTF-8 or 8-bit": "utf-8", "UTF-16LE": "utf-16-le", "UTF-16BE": "utf-16-be"}
BLANK = b"[REDACTED]"


def pieces(data, size):
    return [data[at:at + size] for at in range(0, len(data), size)]


def split_bytes(data, signature):
    return pieces(data, signature.size)


def split_offsets(data, signature):
    lengths, starts = Reader(signature.argument), [0]
    while lengths.more():
        starts.append(starts[-1] + lengths.varint())
    starts.append(signature.length)
    blocks = (data[start:end] for start, end in zip(starts, starts[1:] + [None]))
    return [block for block in blocks if block]


def split_delimiter(data, signature):
    *records, tail = data.split(signature.argument)
    return [record + signature.argument for record in records] + ([tail] if tail else [])


def splitmix(k):
    z = (k + 1) * 0x9E3779B97F4A7C15 & MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & MASK
    return z ^ z >> 31


GEAR = [splitmix(k) for k in range(256)]


def split_chunks(data, signature):
    least = signature.size // 4
    bound = MASK // (signature.size - least)
    blocks, start, gear = [], 0, 0
    for end, byte in enumerate(data, 1):
        gear = (2 * gear + GEAR[byte]) & MASK
        length = end - start
        if (length >= least and gear < bound) or length == 4 * signature.size or end == len(data):
            blocks.append(data[start:end])
            start = end
    return blocks


def decode(data, encoding):
    codec = CODECS[encoding]
    data = data.removeprefix("\ufeff".encode(codec))
    if codec == "utf-8":
        return data
    even = len(data) // 2 * 2
    text = data[:even].decode(codec, "surrogatepass").encode("utf-8", "surrogatepass")
    return text + b"".join(b"\xff%02x" % byte for byte in data[even:])


def split_lines(data, signature):
    """Reads with the signed traits, which a verifier is free to do."""
    usual = ENDINGS[signature.traits["line ends"]]
    *parts, tail = re.split(b"(\r\n|\n|\r)", decode(data, signature.traits["encoding"]))
    lines = [text + (b"" if end == usual else end) for text, end in zip(parts[::2], parts[1::2])]
    return lines + ([tail + b"\n\n"] if tail else [])


def fixed_parts(pattern, text):
    """The text before and after what the pattern's last * takes, or None."""
    tokens = re.findall(rb"\\.|.", pattern, re.S)
    expression = b"".join(b"(.*?)" if token == b"*" else re.escape(token[-1:]) for token in tokens)
    match = re.fullmatch(expression, text, re.S)
    return match and (text[:match.start(match.lastindex)], text[match.end(match.lastindex):])


def string(text):
    size, head = len(text), b""
    while size >= 0x80:
        size, head = size >> 7, head + bytes([size & 0x7F | 0x80])
    return head + bytes([size]) + text


def line_frame(content, argument=b""):
    text = content.rstrip(b"\r\n")
    found = filter(None, (fixed_parts(pattern, text) for pattern in argument.split(b"\0")[:-1]))
    parts = max(found, key=lambda pair: len(b"".join(pair)), default=())
    return b"".join(map(string, parts)) + content[len(text):]


SPLITTERS = {"bytes": split_bytes, "offsets": split_offsets, "delimiter": split_delimiter,
             "chunks": split_chunks, "lines": split_lines}
