//! `watch` on a terminal: the present result, with the lines that came and went marked.

use std::time::Duration;

use anyhow::Result;
use console::{Term, style, truncate_str};
use hyperset::{Answer, Line};
use similar::{ChangeTag, TextDiff};

use crate::cli::console::print;
use crate::cli::options::OutputOptions;

/// Moves the cursor to the top and wipes the screen.
const CLEAR: &str = "\x1b[H\x1b[2J";
/// After this long, the marks may cover more lines than they need to.
const DIFF_TIME: Duration = Duration::from_millis(200);
/// How many unchanged lines stay in view before a change.
const CONTEXT: usize = 2;

pub struct Screen {
    output: OutputOptions,
    revision: u64,
    /// The result as text, at this revision and at the one shown before.
    texts: Option<(String, String)>,
}

impl Screen {
    pub fn new(output: OutputOptions) -> Screen {
        Screen { output, revision: 0, texts: None }
    }

    /// Draws the result that the lines lead to, and their errors under it.
    pub fn show(&mut self, result: &Answer, lines: &[Line]) -> Result<()> {
        let (mut notes, mut is_new) = (Vec::new(), false);
        for line in lines {
            match line {
                Line::Changes { revision, warning, .. } | Line::Value { revision, warning, .. } => {
                    (self.revision, is_new) = (*revision, true);
                    notes.extend(warning.iter().map(|warning| format!("warning: {warning}")));
                }
                Line::Error { error } => notes.extend(format!("error: {error}").lines().map(str::to_owned)),
            }
        }
        // The first drawing goes under any warnings about the query, and leaves them in view.
        let clear = if self.texts.is_some() { CLEAR } else { "" };
        if is_new {
            let mut text = Vec::new();
            self.output.write(&mut text, result)?;
            let text = String::from_utf8(text)?;
            self.texts = Some((self.texts.take().map_or_else(|| text.clone(), |(_, last)| last), text));
        }
        let Some((before, now)) = &self.texts else { return Ok(()) };
        let (height, width) = Term::stdout().size();
        notes.truncate(usize::from(height) / 2);
        let rows = marked(before, now, usize::from(height).saturating_sub(notes.len() + 2));
        print(|out| {
            writeln!(out, "{clear}{}", style(format!("revision {}", self.revision)).bold())?;
            for row in rows {
                let text = style(truncate_str(&row, width.into(), "…"));
                match row.as_bytes().first() {
                    Some(b'+') => writeln!(out, "{}", text.green())?,
                    Some(b'-') => writeln!(out, "{}", text.red())?,
                    _ => writeln!(out, "{text}")?,
                }
            }
            Ok(notes.iter().try_for_each(|note| writeln!(out, "{}", style(note).yellow()))?)
        })
    }
}

/// The lines of both texts, each after `+`, `-` or a space. To fit `height`, stretches with no change give way first.
fn marked(before: &str, now: &str, height: usize) -> Vec<String> {
    // Gaining a comma, as the last member does when another follows it, is no change.
    let [old, new] = [before, now].map(|text| text.lines().collect::<Vec<_>>());
    let [old_keys, new_keys] =
        [&old, &new].map(|all| all.iter().map(|it| it.trim_end_matches(',')).collect::<Vec<_>>());
    let difference = TextDiff::configure().timeout(DIFF_TIME).diff_slices(&old_keys, &new_keys);
    let rows = difference.iter_all_changes().map(|change| match (change.new_index(), change.old_index()) {
        (Some(index), _) => (change.tag(), new[index]),
        (None, index) => (change.tag(), old[index.unwrap_or_default()]),
    });
    let rows: Vec<_> = rows.collect();

    let has_change = |rows: &[(ChangeTag, &str)]| rows.iter().any(|row| row.0 != ChangeTag::Equal);
    let is_folded = rows.len() > height && has_change(&rows);
    let mut shown: Vec<String> = Vec::new();
    for (index, (tag, text)) in rows.iter().enumerate() {
        if !is_folded || has_change(&rows[index.saturating_sub(CONTEXT)..rows.len().min(index + CONTEXT + 1)]) {
            shown.push(format!("{tag} {text}"));
        } else if shown.last().is_none_or(|last| last != "…") {
            shown.push("…".into());
        }
    }
    if shown.len() > height {
        let left_out = shown.split_off(height.saturating_sub(1)).len();
        shown.push(format!("… and {left_out} more lines"));
    }
    shown
}

#[test]
fn changes_stay_in_view_when_the_result_is_taller_than_the_screen() {
    let text = |numbers: std::ops::Range<u32>| numbers.map(|it| it.to_string()).collect::<Vec<_>>().join(",\n");
    assert_eq!(marked(&text(0..2), &text(1..3), 9), ["- 0,", "  1,", "+ 2"]);
    assert_eq!(marked(&text(0..99), &text(0..100), 9), ["…", "  97,", "  98,", "+ 99"]);
    assert_eq!(marked(&text(0..99), &text(0..99), 2), ["  0,", "… and 98 more lines"]);
}
