apiVersion: sparkyarn.io/v1
kind: SparkApplication
metadata:
  name: client-pi
spec:
  mode: client   # the driver runs in the Pod client-pi-driver, from the cluster's image
  mainApplicationFile: hdfs:///apps/examples/spark-pi.jar
  driver: {cores: 1, memory: 1g}
  executor: {instances: 1}
  podTemplate:
    spec:
      volumes: [{name: scratch, emptyDir: {}}]
      containers:
        - name: spark-kubernetes-driver
          volumeMounts: [{name: scratch, mountPath: /scratch}]
