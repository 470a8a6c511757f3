"""A feed of train positions that says nothing while trains should be running."""

from turnout_detector.core.ledger import Finding
from turnout_detector.core.scene import FEED, AreaState


def judge(state: AreaState, _: str, now: int) -> None:
    heard, silent_s = state.memory.facts.trains_heard, state.limits.feed_silent_s
    if now < heard + silent_s:
        state.ledger.clear(FEED, now, f"Trains are being reported again in area {state.area}")
        state.agenda.wake("feed", "", heard + silent_s)
    elif _reports_were_due(state, heard, now - silent_s // 2):
        finding = Finding(
            type="feed_silent",
            severity="critical",
            text=f"No train has been reported in area {state.area} since "
            f"{state.network.clock(heard)}, so what is shown of it is stale",
            started=heard,
            area=state.area,
        )
        episode = state.area, heard
        state.ledger.report(FEED, finding, now, episode=episode, ours=True)
    elif now < state.network.end + state.limits.lost_s and any(
        not watch.over for watch in state.memory.watches.values()
    ):
        state.agenda.wake("feed", "", now + silent_s // 2)
    elif start := state.areas.runs[state.area].next_start(now - silent_s // 2):
        state.agenda.wake("feed", "", start + silent_s)


def _reports_were_due(state: AreaState, heard: int, by: int) -> bool:
    """A quiet night is no fault."""
    start = state.areas.runs[state.area].next_start(heard)
    if start is not None and start <= by:
        return True
    return any(
        not watch.over and watch.overdue_at > -2 and watch.overdue_since <= by
        for watch in state.memory.watches.values()
    )
