"""Archives made from lists of members, and what Python's own readers find in them."""

import io
import posixpath
import random
import tarfile
import unittest
import warnings
import zipfile

from support import MINIMAL, Case

BIG = random.Random(1).randbytes(200_000)


def member(name, data=b"", **fields):
    return {"name": name, "data": data, "mode": 0o644, "uname": "user", "uid": 1000, **fields}


def folder(name, **fields):
    return member(name, **{"type": tarfile.DIRTYPE, "mode": 0o755, **fields})


def link(name, target, type=tarfile.SYMTYPE, **fields):
    return member(name, type=type, linkname=target, **fields)


MEMBERS = [folder("d"), member("d/a.txt", b"alpha\n"), member("d/big", BIG), member("d/empty"),
           link("d/link", "a.txt"), member("top.txt", b"top\n")]


def altered(name, members=MEMBERS, /, **fields):
    return [{**one, **fields} if one["name"] == name else one for one in members]


def tar(members=MEMBERS, format=tarfile.PAX_FORMAT, time=0, **options):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=format, **options) as archive:
        for one in members:
            info = tarfile.TarInfo()
            info.size, info.mtime = len(one["data"]), time
            for field in one.keys() - {"data"}:
                setattr(info, field, one[field])
            archive.addfile(info, io.BytesIO(one["data"]))
    return out.getvalue()


def patched(data, header, at, value):
    """The tar with other bytes in the header at an offset, and the checksum to match."""
    block = bytearray(data[header:header + 512])
    block[148:156] = b" " * 8
    block[at:at + len(value)] = value
    block[148:156] = b"%06o\0 " % sum(block)
    return data[:header] + block + data[header + 512:]


def zipped(members=MEMBERS, method=zipfile.ZIP_DEFLATED, year=1980, comment=b""):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        archive.comment = comment
        for one in members:
            kind = {tarfile.DIRTYPE: 0o40000, tarfile.SYMTYPE: 0o120000}.get(one.get("type"))
            info = zipfile.ZipInfo(one["name"] + "/" * (kind == 0o40000), (year, 1, 1, 0, 0, 0))
            info.external_attr = ((kind or 0o100000) | one["mode"]) << 16
            archive.writestr(info, one.get("linkname", "").encode() or one["data"], method)
    return out.getvalue()


def read_tar(data):
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        return sorted((posixpath.normpath(one.name), one.isfile(), one.isdir(), one.mode & 0o7777,
                       one.uid, one.gid, one.uname, one.gname, one.issym() and one.linkname,
                       one.isfile() and archive.extractfile(one).read()) for one in archive)


def read_zip(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sorted((one.filename, one.external_attr >> 16 & 0o7777, archive.read(one))
                      for one in archive.infolist())


def told(report):
    return [(change["kind"], change["label"], change.get("text") or change.get("note"))
            for change in report["changes"]]


@unittest.skipIf(MINIMAL, "the minimal build has no archives")
class ArchiveCase(Case):
    def signed(self, data, *args, name="a"):
        """Returns what `sign` printed."""
        self.write(name, data)
        return self.sign(name, "-o", "sig", *args).out

    def against(self, data, *args):
        self.write("b", data)
        return self.verify("b", "-s", "sig", *args)

    def accepts(self, data, verdicts):
        self.write("b", data)
        done = self.mlss("verify", "-p", "k.pub", "-s", "sig", "--accept", verdicts, "b", code=None)
        self.assertIn(done.returncode, (0, 1), done.err)
        return done.returncode == 0

    def split(self):
        return self.inspect("sig")["split"]
