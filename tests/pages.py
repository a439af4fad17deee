"""Reading a rendered page, so that a test can hold its figures and leave its sentences free."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser

MONTH = r"\b(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
DATE = rf"{MONTH} (?:\d{{4}}|\d\d?(?: – \d\d?)?(?:, \d{{4}})?)\b"
NUMBER = r"(?<![\w.-])[+−-]?\d+(?:[,.:-]\d+)*(?:%| [A-Z]{3}\b(?<!MAU))?"
VOID_TAGS = {"br", "col", "hr", "img", "input", "link", "meta"}
INLINE_TAGS = {"a", "b", "code", "del", "em", "ins", "span", "strong"}


def figures(text):
    """The dates and numbers in a text, as written: "Was 1,200 on Apr 9" has 1,200 and Apr 9."""
    return re.findall(f"{DATE}|{NUMBER}", text)


def read(page):
    """The root element of a response, or of its text."""
    parser = _Parser()
    parser.feed(getattr(page, "text", page))
    return parser.open[0]


@dataclass
class Element:
    """Elements that are marked `hidden` are left out, since nobody sees them."""

    tag: str
    attrs: dict
    children: list = field(default_factory=list)

    @property
    def text(self):
        """What it shows, with a line for each paragraph, cell or other block."""
        lines = (" ".join(line.split()) for line in self._raw_text().split("\n"))
        return "\n".join(filter(None, lines))

    @property
    def links(self):
        return [link.attrs.get("href") for link in self.all("a")]

    def all(self, selector):
        """The elements inside that match a simple CSS selector, like `#coming p.notice`."""
        first, _, rest = selector.partition(" ")
        found = [each for each in self._descendants() if each._matches(first)]
        if rest:
            return list({id(each): each for outer in found for each in outer.all(rest)}.values())
        return found

    def texts(self, selector):
        return [each.text for each in self.all(selector)]

    def figures(self, selector):
        """A list of figures for each element that matches."""
        return [figures(text) for text in self.texts(selector)]

    def tile(self, label):
        """The figures of the one tile whose label starts so."""
        [tile] = [each for each in self.all(".tiles div") if each.text.startswith(label)]
        return figures("\n".join(tile.texts("dd")))

    def row(self, label):
        """The figures in the other cells of the one table row whose heading starts so."""
        [row] = [each for each in self.all("tbody tr") if each.text.startswith(label)]
        return figures("\n".join(row.texts("td")))

    def _matches(self, selector):
        own = {self.tag, f"#{self.attrs.get('id')}"}
        own |= {f".{name}" for name in (self.attrs.get("class") or "").split()}
        own |= {f"[{name}]" for name in self.attrs}
        own |= {f"[{name}={value}]" for name, value in self.attrs.items()}
        return own.issuperset(re.findall(r"\[.*?\]|[.#]?[\w-]+", selector))

    def _descendants(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child._descendants()

    def _raw_text(self):
        text = "".join(
            child._raw_text() if isinstance(child, Element) else child.replace("\n", " ")
            for child in self.children
        )
        return text if self.tag in INLINE_TAGS else f"\n{text}\n"


class _Parser(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("", {})]

    def handle_starttag(self, tag, attrs):
        element = Element(tag, dict(attrs))
        if "hidden" not in element.attrs and tag != "script":
            self.open[-1].children.append(element)
        if tag not in VOID_TAGS:
            self.open.append(element)

    def handle_endtag(self, tag):
        if self.open[-1].tag == tag:
            self.open.pop()

    def handle_data(self, data):
        self.open[-1].children.append(data)
