//! The message for a token that the grammar does not allow, with the likely repair.

use logos::Logos;

use super::token::{MODALITIES, STATEMENT_WORDS, Token};
use crate::diagnostic::Diagnostic;
use crate::source::{Span, pasted};

/// A token, the text that it stands in, and what the grammar allows in its place.
pub struct Mistake<'a> {
    pub text: &'a str,
    pub span: Span,
    pub token: Token,
    pub expected: Vec<&'a str>,
}

impl Mistake<'_> {
    pub fn diagnostic(&self) -> Diagnostic {
        let (span, found, summary) = (self.span, self.found(), summary(&self.expected));
        match found.chars().next() {
            Some(first) if self.token == Token::Bad && first != ';' => bad_text(span, first, found),
            Some(_) => self.advise(Diagnostic::new("E0101", span, format!("expected {summary}, found `{found}`"))),
            None if self.expects("refines") => self.advise(cut_short(span, &summary)),
            None => cut_short(span, &summary),
        }
    }

    fn found(&self) -> &str {
        &self.text[self.span.range()]
    }

    fn expects(&self, token: &str) -> bool {
        self.expected.contains(&token)
    }

    fn advise(&self, error: Diagnostic) -> Diagnostic {
        let found = self.found();
        if let Some(help) = self.habit() {
            return error.help(help);
        }
        match self.token {
            Token::Name if self.expects("flow") => error
                .help("a statement begins with a word such as `output`, `flow`, `invariant`, `when` or `connect`")
                .suggest(found, STATEMENT_WORDS.iter().map(|entry| entry.0)),
            Token::Becomes if !self.expects("number") => {
                error.help("`:=` belongs after `do`; an equation uses `=`").fix("Change to `=`", self.span, "=")
            }
            Token::Name => error.suggest(
                found,
                self.expected.iter().copied().filter(|word| !matches!(*word, "name" | "number" | "fold")),
            ),
            _ if found.chars().all(char::is_alphabetic) && self.expects("name") => {
                error.help(format!("`{found}` is reserved; as a name it needs back-quotes"))
            }
            _ => error,
        }
    }

    /// The tokens of the statement so far, as far as a short look back shows them.
    fn before(&self) -> Vec<&str> {
        let start = self.span.start as usize;
        let near = &self.text[self.text.floor_char_boundary(start.saturating_sub(300))..start];
        let tokens = Token::lexer(near).spanned().filter(|token| token.0 != Ok(Token::Comment));
        let mut words: Vec<_> = tokens.filter_map(|token| near.get(token.1)).collect();
        words.split_off(words.iter().rposition(|word| matches!(*word, ";" | "{" | "}")).map_or(0, |at| at + 1))
    }

    /// What to write here instead of what another language would have.
    fn habit(&self) -> Option<&'static str> {
        let (before, found, after) = (self.before(), self.found(), self.text[self.span.end as usize..].trim_start());
        let (head, last) = (before.first().copied().unwrap_or(""), before.last().copied().unwrap_or(""));
        let is_modality = |word: &str| MODALITIES.iter().any(|modality| modality.word() == word);
        if self.expects("flow") {
            return first_word(found, after);
        }
        Some(match (head, last, found) {
            _ if self.expects("refines") || self.expects("modality") => {
                "a claim starts with `always`, `never`, `reachable`, `inductive` or `eventually`"
            }
            ("assert", ..) if before.len() == 2 && is_modality(last) => {
                "an assertion needs a name, as in `assert ok: always x <= 1;`"
            }
            (_, "*", "*") => "a power is written with `^`",
            (_, "+" | "-" | "*" | "/", "=") => "write the update in full, as in `n := n + 1`",
            (_, "=", ">") => "an implication is written with `implies`",
            (_, _, "elif" | "elseif" | "elsif") => "write `else if`",
            (_, _, "if") if !self.expects("name") || self.expects("number") => {
                "a choice is written `if c then a else b`, with brackets around it inside a longer expression"
            }
            (_, "in", "(") => "an interval is closed, as in `x in [0, 1]`; an open one is `0 < x < 1`",
            ("use", _, ":") => "the parts of a module's name are joined by `.`",
            ("use", _, "*") => "name each one, as in `use std.linear.{Gain, Sum};`",
            ("connect", ..) if self.expects("<->") || found == "," => "write `connect source -> target;`",
            ("instance", _, "=") if before.len() == 2 => "write `instance name: Component(...);`",
            ("instance", ..) if self.expects("=") || matches!(last, "(" | ",") && self.expects(")") => {
                "arguments are named, as in `Gain(k = 2)`"
            }
            ("init" | "when" | "assert", _, ",") if !self.expects(")") => "join conditions with `and`",
            (_, _, "[") if before.contains(&"event") => {
                "there are no arrays of events; the parent can receive each instance's, as in `upon train[i].approach`"
            }
            (_, "real" | "clock" | "discrete" | "bool" | "int", _)
                if self.token == Token::Name && before.len() == 2 =>
            {
                "the type follows the name, as in `output x: real;`"
            }
            ("output" | "controlled", _, "(") if self.expects(":") => "a starting value goes in `init`",
            (_, _, ":=") if before.contains(&":=") => "put a comma between updates",
            (_, _, "->") if self.expects("goto") => "the next location follows `goto`",
            (_, _, "then") if self.expects("do") => "updates follow `do`",
            (_, _, "->") if head != "connect" => "an implication is written with `implies`",
            _ if self.token == Token::Number && self.expects("]") => {
                "put commas between elements, and write a matrix by rows, as in `[[1, 2], [3, 4]]`"
            }
            _ if (self.token == Token::Name || found == "(") && self.follows_digit() => {
                "a product needs its `*`, and a number has no unit"
            }
            _ => return None,
        })
    }

    fn follows_digit(&self) -> bool {
        self.text[..self.span.start as usize].ends_with(|c: char| c.is_ascii_digit())
    }
}

