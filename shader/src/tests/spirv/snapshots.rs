//! The optimised IR of each shader in `snapshots/` is checked in beside it, so that a change to the front end or the
//! passes can be reviewed as a diff. With `VBLANK_UPDATE_SNAPSHOTS` set, the test writes those files.

use std::path::Path;
use std::{env, fs};

use super::*;
use crate::passes;

#[test]
fn optimised_ir_matches_the_snapshots() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("snapshots");
    let mut sources: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    sources.retain(|path| path.extension().is_some_and(|extension| extension == "comp"));
    assert!(!sources.is_empty(), "there are no shaders to compile");
    for source in sources {
        let words = glsl("comp", &fs::read_to_string(&source).unwrap());
        let function = emit(&shader(&words, ExecutionModel::GLCompute, &[]).unwrap()).unwrap();
        let (text, snapshot) = (passes::run(function).to_string(), source.with_extension("ir"));
        if env::var_os("VBLANK_UPDATE_SNAPSHOTS").is_some() {
            fs::write(&snapshot, &text).unwrap();
        }
        assert!(
            fs::read_to_string(&snapshot).is_ok_and(|stored| stored == text),
            "{} is out of date. Run this test with VBLANK_UPDATE_SNAPSHOTS=1 and review the diff. It is now:\n{text}",
            snapshot.display()
        );
    }
}
