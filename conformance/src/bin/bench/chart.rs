//! The frame times as an SVG bar chart.

use crate::tables::{Line, number};

const COLORS: [&str; 4] = ["#2563eb", "#f59e0b", "#94a3b8", "#10b981"];
const LABELS: usize = 300;
const BARS: f64 = 420.0;
const BAR: usize = 14;

/// Each line has its own scale, on which its slowest driver fills the width.
pub fn svg(names: &[&str], lines: &[&Line]) -> String {
    let text = |x: f64, y: usize, content: &str| {
        format!("<text x='{x:.0}' y='{y}'>{}</text>\n", content.replace('&', "&amp;").replace('<', "&lt;"))
    };
    let bar = |x: usize, y: usize, width: f64, contender: usize| {
        let color = COLORS[contender % COLORS.len()];
        format!("<rect x='{x}' y='{y}' width='{width:.1}' height='{}' fill='{color}'/>\n", BAR - 2)
    };
    let mut body = text(12.0, 24, "Milliseconds a frame (shorter is better)");
    for (contender, name) in names.iter().enumerate() {
        let x = LABELS + contender * 120;
        body += &(bar(x, 13, 12.0, contender) + &text(x as f64 + 18.0, 24, name));
    }
    let mut top = 44;
    for line in lines {
        body += &text(12.0, top + names.len() * BAR / 2 + 4, &line.title);
        let slowest = line.figures.iter().flatten().map(|figures| figures.frame).fold(0.0, f64::max);
        for (contender, figures) in line.figures.iter().enumerate() {
            let (width, label) = figures
                .map_or((0.0, "failed".into()), |figures| (figures.frame / slowest * BARS, number(figures.frame)));
            body += &(bar(LABELS, top, width, contender) + &text(LABELS as f64 + width + 6.0, top + 11, &label));
            top += BAR;
        }
        top += 12;
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='780' height='{top}' font-family='sans-serif' font-size='12'>\n\
         <rect width='780' height='{top}' fill='white'/>\n{body}</svg>\n"
    )
}
