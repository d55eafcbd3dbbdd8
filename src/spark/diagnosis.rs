//! Turns YARN's diagnostics and the driver's output into one cause.

use super::{Cause, Reason};
use crate::text::{after, first_line};

const MAX_QUOTE_BYTES: usize = 500;
/// YARN appends the end of the container's stderr after this; what precedes it is YARN's own.
const START_OF_LOG_EXCERPT: &str = "Last 4096 bytes of";
const USER_EXCEPTION: &str = "User class threw exception:";
const SCRIPT_EXIT: &str = "User application exited with status ";
const EXECUTOR_FAILURES: &str = "Max number of executor failures (";
const EARLY_SHUTDOWN: &str = "Shutdown hook called before final status";
const FINAL_STATUS: &str = "Final app status: ";

/// What is known about a failed attempt. Any part may be empty.
#[derive(Clone, Copy, Default)]
pub struct Evidence<'a> {
    /// From an earlier look at the diagnostics.
    pub exit_code: Option<i32>,
    pub diagnostics: &'a str,
    pub stdout: &'a str,
    pub stderr: &'a str,
}

/// The exit code of a failed attempt's container.
pub fn exit_code(evidence: Evidence) -> Option<i32> {
    let Evidence { diagnostics, stderr, .. } = evidence;
    // YARN records no code for a driver that reported its own failure, but Spark's follow a rule.
    evidence
        .exit_code
        .or_else(|| number_after(yarns_part(diagnostics), "exitCode: "))
        .or_else(|| diagnostics.starts_with(USER_EXCEPTION).then_some(15))
        .or_else(|| diagnostics.starts_with(EXECUTOR_FAILURES).then_some(11))
        .or_else(|| number_after(diagnostics, SCRIPT_EXIT))
        .or_else(|| number_after(stderr.rsplit_once(FINAL_STATUS)?.1, "exitCode: "))
}

/// Why an attempt failed.
pub fn attempt_failure(evidence: Evidence) -> Cause {
    let code = exit_code(evidence);
    let from_yarn = code.and_then(|code| ended_by_yarn(code, yarns_part(evidence.diagnostics)));
    from_yarn
        // The diagnostics' excerpt of stderr may have lost its start, so the log comes first.
        .or_else(|| reported_by_spark(evidence.stderr, evidence.stdout))
        .or_else(|| reported_by_spark(evidence.diagnostics, evidence.stdout))
        .unwrap_or_else(|| unexplained(code, evidence))
}

/// Why a driver outside YARN failed, from its application's diagnostics and its own log.
pub fn client_failure(exit_code: Option<i32>, diagnostics: &str, log: &str) -> Cause {
    if let Some(address) = after(diagnostics, "Failed to connect to ") {
        let remedy = "let the NodeManagers reach Pods on ports 7078 and 7079, or use cluster mode";
        return Cause::new(
            Reason::DriverUnreachable,
            format!("the application master could not connect to {}; {remedy}", quote(address)),
        );
    }
    if log.contains("unknown queue: ") {
        return rejection(log);
    }
    let thrown =
        log.rsplit_once("Exception in thread \"main\" ").map(|(_, line)| exception(&quote(line)));
    let missing = after(log, "Failed to load class ").map(|class| {
        exception(&format!("ClassNotFoundException: {}", quote(class).trim_end_matches('.')))
    });
    let of_executors =
        reported_by_spark(diagnostics, "").filter(|cause| cause.reason == Reason::ExecutorsFailed);
    let of_script = python_error(log).map(|line| Cause::new(Reason::UserException, quote(line)));
    of_executors.or(of_script).or(missing).or(thrown).unwrap_or_else(|| {
        let message = match exit_code {
            Some(127) if log.contains("spark-submit") => {
                "the image has no spark-submit; it must set SPARK_HOME, or have Spark in /opt/spark"
                    .into()
            }
            Some(code) => format!("the driver exited with code {code}"),
            None => "the driver's Pod failed, and Kubernetes gave no reason".into(),
        };
        Cause::new(Reason::DriverFailed, message)
    })
}

/// Who killed an application, from its diagnostics.
pub fn kill(diagnostics: &str) -> Cause {
    let message = match after(diagnostics, "was killed by ") {
        Some(who) => format!("killed by {}", quote(who)),
        None if diagnostics.trim().is_empty() => "killed in YARN".to_owned(),
        None => quote(diagnostics),
    };
    Cause::new(Reason::Killed, message)
}

