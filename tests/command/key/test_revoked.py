"""Revoked keys, in every way that a key can be given and listed, and typos in the lists."""

import base64
import json
import struct
import subprocess

from key import test_ssh


def string(data):
    return struct.pack(">I", len(data)) + data


def strings(blob):
    while blob:
        size = 4 + int.from_bytes(blob[:4], "big")
        yield blob[4:size]
        blob = blob[size:]


class RevokedCase(test_ssh.SshCase):
    def assert_revoked(self, cause, *key_args, listed="list"):
        """The signature is good under the keys, until the list is added."""
        self.mlss("verify", *key_args, "doc")
        done = self.mlss("verify", "--revoked", listed, *key_args, "--json", "doc", code=3)
        report = json.loads(done.out)
        self.assertEqual(report["verdict"], "unauthentic")
        self.assertIn(f"{cause} is revoked in {listed}", report["detail"])
        return report["detail"]

    def join(self, name, *parts):
        self.write(name, b"".join(self.read(part) for part in parts))

    def krl(self, spec, *args):
        self.write("spec", spec + "\n")
        self.tool("ssh-keygen", "-k", "-f", "list", *args, "spec")

    def blob(self, name):
        return base64.b64decode(self.read(name).split()[1])

    def as_openssh(self, public):
        """Writes a PEM public key as the OpenSSH line "line.pub"."""
        der = self.tool("openssl", "pkey", "-pubin", "-in", public, "-outform", "DER")
        if len(der) == 44:  # ssh-keygen converts no Ed25519 key
            blob = string(b"ssh-ed25519") + string(der[12:])
            self.write("line.pub", b"ssh-ed25519 " + base64.b64encode(blob) + b"\n")
        else:
            self.write("line.pub", self.tool("ssh-keygen", "-i", "-m", "PKCS8", "-f", public))


class Encodings(RevokedCase):
    def test_an_openssl_key_however_it_is_listed(self):
        for kind in ("ed25519", "rsa:2048", "ecdsa:P-521"):
            with self.subTest(kind):
                self.mlss("keygen", "-o", kind, "--type", kind)
                key, public = f"{kind}.key", f"{kind}.pub"
                self.mlss("sign", "-k", key, "doc")
                self.tool("openssl", "req", "-x509", "-key", key, "-subj", "/CN=a", "-out", "crt")
                self.tool("openssl", "pkey", "-in", key, "-pubout", "-outform", "DER",
                          "-out", "der")
                self.as_openssh(public)
                for name in (public, key, "crt", "der"):
                    self.assert_revoked("but it", "-p", public, listed=name)
                    self.assert_revoked("but it", "-p", name, listed="line.pub")
                for how in ("key", "sha1", "sha256"):
                    self.krl(f"{how}: " + self.read("line.pub").decode())
                    self.assert_revoked("but it", "-p", public)
                    self.mlss("sign", "-k", "k.key", "-o", "other.mlss", "doc")
                    self.mlss("verify", "-p", "k.pub", "--revoked", "list", "-s", "other.mlss",
                              "doc")

    def test_other_spellings_of_a_point(self):
        for curve in ("P-256", "brainpoolP256r1"):
            self.mlss("keygen", "-o", curve, "--type", f"ecdsa:{curve}")
            self.mlss("sign", "-k", f"{curve}.key", "doc")
            for spelling in (("-conv_form", "compressed"), ("-param_enc", "explicit")):
                self.tool("openssl", "ec", "-in", f"{curve}.key", "-pubout", *spelling,
                          "-out", "list")
                self.assert_revoked("but it", "-p", f"{curve}.pub")
                self.assert_revoked("but it", "-p", "list", listed=f"{curve}.pub")

    def test_an_openssh_key_however_it_is_listed(self):
        self.ssh_key("rsa", "-t", "rsa", "-b", "2048")
        self.mlss("sign", "-k", "rsa", "doc")
        self.allow("ann {rsa}")
        self.tool("ssh-keygen", "-s", "id", "-I", "ann", "rsa.pub")
        for form in ("PEM", "PKCS8"):
            self.write(form, self.tool("ssh-keygen", "-e", "-m", form, "-f", "rsa.pub"))
        kind, e, n = strings(self.blob("rsa.pub"))
        self.write("padded", b"ssh-rsa " + base64.b64encode(
            string(kind) + string(b"\0" + e) + string(b"\0\0" + n)))
        for name in ("rsa.pub", "rsa", "rsa-cert.pub", "PEM", "PKCS8", "padded", "signers"):
            with self.subTest(name):
                self.assert_revoked("but it", "-p", "rsa.pub", listed=name)
        self.assert_revoked("but it", "--allowed-signers", "signers", listed="PKCS8")

    def test_a_mixed_list_names_the_line_and_spares_the_rest(self):
        self.ssh_key("weak", "-t", "rsa", "-b", "1024")
        self.tool("openssl", "genpkey", "-algorithm", "X25519", "-out", "x")
        self.write("note", "# lost in May\n\n")
        self.join("list", "note", "weak.pub", "k.pub", "x", "id.pub")
        self.write("list", self.read("list").decode().replace("\n", "\r\n").encode("utf-16"))
        self.sign("doc")
        self.assertRegex(self.assert_revoked("but it", "-p", "k.pub"), "line 4$")
        self.mlss("sign", "-k", "id", "doc")
        self.assertRegex(self.assert_revoked("but it", "-p", "k.pub", "-p", "id.pub"), "line 10$")
        self.write("empty", "")
        lists = ("--revoked", "empty", "--revoked", "note", "--revoked", "k.pub")
        self.assert_locates("-p", "id.pub", *lists)
        self.mlss("verify", "-p", "id.pub", *lists, "--revoked", "list", "doc", code=3)
        self.assert_refused("the key given is SHA256", "verify", "-p", "k.pub", *lists, "doc",
                            code=3)
        self.assert_refused("needs the signer's public key", "verify", *lists, "doc")


