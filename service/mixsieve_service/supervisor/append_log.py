"""The store's append-only files: which server wrote them, and mending an end that was torn."""

import logging
import mmap
import os
import re
from datetime import UTC, datetime
from pathlib import Path

from mixsieve_service.process import logs

# A command is `*N\r\n`, and then N words of the form `$LENGTH\r\nBYTES\r\n`.
_COUNT = re.compile(rb"\*([1-9]\d{0,9})\r\n")
_LENGTH = re.compile(rb"\$(\d{1,10})\r\n")
_END = b"\r\n"
_MULTI = b"*1\r\n$5\r\nMULTI\r\n"
_EXEC = b"*1\r\n$4\r\nEXEC\r\n"


def snapshot_head(data_dir: Path) -> bytes:
    """The first bytes of the snapshot that the log starts from; none in a new folder."""
    if (snapshot := _last_file(data_dir, "b")) is None:
        return b""
    with snapshot.open("rb") as file:
        return file.read(64)


def ends_abruptly(data_dir: Path) -> bool:
    """A quick look, since the server itself takes zeros for the last bytes of a command."""
    if (log := _last_file(data_dir, "i")) is None:
        return False
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - len(_END)))
        return file.read() not in (b"", _END)


def mend(data_dir: Path) -> bool:
    """Cut off a write that was never finished, and so never acknowledged. False if none is."""
    log = _last_file(data_dir, "i")
    if log is None or log.stat().st_size == 0:
        return False
    with log.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            whole = _whole_length(content)
            if content.find(_EXEC, whole) >= 0:
                # Finished transactions follow. Only the operator may give those up.
                logs.event("store_log_damaged", logging.ERROR, file=str(log), whole_bytes=whole)
                return False
            tail = content[whole:]
        if not tail:
            return False
        copy = data_dir / f"torn-tail-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.aof"
        with copy.open("xb") as kept:
            kept.write(tail)
            kept.flush()
            os.fsync(kept.fileno())
        file.truncate(whole)
    logs.event(
        "store_log_mended",
        logging.WARNING,
        cut_bytes=len(tail),
        lost_bytes=len(tail.rstrip(b"\0")),
        copy=str(copy),
    )
    return True


def _last_file(data_dir: Path, kind: str) -> Path | None:
    """From the manifest, where `b` is the snapshot and `i` a log of the commands since."""
    folder = data_dir / "appendonlydir"
    try:
        manifest = (folder / "appendonly.aof.manifest").read_text(errors="replace")
    except FileNotFoundError:
        return None
    names = re.findall(rf"^file (\S+) seq \d+ type {kind}\b", manifest, re.MULTILINE)
    return folder / names[-1] if names and (folder / names[-1]).exists() else None


def _whole_length(content: mmap.mmap) -> int:
    """Up to the last whole command that leaves no transaction open."""
    whole = start = 0
    in_transaction = False
    while end := _end_of_command(content, start):
        opening = content[start : start + len(_MULTI)]
        if opening.startswith((_MULTI, _EXEC)):
            in_transaction = opening == _MULTI
        if not in_transaction:
            whole = end
        start = end
    return whole


def _end_of_command(content: mmap.mmap, start: int) -> int | None:
    if not (count := _COUNT.match(content, start)):
        return None
    position = count.end()
    for _ in range(int(count[1])):
        if not (length := _LENGTH.match(content, position)):
            return None
        position = length.end() + int(length[1]) + len(_END)
        if content[position - len(_END) : position] != _END:
            return None
    return position
