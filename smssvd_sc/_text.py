"""Text files, however they were zipped and encoded."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bs4.dammit import UnicodeDammit
from xopen import xopen

from ._messages import warn


@contextmanager
def unzipped(path: Path) -> Iterator[Any]:
    # Without a name to go by, xopen goes by the content. Browsers unzip a file and keep its suffix.
    with (
        path.open("rb") as named,
        open(named.fileno(), "rb", closefd=False) as file,
        xopen(file, "rb", threads=0) as raw,
    ):
        yield raw


def decoded(path: Path) -> io.TextIOWrapper:
    with unzipped(path) as file:
        text = UnicodeDammit(file.read(), user_encodings=["utf-8", "windows-1252"])
    if not (encoding := text.original_encoding or "utf-8").startswith("utf"):
        warn(f"{path.name} is not UTF-8, and is read as {encoding.title()}. If names look wrong, save it as UTF-8.")
    return io.TextIOWrapper(io.BytesIO(text.markup), encoding, errors="replace")
