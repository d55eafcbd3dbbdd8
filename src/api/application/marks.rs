//! The finalizer, labels and annotations of a job that the operator acts on.

/// The finalizer that keeps a deleted resource until its run has ended and its files are removed.
pub const FINALIZER: &str = "sparkyarn.io/cleanup";

/// The annotation by which Argo CD marks a resource that it manages.
pub const TRACKING_ANNOTATION: &str = "argocd.argoproj.io/tracking-id";
/// The labels by which Argo CD and Flux mark a resource that they manage.
pub const TRACKING_LABELS: [&str; 6] = [
    "app.kubernetes.io/instance",
    "argocd.argoproj.io/instance",
    "helm.toolkit.fluxcd.io/name",
    "helm.toolkit.fluxcd.io/namespace",
    "kustomize.toolkit.fluxcd.io/name",
    "kustomize.toolkit.fluxcd.io/namespace",
];
