//! Lists of a few operands, which the compiler makes for every instruction at every step.

use smallvec::SmallVec;

const INLINE: usize = 4;

/// As `items.iter().map(each).collect()`, but with no check for room where the list is short.
#[inline(always)]
pub fn map<T: Copy, U: Copy>(items: &[T], mut each: impl FnMut(T) -> U) -> SmallVec<[U; INLINE]> {
    let first = match items.len() {
        0 => return SmallVec::new(),
        1..=INLINE => items[0],
        _ => return SmallVec::from_vec(items.iter().copied().map(each).collect()),
    };
    let mut mapped = [each(first); INLINE];
    mapped.iter_mut().zip(items).skip(1).for_each(|(place, &item)| *place = each(item));
    SmallVec::from_buf_and_len(mapped, items.len())
}

#[inline(always)]
pub fn copy<T: Copy>(items: &[T]) -> SmallVec<[T; INLINE]> {
    map(items, |item| item)
}
