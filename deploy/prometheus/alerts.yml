# docs/runbook.md says what to do about each alert.
# `increase` misses what a process counted before its first scrape, so the rules on rare faults also
# look for a counter that is above zero and did not exist before.
groups:
  - name: turnout
    rules:
      - alert: TurnoutServiceMissing
        expr: >-
          absent(turnout_ready{service="detector"}) or absent(turnout_ready{service="gateway"})
          or absent(turnout_ready{service="redirection"}) or absent(turnout_ready{service="rerouting"})
          or absent(turnout_ready{service="timetable"}) or absent(turnout_ready{service="locomotive"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No {{ $labels.service }} replica answers."}

      - alert: TurnoutServiceNotReady
        expr: max by (service) (turnout_ready) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "No {{ $labels.service }} replica is ready."}

      - alert: TurnoutFeedSilent
        expr: min by (topic) (turnout_feed_age_seconds{topic="rail.train-positions"}) > 600
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "No train has reported for 10 minutes."}

      - alert: TurnoutFeedFast
        expr: >-
          sum by (topic) (increase(turnout_fast_reports_total[15m]) > 0
          or (turnout_fast_reports_total > 0 unless turnout_fast_reports_total offset 15m))
          or max by (topic) (turnout_feed_skew_seconds) > 60
        labels: {severity: warning}
        annotations: {summary: "Reports on {{ $labels.topic }} are stamped ahead of the clock."}

      - alert: TurnoutFallingBehind
        expr: sum by (topic) (turnout_consumer_lag{topic!~"rail.solve-requests.*"}) > 5000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Events are piling up on {{ $labels.topic }}."}

      - alert: TurnoutRequestsWaiting
        expr: sum by (topic) (turnout_consumer_lag{topic=~"rail.solve-requests.*"}) > 5
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Requests are piling up on {{ $labels.topic }}."}

      - alert: TurnoutDeadLetters
        expr: >-
          sum by (topic) (increase(turnout_dead_letters_total[10m]) > 0
          or (turnout_dead_letters_total > 0 unless turnout_dead_letters_total offset 10m))
        labels: {severity: warning}
        annotations: {summary: "Messages from {{ $labels.topic }} could not be used."}

      - alert: TurnoutEventsUnmatched
        expr: >-
          sum(rate(turnout_unmatched_events_total[15m]))
          > 0.2 * sum(rate(turnout_events_total{topic="rail.train-positions"}[15m]))
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Over a fifth of the events fit nothing in the railway."}

      - alert: TurnoutPlansSlow
        expr: >-
          histogram_quantile(0.9, sum by (kind, le) (rate(turnout_event_to_plan_seconds_bucket[15m])))
          > 30 or histogram_quantile(
            0.9, sum by (kind, le) (rate(turnout_event_to_final_plan_seconds_bucket[15m]))
          ) > 60
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "One {{ $labels.kind }} plan in ten comes too late."}

      - alert: TurnoutNoPlan
        expr: >-
          sum by (kind) (increase(turnout_answers_total{result=~"failed|unknown|infeasible"}[15m]) > 0
          or (turnout_answers_total{result=~"failed|unknown|infeasible"} > 0
          unless turnout_answers_total offset 15m))
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.kind }} request got no plan."}

      - alert: TurnoutCheckerRefusedPlan
        expr: >-
          sum by (kind) (increase(turnout_checker_failures_total[1h]) > 0
          or (turnout_checker_failures_total > 0 unless turnout_checker_failures_total offset 1h))
        labels: {severity: critical}
        annotations: {summary: "The checker stopped a {{ $labels.kind }} plan."}

      - alert: TurnoutSolverDying
        expr: sum by (kind) (increase(turnout_solver_restarts_total[15m])) > 2
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.kind }} solver keeps crashing, hanging or running out of memory."}

      - alert: TurnoutEventsExpired
        expr: >-
          sum by (topic) (increase(turnout_expired_events_total[1h]) > 0
          or (turnout_expired_events_total > 0 unless turnout_expired_events_total offset 1h))
        labels: {severity: critical}
        annotations: {summary: "Messages on {{ $labels.topic }} expired before they were read."}

      - alert: TurnoutCheckpointsRefused
        expr: >-
          sum(increase(turnout_checkpoint_failures_total[15m]) > 0
          or (turnout_checkpoint_failures_total > 0 unless turnout_checkpoint_failures_total offset 15m))
        labels: {severity: critical}
        annotations: {summary: "Kafka refuses the detector's checkpoints."}

      - alert: TurnoutTimetableRunningOut
        expr: min(turnout_timetable_left_seconds) < 3 * 86400
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The timetable ends within three days, or has ended."}

      - alert: TurnoutBridgeSilent
        expr: time() - (turnout_bridge_last_message_timestamp_seconds > 0) > 900
        labels: {severity: warning}
        annotations: {summary: "A bridge has heard nothing from its source for 15 minutes."}
