"""docs/format/key.md. The arithmetic is left to the openssl and ssh-keygen commands."""

import base64
import hashlib
import re
import subprocess
import tempfile
from pathlib import Path

from .envelope import Unauthentic
from .wire import require


def run(folder, *words):
    with open(folder / "message", "rb") as message:
        return subprocess.run(words, cwd=folder, stdin=message, capture_output=True, timeout=60)


def openssl_algorithm(text):
    """The algorithm's name and the options that check it, for a key as `openssl pkey` prints it."""
    if text.startswith(("ED25519", "ED448", "ML-DSA-", "SLH-DSA-")):
        return text.split()[0].lower(), []
    if "ASN1 OID: SM2" in text:
        return "sm2-sm3", ["-digest", "sm3", "-pkeyopt", "distid:1234567812345678"]
    if re.search(r"^Q:", text, re.M):
        return "dsa-sha256", ["-digest", "sha256"]
    if "ASN1 OID" in text:
        bits = int(re.search(r"\((\d+) bit\)", text)[1])
        digest = "sha256" if bits == 256 else "sha384" if bits <= 384 else "sha512"
        return "ecdsa-" + digest, ["-digest", digest]
    if "No PSS parameter restrictions" in text:
        return "rsa-pss-sha256", ["-digest", "sha256", "-pkeyopt", "rsa_pss_saltlen:32"]
    if "PSS parameter restrictions" in text:
        digest = "sha" + re.search(r"Hash Algorithm: SHA2?-?(\d{3})", text)[1]
        return "rsa-pss-" + digest, ["-digest", digest]
    require("Modulus" in text, "an unknown kind of key")
    return "rsa-pkcs1-sha256", ["-digest", "sha256"]


def check_openssl(folder, key, value):
    (folder / "key").write_bytes(key)
    (folder / "value").write_bytes(value)
    text = run(folder, "openssl", "pkey", "-pubin", "-in", "key", "-text", "-noout").stdout
    name, options = openssl_algorithm(text.decode())
    done = run(folder, "openssl", "pkeyutl", "-verify", "-pubin", "-inkey", "key", "-rawin",
               "-in", "message", "-sigfile", "value", *options)
    return done, name, base64.b64decode(key.split(b"-----")[2])


def check_openssh(folder, key, value):
    kind, blob = key.split()[:2]
    (folder / "signers").write_bytes(b"signer %s %s\n" % (kind, blob))
    (folder / "value").write_bytes(b"-----BEGIN SSH SIGNATURE-----\n" + base64.encodebytes(value)
                                   + b"-----END SSH SIGNATURE-----\n")
    done = run(folder, "ssh-keygen", "-Y", "verify", "-n", "mlss", "-f", "signers", "-I", "signer",
               "-s", "value")
    return done, "sshsig:" + kind.decode(), base64.b64decode(blob)


def authenticate(envelope, key):
    """Checks σ′ under a PEM or OpenSSH public key. Returns its algorithm and fingerprint."""
    check = check_openssl if key.startswith(b"-----BEGIN PUBLIC KEY") else check_openssh
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "message").write_bytes(envelope.message)
        done, algorithm, public = check(Path(folder), key, envelope.value)
    if done.returncode:
        raise Unauthentic((done.stdout + done.stderr).decode())
    return algorithm, hashlib.sha256(public).digest()
