"""Tells a person at the terminal what happens on the railway."""

from datetime import datetime
from zoneinfo import ZoneInfo

from rich.console import Console
from rich.text import Text

from turnout.contracts.events import Answer, DeadLetter, Disruption, SolveRequest
from turnout_cli.driver.system import News
from turnout_cli.terminal import plain

_SEVERITY_STYLES = {"minor": "yellow", "major": "red", "critical": "bold red"}
_MOST_LISTED = 3
_MARGIN = " " * 20


class Narrator:
    def __init__(self, time_zone: str) -> None:
        self._console = Console(highlight=False, soft_wrap=True)
        self._zone = ZoneInfo(time_zone)
        self._chained: set[str] = set()

    def say(self, text: str) -> None:
        self._console.print(plain(text))

    def note(self, news: News) -> None:
        match news:
            case Disruption(state="opened"):
                text = f"{news.text} ({news.cause})" if news.cause else news.text
                self._line(news.time, "disruption", _SEVERITY_STYLES[news.severity], text)
            case SolveRequest(caused_by=str()):
                self._chained.add(news.id)
            case Answer(final=True, what_if=False) if news.outcome != "superseded":
                self._answer(news)
            case DeadLetter():
                self._line(None, "dead letter", "magenta", news.reason)

    def _answer(self, answer: Answer) -> None:
        plan = answer.plan
        if plan is None or not plan.found:
            why = plan.summary if plan else f"No plan: {answer.error}"
            self._line(answer.time, answer.kind, "red", why)
            return
        chain = ", following from another plan" if answer.request in self._chained else ""
        self._chained.discard(answer.request)
        facts = f"checked, {plan.status}, {answer.solve_s:.1f} s{chain}"
        self._line(answer.time, answer.kind, "green", f"{plan.summary} ({facts})")
        self._list([a.sentence for a in plan.actions if a.change != "unchanged"])
        self._list([f"withdrawn: {action.text}" for action in plan.withdrawn])
        self._list([f"warning: {warning}" for warning in plan.warnings])

    def _list(self, items: list[str]) -> None:
        for item in items[:_MOST_LISTED]:
            self._console.print(plain(f"{_MARGIN}- {item}"))
        if (more := len(items) - _MOST_LISTED) > 0:
            self._console.print(f"{_MARGIN}  and {more} more")

    def _line(self, time: datetime | None, label: str, style: str, text: str) -> None:
        clock = f"{time.astimezone(self._zone):%H:%M}" if time else ""
        self._console.print(Text.assemble(f"{clock:7}", (f"{label:13}", style), plain(text)))
