"""The code file: versioned JSON that holds the constraint and every decision of the design."""

import dataclasses
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from isifree._support.errors import (
    IsifreeError,
    check_version,
    excerpt,
    finite_number,
    non_negative,
    one_of,
    whole_number,
)
from isifree._support.names import METHODS
from isifree.codebooks.actions import Action, Node, Words
from isifree.codebooks.block_book import BlockBook
from isifree.codebooks.book import MAX_BITS
from isifree.codebooks.count_book import MAX_DELAY, CountBook, countable_classes
from isifree.codebooks.row_book import RowBook
from isifree.constraints import KINDS, Constraint
from isifree.constraints.base import graph_of
from isifree.constraints.state_graph import StateGraph
from isifree.formats import textio
from isifree.formats.textio import FilePath

FORMAT = "isifree-code"
VERSION = 2  # sliding codes need this; all others are written as version 1
MAX_FILE_BYTES = 128 * 2**20

Document = dict[str, Any]
AnyBook = RowBook | CountBook | BlockBook


class Record(NamedTuple):
    """All that defines a code."""

    constraint: Constraint
    book: AnyBook
    delay: int
    method: str
    price: float = 0.0
    upper_bound: float | None = None


class Claims(NamedTuple):
    """What a file says that can be checked once its code is built."""

    rate: float | None
    checksum: str | None


def to_document(record: Record, rate: float | None) -> Document:
    """The JSON form of a code."""
    document = {
        "format": FORMAT,
        "version": 2 if record.method == "sliding" or record.book.look_ahead else 1,
        "delay": record.delay,
        "method": record.method,
        "price": record.price,
        "rate": rate,
        "upper_bound": record.upper_bound,
        **_definition(record),
    }
    return document | {"checksum": _digest(document)}


def fingerprint(record: Record) -> str:
    """A digest of only the parts that decide which symbols a message becomes."""
    return _digest(_definition(record))


def constraint_fields(constraint: Constraint) -> Document:
    """A constraint as JSON would read it back."""
    fields = dataclasses.asdict(constraint)  # type: ignore[call-overload]
    return {"kind": constraint.kind, **json.loads(json.dumps(fields))}


def _definition(record: Record) -> Document:
    document: Document = {"constraint": constraint_fields(record.constraint)}
    if record.book.stored_as != "counts":
        return document | {"rows": [row._asdict() for row in record.book.rows()]}
    document["classes"] = [
        {
            "class": index,
            "extend": [[*node, n] for node, n in sorted(order.action.extended.items())],
            "words": [[*node, bits, n] for bits, node, n in order.action.words],
        }
        for index, order in record.book.orders.items()
    ]
    return document


def _digest(document: Document) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:16]


def write(document: Document, path: FilePath) -> None:
    """Write a document with one line for each field, row or class."""
    lines = []
    for key, value in document.items():
        if isinstance(value, list):
            body = "[\n" + ",\n".join(f"    {json.dumps(item)}" for item in value) + "\n  ]"
        else:
            body = json.dumps(value)
        lines.append(f"  {json.dumps(key)}: {body}")
    with textio.writing(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


@contextmanager
def reading(path: FilePath) -> Iterator[Any]:
    """Give a file's JSON, and put the file's name on any error in making sense of it."""
    with textio.blaming(path):
        content = textio.read_text(path, MAX_FILE_BYTES)
        if not content.strip():
            raise IsifreeError("the file is empty")
        try:
            document = json.loads(content, object_pairs_hook=_lower_case_keys, parse_float=_number)
        except json.JSONDecodeError as error:
            raise IsifreeError(
                f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})"
            ) from None
        except IsifreeError:
            raise
        except (RecursionError, ValueError):
            raise IsifreeError(
                "not a code file: its JSON is too deep or a number too long"
            ) from None
        yield document


