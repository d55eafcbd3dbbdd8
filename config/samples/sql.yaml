apiVersion: v1
kind: ConfigMap
metadata:
  name: daily-report
data:
  report.sql: |
    -- The day's trades; each row is one of them.
    CREATE TEMPORARY VIEW trades AS
    SELECT * FROM VALUES ('CHF', 10), ('CHF', 32), ('EUR; cash', 7) AS t(currency, amount);

    SELECT '${day}', currency, sum(amount) FROM trades GROUP BY currency ORDER BY currency;
---
apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: sql
spec:
  mainApplicationFile: report.sql
  sql:
    variables: {day: "2026-12-19"}
  deps:
    configMaps: [{name: daily-report}]
  executor: {instances: 1}
