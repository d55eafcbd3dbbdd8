//! Records each call to Hadoop or a KDC in the process's metrics.

use std::time::Instant;

use super::{Error, Result, Service};
use crate::metrics::METRICS;

/// Times a call, and counts it by its result.
pub(super) async fn counted<T>(
    service: Service,
    call: impl Future<Output = Result<T>>,
) -> Result<T> {
    let began = Instant::now();
    let result = call.await;
    let label = match &result {
        Ok(_) => "ok",
        Err(Error::Refused { .. } | Error::Denied { .. }) => "refused",
        Err(Error::Unavailable { .. } | Error::Unanswered { .. }) => "failed",
    };
    METRICS.count_call(&service.to_string(), label, began.elapsed());
    result
}
