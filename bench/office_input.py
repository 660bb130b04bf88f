"""A seeded workbook, saved as Excel saves one: with shared strings, and a formula in each row."""

import random
import zipfile
from collections.abc import Collection, Iterator
from pathlib import Path

COLUMNS = "ABCDEFGHIJ"
STRINGS = 50_000
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
MEDIA = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def relationships(*targets: tuple[str, str]) -> str:
    items = "".join(f'<Relationship Id="{kind}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
                    for kind, target in targets)
    return f'<Relationships xmlns="{PACKAGE}/relationships">{items}</Relationships>'


def small_parts() -> dict[str, str]:
    types = {"workbook": "sheet.main", "worksheets/sheet1": "worksheet",
             "sharedStrings": "sharedStrings"}
    overrides = "".join(f'<Override PartName="/xl/{name}.xml" ContentType="{MEDIA}.{kind}+xml"/>'
                        for name, kind in types.items())
    strings = "".join(f"<si><t>customer {number}</t></si>" for number in range(STRINGS))
    return {
        "[Content_Types].xml":
            f'<Types xmlns="{PACKAGE}/content-types"><Default Extension="rels" ContentType='
            f'"application/vnd.openxmlformats-package.relationships+xml"/>{overrides}</Types>',
        "_rels/.rels": relationships(("officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml":
            f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>'
            '<sheet name="Sheet1" sheetId="1" r:id="worksheet"/></sheets></workbook>',
        "xl/_rels/workbook.xml.rels": relationships(("worksheet", "worksheets/sheet1.xml"),
                                                    ("sharedStrings", "sharedStrings.xml")),
        "xl/sharedStrings.xml": f'<sst xmlns="{MAIN}">{strings}</sst>'}


def rows(count: int, edited: Collection[int]) -> Iterator[str]:
    chance = random.Random(1)
    for row in range(1, count + 1):
        texts = [row % STRINGS, chance.randrange(STRINGS)]
        numbers = [chance.randrange(10**6) / 100 for _ in COLUMNS[2:-1]]
        numbers[-1] += row in edited
        cells = [f' t="s"><v>{text}</v>' for text in texts]
        cells += [f"><v>{number:.10g}</v>" for number in numbers]
        cells.append(f"><f>C{row}+D{row}</f><v>{numbers[0] + numbers[1]:.10g}</v>")
        yield (f'<row r="{row}">'
               + "".join(f'<c r="{column}{row}"{cell}</c>' for column, cell in zip(COLUMNS, cells))
               + "</row>")


def write_workbook(path: Path, cells: int = 10**6, edited: Collection[int] = ()) -> None:
    """For each row number in `edited`, such as 7, the cell Sheet1!I7 gets another value."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in small_parts().items():
            book.writestr(name, text)
        with book.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f'<worksheet xmlns="{MAIN}"><sheetData>'.encode())
            for row in rows(cells // len(COLUMNS), edited):
                sheet.write(row.encode())
            sheet.write(b"</sheetData></worksheet>")
