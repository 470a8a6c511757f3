"""Counts the timetable instructions that are withdrawn with no news that concerns them."""

from collections import Counter

from turnout.contracts.events import Answer, Disruption, PlanState, SolveRequest

_OFF_PLAN_S = 120


class Steadiness:
    """A watcher. News concerns an instruction if, between its plan and the next, a disruption has
    changed for a train that it names or on that train's way, or such a train has left its plan by
    two minutes, has a new route, or is gone. News of a third train does not count."""

    def __init__(self):
        self.counts = Counter()
        self._asked = {}
        self._plans = {}
        self._in_force = {}
        self._news = []
        """The trains and places of which there has been news, in order."""

    def note(self, news):
        match news:
            case Disruption():
                self._news += filter(None, (news.train, news.place))
            case SolveRequest() if news.kind == "timetable":
                self._asked[news.id] = news.problem, len(self._news)
            case Answer(final=True) if news.request in self._asked:
                self._plans[news.request] = news.plan
            case PlanState() if news.state != "proposed":
                self._news += news.routes
                asked, plan = (
                    self._asked.pop(news.request, None),
                    self._plans.pop(news.request, None),
                )
                if plan and news.state == "in_force":
                    self._compare(news.area, *asked, plan)

    def _compare(self, area, problem, heard, plan):
        before, heard_before = self._in_force.get(area, (None, 0))
        self._in_force[area] = plan, heard
        old, new = ({a.id: a for a in each.actions} if each else {} for each in (before, plan))
        self.counts["given"] += len(new.keys() - old.keys())
        news = set(self._news[heard_before:heard])
        for action in (old[name] for name in old.keys() - new.keys()):
            if action.time is not None and action.time > problem.now:
                self.counts["withdrawn"] += 1
                trains = {action.train, *action.other_trains}
                if not any(_has_news(train, news, before, problem) for train in trains):
                    self.counts["withdrawn without news"] += 1


def _has_news(name, news, plan, problem):
    planned = next((train.run for train in plan.trains if train.id == name), [])
    steps = next((train.run for train in problem.trains if train.id == name), None)
    if steps is None:
        return name in news or not planned or planned[-1].enter <= problem.now
    if news & {name, *(step.section.partition("#")[0] for step in steps)}:
        return True
    due = {step.section: step.enter for step in planned}
    return any(
        abs((step.entered - due[step.section]).total_seconds()) >= _OFF_PLAN_S
        for step in steps
        if step.entered and step.section in due
    )
