nameReference:
  - kind: ConfigMap
    version: v1
    fieldSpecs:
      - {kind: SparkApplication, path: spec/deps/configMaps/name}
      - {kind: SparkApplication, path: spec/sparkConfigMap}
      - {kind: SparkApplication, path: spec/driver/env/valueFrom/configMapKeyRef/name}
      - {kind: SparkApplication, path: spec/driver/envFrom/configMapRef/name}
      - {kind: SparkApplication, path: spec/executor/env/valueFrom/configMapKeyRef/name}
      - {kind: SparkApplication, path: spec/executor/envFrom/configMapRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/deps/configMaps/name}
      - {kind: ScheduledSparkApplication, path: spec/template/sparkConfigMap}
      - {kind: ScheduledSparkApplication, path: spec/template/driver/env/valueFrom/configMapKeyRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/driver/envFrom/configMapRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/executor/env/valueFrom/configMapKeyRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/executor/envFrom/configMapRef/name}
  - kind: Secret
    version: v1
    fieldSpecs:
      - {kind: SparkApplication, path: spec/deps/secrets/name}
      - {kind: SparkApplication, path: spec/deps/credentials/secretRef/name}
      - {kind: SparkApplication, path: spec/kerberos/secretRef/name}
      - {kind: SparkApplication, path: spec/driver/env/valueFrom/secretKeyRef/name}
      - {kind: SparkApplication, path: spec/driver/envFrom/secretRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/deps/secrets/name}
      - {kind: ScheduledSparkApplication, path: spec/template/deps/credentials/secretRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/kerberos/secretRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/driver/env/valueFrom/secretKeyRef/name}
      - {kind: ScheduledSparkApplication, path: spec/template/driver/envFrom/secretRef/name}
