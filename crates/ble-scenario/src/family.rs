//! Leads a name that is no preset to the right ones. A name that only looks alike may be of a
//! scanner that is many times as quick, so spelling comes last, and only if it is very close.

use crate::catalogue::{
    batteries, device_presets, initiator_presets, mesh_presets, presets, radios,
};
use crate::diagnostic::shown;

/// Each family of presets, and words that name its products.
const PRODUCTS: [(&str, &[&str]); 7] = [
    ("apple", &["apple", "iphone", "ipad", "ipod", "ios", "mac", "imac", "corebluetooth"]),
    (
        "android",
        &[
            "android", "pixel", "samsung", "galaxy", "xiaomi", "redmi", "oneplus", "huawei",
            "motorola", "oppo", "nexus", "google",
        ],
    ),
    ("esphome", &["esp", "homeassistant", "proxy"]),
    ("linux", &["linux", "bluez", "raspberry", "raspi", "rpi", "ubuntu", "debian"]),
    ("zephyr", &["zephyr", "nrf", "nordic", "ncs"]),
    ("mesh", &["mesh"]),
    ("windows", &["win", "microsoft", "surface"]),
];
/// The presets of each span of Android versions, by the first version of that span.
const ANDROID: [(u32, &str); 3] = [(13, "13 on"), (9, "9 to 12"), (5, "5 to 8")];
/// Android's own numbers for versions 5 and up begin here.
const FIRST_API_LEVEL: u32 = 21;
const MOST_TYPOS: usize = 2;
const LONGEST_NAME: usize = 100;

fn words(name: &str) -> Vec<String> {
    let name = name[..name.floor_char_boundary(LONGEST_NAME)].to_lowercase();
    let chars: Vec<_> = name.chars().collect();
    let runs = chars.chunk_by(|a, b| {
        (a.is_alphabetic() && b.is_alphabetic()) || (a.is_ascii_digit() && b.is_ascii_digit())
    });
    runs.filter(|run| run[0].is_alphanumeric()).map(String::from_iter).collect()
}

fn offer(names: &[&str]) -> String {
    match names {
        [only] => format!("did you mean {}?", shown(only)),
        _ => format!(
            "write one of {}",
            names.iter().map(|name| shown(name)).collect::<Vec<_>>().join(", ")
        ),
    }
}

/// The one of `names` that is a slip of the keys away, with the same numbers in it.
fn misspelt<'a>(typed: &[String], names: &[&'a str]) -> Option<&'a str> {
    let digits = |text: &str| text.matches(char::is_numeric).collect::<String>();
    let typed = typed.concat();
    let distances = names.iter().map(|name| (words(name).concat(), *name));
    let alike = distances.filter(|(plain, _)| digits(plain) == digits(&typed));
    let (typos, name) =
        alike.map(|(plain, name)| (strsim::damerau_levenshtein(&plain, &typed), name)).min()?;
    (typos <= MOST_TYPOS).then_some(name)
}

