//! A page that needs no other file, no network and no script.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use super::{Case, Figure, Grade, Report, printable};

pub fn render(report: &Report) -> String {
    let (bad, good): (Vec<_>, Vec<_>) = report.cases.iter().partition(|case| case.is_bad());
    let tone = if bad.is_empty() { "passed" } else { "failed" };
    let cases: String = bad.into_iter().chain(good).map(render_case).collect();
    let (kind, application, summary) = (report.kind, escape(&report.application), report.summary());
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>vblank {kind}: {summary}</title>
<style>
{style}</style>
<h1>vblank {kind}: <span class="{tone}">{summary}</span></h1>
<pre>{application}</pre>
<label><input type="checkbox" id="zoom"> Show pictures at their own size</label>
{cases}</html>
"#,
        style = include_str!("style.css")
    )
}

fn render_case(case: &Case) -> String {
    let tone = match case.grade {
        Grade::Passed => "passed",
        Grade::Skipped => "skipped",
        Grade::Failed | Grade::Error => "failed",
    };
    let (name, verdict, detail) = (escape(&case.name), case.verdict, escape(&case.detail));
    let heading = format!(r#"<b class="{tone}">{verdict}</b> <code>{name}</code> <span>{detail}</span>"#);
    let mut body = String::new();
    if !case.figures.is_empty() {
        let figures: String = case.figures.iter().map(render_figure).collect();
        body += &format!(r#"<div class="pictures">{figures}</div>"#);
    }
    for text in case.command.iter().chain([&case.output]).filter(|text| !text.is_empty()) {
        body += &format!("<pre>{}</pre>", escape(text));
    }
    if body.is_empty() {
        return format!("<p class=\"case\">{heading}</p>\n");
    }
    let open = if case.is_bad() { " open" } else { "" };
    format!("<details class=\"case\"{open}><summary>{heading}</summary>{body}</details>\n")
}

fn render_figure(Figure { caption, png }: &Figure) -> String {
    let picture = png.as_ref().map_or(r#"<div class="absent">none</div>"#.into(), |png| {
        format!(r#"<img alt="{caption}" src="data:image/png;base64,{}">"#, BASE64_STANDARD.encode(png))
    });
    format!("<figure><figcaption>{caption}</figcaption>{picture}</figure>")
}

/// Makes any text inert, in elements and in quoted attributes.
fn escape(text: &str) -> String {
    quick_xml::escape::escape(printable(text)).into_owned()
}
