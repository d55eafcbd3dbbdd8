{{- range $shard := prepend .Values.shards "unlabelled" }}
{{- $name := printf "%s-%s" (include "operator.name" $) $shard | trimSuffix "-unlabelled" }}
{{- $selector := set (include "operator.selector" $ | fromYaml) "sparkyarn.io/shard" $shard }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- set (include "operator.metadata" $ | fromYaml) "name" $name | toYaml | nindent 2 }}
spec:
  replicas: {{ $.Values.replicas }}
  selector:
    matchLabels: {{ toJson $selector }}
  template:
    metadata:
      labels:
        {{- merge (dict) $selector $.Values.podLabels | toYaml | nindent 8 }}
      {{- with $.Values.podAnnotations }}
      annotations: {{ toJson . }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "operator.name" . }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{ toJson $selector }}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" "affinity" "hostAliases" }}
      {{- with get $.Values $field }}
      {{ $field }}: {{ toJson . }}
      {{- end }}
      {{- end }}
      containers:
        - name: operator
          image: {{ printf "%s:%s" $.Values.image.repository ($.Values.image.tag | default $.Chart.AppVersion) | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args:
            - run
            - --leader-elect
            - --lease-namespace={{ $.Release.Namespace }}
            - --http-address=:8080
            - --logs-address=:8443
            - --log-format={{ $.Values.logFormat }}
            - --log-level={{ $.Values.logLevel }}
            {{- range $.Values.watchNamespaces }}
            - --watch-namespace={{ . }}
            {{- end }}
            {{- if $.Values.shards }}
            - --shard={{ $shard }}
            {{- end }}
            {{- range $.Values.extraArgs }}
            - {{ . | quote }}
            {{- end }}
          {{- with $.Values.env }}
          env: {{ toJson . }}
          {{- end }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: logs, containerPort: 8443}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources: {{ toJson $.Values.resources }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- set (include "operator.metadata" $ | fromYaml) "name" $name | toYaml | nindent 2 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{ toJson $selector }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "operator.metadata" . | nindent 2 }}
spec:
  clusterIP: None
  selector: { {{- include "operator.selector" . -}} }
  ports:
    - {name: http, port: 8080, targetPort: http}
    - {name: logs, port: 8443, targetPort: logs}
