apiVersion: sparkyarn.io/v1
kind: ScheduledSparkApplication
metadata:
  name: weekly-report
spec:
  schedule: "30 6 * * MON"
  timeZone: Europe/Zurich
  concurrencyPolicy: Forbid
  template:
    mainApplicationFile: report.sql
    deps:
      configMaps: [{name: report}]
