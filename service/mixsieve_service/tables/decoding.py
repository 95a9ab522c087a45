"""Text in any encoding, as UTF-8."""

import codecs
import re
from itertools import islice

from mixsieve.errors import Notice
from mixsieve_service.common.wording import quoted
from mixsieve_service.tables.grid import unreadable

# The UTF-32 marks come first, because one of them starts with a UTF-16 mark.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WINDOWS_ENCODINGS = ["cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1252", "cp1250"]
_SAMPLE = 2**12
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]{0,40}")


def to_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, str, list[Notice]]:
    """The text without a byte-order mark, the encoding that it had, and a warning if guessed."""
    notices: list[Notice] = []
    encoding = encoding or _declared(raw)
    if encoding is None:
        sample = raw[:_SAMPLE]
        if 20 * len(_CONTROL.findall(sample)) > len(sample) + 40:
            raise unreadable(
                "This is not a table in a known format. Send CSV or other delimited text, JSON, "
                "JSON Lines, xlsx, Parquet or .npy, gzipped if you like."
            )
        encoding = "utf-8"
        if not _is_utf8(raw):
            encoding, notices = _guess(raw)
    if encoding != "utf-8" or not _is_utf8(raw):
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError:
            raise unreadable(
                f"The file is not valid {encoding} text. Save it as UTF-8, or set `encoding`."
            ) from None
    # DOS programs end a file with Ctrl-Z.
    return raw.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a"), encoding, notices


def _is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or bool(raw.decode())
    except UnicodeDecodeError:
        return False


def _declared(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Digits and separators in UTF-16 have a zero for every other byte.
    even, odd = raw[0:_SAMPLE:2], raw[1:_SAMPLE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return encoding
    return None


def _guess(raw: bytes) -> tuple[str, list[Notice]]:
    words = [match[0] for match in islice(_FOREIGN_WORD.finditer(raw), 500)]
    sample = b" ".join(words)
    encoding = "cp1252"
    # Western text has accents between plain letters. Other scripts have few plain letters, and
    # only for them are the statistics of so short a sample of any use.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_WINDOWS_ENCODINGS).best()
        encoding = best.encoding if best else encoding
    message = (
        f"The file is not UTF-8 and was read as {encoding}, which gives text such as "
        f"{quoted(words[0].decode(encoding, 'replace'))}. If that is wrong, set `encoding`."
    )
    return encoding, [Notice("encoding_guessed", message)]
