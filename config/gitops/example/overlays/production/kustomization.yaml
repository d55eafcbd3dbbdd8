nameSuffix: -production
resources: [../../base/extract, ../../base/report]
patches:
  - target: {kind: SparkApplication}
    patch: |
      - {op: add, path: /spec/queue, value: batch}
      - {op: replace, path: /spec/executor/instances, value: 4}
