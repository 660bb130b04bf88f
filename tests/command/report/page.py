"""Reads the page of verify --report, and checks what must hold of every one."""

import re
from html.parser import HTMLParser

from support import Case

VOID = {"meta", "br"}
TAGS = VOID | set("""html head title style body header main footer section article h1 h2 h3 p
    strong em i bdi span code dl dt dd ul li table tr th td figure figcaption svg defs g use rect
    path image a div line thead tbody caption mark details summary""".split())
HIDDEN = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")
REASSURING = re.compile(r"\b(verified|intact|valid|authentic|ok)\b", re.IGNORECASE)


class Element:
    def __init__(self, tag, attributes):
        self.tag, self.attributes, self.children = tag, dict(attributes), []

    def __getitem__(self, name):
        return self.attributes.get(name)

    @property
    def text(self):
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    def all(self, tag=None, **attributes):
        found = []
        for child in self.children:
            if isinstance(child, Element):
                if tag in (None, child.tag) and attributes.items() <= child.attributes.items():
                    found.append(child)
                found += child.all(tag, **attributes)
        return found

    def one(self, tag=None, **attributes):
        (found,) = self.all(tag, **attributes)
        return found


class Parser(HTMLParser):
    """Builds a tree, and insists that every element is closed in order."""

    def __init__(self):
        super().__init__()
        self.open = [Element(None, {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, attrs)
        self.open[-1].children.append(element)
        if tag not in VOID:
            self.open.append(element)

    def handle_endtag(self, tag):
        if self.open.pop().tag != tag:
            raise AssertionError(f"stray </{tag}> at {self.getpos()}")

    def handle_data(self, data):
        self.open[-1].children.append(data)


def lines(count):
    return [f"entry {number}\n" for number in range(1, count + 1)]


def headings(page):
    return [heading.text.strip() for heading in page.all("h3")]


def cells(row):
    return [child for child in row.children if isinstance(child, Element)]


def rows(part):
    """An excerpt as (kind, place, text, ...). A marked cell is in brackets."""
    found = []
    for row in part.all("tr"):
        sign, *rest = cells(row)
        if sign.tag == "td" and rest:
            texts = [f"[{cell.text}]" if cell.all("mark") else cell.text for cell in rest]
            found.append((sign.text or None, *texts))
    return found


def marks(page):
    """The tooltips of the map's pins, from left to right."""
    pins = page.one("svg", **{"class": "pins"}).all("a")
    return [pin.text for pin in sorted(pins, key=lambda pin: float(pin.one("line")["x1"][:-1]))]


def areas(page):
    """The share of the map's bar that each kind covers."""
    bar = page.one("svg", **{"class": "bar"})
    _, _, width, height = map(int, bar["viewbox"].split())
    return {path["class"]: sum((int(right) - int(left)) * (int(bottom) - int(top))
                               for left, bottom, right, top
                               in re.findall(r"M(\d+) (\d+)H(\d+)V(\d+)", path["d"]))
            / (width * height) for path in bar.all("path")}


def legend(page):
    return [item.text.strip() for item in page.one(id="map").all("li")]


def amounts(page):
    return page.one(id="amounts").text


def facts(page):
    return {term.text: value.text for term, value in zip(page.all("dt"), page.all("dd"))}


class PageCase(Case):
    def page(self, name, *args, code=1, **options):
        """Returns the parsed page, having checked what must hold of every page."""
        self.mlss("verify", "--report", "out.html", "-p", "k.pub", *args, name, code=code,
                  **options)
        source = self.read("out.html").decode()
        self.assertIsNone(HIDDEN.search(source))
        if code == 1:
            self.assertIsNone(REASSURING.search(source))
        parser = Parser()
        parser.feed(source)
        parser.close()
        (page,) = parser.open
        self.check_self_contained(page)
        self.assertEqual(page.one("body").all()[0].tag, "header")
        return page

    def check_self_contained(self, page):
        policy = page.one("meta", **{"http-equiv": "Content-Security-Policy"})["content"]
        self.assertIn("default-src 'none'", policy)
        self.assertNotRegex(page.one("style").text, r"url\(|@import")
        targets = {f"#{element['id']}" for element in page.all() if element["id"]}
        for element in page.all():
            self.assertIn(element.tag, TAGS)
            for name, value in element.attributes.items():
                self.assertNotRegex(name, "^(on|src|style)")
                if name == "href" and not value.startswith("data:image/png;base64,"):
                    self.assertIn(value, targets)

    def changed(self, name, before, after, *args):
        self.write(name, before)
        self.sign(name, *args)
        self.write(name, after)
        return self.page(name)
