"""The text and binary forms of a `.nl` file, behind one interface. A record is an optional tag and fields."""

import io
import math
import struct
from abc import ABC, abstractmethod
from typing import Any

from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError

HEADER_LINES = 10
WRITE_AGAIN = "the file is cut short or damaged; write it again from the modelling system"

_KIND_NAMES = {"i": "a whole number", "h": "a whole number", "d": "a number", "s": "a name"}


class EmptyBoundsError(ModelError):
    """The file is sound, but its bounds alone make the model infeasible."""


class Records(ABC):
    """Field kinds are spelt as in `struct`: `i` and `h` for integers, `d` for a double, `s` for a name."""

    def __init__(self, file: str) -> None:
        self.file = file

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def tag(self) -> str:
        """Begin a record with its one-letter tag. A call of `fields` must follow."""

    @abstractmethod
    def fields(self, kinds: str) -> list[Any]:
        """Finish the record that a tag began, or else read a whole record that has no tag."""

    @abstractmethod
    def error(self, message: str, help: str = WRITE_AGAIN) -> ModelError:
        """Return an error at the record that was read last."""

    def integer(self) -> int:
        return int(self.fields("i")[0])

    def within(self, index: int, count: int, what: str) -> int:
        if not 0 <= index < count:
            raise self.error(f"there is no {what} {index}: the header declares {count}, counted from 0")
        return index

    def counted(self, count: int) -> range:
        if count < 0:
            raise self.error(f"a count cannot be {count}")
        return range(count)


class TextRecords(Records):
    """One record a line."""

    def __init__(self, body: bytes, file: str) -> None:
        super().__init__(file)
        body = body.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._lines = enumerate(io.BytesIO(body), HEADER_LINES + 1)
        self._number, self._line = HEADER_LINES, b""
        self._unread = b""  # of the current line
        self._is_tagged = False

    def at_end(self) -> bool:
        while not self._unread:
            line = next(self._lines, None)
            if line is None:
                return True
            self._number, self._line = line
            self._unread = self._line.partition(b"#")[0].strip()
        return False

    def tag(self) -> str:
        self._begin_record()
        tag, self._unread, self._is_tagged = chr(self._unread[0]), self._unread[1:], True
        return tag

    def fields(self, kinds: str) -> list[Any]:
        if not self._is_tagged:
            self._begin_record()
        words = self._unread.split(None, len(kinds))
        self._unread, self._is_tagged = b"", False
        try:
            return [_CONVERTERS[kind](word) for kind, word in zip(kinds, words, strict=True)]
        except ValueError:
            expected = " and ".join(_KIND_NAMES[kind] for kind in kinds) or "nothing more"
            raise self.error(f"expected {expected} on this line") from None

    def error(self, message: str, help: str = WRITE_AGAIN) -> ModelError:
        line = self._line[:200].decode(errors="replace").rstrip()
        return ModelError(Diagnostic(message, self.file, self._number, 1, help).pointing_at(line, len(line)))

    def _begin_record(self) -> None:
        if self.at_end():
            raise self.error("the file ends in the middle of a segment")
        if self._line.endswith(self._unread):  # its last number may have lost digits
            raise self.error(
                "the last line has no line break, so the file may be cut short",
                "write it again from the modelling system, or end the line if it is whole",
            )


class BinaryRecords(Records):
    """A tag is one byte, an integer four, and a name is its length and its letters."""

    def __init__(self, content: bytes, start: int, byte_order: str, file: str) -> None:
        super().__init__(file)
        self._content = content
        self._offset = start
        self._layouts = {kind: struct.Struct(byte_order + kind) for kind in "cihd"}

    def at_end(self) -> bool:
        return self._offset == len(self._content)

    def tag(self) -> str:
        return chr(self._field("c")[0])

    def fields(self, kinds: str) -> list[Any]:
        return [self._name() if kind == "s" else self._field(kind) for kind in kinds]

    def error(self, message: str, help: str = WRITE_AGAIN) -> ModelError:
        place = f"at byte {self._offset}"
        return ModelError(Diagnostic(f"{message} ({place})", self.file, HEADER_LINES + 1, 1, help))

    def _field(self, kind: str) -> Any:
        (value,) = self._layouts[kind].unpack(self._take(self._layouts[kind].size))
        if kind == "d" and math.isnan(value):
            raise self.error("expected a number")
        return value

    def _name(self) -> str:
        return _name(self._take(len(self.counted(self._field("i")))))

    def _take(self, size: int) -> bytes:
        start, self._offset = self._offset, min(self._offset + size, len(self._content))
        if self._offset - start < size:
            raise self.error("the file ends in the middle of a segment")
        return self._content[start : self._offset]


def _integer(word: bytes) -> int:
    if len(word) > 11 or b"_" in word:
        raise ValueError(word)
    return int(word)


def _double(word: bytes) -> float:
    if math.isnan(value := float(word)) or b"_" in word:
        raise ValueError(word)
    return value


def _name(word: bytes) -> str:
    return word[:100].decode(errors="replace")


_CONVERTERS = {"i": _integer, "h": _integer, "d": _double, "s": _name}
