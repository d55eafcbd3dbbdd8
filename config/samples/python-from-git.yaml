# The job and its code in one file, and so in one commit.
apiVersion: v1
kind: ConfigMap
metadata:
  name: word-lengths
data:
  main.py: |
    import sys

    from pyspark.sql import SparkSession

    from lengths import average

    spark = SparkSession.builder.getOrCreate()
    print("Average length:", average(spark.sparkContext.parallelize(sys.argv[1:])))
  lengths.py: |
    def measure(word):
        return len(word)


    def average(words):
        return words.map(measure).mean()
---
apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: python-from-git
spec:
  mainApplicationFile: main.py
  arguments: ["spark", "on", "yarn", "works"]
  deps:
    configMaps: [{name: word-lengths}]
  executor: {instances: 1}