/// Whether YARN killed an application for its deadline.
pub fn is_expiry(diagnostics: &str) -> bool {
    diagnostics.contains("exceeded the lifetime period")
}

/// Why YARN refused a submission, or failed an application before its first attempt.
pub fn rejection(diagnostics: &str) -> Cause {
    match after(diagnostics, "unknown queue: ") {
        Some(queue) => {
            let remedy = "set spec.queue to one that the YarnCluster's status lists";
            Cause::new(
                Reason::UnknownQueue,
                format!("YARN has no queue {}; {remedy}", quote(queue)),
            )
        }
        None => {
            let says = |phrase: &str| diagnostics.contains(phrase);
            let remedy = if says("does not have permission to submit")
                || says("cannot submit applications to queue")
            {
                "the queue's ACL does not admit the job's user; choose another spec.queue, or have the user added to the ACL: "
            } else if says("Failed to renew token") {
                "the ResourceManager cannot renew the job's token; check that it knows that file system, \
and that the YarnCluster's yarn-site.xml has its yarn.resourcemanager.principal: "
            } else {
                ""
            };
            Cause::new(Reason::RejectedByYarn, format!("{remedy}{}", quote(diagnostics)))
        }
    }
}

/// Why the scheduler has not yet given the driver a container. The scheduler's own text carries
/// times and counters, and would rewrite a waiting job's status whenever they change.
pub fn waiting(diagnostics: &str, queue: &str) -> String {
    let says = |phrase: &str| diagnostics.contains(phrase);
    if says("User's AM resource limit exceeded") {
        format!("this user's drivers already take their whole share of queue {queue}")
    } else if says("Queue's AM resource limit exceeded") {
        format!("other drivers already take the whole share that queue {queue} allows them")
    } else if says("cluster resource is empty") {
        "the cluster has no active NodeManager".to_owned()
    } else {
        format!("waiting for queue {queue} to have room for the driver")
    }
}

fn ended_by_yarn(code: i32, diagnostics: &str) -> Option<Cause> {
    let (reason, message) = match code {
        -100 => (Reason::NodeLost, "the driver's node was lost or shut down".to_owned()),
        -101 => (Reason::NodeLost, "the disks of the driver's node failed".to_owned()),
        -102 | -108 => {
            (Reason::Preempted, "YARN took the driver's container for other work".to_owned())
        }
        -104 | -103 => {
            let usage =
                after(diagnostics, "Current usage: ").and_then(|usage| usage.split(". ").next());
            let usage = usage.map(|usage| format!(" ({})", quote(usage))).unwrap_or_default();
            let remedy = "raise spec.driver.memoryOverhead";
            (
                Reason::KilledForMemory,
                format!("YARN killed the driver for its memory{usage}; {remedy}"),
            )
        }
        -107..=-105 => (Reason::Killed, "YARN stopped the driver's container".to_owned()),
        -109 => {
            (Reason::Killed, "YARN killed the driver because its logs grew too large".to_owned())
        }
        -1000 => {
            let detail = quote(without_timestamp(
                after(diagnostics, "Diagnostics: ").unwrap_or(diagnostics),
            ));
            (
                Reason::FileNotLocalized,
                format!("the node could not fetch a file of the job: {detail}"),
            )
        }
        _ => return None,
    };
    Some(Cause::new(reason, message))
}

/// Reads the lines in which Spark's application master states its verdict.
fn reported_by_spark(text: &str, stdout: &str) -> Option<Cause> {
    if let Some(thrown) = after(text, USER_EXCEPTION) {
        return Some(exception(&quote(thrown)));
    }
    if text.contains(SCRIPT_EXIT) {
        return python_error(stdout).map(|line| Cause::new(Reason::UserException, quote(line)));
    }
    if text.contains("User did not initialize spark context") {
        let message = "the program ended without creating a SparkSession or a SparkContext";
        return Some(Cause::new(Reason::NoSparkContext, message));
    }
    if text.contains("SparkContext did not initialize after waiting") {
        let message = "the program created no SparkSession in time; create it earlier, \
                       or raise spark.yarn.am.waitTime";
        return Some(Cause::new(Reason::NoSparkContext, message));
    }
    if let Some(count) = number_after(text, EXECUTOR_FAILURES) {
        let message = format!("{count} executors failed, which is the limit; their logs say why");
        return Some(Cause::new(Reason::ExecutorsFailed, message));
    }
    let uncaught = exception(&quote(after(text, "Uncaught exception:")?));
    // Any other exception here is Spark's wrapper around one that was cut from the text.
    (uncaught.reason != Reason::UserException).then_some(uncaught)
}

