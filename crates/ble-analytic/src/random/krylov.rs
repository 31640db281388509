//! Solves a linear system from its products, by the generalised conjugate residual method.

/// Directions that are kept before a restart, which bounds the memory.
const KEPT: usize = 10;
/// No direction is kept while each step shrinks the residual below this share of what it was.
const QUICK: f64 = 0.5;
/// The iteration gives up after so many products.
const MOST_PRODUCTS: usize = 80;
/// Sums are taken in this many strands, so that they need not wait for each other.
const STRANDS: usize = 8;

/// An earlier direction of search.
struct Searched {
    direction: Vec<f64>,
    /// Its product with the matrix.
    image: Vec<f64>,
    /// The squared length of that.
    length: f64,
}

pub(super) fn sum(values: &[f64]) -> f64 {
    let (rows, rest) = values.as_chunks::<STRANDS>();
    let strands =
        rows.iter().fold([0.0; STRANDS], |sums, row| std::array::from_fn(|i| sums[i] + row[i]));
    strands.iter().chain(rest).sum()
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (rows_a, rest_a) = a.as_chunks::<STRANDS>();
    let (rows_b, rest_b) = b.as_chunks::<STRANDS>();
    let strands = rows_a
        .iter()
        .zip(rows_b)
        .fold([0.0; STRANDS], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    strands.iter().sum::<f64>() + rest_a.iter().zip(rest_b).map(|(a, b)| a * b).sum::<f64>()
}

fn add_scaled(into: &mut [f64], factor: f64, values: &[f64]) {
    into.iter_mut().zip(values).for_each(|(into, value)| *into += factor * value);
}

/// Improves `solution` until its `residual` is at most `wanted` times its own length, and gives
/// the ratio that was reached. `product` multiplies by the matrix, which is near the identity.
pub(super) fn improve(
    solution: &mut [f64],
    mut residual: Vec<f64>,
    wanted: f64,
    mut product: impl FnMut(&[f64]) -> Vec<f64>,
) -> f64 {
    let ratio = |residual: &[f64], solution: &[f64]| {
        (dot(residual, residual) / dot(solution, solution).max(f64::MIN_POSITIVE)).sqrt()
    };
    let mut kept: Vec<Searched> = Vec::new();
    let mut is_quick = true;
    for _ in 0..MOST_PRODUCTS {
        if ratio(&residual, solution) <= wanted {
            break;
        }
        let mut image = product(&residual);
        if is_quick {
            // A plain minimal-residual step, which needs no memory and mostly suffices.
            let before = dot(&residual, &residual);
            let distance = dot(&residual, &image) / dot(&image, &image);
            add_scaled(solution, distance, &residual);
            add_scaled(&mut residual, -distance, &image);
            is_quick = dot(&residual, &residual) < QUICK * QUICK * before;
            continue;
        }
        // Make the new image orthogonal to the earlier ones, so that no step undoes another.
        let mut direction = residual.clone();
        for old in &kept {
            let overlap = dot(&image, &old.image) / old.length;
            add_scaled(&mut image, -overlap, &old.image);
            add_scaled(&mut direction, -overlap, &old.direction);
        }
        let length = dot(&image, &image);
        if !length.is_normal() {
            break;
        }
        let distance = dot(&residual, &image) / length;
        add_scaled(solution, distance, &direction);
        add_scaled(&mut residual, -distance, &image);
        if kept.len() == KEPT {
            kept.clear();
        }
        kept.push(Searched { direction, image, length });
    }
    ratio(&residual, solution)
}
