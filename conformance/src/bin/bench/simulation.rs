//! How long recorded tasks would take on any number of cores.
//!
//! It follows the driver's rules: one core replays commands and adds groups of tasks, and a core that is free takes a
//! task of the oldest group that has one ready. A task takes the CPU time that was recorded, so shared caches, memory
//! bandwidth and lower clocks are left out. All times are in microseconds.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::Deserialize;

/// A thread that has been idle for this long has gone to sleep, and takes [`WAKE`] to start.
const SPIN: f64 = 60.0;
pub const WAKE: f64 = 50.0;
/// To go from one group to another, which takes a lock.
const SWITCH: f64 = 1.0;

/// An entry of the driver's trace.
#[derive(Deserialize)]
struct Event {
    #[serde(default)]
    ts: f64,
    tdur: Option<f64>,
    args: Links,
}

/// As `--trace-tasks` writes them.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct Links {
    group: Option<u64>,
    index: usize,
    adds: Option<u64>,
    all_before: u64,
    after: Vec<u64>,
    follows: Option<u64>,
    joins: Option<u64>,
}

pub struct Recording {
    /// Each stretch of replay, with what it ends in.
    replay: Vec<(f64, Links)>,
    /// The time of each task of each group.
    groups: BTreeMap<u64, Vec<f64>>,
}

impl Recording {
    /// The work that began within `period`, in which one queue did whole submissions.
    pub fn parse(trace: &[u8], period: Range<f64>) -> serde_json::Result<Self> {
        let mut recording = Self { replay: Vec::new(), groups: BTreeMap::new() };
        for Event { ts, tdur, args } in serde_json::from_slice::<Vec<Event>>(trace)? {
            let Some(time) = tdur.filter(|_| period.contains(&ts)) else { continue };
            let Some(group) = args.group else {
                recording.replay.push((time, args));
                continue;
            };
            let times = recording.groups.entry(group).or_default();
            times.resize(times.len().max(args.index + 1), 0.0);
            times[args.index] = time;
        }
        Ok(recording)
    }

    /// The time on one core.
    pub fn work(&self) -> f64 {
        self.replay.iter().map(|(time, _)| time).chain(self.groups.values().flatten()).sum()
    }

    pub fn time_on(&self, cores: usize) -> f64 {
        let mut machine = Machine { now: 0.0, cores: vec![Core::default(); cores], groups: BTreeMap::new() };
        for (time, links) in &self.replay {
            machine.start(0, None, *time);
            machine.run_until(|_| true, None);
            if let Some(id) = links.adds {
                machine.groups.insert(id, Group::new(links, &self.groups[&id]));
            }
            match (links.adds, links.joins) {
                (None, _) => machine.run_until(|machine| machine.is_finished_before(links.all_before), None),
                (_, Some(id)) => machine.run_until(|machine| !machine.groups.contains_key(&id), Some(id)),
                _ => {}
            }
        }
        machine.now
    }
}

struct Group<'a> {
    links: &'a Links,
    times: &'a [f64],
    /// The tasks that have not begun.
    waiting: Vec<usize>,
    is_done: Vec<bool>,
}

impl<'a> Group<'a> {
    fn new(links: &'a Links, times: &'a [f64]) -> Self {
        Self { links, times, waiting: (0..times.len()).collect(), is_done: vec![false; times.len()] }
    }
}

/// A group and an index in it.
type Task = (u64, usize);

#[derive(Clone, Default)]
struct Core {
    is_busy: bool,
    /// What it does or did last, unless that is replay.
    task: Option<Task>,
    until: f64,
}

struct Machine<'a> {
    now: f64,
    /// The first replays.
    cores: Vec<Core>,
    /// Those that have been added and have not finished.
    groups: BTreeMap<u64, Group<'a>>,
}

impl Machine<'_> {
    fn is_finished_before(&self, end: u64) -> bool {
        self.groups.range(..end).next().is_none()
    }

    fn start(&mut self, core: usize, task: Option<Task>, time: f64) {
        let (core, group) = (&mut self.cores[core], |task: Option<Task>| task.map(|(group, _)| group));
        let delay = match self.now - core.until {
            idle if idle > SPIN => WAKE,
            _ if group(core.task) != group(task) => SWITCH,
            _ => 0.0,
        };
        *core = Core { is_busy: true, task, until: self.now + delay + time };
    }

    /// Takes the first task that is ready, of any group or of `only` one.
    fn take(&mut self, only: Option<u64>) -> Option<(Task, f64)> {
        let (id, place) = self.groups.iter().find_map(|(&id, Group { links, waiting, .. })| {
            let is_ready = only.is_none_or(|only| only == id)
                && self.is_finished_before(links.all_before)
                && links.after.iter().all(|group| !self.groups.contains_key(group));
            let previous = links.follows.and_then(|group| self.groups.get(&group));
            let is_free = |&index: &usize| previous.is_none_or(|group| group.is_done[index]);
            Some((id, is_ready.then(|| waiting.iter().position(is_free))??))
        })?;
        let group = self.groups.get_mut(&id)?;
        let index = group.waiting.remove(place);
        Some(((id, index), group.times[index]))
    }

    /// Goes on until the first core is free and `is_over`. That core works on any group or on `only` one.
    fn run_until(&mut self, is_over: impl Fn(&Self) -> bool, only: Option<u64>) {
        while self.cores[0].is_busy || !is_over(self) {
            let mut free = Vec::from_iter((0..self.cores.len()).filter(|&core| !self.cores[core].is_busy));
            free.sort_by(|&a, &b| self.cores[b].until.total_cmp(&self.cores[a].until));
            for core in free {
                if let Some((task, time)) = self.take(only.filter(|_| core == 0)) {
                    self.start(core, Some(task), time);
                }
            }
            let busy = self.cores.iter_mut().filter(|core| core.is_busy);
            let next = busy.min_by(|a, b| a.until.total_cmp(&b.until)).expect("a graph with no circle");
            (self.now, next.is_busy) = (next.until, false);
            if let Some((id, index)) = next.task {
                let is_done = &mut self.groups.get_mut(&id).expect("the group of a running task").is_done;
                is_done[index] = true;
                if !is_done.contains(&false) {
                    self.groups.remove(&id);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two groups with a long and a short task each, the long ones at different indices.
    fn two_groups(second: &str) -> Recording {
        let task = |group, index, time| format!(r#"{{"tdur":{time},"args":{{"group":{group},"index":{index}}}}}"#);
        let replay = |links: &str| format!(r#"{{"tdur":0,"args":{{{links}}}}}"#);
        let events = [
            r#"{"ph":"M","args":{"name":"a row"}}"#.into(),
            replay(r#""adds":0"#),
            replay(&format!(r#""adds":1,{second}"#)),
            replay(r#""all_before":2"#),
            task(0, 0, 9000),
            task(0, 1, 1000),
            task(1, 0, 1000),
            task(1, 1, 9000),
        ];
        Recording::parse(format!("[{}]", events.join(",")).as_bytes(), 0.0..1.0).unwrap()
    }

    #[test]
    fn tasks_wait_for_what_they_need_and_for_a_core() {
        for (second, on_four) in
            [(r#""after":[]"#, 9.0), (r#""follows":0"#, 10.0), (r#""after":[0]"#, 18.0), (r#""all_before":1"#, 18.0)]
        {
            let recording = two_groups(second);
            let milliseconds =
                [recording.work(), recording.time_on(1), recording.time_on(4)].map(|time| (time / 1e3).round());
            assert_eq!(milliseconds, [20.0, 20.0, on_four], "{second}");
        }
    }
}
