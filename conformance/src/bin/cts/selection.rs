//! Choosing the cases of a run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use vblank_conformance::Random;

use crate::deqp::Deqp;
use crate::{Result, group, matches};

/// The options apply in the order in which they stand here.
#[derive(clap::Args)]
pub struct Selection {
    /// A file with a case at the start of each line, such as a must-pass list or part of a results file
    #[arg(long, value_name = "FILE", required_unless_present = "group")]
    list: Vec<PathBuf>,
    /// A case or group that deqp-vk enumerates, such as api.smoke or 'wsi.*.surface'
    #[arg(long)]
    group: Vec<String>,
    /// Keep only cases whose names contain one of these; * stands for any text
    #[arg(long, value_name = "TEXT")]
    filter: Vec<String>,
    /// Drop cases whose names contain one of these
    #[arg(long, value_name = "TEXT")]
    exclude: Vec<String>,
    /// Swap each case for a random one that shares this many parts of its name, for a fresh sample of the same groups
    #[arg(long, value_name = "DEPTH")]
    fresh: Option<usize>,
    /// Keep this many cases, chosen at random
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Decides the random choices
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Keep only the I-th of N equal parts, counting from 1
    #[arg(long, value_name = "I/N", default_value = "1/1", value_parser = parse_shard)]
    shard: (usize, usize),
}

fn parse_shard(text: &str) -> Result<(usize, usize)> {
    let (index, count) = text.split_once('/').ok_or("give two numbers, such as 2/4")?;
    let (index, count) = (index.parse()?, count.parse()?);
    if (1..=count).contains(&index) { Ok((index, count)) } else { Err("I runs from 1 to N".into()) }
}

impl Selection {
    /// The chosen cases, sorted.
    pub fn cases(&self, deqp: &Deqp) -> Result<Vec<String>> {
        let mut cases = BTreeSet::new();
        for path in &self.list {
            let text = fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
            let names = text.lines().filter_map(|line| line.split_whitespace().next());
            cases.extend(names.filter(|name| !name.starts_with('#')).map(String::from));
        }
        for name in &self.group {
            cases.extend(deqp.enumerate(&format!("dEQP-VK.{}", name.trim_start_matches("dEQP-VK.")))?);
        }
        let contains_any = |case: &str, texts: &[String]| texts.iter().any(|text| matches(&format!("*{text}*"), case));
        cases.retain(|case| self.filter.is_empty() || contains_any(case, &self.filter));
        cases.retain(|case| !contains_any(case, &self.exclude));

        let mut random = Random::new(self.seed);
        let mut cases = Vec::from_iter(cases);
        if let Some(depth) = self.fresh {
            cases = fresh(&cases, depth, deqp, &mut random)?;
        }
        if let Some(count) = self.sample {
            cases = sample(cases, count, &mut random);
        }
        if cases.is_empty() {
            return Err("no case is selected".into());
        }
        cases.sort();
        Ok(cases.into_iter().skip(self.shard.0 - 1).step_by(self.shard.1).collect())
    }
}

/// As many cases from each group as `cases` has.
fn fresh(cases: &[String], depth: usize, deqp: &Deqp, random: &mut Random) -> Result<Vec<String>> {
    let mut counts = BTreeMap::new();
    for case in cases {
        *counts.entry(group(case, depth)).or_insert(0) += 1;
    }
    let mut chosen = Vec::new();
    // One enumeration for each top-level group, since most of its cost is building that group's tree.
    for top in BTreeSet::from_iter(cases.iter().map(|case| group(case, 1))) {
        let mut members: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for case in deqp.enumerate(top)? {
            if let Some((name, _)) = counts.get_key_value(group(&case, depth)) {
                members.entry(name).or_default().push(case);
            }
        }
        chosen.extend(members.into_iter().flat_map(|(name, all)| sample(all, counts[name], random)));
    }
    Ok(chosen)
}

fn sample(mut cases: Vec<String>, count: usize, random: &mut Random) -> Vec<String> {
    (0..count.min(cases.len())).map(|_| cases.swap_remove(random.below(cases.len()))).collect()
}
