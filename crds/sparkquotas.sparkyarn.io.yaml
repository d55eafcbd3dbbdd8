---
# Generated from src/api by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: sparkquotas.sparkyarn.io
spec:
  group: sparkyarn.io
  names:
    kind: SparkQuota
    plural: sparkquotas
    singular: sparkquota
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .status.used.applications
      name: Applications
      type: integer
    - jsonPath: .status.used.memory
      name: Memory
      type: string
    - jsonPath: .status.used.cores
      name: Cores
      type: string
    - jsonPath: .status.waitingCount
      name: Waiting
      type: integer
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    name: v1
    schema:
      openAPIV3Schema:
        description: >-
          Limits the Spark jobs of its namespace, on all clusters together. If there are
          several, all apply.
        properties:
          spec:
            description: The limits. What is left out has none.
            properties:
              maxActiveDeadlineSeconds:
                description: The longest run time. It is also the deadline of a job that sets none.
                format: int64
                maximum: 315360000.0
                minimum: 1.0
                nullable: true
                type: integer
              maxPriority:
                description: The highest `priority` that a job may ask for.
                format: int32
                minimum: 0.0
                nullable: true
                type: integer
              overrunPolicy:
                description: |-
                  What happens to a run that holds more in YARN than its manifest said. `Flag`, the default,
                  sets its condition `Overrun`; `Kill` also ends it.
                enum:
                - Flag
                - Kill
                - null
                nullable: true
                type: string
              perApplication:
                default: {}
                description: A job that could take more is refused.
                properties:
                  cores:
                    description: Of the driver and all executors.
                    format: int32
                    minimum: 0.0
                    nullable: true
                    type: integer
                  executors:
                    description: Under dynamic allocation, the maximum counts.
                    format: int32
                    minimum: 0.0
                    nullable: true
                    type: integer
                  gpus:
                    description: Of all executors.
                    format: int32
                    minimum: 0.0
                    nullable: true
                    type: integer
                  memory:
                    description: Of all its containers, as YARN allocates them, such as `200Gi`.
                    maxLength: 24
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size with a unit, such as 512Mi, 200g or 1.5Ti
                      rule: >-
                        self.matches(r'^(?i)([0-9]{1,9}(\.[0-9]{1,3})?[mg]|[0-9]{1,6}(\.[0-9]{1,3})?t)i?b?$')
                type: object
              queues:
                description: The YARN queues that jobs may use, of those that their cluster grants.
                items:
                  maxLength: 256
                  minLength: 1
                  type: string
                maxItems: 100
                minItems: 1
                type: array
              total:
                default: {}
                description: A job that would take the namespace over this waits as QUEUED.
                properties:
                  applications:
                    description: How many runs may be in YARN at once. With 0, all new jobs wait.
                    format: int32
                    minimum: 0.0
                    nullable: true
                    type: integer
                  cores:
                    description: Of all drivers and executors.
                    format: int32
                    minimum: 0.0
                    nullable: true
                    type: integer
                  memory:
                    description: Such as `2Ti`.
                    maxLength: 24
                    nullable: true
                    type: string
                    x-kubernetes-validations:
                    - message: must be a size with a unit, such as 512Mi, 200g or 1.5Ti
                      rule: >-
                        self.matches(r'^(?i)([0-9]{1,9}(\.[0-9]{1,3})?[mg]|[0-9]{1,6}(\.[0-9]{1,3})?t)i?b?$')
                type: object
            type: object
          status:
            default:
              observedGeneration: -1
            description: What is used, and who waits.
            nullable: true
            properties:
              conditions:
                description: "`Ready` is true while the quota is enforced."
                items:
                  description: >-
                    Condition contains details for one aspect of the current state of this API
                    Resource.
                  properties:
                    lastTransitionTime:
                      description: >-
                        lastTransitionTime is the last time the condition transitioned from one status
                        to another. This should be when the underlying condition changed.  If that is not
                        known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: >-
                        message is a human readable message indicating details about the transition.
                        This may be an empty string.
                      type: string
                    observedGeneration:
                      description: >-
                        observedGeneration represents the .metadata.generation that the condition was
                        set based upon. For instance, if .metadata.generation is currently 12, but the
                        .status.conditions[x].observedGeneration is 9, the condition is out of date with
                        respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: >-
                        reason contains a programmatic identifier indicating the reason for the
                        condition's last transition. Producers of specific condition types may define expected
                        values and meanings for this field, and whether the values are considered a
                        guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              observedGeneration:
                description: The generation of the spec that the operator last looked at.
                format: int64
                nullable: true
                type: integer
              sizing:
                description: For the admission policy, which cannot read the YarnClusters.
                nullable: true
                properties:
                  clusters:
                    description: >-
                      The clusters that the other fields cover. An empty name stands for the default
                      one.
                    items:
                      type: string
                    type: array
                  defaulted:
                    description: The settings for which a cluster has a default of its own.
                    items:
                      type: string
                    type: array
                  memoryStepMiB:
                    description: Every container's memory is a multiple of this.
                    format: int64
                    type: integer
                  uncertain:
                    description: "Those whose value in a job may not count: a cluster enforces its own, or has an older Spark."
                    items:
                      type: string
                    type: array
                required:
                - clusters
                - defaulted
                - memoryStepMiB
                - uncertain
                type: object
              used:
                description: What the admitted runs may take at the most.
                nullable: true
                properties:
                  applications:
                    description: The number of runs.
                    format: int64
                    type: integer
                  cores:
                    description: Of all drivers and executors.
                    format: int64
                    nullable: true
                    type: integer
                  memory:
                    description: Such as `12Gi`.
                    nullable: true
                    type: string
                required:
                - applications
                type: object
              waiting:
                description: The first 100 of them, in the order in which they will start.
                items:
                  type: string
                type: array
              waitingCount:
                description: How many jobs wait for room.
                format: int64
                nullable: true
                type: integer
            type: object
        required:
        - spec
        title: SparkQuota
        type: object
    served: true
    storage: true
    subresources:
      status: {}