def _number(digits: str) -> float:
    """Some JSON tools write 3 as 3.0."""
    value = float(digits)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _lower_case_keys(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key.strip().lower() in document:
            raise IsifreeError(f"the field {excerpt(key)} comes twice")
        document[key.strip().lower()] = value
    return document


def parse(document: Any) -> tuple[Record, Claims]:
    """Rebuild a codebook from its JSON form, checking every field."""
    if not isinstance(document, dict) or _keyword(document.get("format")) != FORMAT:
        raise IsifreeError(f'not a code file: "format" is not "{FORMAT}"')
    version = whole_number("version", required_field(document, "version"), 1)
    check_version("file", version, VERSION)
    constraint = _constraint(required_field(document, "constraint"))
    delay = whole_number("delay", required_field(document, "delay"), 1)
    method = one_of("method", _keyword(document.get("method", "table")), (*METHODS, "table"))
    price = non_negative("price", document.get("price", 0))
    rate, bound = (
        None if document.get(key) is None else finite_number(key, document[key])
        for key in ("rate", "upper_bound")
    )
    graph = graph_of(constraint)
    book: AnyBook
    if method == "fixed-rate":
        book = BlockBook.of(RowBook(graph, _list(document, "rows")))
    elif "rows" in document:
        book = RowBook(graph, _list(document, "rows"), delay if version > 1 else None)
    else:
        book = CountBook(graph, _policy(_list(document, "classes"), graph), price > 0)
    claims = Claims(rate, _keyword(document.get("checksum")))
    return Record(constraint, book, delay, method, price, bound), claims


def check_claims(record: Record, claims: Claims, rate: float) -> None:
    """Compare a file's stated rate, bound and checksum with the code that it holds."""
    if claims.rate is not None and abs(claims.rate - rate) > 1e-9:
        raise IsifreeError(f'"rate" is {claims.rate!r}, but the words give {rate!r}')
    if record.upper_bound is not None and record.upper_bound < rate - 1e-9:
        raise IsifreeError(f'"upper_bound" is {record.upper_bound!r}, below the rate {rate!r}')
    if claims.checksum is None:
        if record.upper_bound is not None:
            raise IsifreeError('"upper_bound" cannot be trusted without "checksum"; remove it')
    elif claims.checksum != to_document(record, claims.rate)["checksum"]:
        raise IsifreeError(
            '"checksum" does not match, so the file has changed since it was saved; '
            'after a deliberate edit, remove "checksum" and "upper_bound"'
        )


def _keyword(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def required_field(document: Any, key: str) -> Any:
    """A field of a JSON object, or an error that names it."""
    if not isinstance(document, dict) or key not in document:
        raise IsifreeError(f'the field "{key}" is missing')
    return document[key]


def _list(document: Any, key: str) -> list[Any]:
    value = required_field(document, key)
    if not isinstance(value, list | tuple) or not value:
        raise IsifreeError(f'"{key}" must be a list with at least one entry, not {excerpt(value)}')
    return list(value)


def _constraint(document: Any) -> Constraint:
    kind = KINDS[
        one_of("the constraint's kind", _keyword(required_field(document, "kind")), tuple(KINDS))
    ]
    fields = dataclasses.fields(kind)  # type: ignore[arg-type]
    for key in document.keys() - {"kind", *(field.name for field in fields)}:
        raise IsifreeError(f"the constraint has an unknown field {excerpt(key)}")
    wanted = [f.name for f in fields if f.name in document or f.default is dataclasses.MISSING]
    return kind(**{name: required_field(document, name) for name in wanted})


def _policy(entries: list[Any], graph: StateGraph) -> dict[int, Action]:
    last = len(countable_classes(graph)) - 1
    policy = {}
    for position, entry in enumerate(entries, start=1):
        try:
            index = whole_number("class", required_field(entry, "class"), 0, last)
            extend = [_counts(item, last, with_bits=False) for item in _list(entry, "extend")]
            words = [_counts(item, last, with_bits=True) for item in _list(entry, "words")]
            extended = {node: number for _, node, number in extend}
            if index in policy or len(extended) < len(extend):
                raise IsifreeError("a class or a node comes twice")
        except IsifreeError as error:
            raise IsifreeError(f'entry {position} of "classes": {error}') from None
        policy[index] = Action(extended, tuple(sorted(words)))
    return policy


def _counts(item: Any, last_class: int, with_bits: bool) -> Words:
    if not isinstance(item, list) or len(item) != 4 + with_bits:
        raise IsifreeError(f"expected a list of {4 + with_bits} numbers, not {excerpt(item)}")
    node = Node(
        whole_number("a length", item[0], int(with_bits), MAX_DELAY),
        whole_number("a class", item[1], 0, last_class),
        whole_number("a cost", item[2], 0),
    )
    bits = whole_number("a number of bits", item[3], 0, MAX_BITS) if with_bits else 0
    number = whole_number("a count", item[-1], 1)
    whole_number("the bits in a count", number.bit_length(), 1, MAX_BITS)
    return Words(bits, node, number)