fn exception(line: &str) -> Cause {
    let missing_class =
        after(line, "ClassNotFoundException: ").or_else(|| after(line, "NoClassDefFoundError: "));
    if let Some(class) = missing_class.filter(|class| !class.starts_with("Could not initialize")) {
        let message =
            format!("class {class} was not found; check spec.mainClass and what the jar holds");
        Cause::new(Reason::ClassNotFound, message)
    } else if line.starts_with("java.lang.OutOfMemoryError") && is_about_heap(line) {
        Cause::new(Reason::OutOfMemory, format!("{line}; raise spec.driver.memory"))
    } else {
        Cause::new(Reason::UserException, line)
    }
}

fn is_about_heap(line: &str) -> bool {
    line.contains("Java heap space") || line.contains("GC overhead limit")
}

/// The line that ends the last traceback. Spark sends both of Python's streams to stdout.
fn python_error(stdout: &str) -> Option<&str> {
    let Some((_, traceback)) = stdout.rsplit_once("Traceback (most recent call last):") else {
        // A syntax error in the main script comes without a traceback.
        let is_syntax_error = |line: &&str| {
            ["SyntaxError: ", "IndentationError: ", "TabError: "]
                .iter()
                .any(|name| line.starts_with(name))
        };
        return stdout.lines().rfind(is_syntax_error);
    };
    traceback.lines().find(|line| !line.is_empty() && !line.starts_with(char::is_whitespace))
}

fn unexplained(code: Option<i32>, evidence: Evidence) -> Cause {
    let Evidence { diagnostics, stdout, stderr, .. } = evidence;
    let script_status =
        [stderr, diagnostics].iter().find_map(|text| number_after(text, SCRIPT_EXIT));
    let shut_down_early = [stderr, diagnostics].iter().any(|text| text.contains(EARLY_SHUTDOWN));
    let message = match (script_status, code) {
        (Some(status), _) => {
            let last_line = stdout.lines().rfind(|line| !line.trim().is_empty());
            format!("the script exited with status {status}{}", after_printing(last_line))
        }
        (None, Some(137)) => {
            "the driver was killed with SIGKILL, often by the kernel for its memory; \
                              raise spec.driver.memoryOverhead"
                .to_owned()
        }
        (None, Some(143)) => "the driver was stopped with SIGTERM".to_owned(),
        (None, _) if shut_down_early => {
            "the program called System.exit, which Spark counts as a failure whatever the code; \
             to succeed, return from main"
                .to_owned()
        }
        (None, Some(code)) => {
            format!(
                "the driver exited with code {code}{}",
                after_printing(jvm_complaint(stdout, stderr))
            )
        }
        (None, None) if diagnostics.trim().is_empty() => "YARN gave no reason".to_owned(),
        (None, None) => quote(diagnostics),
    };
    Cause::new(Reason::DriverFailed, message)
}

fn after_printing(text: Option<&str>) -> String {
    text.map(|text| format!(" after printing: {}", quote(text))).unwrap_or_default()
}

/// What a JVM said when it did not get as far as Spark's verdict.
fn jvm_complaint<'a>(stdout: &'a str, stderr: &'a str) -> Option<&'a str> {
    let no_news =
        [" ", "\t", "Picked up ", "Error: Could not create the Java", "Error: A fatal exception"];
    let is_news =
        |line: &&str| !line.is_empty() && !no_news.iter().any(|start| line.starts_with(start));
    after(stdout, "Error occurred during initialization of VM")
        .or_else(|| stderr.lines().rfind(is_news).filter(|_| !stderr.contains(FINAL_STATUS)))
}

fn yarns_part(diagnostics: &str) -> &str {
    if diagnostics.starts_with(USER_EXCEPTION) {
        return "";
    }
    diagnostics.split(START_OF_LOG_EXCERPT).next().unwrap_or_default()
}

fn without_timestamp(text: &str) -> &str {
    text.strip_prefix('[').and_then(|rest| after(rest, "]")).unwrap_or(text)
}

