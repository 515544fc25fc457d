//! Writes `.env` files, which shells and the dotenv libraries read by different rules.

/// Returns a variable's line. A value that not every reader gets right is spelled for a shell, with a warning.
pub fn line(name: &str, value: &str) -> String {
    if let Some(spelling) = spelling_for_all(value) {
        return format!("{name}={spelling}\n");
    }
    let warning = format!(
        "{name} is spelled for a shell, and dotenv libraries may misread it. Use a value with no ', \\ or ${{, or set \
         the variable another way"
    );
    tracing::warn!("in .env, {warning}");
    format!("# Warning: {warning}.\n{name}={}\n", spelling_for_shell(value))
}

fn spelling_for_all(value: &str) -> Option<String> {
    if value.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:/@+=%,".contains(c)) {
        return Some(value.to_owned());
    }
    if value.contains('\'') {
        // Within double quotes a shell needs these escaped, and the libraries keep the backslash.
        return (!value.contains(['\\', '"', '$', '`'])).then(|| format!("\"{value}\""));
    }
    // Even within single quotes, python-dotenv expands `${NAME}` and reads `\\` and `\'` as escapes.
    let is_literal = !value.contains("${") && !value.contains("\\\\") && !value.ends_with('\\');
    is_literal.then(|| format!("'{value}'"))
}

fn spelling_for_shell(value: &str) -> String {
    let escaped = ['\\', '"', '$', '`'].iter().fold(value.to_owned(), |text, c| text.replace(*c, &format!("\\{c}")));
    format!("\"{escaped}\"")
}
