//! The probability of each pair over all one-to-one assignments.
//!
//! An assignment weighs the product of its pairs' weights. Small clusters are summed exactly, and
//! large ones by belief propagation (Williams and Lau, 2014), so the cost is bounded in any crowd.

use crate::estimation::assignment::Pair;
use crate::estimation::sets::Sets;

/// A cluster is summed exactly if its rows or its columns number no more than this.
const EXACT_SIDE: usize = 5;
/// ... and it has no more pairs than this.
const EXACT_PAIRS: usize = 40;
const MAX_ROUNDS: usize = 20;
const TOLERANCE: f64 = 0.01;

/// A pair within its cluster, whose rows and columns are numbered from 0.
#[derive(Clone, Copy)]
struct Edge {
    row: usize,
    column: usize,
    weight: f64,
    probability: f64,
}

/// The probability of each of `pairs`.
pub(crate) fn marginals(rows: usize, columns: usize, pairs: &[Pair]) -> Vec<f64> {
    let mut probabilities: Vec<f64> = pairs.iter().map(|p| p.weight / (1.0 + p.weight)).collect();
    let mut local = vec![usize::MAX; rows + columns];
    let (mut edges, mut table) = (Vec::new(), Vec::new());
    for cluster in contested(rows, columns, pairs).chunk_by(|a, b| a.0 == b.0) {
        let mut size = [0, 0];
        let mut number = |node: usize, side: usize| {
            if local[node] == usize::MAX {
                local[node] = size[side];
                size[side] += 1;
            }
            local[node]
        };
        edges.clear();
        edges.extend(cluster.iter().map(|&(_, index)| pairs[index]).map(|pair| Edge {
            row: number(pair.row, 0),
            column: number(rows + pair.column, 1),
            weight: pair.weight,
            probability: 0.0,
        }));
        if size[0].min(size[1]) > EXACT_SIDE || edges.len() > EXACT_PAIRS {
            propagate(size, &mut edges);
        } else {
            if size[1] > size[0] {
                edges.iter_mut().for_each(|edge| std::mem::swap(&mut edge.row, &mut edge.column));
                size.swap(0, 1);
            }
            sum_exactly(size, &mut edges, &mut table);
        }
        for (&(_, index), edge) in cluster.iter().zip(&edges) {
            probabilities[index] = edge.probability;
        }
    }
    probabilities
}

/// The pairs that share a row or a column with another, as (cluster, index), by cluster.
fn contested(rows: usize, columns: usize, pairs: &[Pair]) -> Vec<(usize, usize)> {
    let mut clusters = Sets::new(rows + columns);
    let mut degree = vec![0u32; rows + columns];
    for pair in pairs {
        clusters.join(rows + pair.column, pair.row);
        degree[pair.row] += 1;
        degree[rows + pair.column] += 1;
    }
    let mut members: Vec<(usize, usize)> = (pairs.iter().enumerate())
        .filter(|(_, pair)| degree[pair.row] + degree[rows + pair.column] > 2)
        .map(|(index, pair)| (clusters.root(pair.row), index))
        .collect();
    members.sort();
    members
}

/// A forward and a backward pass over the rows, with the set of columns taken as the state.
fn sum_exactly([rows, columns]: [usize; 2], edges: &mut [Edge], table: &mut Vec<f64>) {
    let sets = 1 << columns;
    // The weight of all the ways in which the rows before `row` take exactly `set`.
    table.clear();
    table.resize((rows + 1) * sets, 0.0);
    table[0] = 1.0;
    let without = |column: usize| (0..sets).filter(move |set| set & (1 << column) == 0);
    for row in 0..rows {
        table.copy_within(row * sets..(row + 1) * sets, (row + 1) * sets);
        for edge in edges.iter().filter(|edge| edge.row == row) {
            for set in without(edge.column) {
                table[(row + 1) * sets + (set | 1 << edge.column)] +=
                    table[row * sets + set] * edge.weight;
            }
        }
    }
    let total: f64 = table[rows * sets..].iter().sum();
    // The weight of all the ways in which the rows after `row` avoid `set`.
    let mut after = [1.0; 1 << EXACT_SIDE];
    for row in (0..rows).rev() {
        let later = after;
        for edge in edges.iter_mut().filter(|edge| edge.row == row) {
            for set in without(edge.column) {
                let onward = edge.weight * later[set | 1 << edge.column];
                edge.probability += table[row * sets + set] * onward / total;
                after[set] += onward;
            }
        }
    }
}

fn propagate([rows, columns]: [usize; 2], edges: &mut [Edge]) {
    // Each edge's weight, discounted by what its column says of the competition for it.
    let mut offers: Vec<f64> = edges.iter().map(|edge| edge.weight).collect();
    let mut claims = vec![0.0; edges.len()];
    let (mut row_sums, mut column_sums) = (vec![0.0; rows], vec![0.0; columns]);
    for _ in 0..MAX_ROUNDS {
        row_sums.fill(1.0);
        column_sums.fill(1.0);
        for (edge, offer) in edges.iter().zip(&offers) {
            row_sums[edge.row] += offer;
        }
        for ((edge, offer), claim) in edges.iter().zip(&offers).zip(&mut claims) {
            *claim = edge.weight / (row_sums[edge.row] - offer).max(1.0);
            column_sums[edge.column] += *claim;
        }
        let mut settled = true;
        for ((edge, offer), claim) in edges.iter_mut().zip(&mut offers).zip(&claims) {
            *offer = edge.weight / (column_sums[edge.column] - claim).max(1.0);
            let probability = claim / column_sums[edge.column];
            settled &= (probability - edge.probability).abs() < TOLERANCE;
            edge.probability = probability;
        }
        if settled {
            break;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimation::assignment::tests::{every_assignment, problems};
    use proptest::prelude::*;

    fn brute_force(pairs: &[Pair]) -> Vec<f64> {
        let (mut sums, mut total) = (vec![0.0; pairs.len()], 0.0);
        for chosen in every_assignment(pairs) {
            let weight: f64 = chosen.iter().map(|&index| pairs[index].weight).product();
            total += weight;
            chosen.iter().for_each(|&index| sums[index] += weight);
        }
        sums.into_iter().map(|sum| sum / total).collect()
    }

    fn worst_error(size: usize, pairs: &[Pair]) -> f64 {
        let errors = marginals(size, size, pairs).into_iter().zip(brute_force(pairs));
        errors.map(|(found, exact)| (found - exact).abs()).fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(people_tracker_testing::seeded(200))]
        #[test]
        fn small_clusters_match_brute_force(pairs in problems(0.01..500.0)) {
            prop_assert!(worst_error(5, &pairs) < 1e-9);
        }

        #[test]
        fn a_large_cluster_comes_close(weights in prop::collection::vec(0.1..5.0, 16)) {
            let pair = |(i, weight): (usize, f64)| {
                let weight = if i % 2 == 0 { weight + 20.0 } else { weight };
                Pair { row: i / 2, column: (i / 2 + i % 2) % 8, weight }
            };
            let ring: Vec<Pair> = weights.into_iter().enumerate().map(pair).collect();
            prop_assert!(worst_error(8, &ring) < 0.05);
        }
    }
}
