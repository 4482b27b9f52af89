//! The Markdown tables that compare the drivers.

use crate::sample::Figures;

/// A row or one of its variations, with each contender's figures. The first contender is the subject.
pub struct Line {
    pub title: String,
    pub figures: Vec<Option<Figures>>,
    /// The speed to reach, as a multiple of the faster peer's.
    pub goal: Option<f64>,
}

impl Line {
    /// The geometric means of `lines`, for the contenders that have figures in all of them.
    pub fn mean(title: &str, lines: &[Line], goal: Option<f64>) -> Self {
        let mean = |contender: usize| {
            let all: Option<Vec<_>> = lines.iter().map(|line| line.figures[contender]).collect();
            Some(Figures::mean(&all?))
        };
        Self { title: title.into(), figures: (0..lines[0].figures.len()).map(mean).collect(), goal }
    }

    /// The subject's speed as a multiple of the faster peer's.
    fn speed(&self) -> Option<f64> {
        let fastest = self.figures[1..].iter().flatten().map(|figures| figures.frame).reduce(f64::min)?;
        Some(fastest / self.figures[0]?.frame)
    }

    fn cells(&self, cell: impl Fn(&Figures) -> String) -> Vec<String> {
        self.figures.iter().map(|figures| figures.as_ref().map_or("failed".into(), &cell)).collect()
    }
}

/// Three significant digits, or all of the whole part.
pub fn number(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 3.0) as usize;
    if value.is_nan() { "-".into() } else { format!("{value:.decimals$}") }
}

pub fn verdict(goal: f64, is_met: bool, unit: &str) -> String {
    format!("{goal}{unit}, {}", if is_met { "met" } else { "missed" })
}

/// A table under a heading. The first column is text, and the others are figures.
pub fn table(heading: &str, columns: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rule = columns.iter().enumerate().map(|(index, _)| if index == 0 { "---" } else { "---:" }.into()).collect();
    let rows: Vec<Vec<String>> =
        [columns.iter().map(|&name| name.into()).collect(), rule].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let mut text = format!("## {heading}\n\n");
    for row in &rows {
        text += &format!("| {:1$} |", row[0], width(0));
        text.extend((1..columns.len()).map(|column| format!(" {:>1$} |", row[column], width(column))));
        text += "\n";
    }
    text + "\n"
}

pub fn frame_times(heading: &str, names: &[&str], lines: &[Line]) -> String {
    let row = |line: &Line| {
        let times = line.cells(|figures| {
            format!("{} ±{:.0}% ({})", number(figures.frame), figures.spread * 100.0, number(figures.cpu_time))
        });
        let speed = line.speed().map_or("-".into(), |speed| format!("{speed:.2}x"));
        let goal = line.goal.zip(line.speed());
        let goal = goal.map_or("-".into(), |(goal, speed)| verdict(goal, speed >= goal, "x"));
        let psnr = line.figures[0].map_or(f64::NAN, |figures| figures.psnr);
        [vec![line.title.clone()], times, vec![speed, goal, number(psnr)]].concat()
    };
    let columns = [&["Work"], names, &["Against the faster peer", "Goal", "PSNR, dB"]].concat();
    table(&format!("{heading}: milliseconds a frame, spread (CPU time)"), &columns, lines.iter().map(row))
}

/// One figure for each contender, and the subject's as a share of each peer's.
pub fn shares(heading: &str, names: &[&str], lines: &[Line], figure: fn(&Figures) -> f64) -> String {
    let row = |line: &Line| {
        let share = |peer: &Option<Figures>| {
            line.figures[0]
                .zip(*peer)
                .map_or("-".into(), |(ours, theirs)| format!("{:.2}", figure(&ours) / figure(&theirs)))
        };
        let shares = line.figures[1..].iter().map(share).collect();
        [vec![line.title.clone()], line.cells(|figures| number(figure(figures))), shares].concat()
    };
    let of_peers: Vec<_> = names[1..].iter().map(|name| format!("Share of {name}'s")).collect();
    let columns: Vec<_> = ["Work"].iter().chain(names).copied().chain(of_peers.iter().map(String::as_str)).collect();
    table(heading, &columns, lines.iter().map(row))
}
