"""The newest dead letters."""

import base64

from turnout.contracts.api import DeadLetterSummary
from turnout.contracts.events import DeadLetter
from turnout_gateway.state.journal import Journal

KEPT_LETTERS = 1000
_KEPT_BYTES = 32 * 2**20
_PREVIEW_CHARACTERS = 200


class Letters:
    def __init__(self, journal: Journal) -> None:
        self.by_id: dict[str, DeadLetter] = {}
        self._journal = journal
        self._bytes = 0

    def take(self, letter: DeadLetter) -> None:
        if letter.id in self.by_id:
            return
        self.by_id[letter.id] = letter
        self._bytes += len(letter.value_base64)
        self._journal.write("dead_letter", letter.id, summarise_letter(letter))
        while len(self.by_id) > KEPT_LETTERS or (self._bytes > _KEPT_BYTES and len(self.by_id) > 1):
            oldest = self.by_id.pop(next(iter(self.by_id)))
            self._bytes -= len(oldest.value_base64)
            self._journal.forget("dead_letter", oldest.id)


def summarise_letter(letter: DeadLetter) -> DeadLetterSummary:
    encoded = letter.value_base64
    try:
        start = base64.b64decode(encoded[: 4 * _PREVIEW_CHARACTERS])
    except ValueError:
        start = b""
    return DeadLetterSummary(
        id=letter.id,
        topic=letter.topic,
        service=letter.service,
        reason=letter.reason,
        time=letter.time,
        size_bytes=len(encoded.rstrip("=")) * 3 // 4,
        preview=start.decode(errors="replace")[:_PREVIEW_CHARACTERS],
    )
