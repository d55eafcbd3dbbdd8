# The same as the chart with its default values. Name your image in an overlay; see docs/install.md.
resources:
  - ../crds
  - rbac.yaml
  - user-roles.yaml
  - operator.yaml
  - quota-policy
