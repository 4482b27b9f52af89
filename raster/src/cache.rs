//! A map of a bounded size, for what can be made again.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

/// Routines take some 10 to 100 kB each.
const CAPACITY: usize = 1024;

/// When it is full it forgets an entry at random. Frames go through their keys in a cycle, so forgetting the least
/// recently used would miss every time once there is one key too many.
pub struct Cache<K, V> {
    entries: FxHashMap<K, V>,
    evictions: u64,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self { entries: FxHashMap::default(), evictions: 0 }
    }
}

impl<K: Eq + Hash, V: Clone> Cache<K, V> {
    pub fn get(&mut self, key: K, make: impl FnOnce(&K) -> V) -> V {
        if self.entries.len() == CAPACITY && !self.entries.contains_key(&key) {
            self.evictions += 1;
            let (victim, mut places) = (FxBuildHasher.hash_one(self.evictions) as usize % CAPACITY, 0..);
            self.entries.retain(|_, _| places.next() != Some(victim));
        }
        self.entries.entry(key).or_insert_with_key(make).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stays_bounded_and_keeps_most_of_a_cycle_that_is_a_little_too_long() {
        let mut cache = Cache::default();
        let mut misses_in = |keys: std::ops::Range<usize>| {
            let mut misses = 0;
            for key in keys {
                let make = |&key: &usize| {
                    misses += 1;
                    key
                };
                assert_eq!(cache.get(key, make), key);
                assert!(cache.entries.len() <= CAPACITY);
            }
            misses
        };
        assert_eq!([(); 2].map(|()| misses_in(0..CAPACITY)), [CAPACITY, 0]);
        let [.., last] = [(); 12].map(|()| misses_in(CAPACITY..2 * CAPACITY + 16));
        assert!(last < CAPACITY / 8, "{last}");
    }
}
