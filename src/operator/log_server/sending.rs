//! Choosing, cutting and masking the logs that a query asks for. It blocks.

use std::collections::{BTreeMap, HashMap};
use std::error::Error;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use bytes::Bytes;
use tokio::runtime::Handle;

use super::access::Opened;
use crate::api::log_request::{Frame, Query};
use crate::hadoop::logs::{LogFile, Reader, Tail};
use crate::spark::Masks;
use crate::submit::{AGGREGATION_WAIT, Containers, place_of};

const PAUSE: Duration = Duration::from_secs(1);
const PIECE_BYTES: u64 = 256 * 1024;
/// How far back `--tail` looks.
const TAIL_WINDOW_BYTES: u64 = 8 << 20;

type Send<'a> = &'a mut dyn FnMut(Bytes) -> io::Result<()>;

pub fn send(opened: &Opened, query: &Query, send: Send) {
    let mut sender = Sender {
        query,
        masks: &opened.masks,
        send,
        choice: Choice::default(),
        sent: HashMap::new(),
        sending: HashMap::new(),
        is_first_round: true,
        is_last_round: true,
    };
    let last = rounds(opened, &mut sender)
        .map_or_else(|error| Frame::Failed(error.to_string()), |()| Frame::End);
    // It fails if the caller has gone.
    let _ = sender.frame(&last, &[]);
}

fn rounds(opened: &Opened, sender: &mut Sender) -> Result<(), Box<dyn Error>> {
    let (Opened { cluster, run, user, .. }, query) = (opened, sender.query);
    let mut ended_at = None;
    loop {
        sender.frame(&Frame::Alive, &[])?;
        let containers = Handle::current().block_on(cluster.containers(run))?;
        if containers.awaits_aggregation
            && ended_at.get_or_insert_with(Instant::now).elapsed() < AGGREGATION_WAIT
        {
            std::thread::sleep(PAUSE);
            continue;
        }
        sender.choice.update(opened, &containers, query)?;
        sender.is_last_round = !(query.follow && containers.is_live);
        let read = cluster.read_logs(run, user, &containers, sender);
        sender.sent.extend(sender.sending.drain());
        sender.is_first_round = false;
        if sender.is_last_round {
            read?;
            return if sender.sent.is_empty() {
                Err(nothing_found(opened, &containers).into())
            } else {
                Ok(())
            };
        }
        // Otherwise the next round asks again for what this one has missed.
        std::thread::sleep(PAUSE);
    }
}

fn nothing_found(opened: &Opened, containers: &Containers) -> String {
    let id = opened.run.id;
    if containers.drivers.is_empty() && opened.drivers.is_empty() {
        format!("{id} has had no driver; `kubectl spark status` says why")
    } else {
        format!(
            "neither the nodes nor HDFS have such a log of {id}; check --attempt, --executor and --file, or it has expired"
        )
    }
}

#[derive(Default)]
struct Choice {
    drivers: BTreeMap<u32, String>,
    /// By attempt and number.
    executors: BTreeMap<(u32, u32), String>,
    /// The last attempt when the reading began.
    first_attempt: Option<u32>,
}

impl Choice {
    fn update(
        &mut self,
        opened: &Opened,
        containers: &Containers,
        query: &Query,
    ) -> Result<(), Box<dyn Error>> {
        self.drivers.extend(opened.drivers.clone().into_iter().chain(containers.drivers.clone()));
        let last = self.drivers.keys().next_back().copied();
        self.first_attempt = self.first_attempt.or(last);
        let attempt = query.attempt.or(last).unwrap_or(1);
        if query.executor.is_some_and(|number| !self.executors.contains_key(&(attempt, number))) {
            self.executors.extend(opened.cluster.executors(
                &opened.run,
                &opened.user,
                containers,
            )?);
        }
        Ok(())
    }

    fn includes(&self, container: &str, query: &Query) -> bool {
        let Some((attempt, _)) = place_of(container) else { return false };
        let is_in_time = query
            .attempt
            .map_or(query.all || Some(attempt) >= self.first_attempt, |wanted| wanted == attempt);
        is_in_time
            && match query.executor {
                Some(number) => {
                    self.executors.get(&(attempt, number)).is_some_and(|own| own == container)
                }
                None => query.all || self.is_driver(container),
            }
    }

    fn is_driver(&self, container: &str) -> bool {
        place_of(container).is_some_and(|(attempt, number)| {
            self.drivers.get(&attempt).map_or(number == 1, |driver| driver == container)
        })
    }

    fn role(&self, container: &str) -> String {
        let (attempt, _) = place_of(container).unwrap_or_default();
        format!(
            "{}, attempt {attempt}",
            if self.is_driver(container) { "driver" } else { "executor" }
        )
    }
}

struct Sender<'a> {
    query: &'a Query,
    masks: &'a Masks,
    send: Send<'a>,
    choice: Choice,
    /// How far each container's file had been sent when this round began.
    sent: HashMap<(String, String), u64>,
    sending: HashMap<(String, String), u64>,
    is_first_round: bool,
    is_last_round: bool,
}

