//! Computes when a schedule ticks. All times are seconds since 1970.

use croner::Cron;
use croner::parser::{CronParser, FixedTimeRule, Seconds, Year};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};

use crate::api::application::MAX_SECONDS;

const EXAMPLES: &str =
    "write five fields such as `30 2 * * *`, a name such as @daily, or @every 90m";

/// A parsed `spec.schedule`, in its time zone.
pub struct Calendar {
    rule: Rule,
    zone: TimeZone,
}

enum Rule {
    Cron(Box<Cron>),
    EverySeconds(i64),
}

impl Calendar {
    /// Parses `spec.schedule` and `spec.timeZone`. An error names the field that is at fault.
    pub fn parse(schedule: &str, time_zone: Option<&str>) -> Result<Self, String> {
        let schedule = schedule.trim();
        let prefixed = ["CRON_TZ=", "TZ="]
            .iter()
            .find_map(|prefix| schedule.strip_prefix(prefix)?.split_once(char::is_whitespace));
        let (zone, zone_field, text) = match (prefixed, time_zone) {
            (Some((own, _)), Some(other)) if own != other => {
                return Err(format!(
                    "spec.timeZone: it contradicts the schedule's {own}; remove one of the two"
                ));
            }
            (Some((own, rest)), _) => (own, "spec.schedule", rest.trim()),
            (None, zone) => (zone.unwrap_or("UTC"), "spec.timeZone", schedule),
        };
        // To Kubeflow, `Local` is the zone of its own Pod, which is UTC unless it was changed.
        let zone = if zone == "Local" { "UTC" } else { zone };
        let zone = TimeZone::get(zone).map_err(|_| {
            format!(
                "{zone_field}: there is no time zone {zone}; \
                 give an IANA name such as Europe/Zurich"
            )
        })?;
        let rule =
            parse_rule(text).map_err(|problem| format!("spec.schedule: {problem}; {EXAMPLES}"))?;
        Ok(Self { rule, zone })
    }

    /// The first tick after `time`. `None` if there never is one, as for the 30th of February.
    pub fn after(&self, time: i64) -> Option<i64> {
        match &self.rule {
            Rule::EverySeconds(seconds) => time.checked_add(*seconds),
            Rule::Cron(cron) => {
                let is_inclusive = false;
                let next = cron.find_next_occurrence(&self.local(time)?, is_inclusive).ok()?;
                Some(next.timestamp().as_second())
            }
        }
    }

    /// The latest tick that is not after `now`. `due` must be a tick that is not after it either.
    pub fn latest(&self, due: i64, now: i64) -> i64 {
        if let Rule::EverySeconds(seconds) = self.rule {
            return now - (now - due) % seconds;
        }
        // Search only forwards, so that this agrees with `after` when the clocks change.
        let mut latest = self.recent_tick(due, now).unwrap_or(due);
        while let Some(next) = self.after(latest)
            && next <= now
        {
            latest = next;
        }
        latest
    }

    /// Finds a tick between `due` and `now` that is close to `now`, by looking back twice as far
    /// each time. This saves stepping through every tick of a long outage.
    fn recent_tick(&self, due: i64, now: i64) -> Option<i64> {
        for power in 6..40 {
            let start = now - (1 << power);
            if start <= due {
                break;
            }
            if let Some(tick) = self.after(start)
                && tick <= now
            {
                return Some(tick);
            }
        }
        None
    }

    /// Formats `time` with the zone's offset, so that it shows the date in the schedule's zone.
    pub fn rfc3339(&self, time: i64) -> String {
        self.local(time)
            .map(|local| local.strftime("%Y-%m-%dT%H:%M:%S%:z").to_string())
            .unwrap_or_default()
    }

    fn local(&self, time: i64) -> Option<ZonedDateTime> {
        Some(Timestamp::from_second(time).ok()?.to_zoned_datetime(self.zone.clone()))
    }
}

fn parse_rule(text: &str) -> Result<Rule, String> {
    if let Some(interval) = text.strip_prefix("@every ") {
        return match interval.trim().parse::<jiff::SignedDuration>() {
            Ok(duration) if (1..=MAX_SECONDS).contains(&duration.as_secs()) => {
                Ok(Rule::EverySeconds(duration.as_secs()))
            }
            _ => Err(format!("`{interval}` is no duration of hours, minutes and seconds")),
        };
    }
    let text = if text == "@midnight" { "@daily" } else { text };
    let parser = CronParser::builder()
        .seconds(Seconds::Disallowed)
        .year(Year::Disallowed)
        // Accept `5/15` for "every 15, starting at 5", as Kubeflow does.
        .sloppy_ranges(true)
        .fixed_time_rule(FixedTimeRule::NoWildcard);
    parser
        .build()
        .parse(text)
        .map(|cron| Rule::Cron(Box::new(cron)))
        .map_err(|error| error.to_string().trim_end_matches('.').to_owned())
}

