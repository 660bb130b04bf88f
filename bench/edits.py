"""Where the inputs are edited, and whether a report names those edits."""

import json
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from measuring import Failure

EDITS = 8
Change = dict[str, Any]


@dataclass(frozen=True)
class Edit:
    place: str
    is_named_by: Callable[[Change], object]


def places(count: int) -> list[int]:
    """One seeded index below `count` for each edit, in order and far apart."""
    rng = random.Random(count)
    stretch = count // EDITS
    return [i * stretch + rng.randrange(stretch // 4, stretch * 3 // 4) for i in range(EDITS)]


def at_byte(offset: int) -> Edit:
    return Edit(f"byte {offset}", lambda c: c["offset"] is not None
                and 0 <= offset - c["offset"] < c["length"])


def at_label(label: str) -> Edit:
    return Edit(label, lambda c: c["kind"] == "modified" and c["label"] == label)


def new_line(number: int) -> Edit:
    return Edit(f"line {number}", lambda c: c["current"] == [number, number])


def deleted_line(number: int) -> Edit:
    """A neighbour may be equal, and is then as right an answer."""
    return Edit(f"signed line {number}",
                lambda c: c["kind"] == "deleted" and abs(c["signed"][0] - number) <= 2)


def blocks_in(change: Change) -> int:
    return max(int(side[1] - side[0]) + 1 for side in (change["signed"], change["current"]) if side)


def check_report(path: Path, edits: list[Edit]) -> None:
    """The output of `verify --json` must name every edit, and no more blocks than were edited."""
    report = json.loads(path.read_bytes())
    changes = report["changes"]
    blocks = sum(map(blocks_in, changes))
    if report["located"] != "exact" or blocks > EDITS:
        raise Failure(f"the report is {report['located']}, with {blocks} blocks for {EDITS} edits")
    for edit in edits:
        if not any(map(edit.is_named_by, changes)):
            labels = "; ".join(change["label"] for change in changes)
            raise Failure(f"the report does not name {edit.place}, but: {labels}")
