//! Orders long lists of numbers in linear time.
//!
//! An item is one word: 32 bits of its number's key, above its index. Those bits are the leading
//! ones within the range of the keys, so the units of the numbers do not matter. Items that tie in
//! them are sorted again within their own range, which takes in all the remaining bits.

use super::backend::FIRMWARE;
use super::sort::sort_words;
use crate::workspace::Arena;

const DIGITS: usize = 3;
const BITS: usize = 11;

/// Comparisons are quicker for lists up to this length.
const SHORT: usize = 400;

type Counts = [[u32; 1 << BITS]; DIGITS];

pub(crate) struct Sorter<'a> {
    items: &'a mut [u64],
    spare: &'a mut [u64],
    counts: &'a mut [Counts],
}

impl<'a> Sorter<'a> {
    /// Room for lists up to `length`, which must fit in 32 bits.
    pub(crate) fn carve(arena: &mut Arena<'a>, length: usize) -> Self {
        let (items, spare) = (arena.take(length), arena.take(length));
        Self { items, spare, counts: arena.take(usize::from(length > SHORT && !FIRMWARE)) }
    }

    /// The indices of `values` by rising value, and those of equal values by rising index.
    pub(crate) fn order(&mut self, values: &[f64]) -> impl Iterator<Item = usize> {
        let items = &mut self.items[..values.len()];
        items.iter_mut().zip(0..).for_each(|(item, index)| *item = index);
        if !values.is_sorted() {
            sort(values, items, self.spare, self.counts);
        }
        items.iter().map(|&item| item as u32 as usize)
    }

    /// Its room, as two lists of numbers.
    pub(crate) fn scratch(&mut self) -> (&mut [f64], &mut [f64]) {
        (bytemuck::cast_slice_mut(self.items), bytemuck::cast_slice_mut(self.spare))
    }
}

/// An integer that rises with the number, and is the same for both zeros.
#[inline(always)]
fn key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// Sorts items whose indices rise.
fn sort(values: &[f64], items: &mut [u64], spare: &mut [u64], counts: &mut [Counts]) {
    let key_of = |item: u64| key(values[item as u32 as usize]);
    let keys = items.iter().map(|&item| key_of(item));
    let (least, most) =
        keys.fold((u64::MAX, 0), |(least, most), key| (least.min(key), most.max(key)));
    if least >= most {
        return;
    }
    let dropped = 32_u32.saturating_sub((most - least).leading_zeros());
    let pack = |item: u64| (key_of(item) - least) >> dropped << 32 | u64::from(item as u32);
    match counts.first_mut().filter(|_| items.len() > SHORT) {
        Some(counts) => by_digits(items, pack, spare, counts),
        None => {
            items.iter_mut().for_each(|item| *item = pack(*item));
            sort_words(items);
        }
    }
    if dropped > 0 {
        let ties = items.chunk_by_mut(|first, second| first >> 32 == second >> 32);
        ties.filter(|tie| tie.len() > 1).for_each(|tie| sort(values, tie, spare, counts));
    }
}

/// Packs the items and sorts them by their upper halves, from the lowest digit up.
fn by_digits(items: &mut [u64], pack: impl Fn(u64) -> u64, spare: &mut [u64], counts: &mut Counts) {
    let digit = |item: u64, place: usize| (item >> (32 + BITS * place)) as usize % (1 << BITS);
    let spare = &mut spare[..items.len()];
    counts.as_flattened_mut().fill(0);
    for (packed, &item) in spare.iter_mut().zip(&*items) {
        *packed = pack(item);
        (0..DIGITS).for_each(|place| counts[place][digit(*packed, place)] += 1);
    }
    let (mut from, mut to, mut moves) = (spare, items, 0);
    for (place, starts) in counts.iter_mut().enumerate() {
        if starts[digit(from[0], place)] as usize == from.len() {
            continue;
        }
        starts.iter_mut().fold(0, |start, count| start + core::mem::replace(count, start));
        for &item in &*from {
            let start = &mut starts[digit(item, place)];
            to[*start as usize] = item;
            *start += 1;
        }
        (from, to, moves) = (to, from, moves + 1);
    }
    if moves % 2 == 0 {
        to.copy_from_slice(from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;
    use std::vec::Vec;

    #[test]
    fn the_order_is_that_of_a_stable_sort() {
        let kinds: [fn(f64) -> f64; 6] = [
            |u| u,
            |u| (5.0 * u).round(),
            |u| 1e9 + u,
            |u| if u > 0.99 { -1e300 } else { 1.0 + 1e-13 * u },
            |u| u.signum() * (700.0 * u).exp(),
            |u| 0.0 * u,
        ];
        let mut random = Random(3);
        for length in [0, 1, 2, SHORT, SHORT + 1, 5000] {
            for kind in kinds {
                let values: Vec<f64> =
                    (0..length).map(|_| kind(random.between(-1.0, 1.0))).collect();
                let mut expected: Vec<usize> = (0..length).collect();
                expected.sort_by(|&i, &j| values[i].partial_cmp(&values[j]).unwrap());
                let mut block = std::vec![0xAB; 1 << 17];
                let mut sorter = Sorter::carve(&mut Arena::within(&mut block), length);
                assert!(sorter.order(&values).eq(expected));
            }
        }
    }
}
