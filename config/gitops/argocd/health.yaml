# Health checks for Argo CD. Merge them into its own ConfigMap:
#   kubectl patch configmap argocd-cm -n argocd --patch-file health.yaml
data:
  resource.customizations.health.sparkyarn.io_SparkApplication: &check |
    local status = obj.status or {}
    if status.observedGeneration ~= obj.metadata.generation then
      return {status = "Progressing", message = "waiting for the operator"}
    end
    local conditions = {}
    for _, condition in ipairs(status.conditions or {}) do
      conditions[condition.type] = condition
    end
    local ready = conditions.Ready or {}
    if conditions.Stalled then
      return {status = "Degraded", message = conditions.Stalled.message}
    elseif conditions.Suspended or ready.reason == "Suspended" and ready.status == "True" then
      return {status = "Suspended", message = "spec.suspend is set"}
    elseif ready.status == "True" then
      return {status = "Healthy", message = ready.message}
    elseif obj.kind == "YarnCluster" then
      return {status = "Degraded", message = ready.message}
    end
    return {status = "Progressing", message = ready.message}
  resource.customizations.health.sparkyarn.io_ScheduledSparkApplication: *check
  resource.customizations.health.sparkyarn.io_YarnCluster: *check
