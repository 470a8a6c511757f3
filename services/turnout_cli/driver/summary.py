"""What became of a feed's events."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from turnout.contracts.events import Answer, DeadLetter, Disruption, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout_cli.driver.system import Handled, News
from turnout_detector.core import Unmatched

_DELAYS = ("train_late", "train_stopped")
_USED_ANYWAY = ("ahead_of_clock", "invalid_until")
_MOST_REASONS = 10


@dataclass
class Summary:
    sent: int = 0
    handled: int = 0
    """Taken in by the detector, the unmatched included."""
    clock: datetime | None = None
    unmatched: Counter[str] = field(default_factory=Counter)
    unmatched_examples: dict[str, str] = field(default_factory=dict)
    dead_letters: Counter[str] = field(default_factory=Counter)
    disruptions: dict[str, str] = field(default_factory=dict)
    """Each one's type, by id."""
    causes: set[str] = field(default_factory=set)
    """The disruptions that set off a request."""
    requests: Counter[str] = field(default_factory=Counter)
    answers: Counter[str] = field(default_factory=Counter)
    plans: Counter[str] = field(default_factory=Counter)
    """Like the two above, by kind: final answers with a plan that passed its checker."""
    without_plan: Counter[str] = field(default_factory=Counter)
    """The other final answers, by reason."""

    @property
    def used(self) -> int:
        """A report whose time or `until` was wrong still has its effect."""
        return self.handled - sum(n for why, n in self.unmatched.items() if why not in _USED_ANYWAY)

    def note_sent(self, events: Sequence[FeedEvent | ClockTick]) -> None:
        self.sent += sum(not isinstance(event, ClockTick) for event in events)
        self.clock = events[-1].time

    def note(self, news: News) -> None:
        match news:
            case Handled():
                self.handled += news.count
            case Unmatched():
                self.unmatched[news.reason] += 1
                self.unmatched_examples.setdefault(news.reason, news.text)
            case DeadLetter():
                self.dead_letters[news.reason] += 1
            case Disruption():
                self.disruptions[news.id] = news.type
            case SolveRequest(what_if=False):
                self.requests[news.kind] += 1
                self.causes.add(news.disruption or "")
            case Answer(final=True, what_if=False):
                self.answers[news.kind] += 1
                if news.plan and news.plan.found:
                    self.plans[news.kind] += 1
                else:
                    self.without_plan[_why_no_plan(news)] += 1

    def lines(self) -> Iterator[str]:
        yield (
            f"Events: {self.sent:,} sent, {self.handled:,} handled "
            f"({self.unmatched.total():,} of them unmatched), "
            f"{self.dead_letters.total():,} dead-lettered"
        )
        for reason, count in self.unmatched.most_common():
            yield f"  {count:,} unmatched, {reason}; the first: {self.unmatched_examples[reason]}"
        yield from _reasons("dead-lettered", self.dead_letters)

        yield f"Disruptions: {len(self.disruptions):,}"
        for kind, count in Counter(self.disruptions.values()).most_common():
            yield f"  {count:,} {kind.replace('_', ' ')}"
        delays = {name for name, kind in self.disruptions.items() if kind in _DELAYS}
        yield f"Delays: {len(delays & self.causes):,} of {len(delays):,} needed a new plan"

        yield (
            f"Requests: {self.requests.total():,} made, {self.answers.total():,} answered, "
            f"{self.plans.total():,} with a checked plan"
        )
        for kind, count in self.requests.most_common():
            yield (
                f"  {kind}: {count:,} made, {self.answers[kind]:,} answered, "
                f"{self.plans[kind]:,} with a checked plan"
            )
        yield from _reasons("without a plan", self.without_plan)


def _why_no_plan(answer: Answer) -> str:
    if answer.outcome == "superseded":
        return "superseded by a newer request"
    if answer.plan is None:
        return f"failed: {answer.error}"
    obstacle = answer.plan.obstacles[0].text if answer.plan.obstacles else answer.plan.summary
    return f"{answer.plan.status}: {obstacle}"


def _reasons(what: str, reasons: Counter[str]) -> Iterator[str]:
    shown = reasons.most_common(_MOST_REASONS)
    for reason, count in shown:
        yield f"  {count:,} {what}, {reason:.300}"
    if rest := reasons.total() - sum(count for _, count in shown):
        yield f"  {rest:,} {what} for other reasons"
