//! Changing an application after its submission: killing it, or its queue, priority or deadline.

use std::time::SystemTime;

use reqwest::{Method, StatusCode};
use serde_json::{Value, json};

use super::{ApplicationId, SERVICE, Yarn};
use crate::hadoop::{Error, Identity, Result, http};

impl Yarn {
    /// Asks YARN to kill the application. It has ended only once its report says so.
    pub async fn kill(&self, user: &Identity, id: ApplicationId, why: &str) -> Result<()> {
        let id = id.to_string();
        let body = json!({"state": "KILLED", "diagnostics": why});
        let ask = |base| {
            let request = self.request(Method::PUT, base, &["apps", &id, "state"], user, &[]);
            http::send(
                SERVICE,
                request.with(|request| request.json(&body)),
                &[StatusCode::OK, StatusCode::ACCEPTED],
            )
        };
        self.resource_managers.call(ask).await.map(drop)
    }

    /// Moves the application to another queue, whose ACL must admit `user`.
    pub async fn move_to(&self, user: &Identity, id: ApplicationId, queue: &str) -> Result<()> {
        self.change(user, id, "queue", json!({"queue": queue})).await
    }

    pub async fn prioritize(
        &self,
        user: &Identity,
        id: ApplicationId,
        priority: i32,
    ) -> Result<()> {
        self.change(user, id, "priority", json!({"priority": priority})).await
    }

    /// Sets the time at which YARN kills the application. A queue's maximum lifetime may allow only
    /// an earlier time.
    pub async fn set_expiry(
        &self,
        user: &Identity,
        id: ApplicationId,
        time: SystemTime,
    ) -> Result<()> {
        let time = humantime::format_rfc3339_millis(time).to_string().replace('Z', "+0000");
        self.change(
            user,
            id,
            "timeout",
            json!({"timeout": {"type": "LIFETIME", "expiryTime": time}}),
        )
        .await
    }

    /// Sets one `property` of an application: its queue, priority or timeout.
    async fn change(
        &self,
        user: &Identity,
        id: ApplicationId,
        property: &str,
        body: Value,
    ) -> Result<()> {
        let id = &id.to_string();
        let body = &body;
        let ask = |base| async move {
            let request = self.request(Method::PUT, base, &["apps", id, property], user, &[]);
            let request = request.with(|request| request.json(body));
            match http::send(SERVICE, request, &[StatusCode::OK]).await {
                // A 403 from YARN usually counts as an outage. Here it means that an ACL forbids
                // the change, which a retry does not alter.
                Err(Error::Unavailable { service, detail }) if detail.starts_with("HTTP 403") => {
                    Err(Error::Refused { service, exception: String::new(), message: detail })
                }
                other => other,
            }
        };
        self.resource_managers.call(ask).await.map(drop)
    }
}
