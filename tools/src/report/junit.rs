//! JUnit XML.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Case, Grade, Report, printable};

pub fn render(report: &Report) -> io::Result<Vec<u8>> {
    let totals = [
        ("tests", report.cases.len().to_string()),
        ("failures", report.count(Grade::Failed).to_string()),
        ("errors", report.count(Grade::Error).to_string()),
        ("skipped", report.count(Grade::Skipped).to_string()),
        ("time", format!("{:.3}", report.cases.iter().map(|case| case.time.as_secs_f64()).sum::<f64>())),
    ];
    let totals = || totals.iter().map(|(name, value)| (*name, value.as_str()));
    let suite = printable(&format!("vblank {}: {}", report.kind, report.application));
    let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
    xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
    xml.create_element("testsuites").with_attributes(totals()).write_inner_content(|xml| {
        let element = xml.create_element("testsuite").with_attribute(("name", &*suite)).with_attributes(totals());
        element.write_inner_content(|xml| report.cases.iter().try_for_each(|case| write_case(xml, case, &suite)))?;
        Ok(())
    })?;
    Ok(xml.into_inner())
}

fn write_case(xml: &mut Writer<Vec<u8>>, case: &Case, suite: &str) -> io::Result<()> {
    let (name, time) = (printable(&case.name), format!("{:.3}", case.time.as_secs_f64()));
    let result = match case.grade {
        Grade::Passed => None,
        Grade::Skipped => Some("skipped"),
        Grade::Failed => Some("failure"),
        Grade::Error => Some("error"),
    };
    let element =
        xml.create_element("testcase").with_attributes([("classname", suite), ("name", &name), ("time", &time)]);
    element.write_inner_content(|xml| {
        if let Some(result) = result {
            let message = printable(&format!("{}: {}", case.verdict, case.detail));
            let body = printable(case.command.as_ref().unwrap_or(&case.detail));
            xml.create_element(result)
                .with_attribute(("message", &*message))
                .write_text_content(BytesText::new(&body))?;
        }
        if !case.output.is_empty() {
            xml.create_element("system-out").write_text_content(BytesText::new(&printable(&case.output)))?;
        }
        Ok(())
    })?;
    Ok(())
}
