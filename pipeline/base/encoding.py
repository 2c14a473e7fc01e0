"""Tells how a text file was saved: UTF-8, UTF-16, UTF-32 or a Windows code page."""

import codecs
import re
from typing import Literal

CodePage = Literal[
    "cp874", "cp932", "cp936", "cp949", "cp950", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256"
]
WESTERN: CodePage = "cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def detect_encoding(head: bytes, code_page: str = WESTERN) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even = head[0:2000:2]
    odd = head[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8" if _is_mostly_utf8(head) else code_page


def _is_mostly_utf8(content: bytes) -> bool:
    """An editor may leave a stray byte of its own code page in a file that is otherwise UTF-8."""
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(content)
    stray = len(text) - len(text.encode(errors="ignore").decode())
    return 2 * stray <= len(text) - len(text.encode("ascii", errors="ignore"))


def as_utf8(content: bytes, code_page: str = WESTERN) -> bytes:
    """Return a piece of a file as UTF-8.

    A file that begins as UTF-8 or plain ASCII may turn out to be in a code page further down.
    """
    if content.isascii():
        return content
    if not _is_mostly_utf8(content):
        return content.decode(code_page, errors="replace").encode()
    text = content.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(code_page, "replace"), text).encode()


def decode(content: bytes) -> str:
    encoding = detect_encoding(content)
    return (as_utf8(content) if encoding.startswith("utf-8") else content).decode(encoding, "replace").lstrip("\ufeff")


def looks_garbled(text: str) -> bool:
    """Another script that was read as Windows-1252 comes out as a row of accented letters and symbols."""
    rows = re.findall("[\xa1-\u02dc\u2013-\u2122\ufffd]{4,}", text)
    return any(len(set(row)) > 2 for row in rows) or bool(re.search("ƒ.ƒ", text))
