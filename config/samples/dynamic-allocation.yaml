# It starts without executors, and Spark asks for them when there is work.
apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: dynamic-allocation
spec:
  mainApplicationFile: hdfs:///apps/examples/spark-pi.jar # its manifest names the class
  arguments: ["10"]
  dynamicAllocation: {enabled: true, minExecutors: 0, maxExecutors: 2}
