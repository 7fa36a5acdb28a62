# Alarms about the service itself. Storm warnings go out through dstcast's own alert channels.
# Scrape /metrics under the job name `dstcast`. A leader and its standby read one database, so
# most rules fold the instances into one alarm.
groups:
  - name: dstcast
    rules:
      - alert: DstcastUnreachable
        expr: absent(up{job="dstcast"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No instance serves metrics. If /healthz answers, the database is away.

      - alert: DstcastInstanceDown
        expr: up{job="dstcast"} == 0 and on (job) up{job="dstcast"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down, so there is no standby."

      - alert: DstcastNotForecasting
        expr: min by (job) (dstcast_state{state="down"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: There is no fresh forecast. This is not an all-clear.

      - alert: DstcastMissingCycles
        expr: |
          max by (job) (dstcast_cycles_last_hour) < 50
            and on (job) min by (job) (dstcast_state{state="down"}) == 0
        # Longer than the hour that the count needs to fill after a start.
        for: 70m
        labels: {severity: warning}
        annotations:
          summary: Only {{ $value }} of the last 60 minutes had a cycle.

      - alert: DstcastWindLost
        expr: max by (job, input) (dstcast_input_fresh{input=~"field|plasma"}) == 0
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: No feed gives fresh solar wind {{ $labels.input }}.

      - alert: DstcastDstLate
        expr: max by (job) (dstcast_input_fresh{input="dst"}) == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: No feed gives fresh quick-look Dst.

      - alert: DstcastFeedFailing
        expr: max by (job, feed) (dstcast_feed_up) == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The feed {{ $labels.feed }} has been failing for an hour.

      - alert: DstcastInputSuspect
        expr: |
          max by (job, flag) (
            dstcast_quality_flag{flag=~"plasma_suspect|dst_screened|dst_baseline_jump"}
          ) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "An input arrives but looks wrong: {{ $labels.flag }}."

      - alert: DstcastModelFailed
        expr: max by (job, model) (dstcast_model_state{state="failed"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The model {{ $labels.model }} fails in every cycle.

      - alert: DstcastStageFailed
        expr: max by (job, stage) (dstcast_stage_failed) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The {{ $labels.stage }} stage fails in every cycle.

      - alert: DstcastDeliveryStuck
        expr: max by (job, subscriber) (dstcast_pending_message_age_seconds) > 600
        labels: {severity: critical}
        annotations:
          summary: An alert for {{ $labels.subscriber }} has waited for over ten minutes.

      - alert: DstcastDeliveryGivenUp
        expr: min by (job, subscriber, state) (dstcast_undeliverable_message_age_seconds) < 86400
        labels: {severity: warning}
        annotations:
          summary: "An alert never reached {{ $labels.subscriber }}: {{ $labels.state }}."

      - alert: DstcastNotLive
        expr: max by (job) (dstcast_exercise) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The newest forecasts are of a demo, a replay or a rehearsal.

      - alert: DstcastMemoryHigh
        expr: process_resident_memory_bytes{job="dstcast"} > 500e6
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} holds over 500 MB."
