//! `vblank stress`.

use vblank_conformance::{Finished, Program, product};

use super::sample::{Flaw, sample};
use super::{expect, folder, python, vblank};

/// The mark, result and command in a scenario's row.
#[track_caller]
pub fn row<'a>(finished: &'a Finished, scenario: &str) -> [&'a str; 3] {
    let cells = |line: &'a str| line.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect::<Vec<_>>();
    let row = finished.stdout.lines().map(cells).find(|cells| cells.get(1) == Some(&scenario));
    row.map(|cells| [cells[0], cells[2], cells[3]]).unwrap_or_else(|| panic!("no row {scenario} in {finished}"))
}

#[test]
fn a_correct_application_survives_every_row() {
    let folder = folder();
    let stress = vblank(&folder, "stress --display none --timeout 60 --report out");
    let finished = expect(stress.starting(sample(Flaw::None, 7)), 0, "passed");
    for scenario in ["acquire:out-of-date", "present:suboptimal", "minimise", "rotate", "profile android"] {
        assert_eq!(row(&finished, scenario)[..2], ["ok", "recovered"], "{scenario}");
    }
    assert_eq!(row(&finished, "submit:device-lost")[..2], ["ok", "exited with an error"]);
    assert_eq!(row(&finished, "acquire:timeout")[..2], ["ok", "not reached"]);
    assert!(finished.stdout.contains("present:full-screen-exclusive-lost"), "{finished}");
    let code = "import sys, xml.etree.ElementTree as xml; print(len(xml.parse(sys.argv[1]).findall('.//testcase')))";
    let rows = finished.stdout.lines().filter(|line| line.starts_with("ok")).count();
    assert_eq!(python(code, &folder.path().join("out/junit.xml")).trim(), rows.to_string());
}

#[test]
fn each_mistake_is_caught_by_its_row() {
    for (flaw, scenario, result) in [
        (Flaw::NeverRecreates, "acquire:out-of-date", "hung"),
        (Flaw::AbortsOnSuboptimal, "present:suboptimal", "crashed"),
        (Flaw::AssumesImageCount, "extra-images", "exited with an error"),
        (Flaw::AssumesBgra, "profile android", "misuse"),
        (Flaw::ReusesSemaphore, "acquire:suboptimal", "misuse"),
        (Flaw::QuitsSilently, "present:out-of-date", "stopped"),
    ] {
        let folder = folder();
        let stress = vblank(&folder, "stress --display none --only").arg(scenario);
        let finished = expect(stress.starting(sample(flaw, 7)), 1, "1 failed, 1 passed");
        assert_eq!(row(&finished, scenario)[..2], ["FAIL", result], "{finished}");
    }
}

#[test]
fn a_rows_command_repeats_it() {
    let folder = folder();
    let stress = vblank(&folder, "stress --only resize --capture").arg("two words");
    let finished = expect(stress.args("--frames 20 -- vkcube --width 99 --height 99".split(' ')), 0, "2 passed");
    let frame = folder.path().join("two words/frame-000020.png");
    std::fs::remove_file(&frame).unwrap();

    let path = format!("{}:{}", product::build_folder().display(), std::env::var("PATH").unwrap());
    let shell = Program::without_driver("sh").args(["-c", row(&finished, "resize")[2]]).env("PATH", path);
    expect(shell.current_dir(&folder).env("XDG_CACHE_HOME", folder.path()), 0, "fault injected: resize");
    let picture = vblank_conformance::Picture::load(frame);
    assert_eq!([picture.width, picture.height], [640, 360]);
}

#[test]
fn an_application_that_fails_without_faults_is_an_error() {
    let folder = folder();
    expect(vblank(&folder, "stress --display none -- false"), 2, "fails without any fault");
    expect(vblank(&folder, "stress --display none -- true"), 2, "presented no");
    let too_short = vblank(&folder, "stress --display none --only rotate").starting(sample(Flaw::None, 1));
    expect(too_short, 0, "no fault was reached");
    expect(vblank(&folder, "stress --only earthquake -- true"), 2, "\"earthquake\" is in none of: acquire:not-ready");
}

#[test]
fn hello_xr_is_stressed_and_checked() {
    let folder = folder();
    let stress =
        vblank(&folder, "stress --xr --exit-after 4 --timeout 60 --only xr-wait:runtime -- hello_xr -g Vulkan2");
    let finished = expect(stress, 0, "2 passed");
    assert_eq!(row(&finished, "xr-wait:runtime-failure")[..2], ["ok", "exited with an error"]);
    expect(vblank(&folder, "check --xr --golden . --frames 3 --update -- hello_xr -g Vulkan"), 0, "recorded 1 of 1");
    expect(vblank(&folder, "check --xr --golden . -- hello_xr -g Vulkan2"), 0, "1 of 1 frames match");
}
