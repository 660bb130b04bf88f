"""What the figures were measured on. Nothing here names the host or a path."""

import os
import platform
import re
from pathlib import Path

from measuring import find_tool, output_of

# ssh-keygen has no such flag, and comes in one package with ssh.
VERSION_FLAGS = {"openssl": "version", "minisign": "-v", "ssh": "-V", "veritysetup": "--version",
                 "hashdeep": "-V", "b3sum": "--version"}
EXTENSIONS = {"avx512f": "AVX-512", "sha_ni": "SHA-NI", "avx2": "AVX2", "sha2": "SHA2"}


def version(tool: str | Path | None, flag: str) -> str:
    if tool is None:
        return "missing"
    found = re.search(r"\d+\.\d[\w.]*", output_of(tool, flag))
    return found[0] if found else "unknown"


def cpu() -> str:
    info = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", info, re.MULTILINE)
    extensions = [name for flag, name in EXTENSIONS.items() if flag in info.split()]
    return ", ".join([model[1] if model else platform.machine(), *extensions])


def describe(mlss: Path) -> dict[str, str]:
    tools = [f"{name} {version(find_tool(name), flag)}" for name, flag in VERSION_FLAGS.items()]
    facts = {"CPU": cpu(),
             "Cores": str(len(os.sched_getaffinity(0))),
             "Kernel": f"{platform.system()} {platform.release().split('-')[0]}",
             "Tools": ", ".join([f"mlss {version(mlss, '--version')}", *tools])}
    if "MLSS_KERNEL" in os.environ:
        facts["MLSS_KERNEL"] = os.environ["MLSS_KERNEL"]
    return facts