/// The advice for a statement that starts with this word, and goes on with `after`.
fn first_word(word: &str, after: &str) -> Option<&'static str> {
    Some(match word {
        _ if after.starts_with(['\'', '’']) => "a differential equation follows `flow`",
        _ if after.starts_with(":=") => "updates follow `do`, with commas between",
        ";" => "remove it; a `}` needs no `;`",
        "import" | "include" | "using" | "from" => "write `use`, as in `use std.linear.Gain;`",
        "state" | "var" | "variable" | "let" | "real" | "clock" => {
            "a state variable is `controlled`, or `output` if others read it, as in `controlled t: clock;`"
        }
        "parameter" | "param" | "constant" => "write `const`, or list parameters as in `component Tank(height = 2)`",
        "mode" => "write `location`",
        "model" | "block" | "automaton" => "write `component` or `system`",
        "elif" | "elseif" | "elsif" => "write `else if`",
        _ => return None,
    })
}

fn cut_short(span: Span, expected: &str) -> Diagnostic {
    Diagnostic::new("E0101", span, format!("this is cut short: expected {expected}"))
}

fn bad_text(span: Span, first: char, found: &str) -> Diagnostic {
    let error = |message: String| Diagnostic::new("E0104", span, message);
    if found.starts_with("/*") {
        return error("this comment is never closed".into()).help("end it with `*/`");
    }
    let stray = error(format!("the character {} means nothing here", pasted::name(first)));
    match (first, pasted::plain(first)) {
        ('`', _) => {
            error("this quoted name is empty or never closed".into()).help("end it with a back-quote on the same line")
        }
        ('"', _) | (_, Some("\"")) => stray.help("names with other characters go in back-quotes"),
        (_, Some(plain)) => stray.help(format!("write `{plain}`")).fix(format!("Change to `{plain}`"), span, plain),
        ('#' | '%', _) => stray.help("comments start with `//`, and a remainder is `mod(a, b)`"),
        ('~', _) => stray.help("write `!=` for \"not equal\", and `not` to negate"),
        ('?', _) => stray.help("a choice is written `if c then a else b`"),
        _ => stray.help("remove it, or put the name that holds it in back-quotes"),
    }
}

/// The tokens that could come next, in a few words.
fn summary(expected: &[&str]) -> String {
    if expected.contains(&"flow") {
        return "a statement".into();
    }
    if expected.contains(&"number") {
        return "an expression".into();
    }
    if expected.contains(&"modality") {
        return "`always`, `never`, `reachable`, `inductive`, `eventually` or a refinement".into();
    }
    let after_operand = expected.contains(&"^") || expected.contains(&"+") || expected.contains(&"and");
    let telling =
        |name: &&&str| !after_operand || matches!(**name, ";" | ")" | "]" | "{" | ":" | ".." | "->" | "then" | "else");
    let mut names: Vec<_> = expected
        .iter()
        .filter(telling)
        .map(|name| if *name == "name" { "a name".into() } else { format!("`{name}`") })
        .collect();
    if after_operand {
        names.insert(0, "an operator".into());
    }
    match names.split_last() {
        None => "nothing more".into(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