/// What to write in place of `name`, which is no preset.
pub(crate) fn of_scanner(name: &str) -> String {
    if device_presets().iter().any(|it| it.name.eq_ignore_ascii_case(name)) {
        return "that is an advertiser's preset: give it to the `target` or the `crowd`".to_owned();
    }
    if initiator_presets().iter().any(|it| it.name.eq_ignore_ascii_case(name))
        && !PRODUCTS.iter().any(|(_, products)| products.contains(&name))
    {
        return format!("that is an initiator's preset: write connect: {}", shown(name));
    }
    let typed = words(name);
    let all: Vec<_> = presets().iter().map(|preset| preset.name.as_str()).collect();
    let is_named = |product: &&str| {
        typed.iter().any(|word| {
            word.starts_with(product)
                || (product.len() > 5 && strsim::damerau_levenshtein(word, product) == 1)
        }) || typed.concat().starts_with(product)
    };
    let Some((family, _)) = PRODUCTS.iter().find(|(_, products)| products.iter().any(is_named))
    else {
        let families = PRODUCTS.map(|(family, _)| shown(family)).join(", ");
        return misspelt(&typed, &all).map_or_else(
            || format!("give `window` and `interval`, or a preset of the families {families}"),
            |name| offer(&[name]),
        );
    };
    let (prefix, lead) = match *family {
        "android" => android(&typed),
        other => (other.to_owned(), String::new()),
    };
    let members: Vec<_> = all.into_iter().filter(|name| name.starts_with(&prefix)).collect();
    let has_mode = |name: &&str| {
        let mode: String =
            words(name).into_iter().skip(1).filter(|word| word.parse::<u32>().is_err()).collect();
        !mode.is_empty() && typed.concat().ends_with(&mode)
    };
    let same_mode: Vec<_> = members.iter().copied().filter(has_mode).collect();
    lead + &match misspelt(&typed, &members) {
        Some(name) => offer(&[name]),
        None if same_mode.is_empty() => offer(&members),
        None => offer(&same_mode),
    }
}

/// What the right presets' names begin with, and why. A model's number is no version.
fn android(typed: &[String]) -> (String, String) {
    let after = typed.iter().skip_while(|word| strsim::damerau_levenshtein(word, "android") > 1);
    let version = after.take(3).find_map(|word| word.parse::<u32>().ok());
    let version = version.map(|number| match number {
        FIRST_API_LEVEL..28 => 5,
        28..33 => 9,
        _ => number,
    });
    match ANDROID.iter().find(|(first, _)| Some(*first) <= version) {
        Some((first, span)) => {
            (format!("android-{first}-"), format!("Android {span} scan alike: "))
        }
        None => (
            "android".to_owned(),
            "the presets are for Android 5 to 8, 9 to 12, and 13 on: ".to_owned(),
        ),
    }
}

/// What to write in place of `name`, which is no device preset.
pub(crate) fn of_device(name: &str) -> String {
    among(name, &device_presets().iter().map(|it| it.name.as_str()).collect::<Vec<_>>())
}

/// What to write in place of `name`, which is no preset of `connect`.
pub(crate) fn of_initiator(name: &str) -> String {
    let all: Vec<_> = initiator_presets().iter().map(|it| it.name.as_str()).collect();
    format!("{} (`ble-des presets` lists them all)", among(name, &all))
}

/// What to write in place of `name`, which is no preset of `mesh`.
pub(crate) fn of_mesh(name: &str) -> String {
    among(name, &mesh_presets().iter().map(|it| it.name.as_str()).collect::<Vec<_>>())
}

/// Offers the one of `all` that `name` misspells, or those of its family, or else all.
fn among(name: &str, all: &[&str]) -> String {
    let typed = words(name);
    let shares_word =
        |name: &&str| words(name).first().is_some_and(|family| typed.concat().contains(family));
    let family: Vec<_> = all.iter().copied().filter(shares_word).collect();
    match misspelt(&typed, all) {
        Some(name) => offer(&[name]),
        None => offer(if family.is_empty() { all } else { &family }),
    }
}

/// What to write in place of a name that is no battery. Cells that look alike differ, so all are offered.
pub(crate) fn of_battery() -> String {
    let all: Vec<_> = batteries().iter().map(|battery| battery.name.as_str()).collect();
    format!("{}, or give its charge, as in \"220mAh\"", offer(&all))
}

/// What to write in place of `name`, which is no radio.
pub(crate) fn of_radio(name: &str) -> String {
    let all: Vec<_> = radios().iter().map(|radio| radio.name.as_str()).collect();
    misspelt(&words(name), &all).map_or_else(
        || {
            format!(
                "{}, or give its own currents: (tx: \"7.1mA\", rx: \"6.5mA\", sleep: \"1.4uA\")",
                offer(&all)
            )
        },
        |name| offer(&[name]),
    )
}
