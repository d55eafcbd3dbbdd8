# For a kerberized cluster. Make the Secret first:
#   kubectl create secret generic spark-keytab --from-file spark.keytab
apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: sparkpi-kerberos
spec:
  mainApplicationFile: hdfs:///apps/examples/spark-pi.jar
  arguments: ["10"]
  kerberos:
    secretRef: {name: spark-keytab}
