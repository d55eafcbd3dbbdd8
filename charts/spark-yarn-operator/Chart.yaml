apiVersion: v2
name: spark-yarn-operator
description: Runs Spark on existing Hadoop YARN clusters
type: application
version: 0.1.0
appVersion: 0.1.0
keywords: [spark, yarn, hadoop]
