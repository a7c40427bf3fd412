//! Words for a POSIX shell.

/// The text as one word, whatever it holds.
pub(super) fn quote(text: &str) -> String {
    let is_safe =
        !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./=:,+@%".contains(c));
    if is_safe { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
