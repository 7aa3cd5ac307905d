"""XML as tables: one row for each element of a given name."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from gadgetboot.core.errors import InputError
from gadgetboot.core.text import marked_encoding
from gadgetboot.formats import limits
from gadgetboot.formats.batch import Batch, from_rows, plain
from gadgetboot.formats.members import Member

ELEMENT_ID, PARENT_ID = "element_id", "parent_id"


@dataclass
class _Element:
    number: int
    line: int
    fields: dict[str, str]
    text: list[str] = field(default_factory=list)
    size: int = 0


class _Records:
    """Expat's handlers. Namespaces are dropped, since formats change them with each version."""

    def __init__(self, label: str, record: str, encoding: str | None) -> None:
        self.label, self.record = label, record.lower()
        self.open: list[_Element] = []
        self.found: list[_Element] = []
        self.count = 0
        self.parser = expat.ParserCreate(encoding)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.parser.CharacterDataHandler = self.characters
        self.parser.EntityDeclHandler = lambda *_: self.refuse("entities are not supported")

    def start(self, _: str, attributes: dict[str, str]) -> None:
        if len(self.open) >= limits.XML_DEPTH:
            self.refuse(f"elements nest deeper than the limit of {limits.XML_DEPTH}")
        self.check_size(max(map(len, attributes.values()), default=0))
        self.count += 1
        fields = {_local(name): value for name, value in attributes.items()}
        self.open.append(_Element(self.count, self.parser.CurrentLineNumber, fields))

    def characters(self, text: str) -> None:
        if not text.isspace():
            self.open[-1].text.append(text)
            self.open[-1].size += len(text)
            self.check_size(self.open[-1].size)

    def end(self, name: str) -> None:
        element = self.open.pop()
        if _local(name) == self.record:
            element.fields[ELEMENT_ID] = str(element.number)
            element.fields[PARENT_ID] = str(self.open[-1].number if self.open else 0)
            self.found.append(element)
        elif self.open and element.text:
            self.open[-1].fields.setdefault(_local(name), "".join(element.text))

    def check_size(self, size: int) -> None:
        if size > limits.FIELD_CHARACTERS:
            self.refuse(
                f"a field is longer than the limit of {limits.FIELD_CHARACTERS:,} characters"
            )

    def refuse(self, problem: str) -> None:
        place = f"{self.label}, line {self.parser.CurrentLineNumber}"
        raise InputError(place, problem, "Export the file again from the program that made it.")

    def take(self) -> Batch:
        found, self.found = self.found, []
        header = list(dict.fromkeys(name for element in found for name in element.fields))
        rows = [[plain(e.fields.get(name, "")).strip() for name in header] for e in found]
        return from_rows(self.label, header, rows, [element.line for element in found])


def read_xml(member: Member, record: str, encoding: str | None) -> Iterator[Batch]:
    """Columns are the element's attributes and simple children, its number and its parent's."""
    marked = marked_encoding(member.start())
    # A byte-order mark outranks the declaration, which editors leave as it was.
    encoding = {"utf-8-sig": "utf-8", "utf-16-le": "utf-16le", "utf-16-be": "utf-16be"}.get(
        marked or "", marked or encoding
    )
    records = _Records(member.label, record, encoding)
    try:
        for index, block in enumerate(member.blocks()):
            records.parser.Parse(block if index or marked else block.lstrip(), False)
            if records.found:
                yield records.take()
        records.parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        remedy = "Check that the file is whole. If it is not in the encoding it declares, set"
        problem = f"is not well-formed XML: {error}"
        raise InputError(member.label, problem, f"{remedy} `encoding`.") from None
    if records.found:
        yield records.take()


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()
