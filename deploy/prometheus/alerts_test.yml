# promtool test rules alerts_test.yml
# Each alert is shown quiet at one time and firing at a later one.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: 'turnout_ready{service="detector"}'
        values: 1x20
      - series: 'turnout_ready{service="gateway"}'
        values: 1x20
      - series: 'turnout_ready{service="redirection"}'
        values: 1x20
      - series: 'turnout_ready{service="rerouting"}'
        values: 1x20
      - series: 'turnout_ready{service="locomotive"}'
        values: 1x20
      - series: 'turnout_ready{service="timetable"}'
        values: 1x10 stale
    alert_rule_test:
      - {alertname: TurnoutServiceMissing, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutServiceMissing
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: critical, service: timetable}
            exp_annotations: {summary: "No timetable replica answers."}

  - interval: 1m
    input_series:
      - series: 'turnout_ready{service="detector", instance="a"}'
        values: 0x20
      - series: 'turnout_ready{service="detector", instance="b"}'
        values: 1x10 0x10
    alert_rule_test:
      - {alertname: TurnoutServiceNotReady, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutServiceNotReady
        eval_time: 17m
        exp_alerts:
          - exp_labels: {severity: critical, service: detector}
            exp_annotations: {summary: "No detector replica is ready."}

  - interval: 1m
    input_series:
      - series: 'turnout_feed_age_seconds{topic="rail.train-positions"}'
        values: 0+60x20
      - series: 'turnout_feed_age_seconds{topic="rail.yard-status"}'
        values: 9000x20
    alert_rule_test:
      - {alertname: TurnoutFeedSilent, eval_time: 9m, exp_alerts: []}
      - alertname: TurnoutFeedSilent
        eval_time: 13m
        exp_alerts:
          - exp_labels: {severity: critical, topic: rail.train-positions}
            exp_annotations: {summary: "No train has reported for 10 minutes."}

  - interval: 1m
    input_series:
      - series: 'turnout_consumer_lag{topic="rail.train-positions"}'
        values: 9000 9000 0x5 9000x10
    alert_rule_test:
      - {alertname: TurnoutFallingBehind, eval_time: 5m, exp_alerts: []}
      - alertname: TurnoutFallingBehind
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, topic: rail.train-positions}
            exp_annotations: {summary: "Events are piling up on rail.train-positions."}

  - interval: 1m
    input_series:
      - series: 'turnout_consumer_lag{topic="rail.solve-requests.timetable"}'
        values: 0+1x20
    alert_rule_test:
      - {alertname: TurnoutRequestsWaiting, eval_time: 8m, exp_alerts: []}
      - alertname: TurnoutRequestsWaiting
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, topic: rail.solve-requests.timetable}
            exp_annotations: {summary: "Requests are piling up on rail.solve-requests.timetable."}

  - interval: 1m
    input_series:
      - series: 'turnout_dead_letters_total{topic="rail.yard-status"}'
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: TurnoutDeadLetters, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutDeadLetters
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, topic: rail.yard-status}
            exp_annotations: {summary: "Messages from rail.yard-status could not be used."}

  - interval: 1m
    input_series:
      - series: 'turnout_events_total{topic="rail.train-positions"}'
        values: 0+100x60
      - series: 'turnout_unmatched_events_total{reason="unknown_train"}'
        values: 0+5x20 190+90x40
    alert_rule_test:
      - {alertname: TurnoutEventsUnmatched, eval_time: 20m, exp_alerts: []}
      - alertname: TurnoutEventsUnmatched
        eval_time: 50m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "Over a fifth of the events fit nothing in the railway."}

  - interval: 1m
    input_series:
      - series: 'turnout_event_to_plan_seconds_bucket{kind="timetable", le="30.0"}'
        values: 0+1x20 20x20
      - series: 'turnout_event_to_plan_seconds_bucket{kind="timetable", le="60.0"}'
        values: 0+1x41
      - series: 'turnout_event_to_plan_seconds_bucket{kind="timetable", le="+Inf"}'
        values: 0+1x41
    alert_rule_test:
      - {alertname: TurnoutPlansSlow, eval_time: 20m, exp_alerts: []}
      - alertname: TurnoutPlansSlow
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, kind: timetable}
            exp_annotations: {summary: "One timetable plan in ten comes too late."}

  - interval: 1m
    input_series:
      - series: 'turnout_answers_total{kind="timetable", result="optimal"}'
        values: 0+1x20
      - series: 'turnout_answers_total{kind="timetable", result="infeasible"}'
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: TurnoutNoPlan, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutNoPlan
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, kind: timetable}
            exp_annotations: {summary: "A timetable request got no plan."}

  - interval: 1m
    input_series:
      - series: 'turnout_checker_failures_total{kind="locomotive"}'
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: TurnoutCheckerRefusedPlan, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutCheckerRefusedPlan
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, kind: locomotive}
            exp_annotations: {summary: "The checker stopped a locomotive plan."}

  - interval: 1m
    input_series:
      - series: 'turnout_solver_restarts_total{kind="rerouting"}'
        values: 0x5 1x5 4x10
    alert_rule_test:
      - {alertname: TurnoutSolverDying, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutSolverDying
        eval_time: 14m
        exp_alerts:
          - exp_labels: {severity: warning, kind: rerouting}
            exp_annotations: {summary: "The rerouting solver keeps crashing, hanging or running out of memory."}

  - interval: 1m
    input_series:
      - series: 'turnout_fast_reports_total{topic="rail.yard-status"}'
        values: 0x10 1x10
    alert_rule_test:
      - {alertname: TurnoutFeedFast, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutFeedFast
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, topic: rail.yard-status}
            exp_annotations: {summary: "Reports on rail.yard-status are stamped ahead of the clock."}

  - interval: 1m
    input_series:
      - series: 'turnout_expired_events_total{topic="rail.yard-status"}'
        values: _x10 7x20
    alert_rule_test:
      - {alertname: TurnoutEventsExpired, eval_time: 5m, exp_alerts: []}
      - alertname: TurnoutEventsExpired
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: critical, topic: rail.yard-status}
            exp_annotations: {summary: "Messages on rail.yard-status expired before they were read."}

  - interval: 1m
    input_series:
      - series: 'turnout_dead_letters_total{topic="rail.yard-status"}'
        values: _x10 1x20
    alert_rule_test:
      - {alertname: TurnoutDeadLetters, eval_time: 25m, exp_alerts: []}
      - alertname: TurnoutDeadLetters
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, topic: rail.yard-status}
            exp_annotations: {summary: "Messages from rail.yard-status could not be used."}

  - interval: 1m
    input_series:
      - series: 'turnout_checkpoint_failures_total'
        values: 0x10 1+6x10
    alert_rule_test:
      - {alertname: TurnoutCheckpointsRefused, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutCheckpointsRefused
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Kafka refuses the detector's checkpoints."}

  - interval: 1m
    input_series:
      - series: 'turnout_timetable_left_seconds'
        values: 259900-60x20
    alert_rule_test:
      - {alertname: TurnoutTimetableRunningOut, eval_time: 10m, exp_alerts: []}
      - alertname: TurnoutTimetableRunningOut
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The timetable ends within three days, or has ended."}

  - interval: 1m
    input_series:
      - series: 'turnout_bridge_last_message_timestamp_seconds'
        values: 0x20 1200x20
    alert_rule_test:
      - {alertname: TurnoutBridgeSilent, eval_time: 20m, exp_alerts: []}
      - alertname: TurnoutBridgeSilent
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A bridge has heard nothing from its source for 15 minutes."}
