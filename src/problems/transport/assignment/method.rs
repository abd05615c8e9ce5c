//! The stages of a solve.
//!
//! Shortest augmenting paths find the optimum from any potentials. All the other stages only make
//! those paths short.

use super::auction::{self, Auction};
use super::layout::Layout;
use super::matching::{FREE, Matching};
use super::monge::Monge;
use super::paths::Paths;
use super::shortlist::Shortlist;
use crate::Cost;
use crate::kernels::gibbs::Block;
use crate::kernels::tiles::WIDTH;
use crate::workspace::Arena;

/// With no more rows than this, paths are quicker than an auction.
const FEW_ROWS: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// The first reading of the cost.
    Opening,
    /// So many more rounds of bids with ε = 0.
    Bids(u32),
    Paths,
    Auction,
    /// Gives the columns that stay free the largest potential.
    Levelling,
    Matched,
    /// No path leads from this row to a free column.
    Blocked(usize),
}

/// Where the potentials came from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    /// Zeros, and then whatever stages are quickest.
    Cold,
    /// An earlier solve.
    Warm,
    /// Zeros, and then paths alone. No potential then exceeds the costs that are matched.
    Plain,
}

/// What the paths since the last auction have cost and found.
#[derive(Clone, Copy, Default)]
struct Tally {
    first_work: u64,
    paths: usize,
    /// The sum of the logarithms of the lengths that are not zero, and their number.
    logs: f64,
    lengths: usize,
}

pub(super) struct Method<'a> {
    pub(super) list: Shortlist<'a>,
    pub(super) matching: Matching<'a>,
    pub(super) paths: Paths<'a>,
    /// Scratch for each column.
    pub(super) room: &'a mut [Block],
    pub(super) stage: Stage,
    pub(super) start: Start,
    monge: Monge<'a>,
    may_guess: bool,
    auction: Auction,
    auctions: u32,
    quantum: f64,
    tally: Tally,
}

impl<'a> Method<'a> {
    pub(super) fn carve(arena: &mut Arena<'a>, layout: &Layout) -> Self {
        let (rows, columns) = (layout.outline.rows, layout.outline.columns);
        let list = Shortlist::carve(arena, layout);
        Self {
            matching: Matching::carve(arena, rows, columns),
            paths: Paths::carve(arena, layout.cpu, (rows, columns), list.is_renewed),
            room: arena.take(columns.div_ceil(WIDTH)),
            monge: Monge::carve(arena, if list.is_renewed && rows == columns { rows } else { 0 }),
            may_guess: false,
            list,
            stage: Stage::Opening,
            start: Start::Cold,
            auction: Auction::default(),
            auctions: 0,
            quantum: 0.0,
            tally: Tally::default(),
        }
    }

    /// Frees every row, on the cost that the shortlist has been given.
    pub(super) fn begin(&mut self, start: Start) {
        if start != Start::Warm {
            self.matching.g.fill([0.0; WIDTH]);
        }
        self.list.forget();
        self.matching.clear();
        (self.start, self.auctions, self.may_guess) = (start, 0, true);
        self.stage = Stage::Opening;
    }

    /// A piece of work that reads each row at most twice.
    pub(super) fn advance(&mut self) {
        self.stage = match self.stage {
            Stage::Opening => self.open(),
            Stage::Bids(left) if left == 0 || self.matching.free == 0 => self.begin_paths(),
            Stage::Bids(left) => {
                let (before, free) = (self.list.rows.work, self.matching.free);
                auction::round(&mut self.list, &mut self.matching, 0.0, 0.0);
                // Where most rows want the same few columns, more rounds would achieve nothing.
                let is_slow = 2 * self.matching.free > self.matching.rows()
                    && (self.list.rows.work - before) as f64 > 0.3 * self.list.pass();
                Stage::Bids(if is_slow || self.matching.free == free { 0 } else { left - 1 })
            }
            Stage::Paths if self.matching.free == 0 => Stage::Levelling,
            Stage::Paths if self.are_paths_slow() => match self.guess_monge() {
                true => self.begin_bids(),
                false => self.begin_auction(),
            },
            Stage::Paths => self.augment(),
            Stage::Auction => {
                let room = self.room.as_flattened_mut();
                let goes_on = self.auction.advance(&mut self.list, &mut self.matching, room);
                if goes_on { Stage::Auction } else { self.end_auction() }
            }
            Stage::Levelling => self.level(),
            ended => ended,
        };
    }

    /// The first stage: the least cost of each column if all will be matched, and otherwise a
    /// first bid by each row.
    fn open(&mut self) -> Stage {
        let Self { list, matching, room, .. } = self;
        let (rows, columns) = (matching.rows(), matching.columns());
        if self.start == Start::Plain {
            return self.begin_paths();
        }
        let reduces = rows == columns && self.start == Start::Cold;
        if reduces {
            room.fill([f64::INFINITY; WIDTH]);
        } else {
            matching.free = 0;
        }
        // With many columns to spare, most rows are never read again.
        list.is_put_off = columns - rows >= rows / 4;
        for row in 0..rows {
            match reduces {
                true => list.lower_minima(row, matching.g, room),
                false => auction::bid(list, matching, row, 0.0, 0.0),
            }
        }
        list.is_put_off = false;
        if reduces {
            for (g, &least) in matching.g_mut().iter_mut().zip(room.as_flattened()) {
                *g = if least.is_finite() { least } else { 0.0 };
            }
            self.match_zeros();
        }
        self.begin_bids()
    }

