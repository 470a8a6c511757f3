"""Every metric that Turnout exposes. Each label takes its values from a small, fixed set."""

from prometheus_client import Counter, Gauge, Histogram

from turnout.contracts.base import KINDS
from turnout.contracts.topics import FEEDS, TOPICS

_SECONDS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300)

READY = Gauge("turnout_ready", "1 while the service is ready for work.", ["service"])

EVENTS = Counter("turnout_events_total", "Messages read.", ["topic"])
DEAD_LETTERS = Counter(
    "turnout_dead_letters_total", "Messages sent to the dead-letter topic, by origin.", ["topic"]
)
EXPIRED = Counter(
    "turnout_expired_events_total", "Messages that Kafka deleted before they were read.", ["topic"]
)
CONSUMER_LAG = Gauge(
    "turnout_consumer_lag", "Messages waiting in this process's partitions.", ["topic"]
)

UNMATCHED = Counter(
    "turnout_unmatched_events_total", "Events that fit nothing in the railway.", ["reason"]
)
FEED_AGE = Gauge("turnout_feed_age_seconds", "Time since a feed's latest event came.", ["topic"])
FEED_SKEW = Gauge(
    "turnout_feed_skew_seconds",
    "How far a feed's latest report was stamped ahead of the railway's time, or behind it.",
    ["topic"],
)
FAST_REPORTS = Counter(
    "turnout_fast_reports_total", "Reports stamped over a minute ahead of the clock.", ["topic"]
)
OPEN_DISRUPTIONS = Gauge("turnout_open_disruptions", "Disruptions that are open.", ["type"])
TIMETABLE_LEFT = Gauge(
    "turnout_timetable_left_seconds", "From the railway's time to the end of its last run."
)
CHECKPOINT_FAILURES = Counter("turnout_checkpoint_failures_total", "Checkpoints that were refused.")
REQUESTS = Counter("turnout_solve_requests_total", "Solve requests published.", ["kind"])

ANSWERS = Counter(
    "turnout_answers_total",
    "Final answers, by the plan's status, or else superseded or failed.",
    ["kind", "result"],
)
EVENT_TO_PLAN = Histogram(
    "turnout_event_to_plan_seconds",
    "From the event that set a request off to the request's first plan.",
    ["kind"],
    buckets=_SECONDS,
)
EVENT_TO_FINAL_PLAN = Histogram(
    "turnout_event_to_final_plan_seconds",
    "From the event that set a request off to the plan that a dispatcher can accept.",
    ["kind"],
    buckets=_SECONDS,
)
SOLVE_TIME = Histogram(
    "turnout_solve_seconds", "From the start of a solve to its end.", ["kind"], buckets=_SECONDS
)
GAP = Histogram(
    "turnout_plan_gap_ratio",
    "(objective - bound) / objective of final plans that have a bound.",
    ["kind"],
    buckets=(0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1),
)
ENGINE_USES = Counter(
    "turnout_engine_uses_total", "Final plans on which an engine worked.", ["kind", "engine"]
)
CHECKER_FAILURES = Counter(
    "turnout_checker_failures_total", "Plans that the checker kept from leaving.", ["kind"]
)
SOLVER_RESTARTS = Counter(
    "turnout_solver_restarts_total",
    "Solver processes that crashed, hung or grew too large.",
    ["kind"],
)

BRIDGE_MESSAGES = Counter(
    "turnout_bridge_messages_total",
    "Messages that a bridge received, as read or unreadable.",
    ["result"],
)
BRIDGE_EVENTS = Counter(
    "turnout_bridge_events_total",
    "Facts that a bridge found, as published or repeated.",
    ["result"],
)
BRIDGE_RECONNECTS = Counter(
    "turnout_bridge_reconnects_total", "Times that a bridge lost its source."
)
BRIDGE_LAST_MESSAGE = Gauge(
    "turnout_bridge_last_message_timestamp_seconds", "When a bridge last heard from its source."
)

HTTP_RESPONSES = Counter(
    "turnout_http_responses_total", "The gateway's responses to API requests.", ["status"]
)
OPEN_STREAMS = Gauge("turnout_open_streams", "Consoles and clients that follow the gateway.")

# Prometheus sees no increase in a series that is born at 1, so those behind alerts start at 0.
for _topic in TOPICS:
    DEAD_LETTERS.labels(_topic.name)
for _topic in FEEDS:
    FAST_REPORTS.labels(_topic.name)
    EXPIRED.labels(_topic.name)
TIMETABLE_LEFT.set(float("inf"))
for _kind in KINDS:
    CHECKER_FAILURES.labels(_kind)
    SOLVER_RESTARTS.labels(_kind)
    EVENT_TO_PLAN.labels(_kind)
    EVENT_TO_FINAL_PLAN.labels(_kind)
    for _result in ("failed", "unknown", "infeasible"):
        ANSWERS.labels(_kind, _result)
