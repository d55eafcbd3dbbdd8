resources: [policy.yaml]
