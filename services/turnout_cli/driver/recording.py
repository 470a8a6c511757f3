"""`--record DIR`: each request's problem and final plan, as files for `solve` and `check`."""

import json
from pathlib import Path

from turnout.contracts.events import Answer, SolveRequest


class Recorder:
    """A request and its final answer may be noted in either order."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._requests: dict[str, SolveRequest] = {}
        self._answers: dict[str, Answer] = {}

    def note(self, news: object) -> None:
        if isinstance(news, SolveRequest):
            self._requests[name := news.id] = news
        elif isinstance(news, Answer) and news.final:
            self._answers[name := news.request] = news
        else:
            return
        if name in self._requests and name in self._answers:
            request = self._requests.pop(name)
            if plan := _plan_text(self._answers.pop(name)):
                self._write(f"{name}.problem.json", request.problem.model_dump_json())
                self._write(f"{name}.plan.json", plan)

    def _write(self, name: str, text: str) -> None:
        """By renaming, so that neither a reader nor Ctrl-C meets half a file."""
        partial = self._folder / f".{name}.partial"
        partial.write_text(f"{text}\n", encoding="utf-8")
        partial.replace(self._folder / name)


def _plan_text(answer: Answer) -> str | None:
    if answer.outcome == "superseded" and not (answer.plan and answer.plan.found):
        return None
    if answer.plan:
        return answer.plan.model_dump_json(indent=1)
    failure = {"kind": answer.kind, "status": "unknown", "objective": None, "summary": answer.error}
    return json.dumps(failure, indent=1)