/// Converts a time in RFC 3339 to seconds since 1970.
#[cfg(test)]
pub fn at(time: &str) -> i64 {
    time.parse::<Timestamp>().unwrap().as_second()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(schedule: &str, from: &str, count: usize) -> Vec<String> {
        let calendar = Calendar::parse(schedule, None).unwrap();
        let ticks = std::iter::successors(Some(at(from)), |tick| calendar.after(*tick));
        ticks
            .skip(1)
            .take(count)
            .map(|tick| calendar.rfc3339(tick)[5..].replace(":00+", "+"))
            .collect()
    }

    #[test]
    fn kubeflows_dialect_is_read() {
        let cases = [
            ("@daily", ["12-21T00:00+00:00", "12-22T00:00+00:00"]),
            ("@midnight", ["12-21T00:00+00:00", "12-22T00:00+00:00"]),
            ("@weekly", ["12-27T00:00+00:00", "01-03T00:00+00:00"]),
            ("@every 1h30m", ["12-20T11:30+00:00", "12-20T13:00+00:00"]),
            ("@every 1.5h", ["12-20T11:30+00:00", "12-20T13:00+00:00"]),
            ("5/40 * ? * *", ["12-20T10:05+00:00", "12-20T10:45+00:00"]),
            ("0 6 22 dec MON", ["12-21T06:00+00:00", "12-22T06:00+00:00"]),
            (" CRON_TZ=Asia/Kolkata  0 0 * * *", ["12-21T00:00+05:30", "12-22T00:00+05:30"]),
        ];
        for (schedule, expected) in cases {
            assert_eq!(ticks(schedule, "2026-12-20T10:00Z", 2), expected, "{schedule}");
        }
    }

    #[test]
    fn a_time_that_the_clocks_skip_ticks_when_they_have_changed() {
        let from = "2027-03-28T01:20+01:00";
        assert_eq!(
            ticks("TZ=Europe/Zurich 30 2 * * *", from, 2),
            ["03-28T03:00+02:00", "03-29T02:30+02:00"]
        );
        assert_eq!(
            ticks("TZ=Europe/Zurich 30 * * * *", from, 2),
            ["03-28T01:30+01:00", "03-28T03:30+02:00"]
        );
    }

    #[test]
    fn a_time_that_the_clocks_repeat_ticks_once_unless_every_hour_does() {
        let from = "2026-10-25T01:50+02:00";
        assert_eq!(
            ticks("TZ=Europe/Zurich 30 2,14 * * *", from, 2),
            ["10-25T02:30+02:00", "10-25T14:30+01:00"]
        );
        assert_eq!(
            ticks("TZ=Europe/Zurich 30 * * * *", from, 2),
            ["10-25T02:30+02:00", "10-25T02:30+01:00"]
        );

        // The same holds for an operator that restarts during the repeated hour.
        let calendar = Calendar::parse("30 2 * * *", Some("Europe/Zurich")).unwrap();
        let first_occurrence = at("2026-10-25T02:30+02:00");
        assert_eq!(
            calendar.latest(at("2026-10-20T02:30+02:00"), at("2026-10-25T02:40+01:00")),
            first_occurrence
        );
        assert_eq!(
            calendar.after(at("2026-10-25T02:10+01:00")),
            Some(at("2026-10-26T02:30+01:00"))
        );
    }

    #[test]
    fn the_latest_tick_is_found_after_years() {
        let latest = |schedule| {
            Calendar::parse(schedule, None)
                .unwrap()
                .latest(at("2020-01-01T00:00Z"), at("2026-12-20T10:07:30Z"))
        };
        let expected = ["2026-12-20T10:07Z", "2026-01-01T00:00Z", "2026-12-20T10:00Z"];
        assert_eq!(["* * * * *", "@yearly", "@every 10m"].map(latest), expected.map(at));
    }

    #[test]
    fn each_fault_names_its_field() {
        let cases = [
            ("61 * * * *", None, "spec.schedule"),
            ("* * * * * *", None, "five fields"),
            ("@every 0s", None, "no duration"),
            ("@sometimes", None, "spec.schedule"),
            ("@daily", Some("Zurich"), "spec.timeZone"),
            ("TZ=UTC @daily", Some("Asia/Tokyo"), "contradicts"),
        ];
        for (schedule, zone, phrase) in cases {
            let message = Calendar::parse(schedule, zone).err().unwrap();
            assert!(message.contains(phrase), "{message}");
        }
    }

    #[test]
    fn damaged_input_does_no_harm() {
        for schedule in ["CRON_TZ=Europe/Berlin */15 2-4 1,15 JAN-MAR ?", "@every 1h30m"] {
            crate::fuzz::withstands(schedule, |text| {
                Calendar::parse(text, None)
                    .is_ok_and(|calendar| calendar.after(1_800_000_000).is_some())
            });
        }
    }
}
