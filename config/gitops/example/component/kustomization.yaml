# Teaches kustomize where jobs name ConfigMaps and Secrets. A generated one gets a new name with each
# new content, which is an edit of the job and so runs it again.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configurations: [name-references.yaml]
