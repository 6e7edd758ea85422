//! Fits text into lines: a group stays on one line if it can, and otherwise breaks.

/// The longest line that is not broken, in characters.
const WIDTH: usize = 120;
const INDENT: usize = 4;
/// A width that nothing fits with.
const NEVER: usize = WIDTH + 1;

/// Where a group that does not fit breaks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    /// At every gap.
    Stacked,
    /// Only where the next item would pass the end of the line.
    Filled,
}

/// A place where a line may break.
#[derive(Clone, Copy)]
pub struct Gap {
    /// Whether it is a space if it does not break.
    pub space: bool,
    /// Whether it breaks whenever its group does, as just inside a bracket.
    pub edge: bool,
    /// Whether it goes back to the indentation around its group.
    pub closing: bool,
}

impl Gap {
    pub const SPACE: Gap = Gap { space: true, edge: false, closing: false };
}

#[derive(Clone, Copy)]
enum Item {
    /// So many bytes of the pending text.
    Text(usize),
    Open(Style),
    Close,
    Gap(Gap),
    /// A gap that must break.
    Break(Gap),
}

#[derive(Default)]
pub struct Lines {
    done: String,
    /// How many blocks are open.
    pub depth: usize,
    text: String,
    /// What is not laid out yet, each with the width of all before it on one line.
    items: Vec<(Item, usize)>,
    width: usize,
}

impl Lines {
    pub fn is_empty(&self) -> bool {
        self.done.is_empty() && self.text.is_empty()
    }

    fn push(&mut self, item: Item, width: usize) {
        self.items.push((item, self.width));
        self.width += width;
    }

    pub fn text(&mut self, text: &str) {
        self.text += text;
        self.push(Item::Text(text.len()), text.chars().count());
    }

    /// Text that may pass the end of the line, as a comment there does.
    pub fn overhang(&mut self, text: &str) {
        let text = if self.text.ends_with(' ') { text.trim_start_matches(' ') } else { text };
        self.text += text;
        self.push(Item::Text(text.len()), 0);
    }

    pub fn open(&mut self, style: Style) {
        self.push(Item::Open(style), 0);
    }

    pub fn close(&mut self) {
        self.push(Item::Close, 0);
    }

    pub fn gap(&mut self, gap: Gap) {
        self.push(Item::Gap(gap), usize::from(gap.space));
    }

    /// Breaks here, and so breaks every open group.
    pub fn force(&mut self, gap: Gap) {
        self.push(Item::Break(gap), NEVER);
    }

    /// Starts a line at the depth of the blocks, perhaps after a blank one. No group may be open.
    pub fn line(&mut self, blank: bool) {
        self.lay_out();
        if blank && !self.done.is_empty() {
            self.newline(0);
        }
        if !self.done.is_empty() {
            self.newline(self.depth * INDENT);
        }
    }

    pub fn finish(mut self) -> String {
        self.line(false);
        self.done
    }

    fn newline(&mut self, indent: usize) {
        self.done.truncate(self.done.trim_end_matches(' ').len());
        self.done.push('\n');
        self.done.extend(std::iter::repeat_n(' ', indent));
    }

    /// For each group and gap, the width from it to the next gap that is not inside it.
    fn reaches(&self) -> Vec<usize> {
        let mut reaches = vec![0; self.items.len()];
        let mut next = vec![self.width];
        for (at, &(item, before)) in self.items.iter().enumerate().rev() {
            let level = next.len() - 1;
            match item {
                Item::Text(_) => {}
                Item::Close => next.push(next[level]),
                Item::Open(_) => {
                    next.pop();
                    reaches[at] = next[level - 1] - before;
                }
                Item::Gap(_) | Item::Break(_) => reaches[at] = std::mem::replace(&mut next[level], before) - before,
            }
        }
        reaches
    }

    fn lay_out(&mut self) {
        let reaches = self.reaches();
        let (items, text) = (std::mem::take(&mut self.items), std::mem::take(&mut self.text));
        let mut rest = &*text;
        let mut column = self.done[self.done.rfind('\n').map_or(0, |at| at + 1)..].chars().count();
        // Each open group's style if it is broken, and its indentation.
        let mut groups = vec![(None, column)];
        for ((item, _), reach) in items.into_iter().zip(reaches) {
            let (style, indent) = groups[groups.len() - 1];
            let fits = column + reach <= WIDTH;
            match item {
                Item::Text(length) => {
                    let (piece, after) = rest.split_at(length);
                    self.done += piece;
                    (column, rest) = (column + piece.chars().count(), after);
                }
                Item::Open(_) if fits => groups.push((None, indent)),
                Item::Open(style) => groups.push((Some(style), indent + INDENT)),
                Item::Close => _ = groups.pop(),
                Item::Gap(gap) if style.is_none() || style == Some(Style::Filled) && fits && !gap.edge => {
                    self.done += if gap.space { " " } else { "" };
                    column += usize::from(gap.space);
                }
                Item::Gap(gap) | Item::Break(gap) => {
                    column = indent + if style.is_none() { INDENT } else { 0 } - if gap.closing { INDENT } else { 0 };
                    self.newline(column);
                }
            }
        }
        self.width = 0;
    }
}
