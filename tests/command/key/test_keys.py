"""PEM and DER keys, passphrases and certificates, as a user of the command meets them."""

import base64
import fcntl
import hashlib
import json
import os
import pty
import select
import subprocess
import termios

from support import MLSS, Case


class KeyCase(Case):
    """Adds a small document, and ways to run other programs and to type at a prompt."""

    def setUp(self):
        super().setUp()
        self.write("doc", "one\ntwo\nthree\n")

    def tool(self, *args, **options):
        if "input" not in options:
            options["stdin"] = subprocess.DEVNULL
        done = subprocess.run(args, cwd=self.dir, capture_output=True, timeout=60, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def assert_locates(self, *key_args, **options):
        """Checks the signature on doc under the given keys, and returns the intact report."""
        intact = json.loads(self.mlss("verify", *key_args, "--json", "doc", **options).out)
        self.assertEqual(intact["verdict"], "intact")
        self.write("edited", "one\n2\nthree\n")
        done = self.mlss("verify", *key_args, "--json", "-s", "doc.mlss", "edited", code=1,
                         **options)
        self.assertEqual([change["label"] for change in json.loads(done.out)["changes"]],
                         ["line 2"])
        return intact

    def assert_refused(self, cause, *args, code=2, **options):
        done = self.mlss(*args, code=code, start_new_session=True, **options)
        self.assertIn(cause, done.out + done.err)
        return done

    def at_terminal(self, args, answer, **options):
        """Runs mlss on a terminal, answers its prompt, and returns the exit code and the screen."""
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        with subprocess.Popen(
                [MLSS, *args], cwd=self.dir, stdin=theirs, stdout=theirs, stderr=theirs,
                start_new_session=True, preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
                **options) as child:
            os.close(theirs)
            screen = b""
            try:
                while select.select([ours], [], [], 60)[0]:
                    screen += os.read(ours, 4096)
                    if answer and b"assphrase" in screen and screen.endswith(b": "):
                        os.write(ours, answer + b"\n")
                        answer = None
                child.kill()
            except OSError:  # the terminal has closed
                pass
            return child.wait(), screen.decode()


class Keys(KeyCase):
    def fingerprint(self, public):
        der = self.tool("openssl", "pkey", "-pubin", "-in", public, "-outform", "DER")
        return "SHA256:" + base64.b64encode(hashlib.sha256(der).digest()).decode().rstrip("=")

    def encrypt(self):
        self.tool("openssl", "pkey", "-in", "k.key", "-aes256", "-passout", "pass:open sesame",
                  "-out", "locked.key")

    def test_each_type_signs_and_openssl_reads_it(self):
        for number, kind in enumerate(("ed25519", "ed448", "rsa:2048", "ecdsa", "ecdsa:P-384")):
            with self.subTest(kind):
                name = f"key{number}"
                self.mlss("keygen", "-o", name, "--type", kind)
                self.assertEqual((self.dir / f"{name}.key").stat().st_mode & 0o777, 0o600)
                self.assertEqual(self.tool("openssl", "pkey", "-in", f"{name}.key", "-pubout"),
                                 self.read(f"{name}.pub"))
                self.mlss("sign", "-k", f"{name}.key", "doc")
                self.assert_locates("-p", f"{name}.pub")
                self.assertIn(self.fingerprint(f"{name}.pub"), self.mlss("inspect", "doc.mlss").out)

    def test_keygen_replaces_nothing(self):
        before = self.read("k.pub")
        (self.dir / "k.key").unlink()
        self.assert_refused("k.pub", "keygen", "-o", "k")
        self.assertEqual(self.read("k.pub"), before)
        self.assertFalse((self.dir / "k.key").exists())
        self.assert_refused("2048", "keygen", "-o", "weak", "--type", "rsa:1024")

    def test_keygen_with_a_passphrase(self):
        self.write("pass", "open sesame\n")
        self.mlss("keygen", "-o", "locked", "--passphrase-file", "pass")
        self.assertIn(b"BEGIN ENCRYPTED PRIVATE KEY", self.read("locked.key"))
        self.assertEqual(
            self.tool("openssl", "pkey", "-in", "locked.key", "-passin", "file:pass", "-pubout"),
            self.read("locked.pub"))

    def test_passphrase_from_a_file_or_a_descriptor(self):
        self.encrypt()
        for content in ("open sesame", "open sesame\n", "open sesame\r\n"):
            self.write("pass", content)
            self.mlss("sign", "-k", "locked.key", "--passphrase-file", "pass", "doc")
        self.mlss("sign", "-k", "locked.key", "--passphrase-file", "/dev/fd/0", "doc",
                  input=b"open sesame\n")
        self.assert_locates("-p", "k.pub")

    def test_passphrase_from_standard_input(self):
        self.mlss("keygen", "-o", "locked", "--passphrase-file", "-", input=b"open sesame\n")
        self.tool("openssl", "pkey", "-in", "locked.key", "-passin", "pass:open sesame")
        self.mlss("sign", "-k", "locked.key", "--passphrase-file", "-", "doc", input=b"open sesame")
        self.assert_locates("-p", "locked.pub")

    def test_standard_input_serves_one_purpose(self):
        self.encrypt()
        for file, data in (("-", "-"), ("/dev/stdin", "-"), ("-", "/dev/fd/0")):
            self.assert_refused("the data and the passphrase cannot both", "sign", "-k",
                                "locked.key", "--passphrase-file", file, "-o", "sig", data,
                                input=b"open sesame\ndata\n")
        self.assert_refused("the key and the passphrase cannot both", "sign", "-k", "/dev/stdin",
                            "--passphrase-file", "-", "doc", input=self.read("locked.key"))

    def test_wrong_or_missing_passphrase(self):
        self.encrypt()
        self.write("pass", "guess\n")
        self.assert_refused("wrong passphrase", "sign", "-k", "locked.key", "--passphrase-file",
                            "pass", "doc")
        self.assert_refused("--passphrase-file", "sign", "-k", "locked.key", "doc")
        self.assertFalse((self.dir / "doc.mlss").exists())

    def test_passphrase_at_a_terminal_is_not_shown(self):
        self.encrypt()
        code, screen = self.at_terminal(["sign", "-k", "locked.key", "doc"], b"open sesame")
        self.assertEqual(code, 0, screen)
        self.assertNotIn("sesame", screen)
        self.assert_locates("-p", "k.pub")

    def test_key_from_a_pipe(self):
        self.mlss("sign", "-k", "/dev/fd/0", "doc", input=self.read("k.key"))
        self.assert_locates("-p", "/dev/fd/0", input=self.read("k.pub"))

    def test_certificate(self):
        self.tool("openssl", "req", "-x509", "-key", "k.key", "-subj", "/CN=a", "-out", "k.crt")
        self.sign("doc")
        self.assert_locates("-p", "k.crt")
        self.assert_refused("is a certificate", "sign", "-k", "k.crt", "doc")

    def test_keys_saved_on_windows(self):
        for encoding in ("utf-8-sig", "utf-16"):
            for name in ("key", "pub"):
                text = self.read(f"k.{name}").decode().replace("\n", "\r\n")
                self.write(f"win.{name}", text.encode(encoding))
            self.mlss("sign", "-k", "win.key", "doc")
            self.assert_locates("-p", "win.pub")

    def test_rotation_and_the_wrong_key(self):
        self.mlss("keygen", "-o", "new", "--type", "ecdsa")
        self.sign("doc")
        self.assert_locates("-p", "new.pub", "-p", "k.pub")
        self.assert_locates("-p", "k.pub", "-p", "new.pub")
        done = self.assert_refused(self.fingerprint("k.pub"), "verify", "-p", "new.pub", "doc",
                                   code=3)
        self.assertIn(self.fingerprint("new.pub"), done.out + done.err)

    def test_files_that_are_not_the_key(self):
        self.sign("doc", "--armor", "-o", "armored")
        self.sign("doc")
        self.write("mini.pub", "untrusted comment: minisign public key 01\nRWQ=\n")
        self.write("pgp.asc", "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\nmDME\n")
        self.write("cut", self.read("k.pub")[:50])
        causes = {"doc.mlss": "mlss signature", "armored": "mlss signature", "doc": "not a key",
                  "mini.pub": "minisign", "pgp.asc": "PGP", "cut": "damaged", ".": "directory",
                  "missing": "No such file"}
        for name, cause in causes.items():
            with self.subTest(name):
                self.assert_refused(cause, "verify", "-p", name, "doc")
        self.assert_refused("is a public key", "sign", "-k", "k.pub", "doc")
