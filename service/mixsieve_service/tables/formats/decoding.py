"""Text in any encoding, as UTF-8."""

import codecs
import re

from charset_normalizer import from_bytes

from mixsieve.errors import Notice
from mixsieve_service.common.wording import quoted
from mixsieve_service.tables.grid import unreadable

_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp932", "cp949", "cp950", "gb18030"]
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", *_CODE_PAGES]
_FOREIGN_WORD = re.compile(r"[^\x00-\x7f]\w{0,20}")


def to_utf8(raw: bytes, encoding: str | None) -> tuple[bytes, str, list[Notice]]:
    """The text without a byte-order mark, the encoding that it had, and a warning if guessed."""
    # DOS programs end a file with Ctrl-Z.
    raw = raw.removesuffix(b"\x1a")
    if encoding:
        try:
            return raw.decode(encoding).removeprefix("\ufeff").encode(), encoding, []
        except UnicodeError:
            raise unreadable(
                f"The file is not valid {encoding} text. Save it as UTF-8, or set `encoding`."
            ) from None

    # Tables look like noise beside prose, hence the threshold. They also hold too few words to
    # rank by language, which would take the UTF-8 for −2 to be Japanese.
    matches = from_bytes(raw, threshold=1, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
    match = min(
        matches,
        key=lambda each: (
            each.encoding != "utf_8",
            each.chaos,
            "cp1252" not in each.could_be_from_charset,
        ),
        default=None,
    )
    if match is None:
        raise unreadable(
            "This is not a table in a known format. Send CSV or other delimited text, JSON, "
            "JSON Lines, xlsx, Parquet or .npy, gzipped if you like. For text, set `encoding`."
        )
    text, encoding, notices = str(match), codecs.lookup(match.encoding).name, []
    if encoding in _CODE_PAGES and (word := _FOREIGN_WORD.search(text)):
        whole = re.split(r"\W", text[max(word.start() - 20, 0) : word.start()])[-1] + word[0]
        message = (
            f"The file was read as {encoding}, which gives text such as {quoted(whole)}. "
            "If that is wrong, set `encoding`; Western European Windows uses cp1252."
        )
        notices.append(Notice("encoding_guessed", message))
    utf8 = raw.removeprefix(codecs.BOM_UTF8) if encoding == "utf-8" else text.encode()
    return utf8, encoding, notices
