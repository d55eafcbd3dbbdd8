//! The table and the chart.

use std::fmt::{self, Write};

/// The results of repeating one measurement.
#[derive(Clone, Default)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    pub fn percentile(&self, share: f64) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        let rank = (share * sorted.len() as f64).ceil() as usize;
        sorted[rank.max(1) - 1]
    }

    pub fn median(&self) -> f64 {
        self.percentile(0.5)
    }
}

impl fmt::Display for Samples {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [least, median, most] = [0.0, 0.5, 1.0].map(|share| rounded(self.percentile(share)));
        match self.0.len() {
            1 => write!(formatter, "{median}"),
            _ => write!(formatter, "{median} ({least}–{most})"),
        }
    }
}

pub fn rounded(value: f64) -> String {
    let places = match value.abs() {
        size if size >= 100.0 || size.fract() == 0.0 => 0,
        size if size >= 10.0 => 1,
        _ => 2,
    };
    format!("{value:.places$}")
}

pub enum Target {
    AtLeast(f64),
    AtMost(f64),
}

#[derive(Default)]
pub struct Report {
    rows: Vec<String>,
    /// Submissions a minute.
    bars: Vec<(&'static str, Samples)>,
}

impl Report {
    pub fn note(&mut self, measure: &str, result: impl fmt::Display) {
        self.add(format!("| {measure} | {result} | |"));
    }

    pub fn judge(&mut self, measure: &str, value: f64, target: Target) {
        let (sign, bound, is_met) = match target {
            Target::AtLeast(bound) => ('≥', bound, value >= bound),
            Target::AtMost(bound) => ('≤', bound, value <= bound),
        };
        let verdict = if is_met { "met" } else { "**missed**" };
        self.add(format!("| {measure} | {} | {sign} {bound}: {verdict} |", rounded(value)));
    }

    pub fn rate(&mut self, who: &'static str, rates: &Samples) {
        self.note(&format!("Submissions a minute: {who}"), rates);
        self.bars.push((who, rates.clone()));
    }

    pub fn rate_of(&self, who: &str) -> Option<f64> {
        self.bars.iter().find(|(name, _)| *name == who).map(|(_, rates)| rates.median())
    }

    fn add(&mut self, row: String) {
        // At once too, in case a later measurement fails.
        eprintln!("{row}");
        self.rows.push(row);
    }

    pub fn table(&self) -> String {
        format!("| Measure | Median (range) | Target |\n|---|---|---|\n{}", self.rows.join("\n"))
    }

    pub fn chart(&self) -> Option<String> {
        const LEFT: f64 = 250.0;
        const LONGEST: f64 = 400.0;
        let most = self.bars.iter().map(|(_, rates)| rates.median()).reduce(f64::max)?;
        let height = 44 + 28 * self.bars.len();
        let mut svg = format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 {height}" font-family="sans-serif" font-size="14">
<rect width="720" height="{height}" fill="white"/>
<text x="{LEFT}" y="22" font-weight="bold">Submissions a minute</text>
"#
        );
        for (row, (who, rates)) in self.bars.iter().enumerate() {
            let (top, length) = (36 + 28 * row, rates.median() / most * LONGEST);
            let (base, name_end, figure_start) = (top + 15, LEFT - 8.0, LEFT + length + 6.0);
            writeln!(
                svg,
                r#"<text x="{name_end}" y="{base}" text-anchor="end">{who}</text>
<rect x="{LEFT}" y="{top}" width="{length:.1}" height="20" fill="steelblue"/>
<text x="{figure_start:.1}" y="{base}">{:.0}</text>"#,
                rates.median()
            )
            .ok()?;
        }
        Some(svg + "</svg>\n")
    }
}
