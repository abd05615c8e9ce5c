//! Orders indices.

use super::backend::FIRMWARE;
use core::cmp::Ordering;

/// Sorts `order` so that `keys[order[k]]` rises.
pub(crate) fn sort_by_key(order: &mut [u32], keys: &[f64]) {
    sort_with(order, Some(keys));
}

pub(crate) fn sort(indices: &mut [u32]) {
    sort_with(indices, None);
}

/// Every caller shares this one copy of the sort.
#[inline(never)]
fn sort_with(order: &mut [u32], keys: Option<&[f64]>) {
    let compare = |left: &u32, right: &u32| match keys {
        Some(keys) => keys[*left as usize].total_cmp(&keys[*right as usize]),
        None => left.cmp(right),
    };
    if FIRMWARE { heapsort(order, compare) } else { order.sort_unstable_by(compare) }
}

pub(super) fn sort_words(words: &mut [u64]) {
    if FIRMWARE { heapsort(words, u64::cmp) } else { words.sort_unstable() }
}

/// Moves the `count` least keys to the front.
pub(crate) fn select(keys: &mut [u64], count: usize) {
    if FIRMWARE { heapsort(keys, u64::cmp) } else { _ = keys.select_nth_unstable(count) }
}

/// The sorts of `core` take kilobytes of flash, and recurse.
fn heapsort<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let length = items.len();
    // The first rounds build the heap, and each of the others takes its top off.
    for round in (0..length + length / 2).rev() {
        let mut node = round.saturating_sub(length);
        if round < length {
            items.swap(0, round);
        }
        let heap = &mut items[..round.min(length)];
        while 2 * node + 1 < heap.len() {
            let left = 2 * node + 1;
            let goes_right =
                heap.get(left + 1).is_some_and(|right| compare(&heap[left], right).is_lt());
            let child = left + usize::from(goes_right);
            if compare(&heap[node], &heap[child]).is_ge() {
                break;
            }
            heap.swap(node, child);
            node = child;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::vec::Vec;

    #[test]
    fn heapsort_agrees_with_core() {
        for length in 0..70_u64 {
            let mut found: Vec<_> = (0..length).map(|k| (k * k * 31 + length) % 47).collect();
            let mut expected = found.clone();
            heapsort(&mut found, u64::cmp);
            expected.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
