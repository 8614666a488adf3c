"""What a stream remembers for `send`: how its inputs are read, and where each file stands."""

import hashlib
import json
import os
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...._core.phrases import counted
from ...._protocol import Bookmark
from ...._readers import ReadOptions
from ...._readers.resuming import Mark, Place, Remembered, ResumableInput, Start, files_since

if TYPE_CHECKING:
    from ...._client.pieces import Provenance
    from ...._client.sync import Client


class StreamMemory:
    """A bookmark is named for a machine and a path. The service learns neither."""

    def __init__(self, client: "Client", name: str, path: str, follow: bool) -> None:
        self._client, self._name, self._path = client, name, path
        self.follows = follow and path != "-"
        self._kept = client._inputs(name)
        reading = self._kept and self._kept["reading"]
        self.remembered = Remembered.unpacked(reading) if reading else None
        where = os.fsencode(f"{socket.gethostname()}:{os.path.abspath(path)}")
        self._source, self._version = hashlib.sha256(where).hexdigest()[:32], 0
        self._placed = not self.follows  # else a restart must be told where --from-end began

    def start(self, options: ReadOptions, say: Callable[[str], None]) -> Start | None:
        """Where a follower goes on from. A file is known again on a renamed machine or path too."""
        if not self.follows:
            return None
        known = self._kept["bookmarks"] if self._kept else []
        own = [each for each in known if each["source"] == self._source]
        for bookmark in own or known:
            if (start := self._located(bookmark, options, sure=bool(own))) is not None:
                self._source, self._version = bookmark["source"], bookmark["version"]
                self._placed, first = True, next(iter(start.earlier), self._path)
                taken = counted(start.place.symbols, "symbol")
                say(f"Following {self._path} into {self._name}, after {taken} of {first}.")
                return start
        say(f"Following {self._path} into {self._name}.")
        if own:
            say("The file that it had reached is gone, with any end of it that was not yet sent.")
            self._version = own[0]["version"]
            return Start(Place(Mark(0, 0), 0), [])
        return None

    def stream_exists(self) -> None:
        """An older service remembers nothing, and would refuse to be told."""
        self._kept = self._kept or self._client._inputs(self._name)

    def provenance(self, source: ResumableInput, symbols: int) -> "Provenance | None":
        """What to store with the piece that was just read, if anything."""
        from ...._client.pieces import Provenance

        if self._kept is None or (self._placed and not symbols):
            return None
        reading, bookmark, self._placed = None, None, True
        if symbols:
            before, self.remembered = self.remembered, source.remembered
            reading = self.remembered.packed() if self.remembered != before else None
        if (place := source.place) is not None:
            after = self._version if self.follows else None
            bookmark = Bookmark(self._source, json.dumps(place.mark), place.symbols, after)
        return Provenance(reading, bookmark)

    def _located(self, bookmark: dict[str, Any], options: ReadOptions, sure: bool) -> Start | None:
        with suppress(ValueError, TypeError):  # another program's
            mark = Mark(*json.loads(bookmark["file"]))
            if (earlier := files_since(self._path, mark, options, sure=sure)) is not None:
                return Start(Place(mark, bookmark["symbols"]), earlier)
        return None
