"""OpenSSH keys, a real ssh-agent, and allowed-signers files."""

import os
import subprocess
from unittest import mock

from key import test_keys


class SshCase(test_keys.KeyCase):
    def setUp(self):
        super().setUp()
        # Nothing here may reach the agent or the desktop of whoever runs the tests.
        environment = mock.patch.dict(os.environ)
        environment.start()
        self.addCleanup(environment.stop)
        for name in ("SSH_AUTH_SOCK", "SSH_ASKPASS", "SSH_ASKPASS_REQUIRE", "DISPLAY",
                     "WAYLAND_DISPLAY"):
            os.environ.pop(name, None)
        self.ssh_key("id")

    def start_agent(self):
        socket = str(self.dir / "agent")
        self.agent = subprocess.Popen(["ssh-agent", "-D", "-a", socket], stdout=subprocess.PIPE,
                                      stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.addCleanup(self.stop_agent)
        self.assertIn(b"SSH_AUTH_SOCK", self.agent.stdout.readline())  # printed once it listens
        os.environ["SSH_AUTH_SOCK"] = socket

    def stop_agent(self):
        self.agent.terminate()
        self.agent.wait()
        self.agent.stdout.close()

    def ssh_key(self, name, *args):
        self.tool("ssh-keygen", "-t", "ed25519", "-N", "", "-f", name, *args)

    def lock(self, name):
        self.tool("ssh-keygen", "-p", "-N", "open sesame", "-a", "1", "-f", name)

    def fingerprint(self, name):
        return self.tool("ssh-keygen", "-l", "-f", name).decode().split()[1]

    def allow(self, *lines):
        """Writes the file "signers". {id} stands for the content of id.pub, and so on."""
        keys = {path.stem: path.read_text().strip() for path in self.dir.glob("*.pub")}
        self.write("signers", "".join(line.format(**keys) + "\n" for line in lines))

    def signer(self):
        return self.assert_locates("--allowed-signers", "signers")["signer"]

    def assert_not_allowed(self, cause):
        self.assert_refused(cause, "verify", "--allowed-signers", "signers", "doc", code=3)


class Files(SshCase):
    def test_each_type(self):
        self.ssh_key("ecdsa", "-t", "ecdsa", "-b", "521")
        self.ssh_key("rsa", "-t", "rsa", "-b", "2048")
        for name in ("id", "ecdsa", "rsa"):
            with self.subTest(name):
                self.mlss("sign", "-k", name, "doc")
                self.assert_locates("-p", f"{name}.pub")
                self.assertIn(self.fingerprint(name), self.mlss("inspect", "doc.mlss").out)

    def test_weak_keys(self):
        self.ssh_key("weak", "-t", "rsa", "-b", "1024")
        self.sign("doc")
        self.assert_refused("not 1024", "sign", "-k", "weak", "doc")
        self.assert_refused("not 1024", "verify", "-p", "weak.pub", "doc")

    def test_the_wrong_key_and_rotation(self):
        self.ssh_key("other")
        self.mlss("sign", "-k", "id", "doc")
        done = self.assert_refused(self.fingerprint("id"), "verify", "-p", "other.pub", "doc",
                                   code=3)
        self.assertIn(self.fingerprint("other"), done.out + done.err)
        self.mlss("verify", "-p", "k.pub", "doc", code=3)
        self.assert_locates("-p", "k.pub", "-p", "other.pub", "-p", "id.pub")
        self.sign("doc")
        self.assert_locates("-p", "id.pub", "-p", "k.pub")

    def test_passphrase(self):
        self.lock("id")
        self.assert_refused("--passphrase-file", "sign", "-k", "id", "doc")
        self.write("pass", "guess\n")
        self.assert_refused("wrong passphrase", "sign", "-k", "id", "--passphrase-file", "pass",
                            "doc")
        self.write("pass", "open sesame\n")
        self.mlss("sign", "-k", "id", "--passphrase-file", "pass", "doc")
        self.assert_locates("-p", "id.pub")

    def test_a_terminal_is_asked_once(self):
        self.lock("id")
        code, screen = self.at_terminal(["sign", "-k", "id", "doc"], b"open sesame")
        self.assertEqual((code, screen.count("assphrase")), (0, 1), screen)
        self.assertNotIn("sesame", screen)
        self.assert_locates("-p", "id.pub")

    def test_the_document_on_standard_input(self):
        self.mlss("sign", "-k", "id", "--split", "lines", "-o", "doc.mlss", "-",
                  input=self.read("doc"))
        self.assert_locates("-p", "id.pub")

    def test_a_missing_or_broken_ssh_keygen_is_no_verdict(self):
        self.mlss("sign", "-k", "id", "doc")
        self.allow("ann {id}")
        env = {**os.environ, "PATH": str(self.dir / "bin")}
        self.assert_refused("openssh-client", "sign", "-k", "id", "doc", env=env)
        self.assert_refused("openssh-client", "verify", "-p", "id.pub", "doc", env=env)
        scripts = {"echo unknown option -- Y >&2; exit 1": "unknown option",
                   "exit 0": "could not check", "kill -9 $$": "signal 9"}
        for script, cause in scripts.items():
            self.write("bin/ssh-keygen", f"#!/bin/sh\n{script}\n").chmod(0o755)
            self.assert_refused(cause, "verify", "-p", "id.pub", "doc", env=env)
            self.assert_refused(cause, "verify", "--allowed-signers", "signers", "doc", env=env)


class Signers(SshCase):
    def setUp(self):
        super().setUp()
        self.ssh_key("other")
        self.mlss("sign", "-k", "id", "doc")

    def test_the_signer_is_named(self):
        self.allow("# staff", "", "bob@example.org {other}", "ann@example.org,ann {id}")
        self.assertEqual(self.signer(), "ann@example.org")
        shown = self.mlss("verify", "--allowed-signers", "signers", "doc").out
        self.assertIn("ann@example.org", shown)
        self.write("signers", self.read("signers").decode().replace("\n", "\r\n").encode("utf-16"))
        self.assertEqual(self.signer(), "ann@example.org")

    def test_a_key_that_is_not_listed(self):
        self.allow("bob {other}", "# ann {id}")
        self.assert_not_allowed("not among the allowed signers")
        self.allow("bob {other} {id}")  # what follows a key is a comment
        self.assert_not_allowed("No principal matched")
        self.sign("doc")
        self.assert_not_allowed("not made with an OpenSSH key")

    def test_namespaces(self):
        self.allow('ann namespaces="git" {id}')
        self.assert_not_allowed("namespace")
        self.allow('coder namespaces="git" {id}', 'ann namespaces="file,mlss" {id}')
        self.assertEqual(self.signer(), "ann")

    def test_validity_is_judged_now_and_not_when_the_signature_says(self):
        self.mlss("sign", "-k", "id", "doc", env={**os.environ, "SOURCE_DATE_EPOCH": "1000000000"})
        self.allow('ann valid-before="20020101" {id}')
        self.assert_not_allowed("expired")
        self.allow('ann valid-after="20020101" {id}')
        self.assertEqual(self.signer(), "ann")

    def test_files_of_the_other_kind(self):
        self.allow("ann {id}")
        self.assert_refused("--allowed-signers", "verify", "-p", "signers", "doc")
        self.assert_refused("no name", "verify", "--allowed-signers", "id.pub", "doc")
        self.assert_refused("lists no signer", "verify", "--allowed-signers", "k.pub", "doc")


class Agent(SshCase):
    def setUp(self):
        super().setUp()
        self.start_agent()

    def test_an_encrypted_key_needs_no_passphrase(self):
        self.tool("ssh-add", "id")
        self.lock("id")
        self.mlss("sign", "-k", "id", "doc", start_new_session=True)
        self.assert_locates("-p", "id.pub")

    def test_the_public_key_is_enough(self):
        self.assert_refused("ssh-add", "sign", "-k", "id.pub", "doc")
        self.tool("ssh-add", "id")
        (self.dir / "id").unlink()
        self.mlss("sign", "-k", "id.pub", "doc")
        self.assert_locates("-p", "id.pub")

    def test_an_agent_without_the_key_or_gone(self):
        self.lock("id")
        self.write("pass", "open sesame\n")
        self.mlss("sign", "-k", "id", "--passphrase-file", "pass", "doc")
        self.stop_agent()
        self.mlss("sign", "-k", "id", "--passphrase-file", "pass", "doc")
        self.assert_locates("-p", "id.pub")

    def test_certificate_authority(self):
        self.ssh_key("ca")
        self.tool("ssh-keygen", "-s", "ca", "-I", "staff", "-n", "ann@example.org", "id.pub")
        self.tool("ssh-add", "id")
        self.mlss("sign", "-k", "id-cert.pub", "doc")
        self.assertIn(self.fingerprint("id-cert.pub"), self.mlss("inspect", "doc.mlss").out)
        self.assert_locates("-p", "id.pub")
        self.allow("*@example.org Cert-Authority {ca}")
        self.assertEqual(self.signer(), "ann@example.org")
        self.allow("*@example.com cert-authority {ca}", "ann@example.org {ca}")
        self.assert_not_allowed("No principal matched")
