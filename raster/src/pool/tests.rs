use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;

use super::*;
use crate::Failure;
use crate::testing::{noise, pool};

fn graph(threads: usize) -> Graph {
    Graph::new(pool(threads), None)
}

/// How often each task of a group has run.
type Runs = Arc<[AtomicUsize]>;

fn runs(count: usize) -> Runs {
    (0..count).map(|_| AtomicUsize::new(0)).collect()
}

fn has_run_once(runs: &[AtomicUsize]) -> bool {
    runs.iter().all(|runs| runs.load(SeqCst) == 1)
}

/// Adds random groups, each task of which checks that all that it needs has run.
fn add_random_groups(graph: &Graph, seed: u32) {
    const CHAIN_SIZE: usize = 7;
    let mut noise = noise(seed);
    let mut below = |limit: usize| noise() as usize % limit;
    // Each group with its id if it is not in a chain, and the graph's end before it.
    let mut added: Vec<(Runs, Option<GroupId>, GroupId)> = Vec::new();
    let mut chain: Option<(Runs, Option<GroupId>)> = None;
    for _ in 0..300 {
        let (mut needs, mut whole, is_chained) = (Needs::default(), Vec::new(), below(2) == 0);
        if !added.is_empty() {
            let recent = added.len() - 1 - below(added.len().min(6));
            if below(5) == 0 {
                needs.all_before = added[recent].2;
                whole.extend(added[..recent].iter().map(|(runs, ..)| Arc::clone(runs)));
            } else if let (runs, Some(id), _) = &added[recent] {
                needs.groups[1] = Some(*id);
                whole.push(Arc::clone(runs));
            }
        }
        let previous = chain.take_if(|_| is_chained);
        if is_chained {
            needs.chain = previous.as_ref().and_then(|(_, id)| *id).map_or(Chain::First, Chain::After);
        }
        let (own, end) = (runs(if is_chained { CHAIN_SIZE } else { below(9) }), graph.end());
        let (theirs, slow) = (Arc::clone(&own), below(2 * CHAIN_SIZE));
        let task = move |_, index: usize| {
            assert!(whole.iter().all(|runs| has_run_once(runs)));
            assert!(previous.iter().all(|(runs, _)| runs[index].load(SeqCst) == 1));
            if index == slow {
                thread::yield_now();
            }
            theirs[index].fetch_add(1, SeqCst);
            Ok(())
        };
        let id = graph.add("random", own.len(), needs, Box::new(task));
        if is_chained {
            chain = Some((Arc::clone(&own), id));
        }
        added.push((own, id.filter(|_| !is_chained), end));
        if below(20) == 0 {
            let first_left = below(added.len());
            assert_eq!(graph.wait(added[first_left].2), Ok(()));
            assert!(added[..first_left].iter().all(|(runs, ..)| has_run_once(runs)));
        }
    }
    assert_eq!(graph.wait(graph.end()), Ok(()));
    assert!(added.iter().all(|(runs, ..)| has_run_once(runs)));
}

#[test]
fn every_task_runs_once_and_after_what_it_needs_while_others_use_the_pool() {
    let without_workers = Arc::new(Pool::new(4, |_| None));
    for (seed, pool) in (0..).zip([pool(1), pool(2), pool(3), pool(9), without_workers]) {
        thread::scope(|scope| {
            for _ in 0..2 {
                scope.spawn(|| {
                    let graph = Graph::new(Arc::clone(&pool), None);
                    for runs in (0..60).map(runs) {
                        let task = |_, index: usize| Ok(_ = runs[index].fetch_add(1, SeqCst));
                        assert_eq!(graph.run("count", runs.len(), &task), Ok(()));
                        assert!(has_run_once(&runs));
                    }
                });
            }
            (0..4).for_each(|round| add_random_groups(&Graph::new(Arc::clone(&pool), None), 4 * seed + round));
        });
    }
}

#[test]
fn a_slow_task_holds_up_only_its_own_index_of_a_chain() {
    let (graph, both) = (graph(2), Arc::new(Barrier::new(2)));
    // The first task of the first group ends only when the second task of the second has begun.
    let meeting = |at: usize| {
        let both = Arc::clone(&both);
        Box::new(move |_, index| Ok(_ = (index == at).then(|| both.wait())))
    };
    let first = graph.add("first", 2, Needs { chain: Chain::First, ..Needs::default() }, meeting(0)).unwrap();
    graph.add("second", 2, Needs { chain: Chain::After(first), ..Needs::default() }, meeting(1));
    assert_eq!(graph.wait(graph.end()), Ok(()));
}

#[test]
fn only_as_many_threads_as_tasks_are_started() {
    static STARTED: AtomicUsize = AtomicUsize::new(0);
    let pool = Pool::new(64, |body| {
        STARTED.fetch_add(1, SeqCst);
        Some(thread::spawn(body))
    });
    let graph = Graph::new(Arc::new(pool), None);
    for (tasks, workers) in [(1, 0), (2, 1), (5, 4), (3, 4)] {
        assert_eq!(graph.run("nothing", tasks, &|_, _| Ok(())), Ok(()));
        assert_eq!(STARTED.load(SeqCst), workers);
    }
}

#[test]
fn a_failure_ends_the_tasks_of_every_thread_and_of_later_groups() {
    for threads in [1, 3] {
        let (graph, failing) = (graph(threads), |_, index| if index == 0 { Err(Failure::TimedOut) } else { Ok(()) });
        let first = graph.add("failing", usize::MAX / 4, Needs::default(), Box::new(failing));
        graph.add("later", 2, Needs { groups: [first; _], ..Needs::default() }, Box::new(|_, _| unreachable!()));
        assert_eq!(graph.wait(graph.end()), Err(Failure::TimedOut));
    }
}

#[test]
fn no_task_runs_once_its_graph_is_dropped() {
    let (pool, calls) = (pool(3), Arc::new(AtomicUsize::new(0)));
    let (graph, theirs) = (Graph::new(Arc::clone(&pool), None), Arc::clone(&calls));
    graph.add("endless", usize::MAX / 4, Needs::default(), Box::new(move |_, _| Ok(_ = theirs.fetch_add(1, SeqCst))));
    while calls.load(SeqCst) == 0 {
        thread::yield_now();
    }
    drop(graph);
    assert_eq!(Arc::strong_count(&calls), 1);
}

#[test]
fn a_panic_on_either_thread_reaches_the_owner_and_both_work_on() {
    let (pool, both) = (pool(2), Barrier::new(2));
    // Neither task ends before the other has begun, so each thread gets one.
    let run = |panicking: Option<usize>| {
        Graph::new(Arc::clone(&pool), None).run("meeting", 2, &|thread, _| {
            both.wait();
            assert_ne!(Some(thread), panicking);
            Ok(())
        })
    };
    for thread in [0, 1] {
        assert!(panic::catch_unwind(AssertUnwindSafe(|| run(Some(thread)))).is_err());
        assert_eq!(run(None), Ok(()));
    }
}
