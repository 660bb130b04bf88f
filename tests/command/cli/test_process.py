"""The command as a process: outputs that fail, closed descriptors, and signals."""

import os
import resource
import signal
import subprocess
import threading

from support import MLSS, Case


class Outputs(Case):
    LINES = [("verify", "-p", "k.pub", "f"), ("verify", "-p", "k.pub", "--json", "f"),
             ("inspect", "f.mlss"), ("sign", "-k", "k.key", "-o", "-", "f"), ("--help",),
             ("plan", "-n", 2**32, "-d", 2, "--matrix")]

    def setUp(self):
        super().setUp()
        self.write("f", "one\ntwo\n")
        self.sign("f")

    def each_fails(self, cause, **options):
        for words in self.LINES:
            self.assertEqual(self.mlss(*words, code=2, **options).err,
                             f"mlss: cannot write to standard output: {cause}\n")

    def test_full(self):
        with open("/dev/full", "wb") as full:
            self.each_fails("No space left on device", stdout=full)

    def test_closed(self):
        self.each_fails("Bad file descriptor", preexec_fn=lambda: os.close(1))

    def test_reader_gone(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        self.each_fails("Broken pipe", stdout=writer)

    def test_file_size_limit(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8))

        with open(self.dir / "out", "wb") as out:
            self.each_fails("File too large", stdout=out, preexec_fn=limit)
        older = self.read("f.mlss")
        self.assertIn("File too large", self.sign("f", code=2, preexec_fn=limit).err)
        self.assertEqual(self.read("f.mlss"), older)

    def test_closed_descriptors_are_not_reused(self):
        (self.dir / "f.mlss").unlink()
        self.sign("f", "-q", preexec_fn=lambda: os.closerange(0, 3))
        self.assertEqual(self.verify("f")["verdict"], "intact")
        done = self.sign("-", "-o", "sig", code=2, preexec_fn=lambda: os.close(0))
        self.assertIn("Bad file descriptor", done.err)


class Signals(Case):
    def start(self, **options):
        """Returns a signer that has read more than a pipe holds, and so is at work."""
        words = [MLSS, "sign", "-k", "k.key", "--split", "bytes", "-o", "sig", "-"]
        process = subprocess.Popen(words, cwd=self.dir, stdin=subprocess.PIPE, bufsize=0,
                                   stdout=subprocess.DEVNULL, **options)
        self.addCleanup(process.wait)
        self.addCleanup(process.stdin.close)
        self.addCleanup(process.kill)
        process.stdin.write(bytes(4 << 20))
        return process

    def ends_by(self, process, number):
        process.send_signal(number)
        self.assertEqual(process.wait(60), -number)
        self.assertEqual(sorted(os.listdir(self.dir)), ["k.key", "k.pub"])

    def test_while_data_flows(self):
        def feed(pipe):
            try:
                for _ in range(1 << 14):
                    pipe.write(bytes(1 << 20))
            except BrokenPipeError:
                pass

        for number in (signal.SIGINT, signal.SIGTERM):
            process = self.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
            feeder = threading.Thread(target=feed, args=[process.stdin])
            feeder.start()
            self.ends_by(process, number)
            feeder.join()

    def test_while_a_read_is_blocked(self):
        self.ends_by(self.start(), signal.SIGTERM)

    def test_an_ignored_signal_stays_ignored(self):
        process = self.start(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
        process.send_signal(signal.SIGHUP)
        process.stdin.close()
        self.assertEqual(process.wait(60), 0)
        self.assertEqual(self.inspect("sig")["length"], 4 << 20)
