"""What relay switches share: break before make, and noticing a relay that has moved by itself."""

from abc import abstractmethod
from collections.abc import Collection

from instruments.errors import InstrumentError
from instruments.roles import Switch


class RelayBank(Switch):
    _closed: set[int] | None = None  # None while it is not known

    @abstractmethod
    def _require_fitted(self, relays: set[int]) -> None: ...

    @abstractmethod
    def _find_closed(self) -> set[int]:
        """Return all that are closed, where that is not known. A model may open them all to know."""

    @abstractmethod
    def _read_closed(self, relays: set[int]) -> set[int]:
        """Return those of these that are closed."""

    @abstractmethod
    def _move(self, relays: set[int], *, close: bool) -> None:
        """Return once they have settled and read back."""

    def set_closed(self, relays: Collection[int]) -> None:
        wanted = set(relays)
        self._require_fitted(wanted)
        before = self._find_closed() if self._closed is None else self._closed
        self._closed = None
        # Moving a relay would hide that it had moved already.
        if changed := self._read_closed(before ^ wanted) ^ (before - wanted):
            raise InstrumentError(f"{self.link.name}: relays {sorted(changed)} have changed by themselves")
        self._move(before - wanted, close=False)
        self._move(wanted - before, close=True)
        self._closed = wanted

    def open(self, relays: Collection[int]) -> None:
        self._closed = None
        self._move(set(relays), close=False)
