apiVersion: sparkyarn.io/v1
kind: ScheduledSparkApplication
metadata:
  name: scheduled
spec:
  schedule: "30 2 * * *"
  timeZone: Europe/Zurich
  concurrencyPolicy: Forbid
  template:
    sql:
      text: SELECT 'for', '${tick}'
      variables: {tick: "{{SCHEDULED_TIME}}"}
    executor: {instances: 1}
