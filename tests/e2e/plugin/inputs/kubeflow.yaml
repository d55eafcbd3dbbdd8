apiVersion: v1
kind: ServiceAccount
metadata: {name: spark}
---
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: nightly
spec:
  mode: cluster
  image: nightly:7
  mainClass: com.example.Nightly
  mainApplicationFile: hdfs:///apps/nightly.jar
  arguments: [--city, Zürich, --day, "19", --password, hunter2]
  sparkConf:
    spark.kubernetes.allocation.batch.size: "10"
    spark.report.title: Café totals
    spark.sql.shuffle.partitions: "400"
  driver:
    memory: 5g
    serviceAccount: spark  # for its Pods
  executor: {instances: 20, cores: 4, memory: 4g, coreLimit: "4"}
