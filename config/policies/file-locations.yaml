# A sample to adapt: code comes only from reviewed folders, or from the job's ConfigMaps.
# It does not see the settings in a sparkConfigMap, which forbidden-settings.yaml refuses.
# It applies to the namespaces with the label sparkyarn.io/policies=enforced.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: file-locations.sparkyarn.io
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
    - name: allowed
      expression: "['hdfs:///apps/', 'local:///opt/']"
    - name: lists
      expression: >-
        [string(variables.job.?mainApplicationFile.orValue('')), string(variables.job.?deps.?pythonEnvironment.orValue(''))]
        + ['jars', 'files', 'pyFiles', 'archives'].map(field, variables.job.?deps[?field].orValue([]).join(','))
        + ['jars', 'files', 'archives', 'submit.pyFiles', 'yarn.jar', 'yarn.jars', 'yarn.archive',
           'yarn.dist.jars', 'yarn.dist.files', 'yarn.dist.archives', 'yarn.dist.pyFiles']
          .map(key, string(variables.job.?sparkConf[?('spark.' + key)].orValue('')))
    - name: outside
      expression: >-
        variables.lists.join(',').split(',').map(file, file.trim()).filter(file, file.contains('/')
          && (file.matches(r'\.\.|%') || !variables.allowed.exists(folder, file.startsWith(folder))))
  validations:
    - expression: variables.outside == []
      messageExpression: "variables.outside[0] + ': files must lie below ' + variables.allowed.join(' or ')"
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: file-locations.sparkyarn.io
spec:
  policyName: file-locations.sparkyarn.io
  validationActions: [Deny]
  matchResources:
    namespaceSelector:
      matchLabels: {sparkyarn.io/policies: enforced}
