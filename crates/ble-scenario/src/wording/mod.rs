//! How users' text and figures are written in messages and outputs.

mod rates;
mod text;
mod units;

pub use rates::{how_often, how_often_between};
pub use text::{
    counted, escaped, grouped, is_unprintable, listed, printable, shell_word, shortened, width,
};
pub use units::{
    charge, current, exact_time, life, number, percent, percent_against, percent_error, plain,
    time, time_unit,
};
