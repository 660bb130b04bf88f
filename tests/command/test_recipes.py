"""Each test makes the files that one section of docs/recipes.md starts from, and runs it."""

import random
import re
import unittest

from console import PageCase
from split.pdf.test_filling import ada, form
from support import MINIMAL, ROOT

PAGE = "docs/recipes.md"
BANNERS = (r"(?m)^(debugfs \d|Using configuration from ).*\n", "")
AUTHORITY = """[tsa]
default_tsa = authority
[authority]
serial = serial
signer_cert = authority.pem
signer_key = authority.key
signer_digest = sha256
digests = sha256
default_policy = 2.999.1
"""

full_build = unittest.skipIf(MINIMAL, "needs the full build")


def noise(size, seed):
    return random.Random(seed).randbytes(size)


class Recipes(PageCase):
    def follow(self, section, *varying):
        self.mlss("keygen", "-o", "me")
        self.run_page(PAGE, section, [BANNERS, *varying])

    def prepare(self, command):
        done = self.shell(command)
        self.assertEqual(done.returncode, 0, done.stdout)

    def test_every_recipe_has_a_test(self):
        for section in re.findall(r"^## (.*)", (ROOT / PAGE).read_text(), re.M):
            self.assertIn("test_" + section.lower().replace(" ", "_"), dir(self))

    @full_build
    def test_a_release_folder(self):
        for name, content in {"app.conf": "port = 80\n", "bin/app": noise(5000, 1), "run.log": "",
                              "doc/README": "Read me.\n", "doc/NEWS": "1.0\n"}.items():
            self.write(f"app/{name}", content)
        self.follow("A release folder")

    @full_build
    def test_a_growing_log(self):
        self.write("app.log", "10:01 start\n10:02 login root\n10:03 backup\n")
        self.follow("A growing log")

    def test_a_data_set(self):
        rows = [f"{i},site{i % 7},{i * 37 % 1000}\n" for i in range(1, 5001)]
        self.write("readings.csv", "id,site,value\n" + "".join(rows))
        self.follow("A data set")
        self.assertIn(b"checked", self.read("changes.html"))
        del rows[1203], rows[76]
        self.assertEqual(self.read("proven.csv").decode(), "id,site,value\n" + "".join(rows))

    @full_build
    def test_a_pdf_form(self):
        self.write("lease.pdf", bytes(form()))
        self.write("returned.pdf", bytes(ada()))
        self.follow("A PDF form")

    @full_build
    def test_an_archive_kept_for_years(self):
        for number in (1, 2, 3):
            self.write(f"photos/{number}.jpg", noise(100000, number))
        self.prepare("tar --sort=name -cf photos.tar photos")
        signed = self.read("photos.tar")
        self.follow("An archive kept for years")
        self.assertEqual(self.read("restored.tar"), signed)

    def test_a_disk_image(self):
        for name in ("group", "hosts", "passwd"):  # a block each, so the next block is another's
            self.write(f"root/etc/{name}", f"the content of {name}\n")
        self.prepare("mke2fs -q -t ext4 -b 4096 -d root disk.img 8M")
        self.follow("A disk image", (r"bytes \d+-\d+", "bytes RANGE"))

    def test_evidence(self):
        new = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc"
        leaf = f"{new} -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
        self.prepare(f"{new} -subj /CN=Root -keyout ca.key -out ca.pem")
        self.prepare(f"{leaf} -subj /CN=Examiner -keyout examiner.key -out examiner.pem")
        self.prepare(f"{leaf} -subj /CN=Authority -keyout authority.key -out authority.pem "
                     "-addext extendedKeyUsage=critical,timeStamping")
        self.write("authority.cnf", AUTHORITY)
        self.write("serial", "01\n")
        self.write("laptop.img", noise(50000, 1))
        self.follow("Evidence", (r"\w{3} [ \d]\d [\d:]{8} \d{4} GMT", "TIME"))
