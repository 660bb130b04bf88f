"""Types of key beyond the usual ones, and the true cause when OpenSSL or OpenSSH cannot use one."""

import base64
import os
import subprocess

from key import test_ssh
from key.test_revoked import string
from oracle import envelope, keys

ML_DSA_44 = bytes.fromhex("0609608648016503040311")
FIPS = "alg_section = a\n[a]\ndefault_properties = fips=yes\n"


def der(tag, content):
    size = len(content)
    return bytes([tag, *([size] if size < 128 else [0x82, size >> 8, size & 255])]) + content


def pem(label, data):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(data).decode()}-----END {label}-----\n"


def has_ml_dsa():
    listed = subprocess.run(["openssl", "list", "-signature-algorithms"], capture_output=True)
    return b"ML-DSA-44" in listed.stdout


class Types(test_ssh.SshCase):
    def assert_works(self, kind, algorithm):
        self.mlss("keygen", "-o", kind, "--type", kind)
        self.mlss("sign", "-k", f"{kind}.key", "doc")
        self.assert_locates("-p", f"{kind}.pub")
        self.assertIn(algorithm, self.mlss("inspect", "doc.mlss").out)
        signed = envelope.open_envelope(self.read("doc.mlss"))
        self.assertEqual(keys.authenticate(signed, self.read(f"{kind}.pub"))[0], algorithm)
        self.mlss("verify", "-p", f"{kind}.pub", "--revoked", f"{kind}.key", "doc", code=3)

    def test_sm2(self):
        self.assert_works("sm2", "sm2-sm3")

    def test_keygen_writes_only_what_loads(self):
        done = self.mlss("keygen", "-o", "new", "--type", "ecdsa:SM2", code=2)
        self.assertIn("SM2", done.err.upper())
        self.assertEqual(list(self.dir.glob("new*")), [])

    def test_post_quantum_keys_work_or_name_what_they_need(self):
        algorithm = der(0x30, ML_DSA_44)
        self.write("public", pem("PUBLIC KEY", der(0x30, algorithm + der(3, bytes(1313)))))
        private = der(0x30, der(2, b"\0") + algorithm + der(4, der(0x80, bytes(32))))
        self.write("private", pem("PRIVATE KEY", private))
        self.write("private.der", private)
        self.sign("doc")
        self.mlss("verify", "-p", "k.pub", "--revoked", "public", "doc")
        if has_ml_dsa():
            for kind in ("ml-dsa-44", "ml-dsa-87", "slh-dsa-sha2-128f"):
                self.assert_works(kind, kind)
            return
        need = "ml-dsa-44 keys need OpenSSL 3.5"
        self.assert_refused(need, "keygen", "-o", "new", "--type", "ml-dsa-44")
        self.assert_refused(need, "verify", "-p", "public", "doc")
        self.assert_refused(need, "sign", "-k", "private", "doc")
        self.assert_refused(need, "sign", "-k", "private.der", "doc")

    def test_an_unknown_type_is_named_by_its_oid(self):
        algorithm = der(0x30, der(6, bytes([42, 3, 4])))
        self.write("public", pem("PUBLIC KEY", der(0x30, algorithm + der(3, bytes(33)))))
        self.assert_refused("type 1.2.3.4 need a provider", "verify", "-p", "public", "doc")

    def test_a_providers_key_names_the_provider(self):
        env = {**os.environ, "OPENSSL_CONF": os.devnull}
        self.write("tpm", pem("TSS2 PRIVATE KEY", der(0x30, b"")))
        self.assert_refused("needs OpenSSL's tpm2 provider", "sign", "-k", "tpm", "doc", env=env)
        done = self.assert_refused("install pkcs11-provider", "sign", "-k",
                                   "pkcs11:object=a?pin-value=8642", "doc", env=env)
        self.assertNotIn("8642", done.err)
        self.write("pkcs11:file", self.read("k.key"))
        self.mlss("sign", "-k", "pkcs11:file", "doc")

    def test_a_legacy_cipher_is_no_wrong_passphrase(self):
        self.mlss("keygen", "-o", "ec", "--type", "ecdsa")
        self.write("pass", "secret\n")
        both = "openssl_conf = i\n[i]\nproviders = p\n[p]\ndefault = on\nlegacy = on\n[on]\n"
        legacy = {**os.environ, "OPENSSL_CONF": str(self.write("conf", both + "activate = 1\n"))}
        ways = {"pbeWithMD5AndDES-CBC": ("pkcs8", "-topk8", "-v1", "PBE-MD5-DES"),
                "bf-cbc": ("pkcs8", "-topk8", "-v2", "bf-cbc", "-outform", "DER"),
                "DES-CBC": ("pkey", "-traditional", "-des-cbc")}
        sign = ("sign", "-k", "old", "--passphrase-file", "pass", "doc")
        for cipher, how in ways.items():
            with self.subTest(cipher):
                self.tool("openssl", *how, "-in", "ec.key", "-passout", "file:pass", "-out", "old",
                          env=legacy)
                done = self.assert_refused(f"encrypted with {cipher}", *sign)
                self.assertIn("legacy provider", done.err)
                self.mlss(*sign, env=legacy)

    def test_settings_that_leave_no_provider(self):
        self.sign("doc")
        self.write("list", self.read("id.pub"))
        causes = {FIPS: "no FIPS provider is loaded",
                  "providers = p\n[p]\nbase = b\n[b]\nactivate = 1\n": "leave it no provider"}
        for settings, cause in causes.items():
            conf = self.write("conf", "openssl_conf = i\n[i]\n" + settings)
            for args in (("sign", "-k", "k.key", "doc"), ("sign", "-k", "id", "doc"),
                         ("verify", "-p", "k.pub", "doc"), ("keygen", "-o", "new"),
                         ("keygen", "-o", "new", "--type", "ecdsa")):
                with self.subTest(cause=cause, args=args):
                    self.assert_refused(cause, *args, env={**os.environ, "OPENSSL_CONF": str(conf)})


