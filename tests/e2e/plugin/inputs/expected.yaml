apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: nightly
spec:
  mainClass: com.example.Nightly
  mainApplicationFile: hdfs:///apps/nightly.jar
  arguments:
  - "--city"
  - "Zürich"
  - "--day"
  - "19"
  - "--password"
  - "<password>"
  argumentsFrom:
    <password>:
      secretKeyRef:
        name: nightly
        key: password
  driver:
    memory: 5g
  executor:
    instances: 20
    cores: 4
    memory: 4g
  sparkConf:
    spark.report.title: "Café totals"
    spark.sql.shuffle.partitions: "400"
