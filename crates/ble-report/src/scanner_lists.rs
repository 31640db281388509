//! Lists with a figure for each scanner, summed up so that a CSV needs no column for each.

use serde_json::{Value as Json, json};

/// Where a point, or a row of a tuning, may have a list of shares, and the list of their errors.
const SHARES: [(&str, &str); 4] = [
    ("/simulated/reception", "by_scanner_se"),
    ("/predicted", "by_scanner_error"),
    ("/after_burst/simulated/reception", "by_scanner_se"),
    ("/after_burst/predicted", "by_scanner_error"),
];

/// Puts the lowest, the highest and the worst scanner's number in the place of each such list.
pub(crate) fn summed_up(mut row: Json) -> Json {
    for (path, errors) in SHARES {
        let Some(holder) = row.pointer_mut(path) else { continue };
        let Some([(worst, lowest), (_, highest)]) = ends(&holder["by_scanner"]) else { continue };
        holder["by_scanner"] = json!({"lowest": lowest, "highest": highest, "worst": worst});
        holder[errors] = json!({"lowest": holder[errors][worst]});
    }
    if let Some(currents) = row.pointer_mut("/energy/scanner_mean_ua") {
        *currents = match ends(currents) {
            Some([(_, lowest), (worst, highest)]) => {
                json!({"lowest": lowest, "highest": highest, "worst": worst})
            }
            None => json!({}),
        };
    }
    row
}

/// The lowest and the highest number of a list, each with its first place in it.
fn ends(list: &Json) -> Option<[(usize, f64); 2]> {
    let each = list.as_array()?.iter().enumerate();
    let numbers = each.filter_map(|(place, item)| Some((place, item.as_f64()?)));
    let lowest = numbers.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some([lowest, numbers.min_by(|a, b| b.1.total_cmp(&a.1))?])
}
