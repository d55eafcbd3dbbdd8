apiVersion: sparkyarn.io/v1
kind: YarnCluster
metadata:
  name: sandbox
spec:
  default: true
  hadoopConfigMap: {namespace: spark-yarn-operator, name: sandbox-hadoop}
  clientMode: {enabled: true}
  spark:
    distributions:
      - version: "@SPARK_VERSION@"
        image: spark
        archive: hdfs:///apps/spark/@SPARK_VERSION@/spark-libs.zip
        pythonArchives:
          - hdfs:///apps/spark/@SPARK_VERSION@/pyspark.zip
          - hdfs:///apps/spark/@SPARK_VERSION@/py4j-*.zip
  tenants:
    - namespaces: [default]
      users: [spark]
      queues: [default, batch, parked]
