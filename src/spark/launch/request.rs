//! What a job asks of YARN's scheduler: name, queue, priority, tags, attempts and access.

use crate::hadoop::conf::site::Site;
use crate::spark::units::parse_duration_ms;
use crate::spark::{Cause, Settings};

/// Tags that start with this tell whose an application is, so a job cannot set them.
pub const RESERVED_TAG_PREFIX: &str = "sparkyarn";

const MAX_ATTEMPTS: &str = "yarn.resourcemanager.am.max-attempts";
const HADOOPS_MAX_ATTEMPTS: u32 = 2;
const HADOOPS_MAX_TAGS: usize = 10;
const HADOOPS_MAX_TAG_LENGTH: usize = 100;
const MAX_TYPE_LENGTH: usize = 20;

/// What the submitter and the cluster decide for a job.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub user: String,
    /// Who follows the application, and so must see all of its report.
    pub operator_user: String,
    /// Whether the operator_user also kills it, instead of acting as its user for that.
    pub observer_kills: bool,
    /// The submitter's own.
    pub tags: Vec<String>,
    /// The priority of the job's queue. Over REST, leaving it out would mean -1.
    pub default_priority: i32,
    /// The ResourceManager's own bound on attempts, if it is known.
    pub attempt_limit: Option<u32>,
}

#[derive(Clone, Debug)]
pub struct Request {
    pub name: String,
    pub application_type: String,
    pub queue: String,
    pub priority: i32,
    pub tags: Vec<String>,
    /// What the job asked for, if anything.
    pub wanted_attempts: Option<u32>,
    pub max_attempts: u32,
    pub failures_validity_ms: Option<u64>,
    pub node_label: Option<String>,
    pub rolled_logs: Option<(String, Option<String>)>,
    pub view_acl: String,
    pub modify_acl: String,
}

pub fn queue_of(settings: &Settings) -> &str {
    settings.text("spark.yarn.queue").unwrap_or("default")
}

impl Request {
    pub fn of(settings: &Settings, site: &Site, policy: &Policy) -> Result<Self, Cause> {
        let short = |text: &str| (text.len() <= MAX_TYPE_LENGTH).then(|| text.to_owned());
        let application_type =
            settings.read("spark.yarn.applicationType", "at most 20 characters", short)?;
        let validity_key = "spark.yarn.am.attemptFailuresValidityInterval";
        let wanted_attempts = settings.at_least("spark.yarn.maxAppAttempts", 1)?;
        let rolled = |kind: &str| {
            settings.text(&format!("spark.yarn.rolledLog.{kind}Pattern")).map(str::to_owned)
        };
        let both = [policy.user.as_str(), &policy.operator_user];
        Ok(Self {
            name: settings.text("spark.app.name").unwrap_or("Spark").to_owned(),
            application_type: application_type.unwrap_or("SPARK".into()),
            queue: queue_of(settings).to_owned(),
            priority: settings
                .at_least("spark.yarn.priority", 0)?
                .unwrap_or(policy.default_priority),
            tags: tags(settings, site, &policy.tags)?,
            wanted_attempts,
            max_attempts: attempt_limit(settings, site, policy)?
                .min(wanted_attempts.unwrap_or(u32::MAX)),
            failures_validity_ms: settings.read(
                validity_key,
                "a duration such as 30m or 1h",
                parse_duration_ms,
            )?,
            node_label: settings.text("spark.yarn.am.nodeLabelExpression").map(str::to_owned),
            rolled_logs: rolled("include").map(|include| (include, rolled("exclude"))),
            view_acl: acl(settings, "spark.ui.view.acls", &both),
            modify_acl: acl(
                settings,
                "spark.modify.acls",
                if policy.observer_kills { &both } else { &both[..1] },
            ),
        })
    }
}

/// The driver takes its limit from its own copy of the configuration, and removes the staged
/// files once it has reached it. An attempt beyond that could only fail, so the lower limit counts.
fn attempt_limit(settings: &Settings, site: &Site, policy: &Policy) -> Result<u32, Cause> {
    let of_site = site.get(MAX_ATTEMPTS).and_then(|value| value.parse().ok());
    let of_driver = settings.at_least(&format!("spark.hadoop.{MAX_ATTEMPTS}"), 1)?.or(of_site);
    let limit =
        of_driver.unwrap_or(HADOOPS_MAX_ATTEMPTS).min(policy.attempt_limit.unwrap_or(u32::MAX));
    Ok(limit.max(1))
}

fn tags(settings: &Settings, site: &Site, own: &[String]) -> Result<Vec<String>, Cause> {
    let Some(setting) = settings.get("spark.yarn.tags") else {
        return Ok(own.to_vec());
    };
    let limit = |name: &str, default: usize| {
        let configured = site.get(&format!("yarn.resourcemanager.application.{name}"));
        configured.and_then(|value| value.parse().ok()).unwrap_or(default)
    };
    let max_length = limit("max-tag.length", HADOOPS_MAX_TAG_LENGTH);
    let max_count = limit("max-tags", HADOOPS_MAX_TAGS).saturating_sub(own.len());

    let tags: Vec<String> = settings.list("spark.yarn.tags").map(str::to_lowercase).collect();
    if tags.len() > max_count {
        return Err(setting.invalid(format!("YARN leaves room for {max_count} tags; remove some")));
    }
    for tag in &tags {
        if tag.len() > max_length || !tag.chars().all(|c| c == ' ' || c.is_ascii_graphic()) {
            return Err(setting
                .invalid(format!("a tag is at most {max_length} characters of printable ASCII")));
        }
        if tag.starts_with("userid=") {
            return Err(setting.invalid(
                "with a userid= tag, YARN could place the job in another user's queue; remove it",
            ));
        }
        if tag.starts_with(RESERVED_TAG_PREFIX) {
            return Err(setting.invalid(format!(
                "tags that start with {RESERVED_TAG_PREFIX} are the operator's; choose another"
            )));
        }
    }
    Ok([own, &tags].concat())
}

/// Hadoop's form: users, a space, then groups.
fn acl(settings: &Settings, key: &str, always: &[&str]) -> String {
    let groups_key = format!("{key}.groups");
    let users =
        always.iter().copied().chain(settings.list("spark.admin.acls")).chain(settings.list(key));
    let groups = settings.list("spark.admin.acls.groups").chain(settings.list(&groups_key));
    format!(
        "{} {}",
        users.collect::<Vec<&str>>().join(","),
        groups.collect::<Vec<&str>>().join(",")
    )
}
