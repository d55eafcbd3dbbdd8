"""Writes Avro to the folder in its argument, and reads it back."""

import sys

from pyspark.sql import SparkSession

spark = SparkSession.builder.getOrCreate()
spark.range(1, 101, numPartitions=1).write.mode("overwrite").format("avro").save(sys.argv[1])
print("sum", spark.read.format("avro").load(sys.argv[1]).groupBy().sum().first()[0])
