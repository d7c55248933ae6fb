//! Changes whole words and lines. Most changes of single bytes end at the lexer.

use fastrand::Rng;

const EDGES: [&str; 14] = [
    "0",
    "1",
    "-1",
    "0.5",
    "2",
    "127",
    "128",
    "65536",
    "1000000",
    "2147483647",
    "-2147483648",
    "1e308",
    "1e-320",
    "\"\"",
];

/// Cuts after each run of letters and digits, and after each other character.
fn words(text: &str) -> Vec<&str> {
    let is_inner = |character: char| character.is_alphanumeric() || "_$%~?@.".contains(character);
    let (mut words, mut rest) = (Vec::new(), text);
    while let Some(first) = rest.chars().next() {
        let length = rest.find(|each| !is_inner(each)).unwrap_or(rest.len()).max(first.len_utf8());
        words.push(&rest[..length]);
        rest = &rest[length..];
    }
    words
}

pub fn mutated(text: &str, random: &mut Rng) -> String {
    let mut pieces = if random.bool() { words(text) } else { text.split_inclusive('\n').collect() };
    let is_number = |piece: &str| piece.parse::<f64>().is_ok();
    let is_name = |piece: &str| {
        piece.starts_with(|first: char| first.is_alphabetic() || "$%~?@".contains(first))
    };
    let mut choose = |is_meant: &dyn Fn(&str) -> bool| {
        let places: Vec<usize> =
            (0..pieces.len()).filter(|&place| is_meant(pieces[place])).collect();
        random.choice(places)
    };
    let (number, names, any) = (
        choose(&is_number),
        choose(&is_name).zip(choose(&is_name)),
        choose(&|_| true).zip(choose(&|_| true)),
    );
    match (random.u8(..8), number, names, any) {
        (0..2, Some(place), ..) => pieces[place] = EDGES[random.usize(..EDGES.len())],
        (2, Some(place), Some((name, _)), _) => pieces[place] = pieces[name],
        (3..5, _, Some((place, name)), _) => pieces[place] = pieces[name],
        (5, .., Some((place, other))) => pieces.swap(place, other),
        (6, .., Some((place, _))) => _ = pieces.remove(place),
        (.., Some((place, other))) => pieces.insert(place, pieces[other]),
        _ => {}
    }
    pieces.concat()
}
