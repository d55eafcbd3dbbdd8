nameSuffix: -staging
resources: [../../base/extract, ../../base/report]
patches:
  - target: {kind: SparkApplication}
    patch: |
      - {op: add, path: /spec/queue, value: default}
      - {op: replace, path: /spec/executor/instances, value: 1}
