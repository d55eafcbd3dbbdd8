---
# Generated from src/api by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: sparklogrequests.sparkyarn.io
spec:
  group: sparkyarn.io
  names:
    kind: SparkLogRequest
    plural: sparklogrequests
    singular: sparklogrequest
  scope: Namespaced
  versions:
  - name: v1
    schema:
      openAPIV3Schema:
        description: >-
          Whoever may create and patch this may read the whole logs of the
          SparkApplication with the same name. `kubectl spark logs` writes it, and the operator deletes
          it on use.
        properties:
          spec:
            description: Authorizes one download of a job's logs.
            properties:
              secretSha256:
                description: >-
                  The SHA-256, in hexadecimal, of the secret that the caller sends to the
                  operator.
                pattern: ^[0-9a-f]{64}$
                type: string
            required:
            - secretSha256
            type: object
        required:
        - spec
        title: SparkLogRequest
        type: object
    served: true
    storage: true
