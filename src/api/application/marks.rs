//! The finalizer, labels and annotations of a job that the operator acts on.

/// Holds a deleted resource until its run has ended and its files are gone.
pub const FINALIZER: &str = "sparkyarn.io/cleanup";

/// Argo CD marks what it owns with this, or with one of the labels.
pub const TRACKING_ANNOTATION: &str = "argocd.argoproj.io/tracking-id";
pub const TRACKING_LABELS: [&str; 6] = [
    "app.kubernetes.io/instance",
    "argocd.argoproj.io/instance",
    "helm.toolkit.fluxcd.io/name",
    "helm.toolkit.fluxcd.io/namespace",
    "kustomize.toolkit.fluxcd.io/name",
    "kustomize.toolkit.fluxcd.io/namespace",
];
