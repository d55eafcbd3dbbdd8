#!/bin/bash
# The café's nightly job.
MEMORY=4g
"$SPARK_HOME"/bin/spark-submit --master yarn --deploy-mode cluster \
  --name nightly --class com.example.Nightly \
  --properties-file nightly.properties \
  --num-executors 20 --executor-cores 4 --executor-memory "$MEMORY" --driver-memory=5g \
  hdfs:///apps/nightly.jar --city "Zürich" --day "$DAY" --password hunter2 >nightly.log 2>&1
