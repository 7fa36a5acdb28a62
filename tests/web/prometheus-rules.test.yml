# promtool test rules: each alarm is silent at one time, and firing at another.
rule_files: [../../deploy/prometheus-rules.yml]
evaluation_interval: 1m
tests:
  - name: the last instance goes
    interval: 1m
    input_series:
      - series: up{job="dstcast", instance="a"}
        values: 1x9 0x20
      - series: up{job="dstcast", instance="b"}
        values: 0x30
    alert_rule_test:
      - {eval_time: 11m, alertname: DstcastUnreachable}
      - eval_time: 13m
        alertname: DstcastUnreachable
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "No instance serves metrics. If /healthz answers, the database is away."

  - name: one of two instances goes
    interval: 1m
    input_series:
      - series: up{job="dstcast", instance="a"}
        values: 1x30
      - series: up{job="dstcast", instance="b"}
        values: 1x4 0x30
    alert_rule_test:
      - {eval_time: 14m, alertname: DstcastInstanceDown}
      - eval_time: 16m
        alertname: DstcastInstanceDown
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, instance: b}
            exp_annotations:
              summary: "b is down, so there is no standby."

  - name: both instances see no forecast, and raise one alarm
    interval: 1m
    input_series:
      - series: dstcast_state{job="dstcast", instance="a", state="down"}
        values: 0x9 1x20
      - series: dstcast_state{job="dstcast", instance="b", state="down"}
        values: 0x9 1x20
    alert_rule_test:
      - {eval_time: 11m, alertname: DstcastNotForecasting}
      - eval_time: 13m
        alertname: DstcastNotForecasting
        exp_alerts:
          - exp_labels: {job: dstcast, severity: critical}
            exp_annotations:
              summary: "There is no fresh forecast. This is not an all-clear."

  - name: a first hour is no fault, but lost minutes are
    interval: 1m
    input_series:
      - series: dstcast_cycles_last_hour{job="dstcast", instance="a"}
        values: 0+1x59 60x9 40x90
      - series: dstcast_state{job="dstcast", instance="a", state="down"}
        values: 0x160
    alert_rule_test:
      - {eval_time: 75m, alertname: DstcastMissingCycles}
      - eval_time: 145m
        alertname: DstcastMissingCycles
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning}
            exp_annotations:
              summary: "Only 40 of the last 60 minutes had a cycle."

  - name: the plasma stops
    interval: 1m
    input_series:
      - series: dstcast_input_fresh{job="dstcast", instance="a", input="plasma"}
        values: 1x4 0x30
      - series: dstcast_input_fresh{job="dstcast", instance="a", input="position"}
        values: 0x35
    alert_rule_test:
      - {eval_time: 19m, alertname: DstcastWindLost}
      - eval_time: 21m
        alertname: DstcastWindLost
        exp_alerts:
          - exp_labels: {job: dstcast, severity: critical, input: plasma}
            exp_annotations:
              summary: "No feed gives fresh solar wind plasma."

  - name: Dst stops
    interval: 1m
    input_series:
      - series: dstcast_input_fresh{job="dstcast", instance="a", input="dst"}
        values: 1x4 0x70
    alert_rule_test:
      - {eval_time: 64m, alertname: DstcastDstLate}
      - eval_time: 66m
        alertname: DstcastDstLate
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning}
            exp_annotations:
              summary: "No feed gives fresh quick-look Dst."

  - name: one feed fails
    interval: 1m
    input_series:
      - series: dstcast_feed_up{job="dstcast", instance="a", feed="ace"}
        values: 1x4 0x70
      - series: dstcast_feed_up{job="dstcast", instance="a", feed="kyoto"}
        values: 1x75
    alert_rule_test:
      - {eval_time: 64m, alertname: DstcastFeedFailing}
      - eval_time: 66m
        alertname: DstcastFeedFailing
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, feed: ace}
            exp_annotations:
              summary: "The feed ace has been failing for an hour."

  - name: the plasma looks wrong, while a part-hour Dst is routine
    interval: 1m
    input_series:
      - series: dstcast_quality_flag{job="dstcast", instance="a", flag="plasma_suspect"}
        values: 0x4 1x30
      - series: dstcast_quality_flag{job="dstcast", instance="a", flag="dst_part_hour"}
        values: 1x35
    alert_rule_test:
      - {eval_time: 19m, alertname: DstcastInputSuspect}
      - eval_time: 21m
        alertname: DstcastInputSuspect
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, flag: plasma_suspect}
            exp_annotations:
              summary: "An input arrives but looks wrong: plasma_suspect."

  - name: one model fails and another is withheld
    interval: 1m
    input_series:
      - series: dstcast_model_state{job="dstcast", instance="a", model="lund", state="failed"}
        values: 0x4 1x20
      - series: dstcast_model_state{job="dstcast", instance="a", model="ukf", state="withheld"}
        values: 1x25
    alert_rule_test:
      - {eval_time: 9m, alertname: DstcastModelFailed}
      - eval_time: 11m
        alertname: DstcastModelFailed
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, model: lund}
            exp_annotations:
              summary: "The model lund fails in every cycle."

  - name: the alert stage fails
    interval: 1m
    input_series:
      - series: dstcast_stage_failed{job="dstcast", instance="a", stage="alerts"}
        values: 0x4 1x20
    alert_rule_test:
      - {eval_time: 9m, alertname: DstcastStageFailed}
      - eval_time: 11m
        alertname: DstcastStageFailed
        exp_alerts:
          - exp_labels: {job: dstcast, severity: critical, stage: alerts}
            exp_annotations:
              summary: "The alerts stage fails in every cycle."

  - name: a message waits
    interval: 1m
    input_series:
      - series: dstcast_pending_message_age_seconds{job="dstcast", instance="a", subscriber="grid"}
        values: 0+60x20
    alert_rule_test:
      - {eval_time: 10m, alertname: DstcastDeliveryStuck}
      - eval_time: 11m
        alertname: DstcastDeliveryStuck
        exp_alerts:
          - exp_labels: {job: dstcast, severity: critical, subscriber: grid}
            exp_annotations:
              summary: "An alert for grid has waited for over ten minutes."

  - name: the alarm ends a day after a lost message
    interval: 1m
    input_series:
      - series: dstcast_undeliverable_message_age_seconds{job="dstcast", instance="a", subscriber="grid", state="gone"}
        values: 86000+60x20
    alert_rule_test:
      - {eval_time: 10m, alertname: DstcastDeliveryGivenUp}
      - eval_time: 1m
        alertname: DstcastDeliveryGivenUp
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, subscriber: grid, state: gone}
            exp_annotations:
              summary: "An alert never reached grid: gone."

  - name: an exercise runs
    interval: 1m
    input_series:
      - series: dstcast_exercise{job="dstcast", instance="a"}
        values: 0x4 1x20
    alert_rule_test:
      - {eval_time: 14m, alertname: DstcastNotLive}
      - eval_time: 16m
        alertname: DstcastNotLive
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning}
            exp_annotations:
              summary: "The newest forecasts are of a demo, a replay or a rehearsal."

  - name: memory grows
    interval: 1m
    input_series:
      - series: process_resident_memory_bytes{job="dstcast", instance="a"}
        values: 200000000x4 600000000x40
    alert_rule_test:
      - {eval_time: 34m, alertname: DstcastMemoryHigh}
      - eval_time: 36m
        alertname: DstcastMemoryHigh
        exp_alerts:
          - exp_labels: {job: dstcast, severity: warning, instance: a}
            exp_annotations:
              summary: "a holds over 500 MB."
