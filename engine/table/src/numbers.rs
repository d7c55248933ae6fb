//! Reads one number, in the forms that C's `strtod` takes.

/// The number that `text` starts with, after any spaces, and how many bytes that took. With none,
/// 0 and no bytes, which ksynth's literals rely on.
pub(crate) fn read(text: &[u8]) -> (f64, usize) {
    let skip = |from: usize, keep: fn(&u8) -> bool| {
        from + text[from..].iter().take_while(|byte| keep(byte)).count()
    };
    let is_among = |index: usize, bytes: &[u8]| {
        usize::from(text.get(index).is_some_and(|byte| bytes.contains(byte)))
    };
    let start = skip(0, |&byte| byte == b' ');
    let first = start + is_among(start, b"+-");
    if let [b'0', b'x' | b'X', digit, ..] = &text[first..]
        && digit.is_ascii_hexdigit()
    {
        let end = skip(first + 2, u8::is_ascii_hexdigit);
        let size = text[first + 2..end]
            .iter()
            .filter_map(|&digit| char::from(digit).to_digit(16))
            .fold(0.0, |size, digit| size * 16.0 + f64::from(digit));
        return (if text[start] == b'-' { -size } else { size }, end);
    }
    let whole = skip(first, u8::is_ascii_digit);
    let mut end = skip(whole + is_among(whole, b"."), u8::is_ascii_digit);
    if is_among(end, b"eE") == 1 {
        let digits = end + 1 + is_among(end + 1, b"+-");
        end = Some(skip(digits, u8::is_ascii_digit)).filter(|&last| last > digits).unwrap_or(end);
    }
    std::str::from_utf8(&text[start..end])
        .ok()
        .and_then(|digits| digits.parse().ok())
        .map_or((0.0, 0), |value| (value, end))
}