class Authorities(RevokedCase):
    def issue(self, name, issuer):
        self.tool("openssl", "req", "-x509", "-key", f"{name}.key", "-subj", f"/CN={name}",
                  "-CA", f"{issuer}.crt", "-CAkey", f"{issuer}.key", "-out", f"{name}.crt")

    def test_x509(self):
        self.mlss("keygen", "-o", "root", "--type", "ecdsa")
        self.mlss("keygen", "-o", "middle", "--type", "rsa:2048")
        self.mlss("keygen", "-o", "aside")
        self.tool("openssl", "req", "-x509", "-key", "root.key", "-subj", "/CN=r",
                  "-out", "root.crt")
        for name, issuer in (("middle", "root"), ("aside", "root"), ("k", "middle")):
            self.issue(name, issuer)
        self.sign("doc")
        self.join("chain", "k.crt", "aside.crt", "middle.crt")
        self.tool("openssl", "x509", "-in", "k.crt", "-outform", "DER", "-out", "k.der")
        self.as_openssh("middle.pub")
        for listed in ("middle.crt", "middle.pub", "line.pub"):
            self.assert_revoked("certified it", "-p", "k.crt", listed=listed)
        self.assert_revoked("certified it", "-p", "k.pub", "-p", "k.der", listed="middle.pub")
        self.assert_revoked("certified it", "-p", "chain", listed="root.pub")
        self.krl("sha256: " + self.read("line.pub").decode())
        self.assert_revoked("certified it", "-p", "chain")
        self.assert_locates("-p", "chain", "--revoked", "aside.crt")

    def certify(self, serial):
        self.tool("ssh-keygen", "-s", "ca", "-I", "laptop", "-n", "ann", "-z", str(serial),
                  "id.pub")

    def test_a_krl_means_what_ssh_keygen_says(self):
        self.ssh_key("ca")
        self.ssh_key("other")
        self.mlss("sign", "-k", "id", "doc")
        bitmap = "\n".join(f"serial: {n}" for n in range(10, 60, 3))
        specs = [("serial: 13", "ca.pub"), ("serial: 13", "other.pub"), (bitmap, "ca.pub"),
                 ("serial: 14-9000", "ca.pub"), ("id: laptop", "ca.pub"), ("id: laptop", "none"),
                 ("id: lap", "ca.pub"), ("hash: " + self.fingerprint("ca"), "none")]
        for number, (spec, authority) in enumerate(specs):
            self.krl(spec, "-s", authority)
            (self.dir / "list").rename(self.dir / f"list{number}")
        verdicts = []
        for serial in (9, 13, 14, 58, 9000, 9001):
            self.certify(serial)
            for number in range(len(specs)) if serial == 13 else (2, 3):
                revoked = subprocess.run(["ssh-keygen", "-Q", "-f", f"list{number}", "id-cert.pub"],
                                         cwd=self.dir, capture_output=True).returncode
                verdicts.append(revoked)
                with self.subTest(serial=serial, spec=specs[number]):
                    self.mlss("verify", "-p", "id-cert.pub", "--revoked", f"list{number}", "doc",
                              code=3 * revoked)
        self.assertEqual(sum(verdicts), 9)