impl Sender<'_> {
    fn frame(&mut self, frame: &Frame, bytes: &[u8]) -> io::Result<()> {
        (self.send)([&serde_json::to_vec(frame)?[..], b"\n", bytes].concat().into())
    }

    fn piece(&mut self, file: &LogFile, bytes: Vec<u8>, starts_a_line: bool) -> io::Result<()> {
        let length = bytes.len() as u64 + u64::from(!starts_a_line);
        let bytes = if self.masks.is_empty() {
            bytes
        } else {
            self.masks.tail(&Tail { bytes, length }).bytes
        };
        let (container, role) = (file.container.clone(), self.choice.role(&file.container));
        self.frame(
            &Frame::Piece { container, role, file: file.name.clone(), length: bytes.len() as u64 },
            &bytes,
        )
    }

    fn lines_wanted(&self) -> Option<usize> {
        self.query.tail.filter(|_| self.is_first_round)
    }

    fn offset(&self, file: &LogFile) -> u64 {
        let sent =
            self.sent.get(&(file.container.clone(), file.name.clone())).copied().unwrap_or(0);
        // A file that is shorter than before has been rolled.
        let sent = if sent > file.length { 0 } else { sent };
        self.lines_wanted().map_or(sent, |_| file.length.saturating_sub(TAIL_WINDOW_BYTES))
    }
}

impl Reader for Sender<'_> {
    fn wants(&mut self, container: &str) -> bool {
        self.choice.includes(container, self.query)
    }

    fn start(&mut self, file: &LogFile) -> Option<u64> {
        let files = &self.query.files;
        let is_wanted = files.contains(&file.name)
            || (files.is_empty() && ["stdout", "stderr"].contains(&file.name.as_str()));
        let offset = is_wanted.then(|| self.offset(file))?;
        self.sending.insert((file.container.clone(), file.name.clone()), offset);
        (offset < file.length).then_some(offset)
    }

    /// Sends whole lines, so that no secret is cut in two.
    fn take(&mut self, file: &LogFile, bytes: &mut dyn Read) -> io::Result<()> {
        let (key, mut held) = ((file.container.clone(), file.name.clone()), Vec::new());
        let mut offset = self.offset(file);
        let mut starts_a_line = offset == 0 || self.lines_wanted().is_none();
        if let Some(lines) = self.lines_wanted() {
            bytes.take(TAIL_WINDOW_BYTES).read_to_end(&mut held)?;
            let start = start_of_last(lines, &held);
            held.drain(..start);
            (offset, starts_a_line) = (offset + start as u64, starts_a_line || start > 0);
        }
        loop {
            let is_at_end = bytes.take(PIECE_BYTES).read_to_end(&mut held)? == 0;
            let end = match memchr::memrchr(b'\n', &held) {
                _ if is_at_end && self.is_last_round => held.len(),
                Some(last) => last + 1,
                None if held.len() as u64 > 4 * PIECE_BYTES => held.len(),
                None => 0,
            };
            if end > 0 {
                let ends_a_line = held[end - 1] == b'\n';
                self.piece(file, held.drain(..end).collect(), starts_a_line)?;
                (offset, starts_a_line) = (offset + end as u64, ends_a_line);
            }
            self.sending.insert(key.clone(), offset);
            if is_at_end {
                return Ok(());
            }
        }
    }
}

fn start_of_last(lines: usize, text: &[u8]) -> usize {
    let Some(earlier) = lines.checked_sub(1) else { return text.len() };
    let unended = text.strip_suffix(b"\n").unwrap_or(text);
    memchr::memrchr_iter(b'\n', unended).nth(earlier).map_or(0, |end| end + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What is sent in each round, while a file grows through `versions`.
    fn followed(query: Query, versions: &[&str]) -> Vec<String> {
        let (mut masks, sent) = (Masks::default(), std::cell::RefCell::new(String::new()));
        masks.add("hunter2");
        let mut send = |piece: Bytes| {
            sent.borrow_mut().push_str(str::from_utf8(&piece).unwrap().split_once('\n').unwrap().1);
            Ok(())
        };
        let mut sender = Sender {
            query: &query,
            masks: &masks,
            send: &mut send,
            choice: Choice::default(),
            sent: HashMap::new(),
            sending: HashMap::new(),
            is_first_round: true,
            is_last_round: false,
        };
        let round = |(index, text): (usize, &&str)| {
            (sender.is_first_round, sender.is_last_round) =
                (index == 0, index + 1 == versions.len());
            let file = LogFile {
                container: "container_1_1_01_000001".into(),
                name: "stdout".into(),
                length: text.len() as u64,
            };
            if let Some(start) = sender.start(&file) {
                sender.take(&file, &mut &text.as_bytes()[start as usize..]).unwrap();
            }
            sender.sent.extend(sender.sending.drain());
            sent.take()
        };
        versions.iter().enumerate().map(round).collect()
    }

    #[test]
    fn a_secret_that_arrives_in_two_parts_is_masked() {
        let versions = ["a\nis hun", "a\nis hunter2\nb", "a\nis hunter2\nb"];
        assert_eq!(followed(Query::default(), &versions), ["a\n", "is *****\n", "b"]);
    }

    #[test]
    fn a_tail_cuts_only_what_was_there_at_first() {
        for (lines, first) in [(0, ""), (1, "c\n"), (2, "b\nc\n"), (9, "a\nb\nc\n")] {
            let query = Query { tail: Some(lines), ..Query::default() };
            assert_eq!(followed(query, &["a\nb\nc\n", "a\nb\nc\nd\ne\nf\n"]), [first, "d\ne\nf\n"]);
        }
    }
}
