//! `vblank demo`.

use std::fs;

use vblank_conformance::{Picture, Program, product};

fn render(arguments: &[&str]) -> Picture {
    let folder = tempfile::tempdir().unwrap();
    product::vblank().arg("demo").args(arguments).current_dir(&folder).succeed();
    Picture::load(folder.path().join("demo.png"))
}

#[test]
fn the_demo_draws_the_picture_in_the_manual_on_any_number_of_threads() {
    let picture = render(&[]);
    render(&["--threads", "3"]).assert_near(&picture, 0);
    picture.assert_psnr(&Picture::load(product::repository().join("docs/demo.png")), 45.0);
}

#[test]
fn the_demo_reports_a_file_that_it_cannot_write() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let finished = product::vblank().args(["demo", "--out"]).arg(file.path().join("demo.png")).run();
    assert_eq!(finished.status.code(), Some(2));
    assert!(finished.stderr.contains("cannot write"), "{finished}");
}

#[test]
fn the_demos_spirv_is_what_its_glsl_compiles_to() {
    // The header names the compiler's version.
    const HEADER: usize = 20;
    let folder = product::repository().join("tools/src/demo");
    for shader in ["scene.vert", "scene.frag"] {
        let fresh = tempfile::NamedTempFile::new().unwrap();
        let compiler = Program::without_driver("glslangValidator").current_dir(&folder);
        compiler.args(["-V", "-g0", shader, "-o"]).arg(fresh.path()).succeed();
        let kept = fs::read(folder.join(format!("{shader}.spv"))).unwrap();
        assert!(fs::read(&fresh).unwrap()[HEADER..] == kept[HEADER..], "rebuild {shader}.spv as scene.glsl says");
    }
}