    /// Where many columns have the same least cost, rows have many zeros to choose from. Most then
    /// find a free one in a short stretch, and need not be read whole again.
    fn match_zeros(&mut self) {
        let Self { list, matching, .. } = self;
        let ties = matching.g().windows(2).filter(|pair| pair[0] == pair[1]).count();
        if 2 * ties < matching.columns() || !matches!(list.rows.cost(), Cost::Dense(_)) {
            return;
        }
        matching.free = 0;
        for row in 0..matching.rows() {
            matching.f[row] = 0.0;
            match list.free_zero(row, matching) {
                Some(column) => matching.join(row, column),
                None => matching.add_waiting(row),
            }
        }
    }

    /// Later rounds match few rows, and pay only where shortlists make them cheap.
    fn begin_bids(&self) -> Stage {
        Stage::Bids(if self.list.is_renewed || self.list.is_whole() { 4 } else { 2 })
    }

    fn begin_paths(&mut self) -> Stage {
        if self.matching.free > 0 || self.needs_levelling() {
            self.paths.reset();
        }
        self.tally = Tally { first_work: self.list.rows.work, ..Tally::default() };
        Stage::Paths
    }

    fn augment(&mut self) -> Stage {
        let Self { list, matching, tally, .. } = self;
        let row = matching.waiting[matching.free - 1] as usize;
        let Some(length) = self.paths.augment(list, matching, row) else {
            return Stage::Blocked(row);
        };
        (matching.free, tally.paths) = (matching.free - 1, tally.paths + 1);
        let g = matching.g()[matching.column_of[row] as usize];
        if matching.rows() > FEW_ROWS && length > 1e-13 * (matching.f[row].abs() + g.abs()) {
            (tally.logs, tally.lengths) = (tally.logs + libm::log(length), tally.lengths + 1);
        }
        Stage::Paths
    }

    /// Whether the paths that are left would take longer than an auction, at the rate so far.
    fn are_paths_slow(&self) -> bool {
        let (rows, free) = (self.matching.rows(), self.matching.free);
        let (passes, fewest) = match self.auctions {
            _ if self.start == Start::Plain || self.tally.lengths == 0 => return false,
            // The last paths of a square problem are much longer than the first.
            0 if rows == self.matching.columns() => (0.5, rows / 200),
            0 => (3.0, rows / 200),
            1 if self.list.is_renewed => (20.0, rows / 10),
            _ => return false,
        };
        let rate =
            (self.list.rows.work - self.tally.first_work) as f64 / (self.tally.paths + 8) as f64;
        free > fewest && rate * free as f64 > passes * self.list.pass()
    }

    /// Tries the guess for a Monge matrix, once, and returns whether it was taken.
    fn guess_monge(&mut self) -> bool {
        let Self { list, matching, monge, room, .. } = self;
        let (Cost::Dense(matrix), sign) = (*list.rows.cost(), list.rows.sign) else { return false };
        if !core::mem::take(&mut self.may_guess) {
            return false;
        }
        let cost = |row, column| sign * matrix.get(row, column);
        let Some(slack) = monge.guess(cost, matching, room.as_flattened_mut()) else {
            return false;
        };
        list.forget();
        auction::free_slack_rows(list, matching, slack);
        true
    }

    /// The first auction ends well below the typical length of a path. If paths are slow even then,
    /// a great many matchings tie to within rounding, and a second auction goes down that far.
    fn begin_auction(&mut self) -> Stage {
        let (epsilon, goal) = if self.auctions == 0 {
            let length = libm::exp(self.tally.logs / self.tally.lengths as f64);
            self.quantum = auction::quantum(&mut self.list, &self.matching);
            (4.0 * length, (0.1 * length).max(0.3 * self.quantum))
        } else {
            let Matching { column_of, f, .. } = &self.matching;
            let pairs = column_of.iter().zip(&**f).filter(|pair| *pair.0 != FREE);
            let sizes =
                pairs.map(|(&column, f)| f.abs() + self.matching.g()[column as usize].abs());
            (self.auction.epsilon, 1e-14 * sizes.sum::<f64>() / column_of.len() as f64)
        };
        self.auction = Auction::new(epsilon, goal, &self.matching);
        self.auctions += 1;
        Stage::Auction
    }

    fn end_auction(&mut self) -> Stage {
        let Self { list, matching, auction, .. } = self;
        if self.auctions == 1 && self.quantum > auction.epsilon {
            auction::round_potentials(list, matching, self.quantum);
        }
        let slack = if self.auctions == 1 { 0.0 } else { 3.0 * auction.epsilon };
        auction::free_slack_rows(list, matching, slack);
        self.begin_bids()
    }

    /// From zeros, bids with ε = 0 and paths leave every free column at zero.
    fn needs_levelling(&self) -> bool {
        self.matching.rows() < self.matching.columns()
            && (self.auctions > 0 || self.start == Start::Warm)
    }

    fn level(&mut self) -> Stage {
        let goes_on =
            self.needs_levelling() && self.paths.level(&mut self.list, &mut self.matching);
        if goes_on { Stage::Levelling } else { Stage::Matched }
    }
}
