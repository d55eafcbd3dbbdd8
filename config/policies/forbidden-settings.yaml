# A sample to adapt: some settings are not the job's to make. To fix a value instead, use the
# YarnCluster's spark.enforcedConf.
# It applies to the namespaces with the label sparkyarn.io/policies=enforced.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: forbidden-settings.sparkyarn.io
spec:
  matchConstraints:
    resourceRules:
      - apiGroups: [sparkyarn.io]
        apiVersions: [v1]
        operations: [CREATE, UPDATE]
        resources: [sparkapplications, scheduledsparkapplications]
  matchConditions:
    # The operator must still be able to add and remove its finalizer on older jobs.
    - name: edited
      expression: oldObject == null || object.spec != oldObject.spec
  variables:
    - name: job
      expression: object.spec.?template.orValue(object.spec)
    - name: forbidden
      expression: >-
        [variables.job.?sparkConf.orValue({}), variables.job.?sparkConfFrom.orValue({})]
        .map(settings, settings.filter(key, key.matches(r'^spark\.(authenticate|ssl\.|acls\.|eventLog\.)')).join(' '))
        .join(' ').trim()
  validations:
    - expression: variables.forbidden == ''
      messageExpression: "variables.forbidden + ': the platform team sets this; remove it'"
    - expression: "!has(variables.job.sparkConfigMap)"
      message: "sparkConfigMap: its settings cannot be checked here; use sparkConf"
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: forbidden-settings.sparkyarn.io
spec:
  policyName: forbidden-settings.sparkyarn.io
  validationActions: [Deny]
  matchResources:
    namespaceSelector:
      matchLabels: {sparkyarn.io/policies: enforced}