class OtherOpenSsh(test_ssh.SshCase):
    def with_ssh_keygen(self, script):
        self.write("bin/ssh-keygen", f"#!/bin/sh\n{script}\n").chmod(0o755)
        return {**os.environ, "PATH": f"{self.dir}/bin:{os.environ['PATH']}"}

    def test_a_new_type_is_left_to_ssh_keygen(self):
        kind = b"ssh-new@example.org"
        blob = string(kind) + string(bytes(40))
        self.write("new.pub", kind + b" " + base64.b64encode(blob) + b"\n")
        self.mlss("sign", "-k", "id", "doc")
        self.assert_refused("of type ssh-new@example.org", "verify", "-p", "new.pub", "doc")
        self.allow("bob {new}", "ann {id}")
        self.assert_locates("--allowed-signers", "signers", "--revoked", "new.pub")

        fields = (blob, b"mlss", b"", b"sha512", string(kind) + string(bytes(4000)))
        self.write("value", pem("SSH SIGNATURE", b"SSHSIG\0\0\0\1" + b"".join(map(string, fields))))
        fields = (b"none", b"none", b"")
        self.write("new", pem("OPENSSH PRIVATE KEY", b"openssh-key-v1\0" + b"".join(
            map(string, fields)) + b"\0\0\0\1" + string(blob) + string(b"")))
        newer = self.with_ssh_keygen("""case "$*" in
            *"-Y sign"*) cat >signed; cat value ;;
            *"-Y verify"*) cmp -s signed - && echo 'Good "mlss" signature' ;;
            *) cat new.pub ;; esac""")
        self.mlss("sign", "-k", "new", "doc", env=newer)
        self.assertIn("sshsig:ssh-new@example.org", self.mlss("inspect", "doc.mlss").out)
        self.assert_locates("-p", "new.pub", env=newer)
        self.mlss("verify", "-p", "new.pub", "--revoked", "new.pub", "doc", code=3, env=newer)
        self.assert_refused("of type ssh-new", "verify", "--allowed-signers", "signers", "doc")

    def test_a_uid_with_no_passwd_entry(self):
        env = self.with_ssh_keygen("echo No user exists for uid 54321 >&2; exit 255")
        self.ssh_key("rsa", "-t", "rsa", "-b", "2048")
        for bits in ("256", "384", "521"):
            self.ssh_key(bits, "-t", "ecdsa", "-b", bits)
        for name in ("rsa", "256", "384", "521", "id"):
            with self.subTest(name):
                self.mlss("sign", "-k", name, "--comment", "good", "doc")
                self.assert_locates("-p", f"{name}.pub", env=env)
                good = self.read("doc.mlss")
                value = envelope.open_envelope(good).value
                for bad in (good.replace(b"good", b"evil"),
                            good.replace(value, value[:-1] + bytes([value[-1] ^ 1]))):
                    self.write("bad", bad)
                    self.mlss("verify", "-p", f"{name}.pub", "-s", "bad", "doc", code=3, env=env)
        self.allow("ann {id}")
        cause = "has no entry in /etc/passwd"
        self.assert_refused(cause, "verify", "--allowed-signers", "signers", "doc", env=env)
        self.assert_refused(cause, "sign", "-k", "id", "doc", env=env)
