apiVersion: apps/v1
kind: Deployment
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: spark-yarn-operator, sparkyarn.io/shard: unlabelled}
  template:
    metadata:
      labels: {app.kubernetes.io/name: spark-yarn-operator, sparkyarn.io/shard: unlabelled}
    spec:
      serviceAccountName: spark-yarn-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: spark-yarn-operator, sparkyarn.io/shard: unlabelled}
      containers:
        - name: operator
          image: localhost/spark-yarn-operator:0.1.0
          imagePullPolicy: IfNotPresent
          args:
            - run
            - --leader-elect
            - --lease-namespace=spark-yarn-operator
            - --http-address=:8080
            - --logs-address=:8443
            - --log-format=json
            - --log-level=info
          ports:
            - {name: http, containerPort: 8080}
            - {name: logs, containerPort: 8443}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {app.kubernetes.io/name: spark-yarn-operator, sparkyarn.io/shard: unlabelled}
---
apiVersion: v1
kind: Service
metadata:
  name: spark-yarn-operator
  namespace: spark-yarn-operator
  labels: {app.kubernetes.io/name: spark-yarn-operator}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: spark-yarn-operator}
  ports:
    - {name: http, port: 8080, targetPort: http}
    - {name: logs, port: 8443, targetPort: logs}
