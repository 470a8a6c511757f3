"""One area at work: its memory, the views of it that rules share, and what it has to say."""

from collections.abc import Iterable

from turnout.contracts.base import Kind
from turnout.contracts.events import Disruption, PlanState, SolveRequest
from turnout_detector.core.agenda import Agenda
from turnout_detector.core.areas import Areas
from turnout_detector.core.forecast import Outlook
from turnout_detector.core.intake import Unmatched
from turnout_detector.core.ledger import Ledger
from turnout_detector.core.memory import Memory, Need, Watch
from turnout_detector.core.network import Network
from turnout_detector.core.occupancy import Occupancy
from turnout_detector.core.resources import Resources

Output = Disruption | SolveRequest | PlanState | Unmatched

FEED = "feed:"
"""The key of the case of a silent feed."""


class AreaState:
    """The state of one dispatch area. Only `memory` is stored; the rest follows from it."""

    def __init__(
        self, network: Network, resources: Resources, areas: Areas, memory: Memory
    ) -> None:
        self.network = network
        self.resources = resources
        self.areas = areas
        self.memory = memory
        self.area = memory.area
        self.limits = network.thresholds
        self.unremarkable_s = min(self.limits.drift_s, self.limits.late_s, self.limits.early_s)
        """A train that is less than this off its timetable sets off no rule."""
        self.follows_resources = areas.group[self.area][0] == self.area and bool(
            resources.lots or resources.tasks_of
        )
        """Whether it is a coordinator, with lots or locomotives to follow."""
        self.outputs: list[Output] = []
        self.agenda = Agenda(memory.clock, network)
        self.outlook = Outlook(network, memory)
        self.occupancy = Occupancy(self.outlook)
        self.ledger = Ledger(network, memory, self.outputs.append)
        self.haulers: dict[str, list[str]] = {}
        """By run: the locomotives that have it in their roster."""
        self.index_rosters()

    def index_rosters(self) -> None:
        self.haulers.clear()
        if self.follows_resources:
            for locomotive, roster in (self.resources.rosters | self.memory.orders.rosters).items():
                for duty in roster.duties:
                    if run := self.resources.run_of.get(duty.task):
                        self.haulers.setdefault(run, []).append(locomotive)

    def is_ours(self, place: str) -> bool:
        """Whether this area plans the locomotives, shipments and lots of a place."""
        return self.areas.coordinator(place) == self.area

    def fresh(self) -> Outlook:
        """The outlook with the reports that the rules have not reached yet: plans need them all."""
        waiting = self.agenda.waiting()
        if not waiting:
            return self.outlook
        return self.outlook.knowing(self.memory.facts.with_notes(waiting))

    def watch(self, run: str) -> Watch:
        watch = self.memory.watches.get(run)
        if watch is None:
            watch = self.memory.watches[run] = Watch()
        return watch

    def need(
        self, kind: Kind, disruption: str | None, runs: Iterable[str] = (), *, urgent: bool
    ) -> Need:
        """Ask for a plan once the burst is over and, unless urgent, the last is old enough."""
        desk = self.memory.desks[kind]
        need = desk.need = desk.need or Need()
        need.routine = False
        if disruption and disruption not in need.disruptions:
            need.disruptions.append(disruption)
        need.runs += [run for run in runs if run not in need.runs]
        due = self.memory.clock.judged + self.limits.debounce_s
        if desk.asked and not urgent:
            due = max(due, desk.asked.time + self.limits.replan_s)
        self.agenda.wake("request", kind, due)
        return need
