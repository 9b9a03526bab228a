//! The optimal assignment over a sparse set of allowed pairs.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A row and a column that may be paired, and what that pairing is worth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub row: usize,
    pub column: usize,
    pub weight: f64,
}

/// A column waiting in Dijkstra's queue. The nearest comes out first.
#[derive(PartialEq)]
struct Reached {
    length: f64,
    column: usize,
}

impl Eq for Reached {}

impl Ord for Reached {
    fn cmp(&self, other: &Self) -> Ordering {
        other.length.total_cmp(&self.length).then(other.column.cmp(&self.column))
    }
}

impl PartialOrd for Reached {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// For each row, its column in the one-to-one assignment of the greatest total weight. Leaving a
/// row or a column alone is worth 0. `pairs` must be sorted by row.
///
/// Each row is added along a shortest augmenting path (Jonker and Volgenant). The search only
/// follows allowed pairs, so each connected cluster is solved alone and costs what its size does.
pub fn best_assignment(rows: usize, columns: usize, pairs: &[Pair]) -> Vec<Option<usize>> {
    debug_assert!(pairs.is_sorted_by_key(|pair| pair.row));
    let mut pairs_of: Vec<&[Pair]> = vec![&[]; rows];
    for run in pairs.chunk_by(|a, b| a.row == b.row) {
        pairs_of[run[0].row] = run;
    }
    // Column `columns + row` stands for leaving that row alone.
    let mut price = vec![0.0; columns + rows];
    let mut owner: Vec<Option<usize>> = vec![None; columns + rows];
    // For each row, its column and the weight of that pair.
    let mut held: Vec<Option<(usize, f64)>> = vec![None; rows];
    let mut distance = vec![f64::INFINITY; columns + rows];
    // For each column, the row that the search reached it from, and the weight of that pair.
    let mut via = vec![(0, 0.0); columns + rows];
    let mut settled = vec![false; columns + rows];
    let mut queue = BinaryHeap::new();
    let mut touched = Vec::new();

    for start in (0..rows).filter(|&row| !pairs_of[row].is_empty()) {
        // Mostly a row's only column is free, and then that is the whole path.
        if let [only] = pairs_of[start]
            && only.weight > 0.0
            && owner[only.column].is_none()
        {
            (owner[only.column], held[start]) = (Some(start), Some((only.column, only.weight)));
            continue;
        }
        let mut row = start;
        let mut base = 0.0;
        let (mut column, length) = loop {
            let options = pairs_of[row].iter().map(|pair| (pair.column, pair.weight));
            for (column, weight) in
                options.filter(|(_, weight)| *weight > 0.0).chain([(columns + row, 0.0)])
            {
                let length = base + price[column] - weight;
                if !settled[column] && length < distance[column] {
                    distance[column] = length;
                    via[column] = (row, weight);
                    touched.push(column);
                    queue.push(Reached { length, column });
                }
            }
            let nearest = std::iter::from_fn(|| queue.pop()).find(|next| !settled[next.column]);
            let Some(Reached { length, column }) = nearest else { return vec![None; rows] };
            settled[column] = true;
            let Some(next) = owner[column] else { break (column, length) };
            row = next;
            base = length - price[column] + held[row].map_or(0.0, |(_, weight)| weight);
        };
        loop {
            let (row, weight) = via[column];
            owner[column] = Some(row);
            let Some((previous, _)) = held[row].replace((column, weight)) else { break };
            column = previous;
        }
        for column in touched.drain(..) {
            if std::mem::take(&mut settled[column]) {
                price[column] += length - distance[column];
            }
            distance[column] = f64::INFINITY;
        }
        queue.clear();
    }
    held.into_iter().map(|held| held.map(|(column, _)| column).filter(|&c| c < columns)).collect()
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Every one-to-one choice among `pairs`, as indices into it.
    pub(crate) fn every_assignment(pairs: &[Pair]) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new()];
        for (index, pair) in pairs.iter().enumerate() {
            let clash = |&i: &usize| pairs[i].row == pair.row || pairs[i].column == pair.column;
            let free: Vec<Vec<usize>> = all
                .iter()
                .filter(|chosen: &&Vec<usize>| !chosen.iter().any(clash))
                .cloned()
                .collect();
            all.extend(free.into_iter().map(|chosen| [chosen, vec![index]].concat()));
        }
        all
    }

    /// Sparse problems of five rows and five columns.
    pub fn problems(weights: std::ops::Range<f64>) -> impl Strategy<Value = Vec<Pair>> {
        prop::collection::vec(prop::option::of(weights), 25).prop_map(|cells| {
            let pair = |(i, weight): (usize, Option<f64>)| {
                Some(Pair { row: i / 5, column: i % 5, weight: weight? })
            };
            cells.into_iter().enumerate().filter_map(pair).collect()
        })
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(400))]
        #[test]
        fn matches_brute_force(pairs in problems(-2.0..10.0)) {
            let total = |chosen: &Vec<usize>| chosen.iter().map(|&i| pairs[i].weight).sum::<f64>();
            let all = every_assignment(&pairs);
            let answer = best_assignment(5, 5, &pairs);
            let chosen: Vec<usize> =
                (0..pairs.len()).filter(|&i| answer[pairs[i].row] == Some(pairs[i].column)).collect();
            prop_assert!(all.contains(&chosen));
            prop_assert!((total(&chosen) - all.iter().map(total).fold(0.0, f64::max)).abs() < 1e-9);
        }
    }
}
