//! When two queue names mean the same queue.

/// The name of a YARN queue, however it is spelt.
///
/// YARN accepts up to three spellings of one queue: its full path (`root.risk.batch`), its path
/// below the root (`risk.batch`) and its leaf name (`batch`). A leaf name is ambiguous, because
/// `root.fx.batch` has the same one. So the right comparison depends on what it is used for:
///
/// | Use | Method |
/// |---|---|
/// | Decide what is allowed, as grants and quotas do | [`is_same_as`](Self::is_same_as) |
/// | Look a requested name up in the scheduler's list | [`ends_with`](Self::ends_with) |
/// | Check that a queue which YARN reports is the requested one | [`matches`](Self::matches) |
#[derive(Clone, Copy, Debug)]
pub struct QueueName<'a>(&'a str);

impl<'a> QueueName<'a> {
    pub fn new(name: &'a str) -> Self {
        Self(name)
    }

    /// Whether both names are the same path, with or without the leading `root.`.
    ///
    /// A leaf name does not equal a deeper path, so a grant of `batch` does not open
    /// `root.fx.batch`.
    pub fn is_same_as(self, other: &str) -> bool {
        below_root(self.0) == below_root(other)
    }

    /// Whether `requested` is this whole name or its last segments, such as its leaf name.
    pub fn ends_with(self, requested: &str) -> bool {
        self.0 == requested || self.0.ends_with(&format!(".{requested}"))
    }

    /// Whether a submission to `requested` can have meant this queue, whose name YARN reported.
    ///
    /// This accepts what either of the other methods accepts. It goes beyond `ends_with` when YARN
    /// reports a name without `root.` and the user wrote the full path.
    pub fn matches(self, requested: &str) -> bool {
        self.is_same_as(requested) || self.ends_with(requested)
    }
}

fn below_root(name: &str) -> &str {
    name.strip_prefix("root.").unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_comparison_accepts_its_own_spellings() {
        // The name, the name that it is compared with, and [is_same_as, ends_with, matches].
        let cases = [
            ("batch", "batch", [true, true, true]),
            ("root.batch", "batch", [true, true, true]),
            ("batch", "root.batch", [true, false, true]),
            ("root.risk.batch", "risk.batch", [true, true, true]),
            ("root.risk.batch", "batch", [false, true, true]),
            ("batch", "root.risk.batch", [false, false, false]),
            ("root.risk.batch", "root.batch", [false, false, false]),
            ("root.risk.batch", "fx.batch", [false, false, false]),
            ("root.risk.batch", "risk", [false, false, false]),
            ("root.minibatch", "batch", [false, false, false]),
        ];
        for (name, other, expected) in cases {
            let queue = QueueName::new(name);
            let found = [queue.is_same_as(other), queue.ends_with(other), queue.matches(other)];
            assert_eq!(found, expected, "{name} compared with {other}");
        }
    }
}
