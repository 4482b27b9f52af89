//! JUnit XML.

use super::{Case, Grade, Report, escape};

pub fn render(report: &Report) -> String {
    let totals = format!(
        r#"tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
        report.cases.len(),
        report.count(Grade::Failed),
        report.count(Grade::Error),
        report.count(Grade::Skipped),
        report.cases.iter().map(|case| case.time.as_secs_f64()).sum::<f64>(),
    );
    let suite = escape(&format!("vblank {}: {}", report.kind, report.application));
    let cases: String = report.cases.iter().map(|case| render_case(case, &suite)).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n<testsuite name=\"{suite}\" {totals}>\n\
         {cases}</testsuite>\n</testsuites>\n"
    )
}

fn render_case(case: &Case, suite: &str) -> String {
    let (name, time) = (escape(&case.name), case.time.as_secs_f64());
    let mut text = format!(r#"  <testcase classname="{suite}" name="{name}" time="{time:.3}">"#);
    let element = match case.grade {
        Grade::Passed => None,
        Grade::Skipped => Some("skipped"),
        Grade::Failed => Some("failure"),
        Grade::Error => Some("error"),
    };
    if let Some(element) = element {
        let message = escape(&format!("{}: {}", case.verdict, case.detail));
        let body = escape(case.command.as_ref().unwrap_or(&case.detail));
        text += &format!(r#"<{element} message="{message}">{body}</{element}>"#);
    }
    if !case.output.is_empty() {
        text += &format!("<system-out>{}</system-out>", escape(&case.output));
    }
    text + "</testcase>\n"
}
