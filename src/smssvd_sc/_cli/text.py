"""Text files, however they were zipped and encoded."""

import codecs
import io
from pathlib import Path

from .._messages import warn
from .reading import unzipped

_BYTES_AT_ONCE = 1 << 20


def decoded(path: Path) -> io.TextIOWrapper:
    return io.TextIOWrapper(unzipped(path), _encoding(path), errors="replace")


def _encoding(path: Path) -> str:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with unzipped(path) as file:
        piece = file.read(_BYTES_AT_ONCE)
        if piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-32" if piece.startswith(codecs.BOM_UTF32_LE) else "utf-16"
        try:
            while piece:
                decoder.decode(piece)
                piece = file.read(_BYTES_AT_ONCE)
        except UnicodeDecodeError:
            warn(f"{path.name} is not UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8.")
            return "cp1252"
    return "utf-8-sig"
