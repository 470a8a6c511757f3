"""A feed of train positions that says nothing while trains should be running."""

from turnout_detector.core.area import AreaState
from turnout_detector.core.state.disruptions import FEED, Finding


def judge(area: AreaState, _: str) -> None:
    heard, silent_s = area.facts.trains_heard, area.limits.feed_silent_s
    if not heard:
        return
    if area.watermark < heard + silent_s:
        if area.disruptions.clear(FEED, f"Trains are being reported again in area {area.name}"):
            # No plan was renewed in the silence.
            for section in sorted(area.outages.barred | area.outages.restricted):
                area.stored.renewals.pop(section, None)
                area.wake("section" if section in area.network.tracks else "yard", section)
        area.wake("feed", "", heard + silent_s + area.limits.reorder_s)
        if not area.timers.is_set("departures", ""):
            area.wake("departures", "")
    elif _reports_were_due(area, heard, area.watermark - silent_s // 2):
        finding = Finding(
            type="feed_silent",
            severity="critical",
            text=f"No train has been reported in area {area.name} since "
            f"{area.clock_time(heard)}, so what is shown of it is stale",
            started=heard,
            area=area.name,
        )
        area.disruptions.report(FEED, finding, episode=(area.name, heard), ours=True)
    else:
        area.wake("feed", "", area.now + max(silent_s // 2, 60))


def _reports_were_due(area: AreaState, heard: int, by: int) -> bool:
    """A quiet night is no fault, and a train that is known to stand has nothing to report."""
    if area.runs.starting(max(heard, by - area.limits.lost_s) + 1, by + 1):
        return True
    return any(
        not tracking.over and tracking.overdue_at is not None and tracking.overdue_since <= by
        for run, tracking in area.stored.tracking.items()
        if run not in area.facts.holds
    )
