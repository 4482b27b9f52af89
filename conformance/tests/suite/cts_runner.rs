//! The CTS runner, against a script that prints what deqp-vk prints.

use std::fs;

use tempfile::TempDir;
use vblank_conformance::{Finished, Program, product};

struct Run {
    finished: Finished,
    /// The results file's case and outcome, without the name's first two parts.
    outcomes: Vec<String>,
}

fn run_in(folder: &TempDir, arguments: &str) -> Run {
    let finished = Program::without_driver(env!("CARGO_BIN_EXE_cts"))
        .arg(product::repository().join("conformance/tests/suite/fake_deqp.sh"))
        .args(["--driver", "lavapipe", "--results", "results.tsv"])
        .args(arguments.split(' '))
        .current_dir(folder)
        .run();
    let results = fs::read_to_string(folder.path().join("results.tsv")).unwrap_or_default();
    let shorten =
        |line: &str| line.trim_start_matches("dEQP-VK.fake.").split('\t').take(2).collect::<Vec<_>>().join(" ");
    let mut outcomes: Vec<_> = results.lines().map(shorten).collect();
    outcomes.sort();
    Run { finished, outcomes }
}

fn run(arguments: &str) -> Run {
    run_in(&tempfile::tempdir().unwrap(), arguments)
}

#[test]
fn the_run_carries_on_after_a_crash_and_a_hang() {
    let Run { finished, outcomes } = run("--group fake --timeout 2 --jobs 2");
    let expected =
        ["crash Crash", "fail Fail", "hang Hang", "pass1 Pass", "pass2 Pass", "pass3 Pass", "skip NotSupported"];
    assert_eq!(outcomes, expected, "{finished}");
    assert_eq!(finished.status.code(), Some(1));
    assert!(finished.stdout.contains("fake.fail: Fail, expected Pass: wrong pixel the driver's log"), "{finished}");
    assert!(finished.stdout.contains("3 of 7 outcomes are unexpected"), "{finished}");
}

#[test]
fn known_failures_pass_the_run_and_unexpected_passes_fail_it() {
    let folder = tempfile::tempdir().unwrap();
    for (known, status) in
        [("*.fail Fail # why\n*.crash Crash", 0), ("*.fail Fail\n*.crash Crash\n*2 Fail", 1), ("x", 2)]
    {
        fs::write(folder.path().join("known.txt"), known).unwrap();
        let finished = run_in(&folder, "--group fake --exclude hang --expectations known.txt").finished;
        assert_eq!(finished.status.code(), Some(status), "{finished}");
    }
    assert_eq!(run("--group fake --filter skip --require-pass").finished.status.code(), Some(1));
}

#[test]
fn shards_divide_the_cases_and_a_resumed_run_adds_only_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("list.txt"), "dEQP-VK.fake.pass1\ndEQP-VK.fake.pass2\ndEQP-VK.fake.unknown\n")
        .unwrap();
    assert_eq!(run_in(&folder, "--list list.txt --shard 1/2").outcomes, ["pass1 Pass", "unknown Missing"]);
    assert_eq!(run_in(&folder, "--list list.txt --shard 2/2").outcomes, ["pass2 Pass"]);
    assert_eq!(run_in(&folder, "--list list.txt --resume").outcomes, ["pass1 Pass", "pass2 Pass", "unknown Missing"]);
}

#[test]
fn a_seed_names_a_sample() {
    let sample = |seed| run(&format!("--group fake --filter pass --sample 2 --seed {seed}")).outcomes;
    assert_eq!(sample(1).len(), 2);
    assert_eq!(sample(1), sample(1));
    assert!((2..10).any(|seed| sample(seed) != sample(1)));
}
