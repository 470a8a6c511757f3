# docs/runbook.md says what to do about each alert.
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
          sum by (topic) (increase(turnout_fast_reports_total[15m])) > 0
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
        expr: sum by (topic) (increase(turnout_dead_letters_total[10m])) > 0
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
          > 30
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "One {{ $labels.kind }} plan in ten takes over 30 s."}

      - alert: TurnoutNoPlan
        expr: >-
          sum by (kind) (increase(turnout_answers_total{result=~"failed|unknown|infeasible"}[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "A {{ $labels.kind }} request got no plan."}

      - alert: TurnoutCheckerRefusedPlan
        expr: sum by (kind) (increase(turnout_checker_failures_total[1h])) > 0
        labels: {severity: critical}
        annotations: {summary: "The checker stopped a {{ $labels.kind }} plan."}

      - alert: TurnoutSolverDying
        expr: sum by (kind) (increase(turnout_solver_restarts_total[15m])) > 2
        labels: {severity: warning}
        annotations: {summary: "The {{ $labels.kind }} solver keeps crashing, hanging or running out of memory."}