fn number_after(text: &str, marker: &str) -> Option<i32> {
    let rest = after(text, marker)?;
    rest.split(|c: char| !c.is_ascii_digit() && c != '-').next()?.parse().ok()
}

fn quote(text: &str) -> String {
    first_line(text, MAX_QUOTE_BYTES)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exited(code: i32, rest: &str) -> String {
        format!(
            "AM Container for appattempt_1_0001_000001 exited with  exitCode: {code}\nFailing this attempt.Diagnostics: {rest}"
        )
    }

    fn cause(diagnostics: &str, stdout: &str, stderr: &str) -> (Reason, String) {
        let cause = attempt_failure(Evidence { exit_code: None, diagnostics, stdout, stderr });
        (cause.reason, cause.message)
    }

    #[test]
    fn an_exception_outranks_the_wrapper_that_spark_logs_after_it() {
        let stderr = "ERROR ApplicationMaster: User class threw exception: \njava.io.IOException: no\n\tat a\n\
                      ERROR ApplicationMaster: Uncaught exception: \norg.apache.spark.SparkException: await";
        assert_eq!(
            cause(&exited(13, ""), "", stderr),
            (Reason::UserException, "java.io.IOException: no".into())
        );
    }

    #[test]
    fn the_wrapper_alone_is_not_taken_for_the_users_exception() {
        let cut = exited(
            13,
            "Last 4096 bytes of stderr :\nUncaught exception: \norg.apache.spark.SparkException",
        );
        assert_eq!(cause(&cut, "", "").0, Reason::DriverFailed);
    }

    #[test]
    fn yarns_verdict_outranks_what_the_dying_driver_logged() {
        let stderr = "User class threw exception: java.lang.InterruptedException";
        assert_eq!(cause(&exited(-102, ""), "", stderr).0, Reason::Preempted);
        assert_eq!(cause(&exited(-101, ""), "", stderr).0, Reason::NodeLost);
    }

    #[test]
    fn an_exit_code_inside_the_users_message_is_not_yarns() {
        let diagnostics = "User class threw exception: java.lang.Error: child exitCode: -104";
        assert_eq!(exit_code(Evidence { diagnostics, ..Evidence::default() }), Some(15));
        assert_eq!(cause(diagnostics, "", "").0, Reason::UserException);
    }

    #[test]
    fn the_last_of_several_tracebacks_counts_and_later_output_does_not() {
        let stdout = "Traceback (most recent call last):\n  File \"a\"\nKeyError: 1\n\nDuring handling…\n\n\
                      Traceback (most recent call last):\n  File \"a\"\n    raise\nValueError: 2\nINFO closing\n";
        let diagnostics = "User application exited with status 1";
        assert_eq!(cause(diagnostics, stdout, ""), (Reason::UserException, "ValueError: 2".into()));
    }

    #[test]
    fn a_script_without_a_traceback_gives_its_syntax_error_or_its_last_words() {
        let diagnostics = "User application exited with status 2";
        let syntax = cause(diagnostics, "  File \"a\", line 1\nSyntaxError: invalid syntax\n", "");
        assert_eq!(syntax, (Reason::UserException, "SyntaxError: invalid syntax".into()));
        let usage = cause(diagnostics, "usage: etl DATE\n", "").1;
        assert_eq!(usage, "the script exited with status 2 after printing: usage: etl DATE");
    }

    #[test]
    fn system_exit_is_named_even_with_code_zero() {
        let excerpt = "Last 4096 bytes of stderr :\n(reason: Shutdown hook called before final status was reported.)";
        assert!(cause(&exited(0, excerpt), "", "").1.contains("System.exit"));
    }

    #[test]
    fn a_wait_reads_the_same_whatever_the_clock_and_the_counters_say() {
        let at = |time: &str, used: u32| {
            format!("[{time}] Queue's AM resource limit exceeded. Usage = <memory:{used}>")
        };
        assert_eq!(waiting(&at("06:57", 1), "q"), waiting(&at("06:58", 2), "q"));
        assert_ne!(waiting(&at("06:57", 1), "q"), waiting("", "q"));
    }

    #[test]
    fn a_huge_exception_gives_a_bounded_message() {
        let diagnostics = format!("User class threw exception: E: {}", "ü".repeat(70_000));
        assert!(cause(&diagnostics, "", "").1.len() <= MAX_QUOTE_BYTES);
    }
}
