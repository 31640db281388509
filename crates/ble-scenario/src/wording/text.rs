//! Users' text, made safe to show, and small pieces of English.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Whether `c` would act on a terminal, reorder the text around it, or break an XML file.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// `text` on one line, with what cannot be printed spelt as a scenario file would spell it.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

/// Printable `text` that stays text in HTML and SVG, between tags or in an attribute.
pub fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(printable(text).into_owned(), |text, (c, entity)| text.replace(*c, entity))
}

/// `word` as a shell takes it.
pub fn shell_word(word: &str) -> String {
    let word = printable(word);
    if word.chars().all(|c| c.is_ascii_alphanumeric() || "=.-_/".contains(c)) {
        word.into_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// How many columns of a terminal `text` takes.
pub fn width(text: &str) -> usize {
    text.width()
}

/// Printable `text`, cut with an ellipsis if it is wider than `columns`.
pub fn shortened(text: &str, columns: usize) -> String {
    let text = printable(text);
    let cost = |c: char| c.width().unwrap_or(1).max(1);
    if text.chars().map(cost).sum::<usize>() <= columns {
        return text.into_owned();
    }
    let mut used = 0;
    let kept = text.chars().take_while(|&c| {
        used += cost(c);
        used < columns
    });
    kept.chain(['…']).collect()
}

/// `1,000,000`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 point`, `2 points`.
pub fn counted(number: u64, noun: &str) -> String {
    let ending = if number == 1 { "" } else { "s" };
    format!("{} {noun}{ending}", grouped(number))
}

/// `a, b and c`.
pub fn listed(items: &[String]) -> String {
    match items.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => items.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_cannot_be_printed_is_spelt_out() {
        assert_eq!(printable("a\u{1b}[2J\n\u{202e}é"), r"a\u{1b}[2J\n\u{202e}é");
    }

    #[test]
    fn shortening_counts_columns() {
        assert_eq!(shortened("abcde", 5), "abcde");
        assert_eq!(shortened("abcdef", 5), "abcd…");
        assert_eq!(shortened("広告広告", 6), "広告…");
    }

    #[test]
    fn counts_read_as_english() {
        let shown = [0, 1, 999, 1_000, 1_234_567].map(|n| counted(n, "run"));
        assert_eq!(shown, ["0 runs", "1 run", "999 runs", "1,000 runs", "1,234,567 runs"]);
    }
}
