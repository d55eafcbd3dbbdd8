# A sample to adapt: every job and schedule says who owns it and who pays.
# It applies to the namespaces with the label sparkyarn.io/policies=enforced.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: required-labels.sparkyarn.io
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
      expression: oldObject == null || object.metadata.?labels != oldObject.metadata.?labels
  variables:
    - name: missing
      expression: "['team', 'cost-center'].filter(label, !object.metadata.?labels[?label].hasValue())"
  validations:
    - expression: variables.missing == []
      messageExpression: "'metadata.labels: add ' + variables.missing.join(' and ')"
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: required-labels.sparkyarn.io
spec:
  policyName: required-labels.sparkyarn.io
  validationActions: [Deny]
  matchResources:
    namespaceSelector:
      matchLabels: {sparkyarn.io/policies: enforced}
