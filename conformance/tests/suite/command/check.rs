//! `vblank check`.

use std::fs;
use std::path::Path;

use vblank_conformance::{Picture, Program, product};

use super::sample::{Flaw, sample};
use super::{expect, folder, names, python, vblank};

fn check(folder: impl AsRef<Path>, arguments: &str, frames: u32) -> Program {
    vblank(folder, format!("check --display none --golden golden {arguments}").trim())
        .starting(sample(Flaw::None, frames))
}

#[test]
fn a_changed_pixel_is_found_unless_it_is_tolerated() {
    let folder = folder();
    expect(check(&folder, "", 3), 2, "record them with --update");
    expect(check(&folder, "--update --frames 1,3", u32::MAX), 0, "recorded 2 of 2");
    expect(check(&folder, "", u32::MAX), 0, "2 of 2 frames match");

    let path = folder.path().join("golden/frame-000003.png");
    let mut picture = Picture::load(&path);
    picture.pixels[64 * 5 + 7][1] += 2;
    picture.save(&path);
    expect(
        check(&folder, "--tolerance 1 --report out", 3),
        1,
        "1 of 3072 pixels, by up to 2 of 255, first at x 7, y 5",
    );
    expect(check(&folder, "--tolerance 2", 3), 0, "2 of 2 frames match");

    let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    for caption in ["Expected", "Actual", "Difference"] {
        assert!(page.contains(&format!(r#"<img alt="{caption}" src="data:image/png;base64,iVBOR"#)), "{caption}");
    }
    fs::write(&path, &fs::read(&path).unwrap()[..100]).unwrap();
    expect(check(&folder, "", 3), 2, "frame-000003.png: not a readable PNG file");
}

#[test]
fn a_missing_frame_fails_and_a_failed_update_changes_nothing() {
    let folder = folder();
    expect(check(&folder, "--update", 3), 0, "recorded 3 of 3");
    expect(check(&folder, "", 2), 1, "frame-000003.png: missing");
    expect(check(&folder, "--frames 3-4", 4), 1, "frame-000004.png: no golden image");
    expect(check(&folder, "--update --frames 1-4", 2), 1, "nothing was recorded");
    expect(vblank(&folder, "check --display none --golden golden --update -- true"), 1, "nothing was recorded");
    expect(vblank(&folder, "check --display none --golden golden --update -- false"), 2, "exited with status 1");
    expect(vblank(&folder, "check --display none --golden golden --timeout 0.1 -- sleep 99"), 2, "still running");
    assert_eq!(names(folder.path().join("golden")).len(), 3);

    fs::write(folder.path().join("golden/notes.txt"), "").unwrap();
    expect(check(&folder, "--update", 2), 0, "removed golden/frame-000003.png");
    assert_eq!(names(folder.path().join("golden")), ["frame-000001.png", "frame-000002.png", "notes.txt"]);
}

#[test]
fn a_run_that_tested_nothing_says_why() {
    let folder = folder();
    let script = |text| vblank(&folder, "check --display none --golden golden --update -- sh -c").arg(text);
    expect(script("true"), 1, "created no instance on vblank");
    expect(script("sleep 99 &"), 1, "left processes in the background");
    expect(check(&folder, "--update --fault present:suboptimal@9", 1), 0, "no fault was injected");
}

#[test]
fn names_and_output_stay_text_in_the_reports() {
    let folder = folder();
    fs::create_dir(folder.path().join("golden")).unwrap();
    Picture::pattern(4, 4).save(folder.path().join("golden/frame-000001.png"));
    let run = vblank(&folder, "check --display none --golden golden --report out -- printf");
    expect(run.arg(r#"</pre><script>"&]]>\033\377"#), 1, "missing");

    let code = "
import sys, xml.etree.ElementTree as xml
suite = xml.parse(sys.argv[1]).find('testsuite')
print(suite.get('name'), suite.get('failures'), ascii(suite.findtext('.//system-out')))";
    assert_eq!(
        python(code, &folder.path().join("out/junit.xml")).trim_end(),
        r#"vblank check: printf '</pre><script>"&]]>\033\377' 1 '</pre><script>"&]]>\ufffd\ufffd'"#
    );
    assert!(!fs::read_to_string(folder.path().join("out/index.html")).unwrap().contains("<script"));
}

#[test]
fn a_stored_profile_still_gives_its_golden_frames() {
    let stored = product::repository().join("conformance/stored/profile-v1");
    let folder = folder();
    let check = vblank(&folder, "check --display none --strict --golden").arg(&stored);
    // After a deliberate change of pixels, the new golden frames are here.
    let check = check.arg("--capture").arg(product::artifact("profile-v1"));
    expect(check.arg("--profile").arg(stored.join("profile.toml")).starting(sample(Flaw::None, 4)), 0, "2 of 2 frames");
}

#[test]
fn a_wgpu_window_is_recorded_checked_and_stressed() {
    let folder = folder();
    let window = || product::python("tests/suite/command/wgpu_window.py");
    expect(
        vblank(&folder, "check --golden . --clock free --strict --update --frames 1,5").starting(window()),
        0,
        "2 of 2",
    );
    let picture = Picture::load(folder.path().join("frame-000005.png"));
    // Half green, encoded as sRGB once.
    assert_eq!([picture.pixel(2, 2), picture.pixel(80, 70)], [[0, 0, 255, 255], [255, 188, 0, 255]]);
    let check = vblank(&folder, "check --golden . --clock free --strict --fault acquire:out-of-date@3");
    expect(check.starting(window()), 0, "2 of 2 frames match");
    expect(vblank(&folder, "stress --timeout 60 --only resize").starting(window()), 0, "2 passed");
}
