"""An h5ad file under construction, shielded from failed writes.

HDF5 does not recover from one: it prints errors from destructors, and may crash. So the file beneath it notes the
failure and goes on as if all were well, and we raise once HDF5 has returned. Signals wait in the same way.
"""

import io
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import anndata as ad
import h5py


class _ForgivingFile(io.FileIO):
    failure: BaseException | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._note(error)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._note(error)
            return size or 0

    def _note(self, error: OSError) -> None:
        advice = "Free some space, or choose another folder."
        self.failure = self.failure or OSError(f"Cannot write the output: {error.strerror}. {advice}")


class OutputFile:
    """A context manager that creates the file and closes it. Write to `root` only within `writing()`."""

    def __init__(self, path: Path) -> None:
        self._file = _ForgivingFile(path, "w+")
        self.root = h5py.File(self._file, "w")
        self.root.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})

    def __enter__(self) -> "OutputFile":
        return self

    def __exit__(self, *_: object) -> None:
        with self._file, self.writing():
            self.root.close()

    @contextmanager
    def writing(self) -> Iterator[h5py.File]:
        interrupted: list[bool] = []

        def interrupt(*_: object) -> None:
            interrupted.append(True)

        handlers = {number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)}
        try:
            with ad.settings.override(allow_write_nullable_strings=False):  # older readers need plain strings
                yield self.root
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if self._file.failure is not None:
                raise self._file.failure
            if interrupted:
                raise KeyboardInterrupt
