"""The envelope and its armor: all that is read before the signature is checked."""

import base64
import hashlib
from collections import namedtuple

from .wire import Reader, Refused, require

MAGIC = b"mlss signature\x1a\n"
BEGIN, END = "-----BEGIN MLSS SIGNATURE-----", "-----END MLSS SIGNATURE-----"

Envelope = namedtuple("Envelope", "message payload value loose")


class Unauthentic(Exception):
    """The paper's output 0."""


def unarmor(file):
    for encoding in ("latin-1", "utf-16-le", "utf-16-be"):
        body, end, _ = file.decode(encoding, "replace").partition(BEGIN)[2].partition(END)
        if end:
            return base64.b64decode(body.translate(dict.fromkeys(b" \t\r\n")), validate=True)
    raise Refused("neither the magic nor armor")


def open_envelope(file):
    try:
        file = file if file.startswith(MAGIC) else unarmor(file)
        reader = Reader(file)
        require(reader.take(len(MAGIC)) == MAGIC, "the magic")
        payload = reader.sized()
        message = file[:reader.at]
        value, loose = reader.sized(), reader.sized()
        checksum = hashlib.sha256(file[:reader.at]).digest()[:8]
        require(reader.rest() == checksum, "the checksum")
    except (Refused, ValueError) as error:
        raise Unauthentic(error) from error
    return Envelope(message, payload, value, loose)