class CertifiedSignatures(RevokedCase):
    def setUp(self):
        super().setUp()
        self.start_agent()
        self.ssh_key("ca")
        self.tool("ssh-keygen", "-s", "ca", "-I", "laptop", "-n", "ann", "-z", "7", "id.pub")
        self.tool("ssh-add", "id")
        self.mlss("sign", "-k", "id-cert.pub", "doc")
        self.allow("ann cert-authority {ca}")

    def test_the_key_its_certificate_or_its_authority(self):
        self.krl("serial: 7", "-s", "ca.pub")
        for given in (("--allowed-signers", "signers"), ("-p", "id.pub")):
            self.assert_revoked("but it", *given, listed="id.pub")
            self.assert_revoked("its certificate", *given)
            self.assert_revoked("certified it", *given, listed="ca.pub")

    def test_a_marker_revokes_an_authority(self):
        self.allow("ann cert-authority {ca}", "@revoked {ca}")
        self.assert_not_allowed("certified it is revoked in signers, line 2")


class Lists(RevokedCase):
    def setUp(self):
        super().setUp()
        self.ssh_key("other", "-t", "ecdsa")
        self.mlss("sign", "-k", "id", "doc")

    def test_a_marker_never_admits(self):
        self.allow("@revoked {id}")
        self.assert_not_allowed("not among the allowed signers")
        for marker in ("@revoked", "@revoked\t*", '@revoked ann namespaces="git"'):
            self.allow("ann {id}", marker + " {id}")
            self.assert_not_allowed("revoked in signers, line 2")
        self.allow("@revoked {id}")
        self.assert_refused("revoked in signers", "verify", "-p", "id.pub", "--allowed-signers",
                            "signers", "doc", code=3)
        self.allow("@revoked {other}", "@ann {id}")
        self.assertEqual(self.signer(), "@ann")

    def test_a_report_never_replaces_a_list(self):
        self.write("list", "")
        self.assert_refused("list of revoked keys", "verify", "-p", "id.pub", "--revoked", "list",
                            "--report", "list", "doc")

    def test_typos_among_signers(self):
        kind, text = self.read("other.pub").decode().split()[:2]
        typos = {
            "bob valid-before=20300101 {other}": "double quotes",
            'bob valid-before="2030-01-01" {other}': "YYYYMMDD",
            'bob valid-after="20301301" {other}': "YYYYMMDD",
            'bob valid-after="20300102",valid-before="20300101" {other}': "later than",
            'bob namespaces="a",namespaces="b" {other}': "twice",
            'bob namespaces="a {other}': "double quotes",
            'bob namespaces="a"cert-authority {other}': "comma",
            'bob namespaces="a" cert-authority {other}': "expected an OpenSSH",
            'bob namespace="a" {other}': '"namespace"',
            "bob smith {other}": '"smith"', "bob @revoked {other}": '"@revoked"',
            '"bob {other}': "not closed", "{other}": "no name", "bob": "expected an OpenSSH",
            f"bob {kind} {text[:-9]}": "damaged", f"bob ssh-rsa {text}": "not ssh-rsa",
            f"bob ecdsa-sha2 {text}": '"ecdsa-sha2"', "@revoked": "expected an OpenSSH",
            "@cert-authority {other}": "NAMES cert-authority",
            **{name + " {id}": "exactly @revoked"
               for name in ("@revoke", "@REVOKED", "@rveoked", '"@revoked"', "ann,@revoked")},
        }
        for line, cause in typos.items():
            with self.subTest(line):
                self.allow("ann {id}", "", line)
                done = self.assert_refused(cause, "verify", "--allowed-signers", "signers", "doc")
                self.assertIn("signers, line 3: ", done.err)

    def test_what_ssh_keygen_takes_is_no_typo(self):
        self.ssh_key("weak", "-t", "rsa", "-b", "1024")
        for start, name in (('"Ann Lee"', "Ann Lee"), ("ssh-admin\t", "ssh-admin"),
                            ('ann  NAMESPACES="a b,\\",mlss"', "ann"),
                            ('ann valid-after="200102030405Z",valid-before="20370101235959"',
                             "ann")):
            with self.subTest(start):
                self.allow("bob {weak}", start + " {id}")
                self.assertEqual(self.signer(), name)

    def test_typos_among_revoked_keys(self):
        line, pem = self.read("other.pub").decode(), self.read("k.pub").decode()
        swapped = line[:90] + ("B" if line[90] == "A" else "A") + line[91:]
        typos = {
            line[:70] + "\n": "damaged", swapped: "damaged", line[1:]: "expected an OpenSSH",
            line.strip() + line: "two keys", self.fingerprint("id"): "expected an OpenSSH",
            pem[:50] + pem[54:]: "damaged", pem[:-10]: "no END", pem[1:]: "expected an OpenSSH",
            pem[:pem.index("-----END")] + pem: "no END", pem.strip() + line: "no END",
            pem.replace("PUBLIC", "PUBLIK"): "not a key",
            pem.replace("PUBLIC KEY", "X509 CRL"): "CRL",
        }
        for text, cause in typos.items():
            with self.subTest(text):
                self.write("list", pem + text)
                done = self.assert_refused(cause, "verify", "-p", "id.pub", "--revoked", "list",
                                           "doc")
                self.assertIn("list, line 4: ", done.err)
        self.write("list", 2 * base64.b64decode(pem.split("-----")[2]))
        self.assert_refused("more follows", "verify", "-p", "id.pub", "--revoked", "list", "doc")
        self.assert_refused("No such file", "verify", "-p", "id.pub", "--revoked", "none", "doc")

    def test_a_krl_is_understood_or_refused(self):
        self.krl("key: " + self.read("other.pub").decode())
        krl = self.read("list")
        self.assert_refused("--revoked", "verify", "-p", "list", "doc")
        optional, critical = (b"\xff" + string(string(b"x") + flag + string(b""))
                              for flag in (b"\0", b"\1"))
        self.write("list", krl + optional)
        self.mlss("verify", "-p", "id.pub", "--revoked", "list", "doc")
        for damaged in (krl[:-1], krl[:20], krl + critical, krl + b"\x09" + string(b""),
                        krl + b"\x05" + string(string(b"short")), krl.replace(b"\n", b"\r\n")):
            self.write("list", damaged)
            self.assert_refused("list: the KRL is damaged", "verify", "-p", "id.pub",
                                "--revoked", "list", "doc")
