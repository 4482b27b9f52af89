//! Which groups are ready, and which sleeping threads they need. All of it is under the pool's lock.

use std::collections::VecDeque;
use std::sync::Arc;

use smallvec::SmallVec;

use super::group::Group;

/// The most threads that one thread wakes for work at a time. Each of them wakes more.
const MAX_WAKES: usize = 4;

/// Groups are numbered in the order in which they are added.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroupId(pub u64);

/// What must have finished before a group's tasks begin.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Every group before this one.
    pub all_before: GroupId,
    /// These groups, none of which is in a chain.
    pub groups: [Option<GroupId>; 3],
    pub chain: Chain,
}

/// In a chain of groups of one size, each task waits only for the task with its index in the group before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Chain {
    #[default]
    None,
    First,
    /// The latest group of the chain.
    After(GroupId),
}

/// What a thread works until.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The pool closes.
    Closed,
    /// Every group before this one has finished.
    AllBefore(GroupId),
    /// This group, which needs no other, has finished. The thread runs no other tasks, so it may be the application's.
    Only(GroupId),
}

struct Entry {
    group: Arc<Group>,
    needs: Needs,
    /// The threads that have joined it and not left.
    members: usize,
    is_exhausted: bool,
}

impl Entry {
    /// In a chain, some of its tasks may still be with the members of an earlier group.
    fn is_finished(&self) -> bool {
        self.is_exhausted && self.members == 0
    }
}

/// A thread sleeps until its `Alarm` is rung.
pub struct Schedule<Alarm> {
    /// From the oldest group that has not finished.
    entries: VecDeque<Entry>,
    first: GroupId,
    /// The latest is last. It is the likeliest to be still spinning, and to have a warm cache.
    sleepers: Vec<(Alarm, Goal)>,
    /// The threads that have been woken and have not yet looked for work.
    waking: usize,
    pub is_closed: bool,
}

impl<Alarm> Schedule<Alarm> {
    pub fn new() -> Self {
        Self { entries: VecDeque::new(), first: GroupId(0), sleepers: Vec::new(), waking: 0, is_closed: false }
    }

    pub fn add(&mut self, mut group: Group, needs: Needs) -> GroupId {
        let id = GroupId(self.first.0 + self.entries.len() as u64);
        group.id = id;
        let previous = if let Chain::After(previous) = needs.chain { self.entry(previous) } else { None };
        let group = match previous {
            Some(previous) => group.chained_to(&previous.group),
            None => Arc::new(group),
        };
        self.entries.push_back(Entry { group, needs, members: 0, is_exhausted: false });
        id
    }

    /// There is none once the group and all before it have finished.
    fn entry(&self, id: GroupId) -> Option<&Entry> {
        self.entries.get(id.0.checked_sub(self.first.0)? as usize)
    }

    fn is_finished(&self, id: GroupId) -> bool {
        self.entry(id).is_none_or(Entry::is_finished)
    }

    fn is_ready(&self, Entry { needs, is_exhausted, .. }: &Entry) -> bool {
        !is_exhausted && needs.all_before <= self.first && needs.groups.iter().flatten().all(|&id| self.is_finished(id))
    }

    pub fn is_reached(&self, goal: Goal) -> bool {
        match goal {
            Goal::Closed => self.is_closed,
            Goal::AllBefore(end) => end <= self.first,
            Goal::Only(id) => self.is_finished(id),
        }
    }

    /// The oldest group that is ready and that a thread with this goal may work on. [`Self::leave`] must follow.
    pub fn join(&mut self, goal: Goal) -> Option<Arc<Group>> {
        let is_allowed = |entry: &Entry| !matches!(goal, Goal::Only(id) if id != entry.group.id);
        let index = self.entries.iter().position(|entry| self.is_ready(entry) && is_allowed(entry))?;
        self.entries[index].members += 1;
        Some(Arc::clone(&self.entries[index].group))
    }

    /// A thread leaves a group when it finds no more tasks there.
    pub fn leave(&mut self, group: Arc<Group>) {
        let entry = &mut self.entries[(group.id.0 - self.first.0) as usize];
        (entry.members, entry.is_exhausted) = (entry.members - 1, true);
        while self.entries.pop_front_if(|entry| entry.is_finished()).is_some() {
            self.first.0 += 1;
        }
    }

    /// [`Self::has_woken`] must follow once the alarm has rung.
    pub fn sleep(&mut self, alarm: Alarm, goal: Goal) {
        self.sleepers.push((alarm, goal));
    }

    pub fn has_woken(&mut self) {
        self.waking -= 1;
    }

    /// The alarms of the sleepers that have reached their goals, and of no more others than there are tasks for.
    pub fn take_alarms(&mut self) -> SmallVec<[Alarm; MAX_WAKES]> {
        let mut alarms = SmallVec::new();
        if self.sleepers.is_empty() {
            return alarms;
        }
        let ready = self.entries.iter().filter(|entry| self.is_ready(entry));
        let open: usize = ready.map(|entry| entry.group.count().saturating_sub(entry.members)).sum();
        let wanted = open.saturating_sub(self.waking).min(MAX_WAKES);
        for index in (0..self.sleepers.len()).rev() {
            let goal = self.sleepers[index].1;
            if self.is_reached(goal) || (alarms.len() < wanted && !matches!(goal, Goal::Only(_))) {
                alarms.push(self.sleepers.remove(index).0);
            }
        }
        self.waking += alarms.len();
        alarms
    }
}
