//! SpaceEx expressions to syntax trees.

use smol_str::{SmolStr, format_smolstr};

use super::lexer::{Lexer, Token};
use super::nodes::{self, conjuncts, equation};
use super::report::Report;
use super::xml::Text;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{Comparison, Expr, ExprKind, MAX_NESTING, Name, Scaling, Sign};

/// Where an expression stands, which decides what a prime and `=` mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// An invariant, a guard or the value of a map.
    Condition,
    Flow,
    Assignment,
    /// `initially` or `forbidden`. A dotted path is one `Name`, in `At` too.
    Cfg,
}

type Parsed = Result<Expr, Diagnostic>;

/// The conjuncts of `text`, without `true`. None, once an error is reported.
pub fn parse(text: &Text, place: Place, report: &mut Report) -> Vec<Expr> {
    let mut parser = Parser { lexer: Lexer::new(text), place, report, depth: 0 };
    if parser.lexer.token == Token::End {
        return Vec::new();
    }
    let parsed = parser.disjunction().and_then(|expr| parser.expect(Token::End, "an operator").map(|_| expr));
    report.ok(parsed).map(conjuncts).unwrap_or_default()
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    place: Place,
    report: &'a mut Report,
    depth: usize,
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new("E0603", span, format!("this expression nests deeper than the limit of {MAX_NESTING}"))
}

fn node(kind: ExprKind, span: Span) -> Parsed {
    let expr = Expr::new(kind, span);
    if expr.is_too_deep() { Err(too_deep(span)) } else { Ok(expr) }
}

impl Parser<'_> {
    fn eat(&mut self, token: Token) -> Option<Span> {
        (self.lexer.token == token).then(|| self.lexer.advance())
    }

    fn expect(&mut self, token: Token, what: &str) -> Result<Span, Diagnostic> {
        self.eat(token).ok_or_else(|| self.unexpected(what))
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let found = match self.lexer.token {
            Token::End => "the end of the expression".into(),
            _ => format!("`{}`", self.lexer.text()),
        };
        let error = Diagnostic::new("E0603", self.lexer.span, format!("expected {expected}, found {found}"));
        match self.lexer.text() {
            "with" => {
                error.note("SpaceEx's flattener writes `with offset` for a set that it cannot print, and it is lost")
            }
            text => error.pasted(text),
        }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == MAX_NESTING {
            return Err(too_deep(self.lexer.span));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn disjunction(&mut self) -> Parsed {
        let first = self.conjunction()?;
        if self.lexer.token != Token::Or {
            return Ok(first);
        }
        if self.place == Place::Assignment {
            let error = Diagnostic::new("E0606", self.lexer.span, "an assignment cannot have alternatives");
            return Err(error.help("write one transition for each"));
        }
        if self.place != Place::Cfg {
            self.report.dialect(self.lexer.span, "a disjunction inside a component", "read as `or`");
        }
        let mut list = vec![first];
        while self.eat(Token::Or).is_some() {
            list.push(self.conjunction()?);
        }
        let span = list[0].span.to(list[list.len() - 1].span);
        list.retain(|part| !matches!(part.kind, ExprKind::Bool(false)));
        Ok(nodes::any(list, span))
    }

    fn conjunction(&mut self) -> Parsed {
        let first = self.negation()?;
        if self.lexer.token != Token::And {
            return Ok(first);
        }
        let mut span = first.span;
        let mut list = conjuncts(first);
        while let Some(and) = self.eat(Token::And) {
            if matches!(self.lexer.token, Token::End | Token::Close | Token::And) {
                self.report.dialect(and, "`&` with nothing after it", "ignored");
                continue;
            }
            let part = self.negation()?;
            span = span.to(part.span);
            match part.kind {
                ExprKind::And(_) | ExprKind::Bool(true) => list.extend(conjuncts(part)),
                _ => list.push(part),
            }
        }
        Ok(nodes::all(list, span))
    }

    fn negation(&mut self) -> Parsed {
        let Some(not) = self.eat(Token::Not) else { return self.comparison() };
        let inner = self.nested(Self::negation)?;
        let span = not.to(inner.span);
        node(ExprKind::Not(inner.into()), span)
    }

    fn comparison(&mut self) -> Parsed {
        let first = self.sum()?;
        if matches!(self.lexer.token, Token::Equals | Token::Becomes) {
            return self.assignment(first);
        }
        let (mut rest, mut span) = (Vec::new(), first.span);
        while let Token::Compare(comparison) = self.lexer.token {
            let operator = self.lexer.advance();
            if comparison == Comparison::Ne {
                self.report.dialect(operator, "`!=` between numbers", "read as `<` or `>`");
            }
            let operand = self.sum()?;
            span = span.to(operand.span);
            // Nearly every comparison has two sides, and a large model has very many of them.
            rest.reserve_exact(usize::from(rest.is_empty()));
            rest.push((comparison, operand));
        }
        if rest.is_empty() { Ok(first) } else { node(ExprKind::Compare(first.into(), rest), span) }
    }

    fn assignment(&mut self, left: Expr) -> Parsed {
        let primes = matches!(self.place, Place::Flow | Place::Assignment);
        if !primes && self.lexer.token == Token::Becomes {
            return Err(self.unexpected("a comparison").help("only a flow or an assignment can use `:=`"));
        }
        let operator = self.lexer.advance();
        let right = self.sum()?;
        if !primes {
            self.report.dialect(operator, "`=` as a comparison", "read as `==`");
            return Ok(equation(left, right));
        }
        let span = left.span.to(right.span);
        match (left.kind, right) {
            (ExprKind::Vector(targets), Expr { kind: ExprKind::Vector(values), .. })
                if targets.len() == values.len() =>
            {
                let pairs = targets.into_iter().zip(values).map(|(target, value)| self.assign(target, value, operator));
                Ok(nodes::all(pairs.collect::<Result<_, _>>()?, span))
            }
            (kind, right) => self.assign(Expr::new(kind, left.span), right, operator),
        }
    }

    fn assign(&mut self, target: Expr, value: Expr, operator: Span) -> Parsed {
        if matches!(target.kind, ExprKind::Name(_)) {
            return Ok(equation(self.primed(target), value));
        }
        if nodes::primed_name(&target).is_none() {
            let error = Diagnostic::new("E0603", target.span, "only a variable can stand before `=` or `:=`");
            return Err(error.help("write an equation with `==`"));
        }
        self.report.dialect(operator, "`=` or `:=` after a prime", "read as `==`");
        Ok(equation(target, value))
    }

    fn primed(&self, name: Expr) -> Expr {
        let span = name.span;
        if self.place == Place::Flow { Expr::new(ExprKind::Rate(name.into()), span) } else { nodes::next(name) }
    }

    fn sum(&mut self) -> Parsed {
        let first = self.product()?;
        if !matches!(self.lexer.token, Token::Sign(_)) {
            return Ok(first);
        }
        let mut list = vec![(Sign::Plus, first)];
        while let Token::Sign(sign) = self.lexer.token {
            self.lexer.advance();
            list.push((sign, self.product()?));
        }
        let span = list[0].1.span.to(list[list.len() - 1].1.span);
        list.shrink_to_fit();
        node(ExprKind::Sum(list), span)
    }

    fn product(&mut self) -> Parsed {
        let first = self.signed()?;
        if !matches!(self.lexer.token, Token::Scaling(_)) {
            return Ok(first);
        }
        let mut list = Vec::with_capacity(2);
        list.push((Scaling::Times, first));
        while let Token::Scaling(scaling) = self.lexer.token {
            self.lexer.advance();
            list.push((scaling, self.signed()?));
        }
        let span = list[0].1.span.to(list[list.len() - 1].1.span);
        node(ExprKind::Product(list), span)
    }

    /// `^` groups to the left, and binds more tightly than any sign but a literal's own.
    fn signed(&mut self) -> Parsed {
        let mut base = self.operand(Self::signed)?;
        while self.eat(Token::Caret).is_some() {
            let exponent = self.exponent()?;
            let span = base.span.to(exponent.span);
            base = node(ExprKind::Power(base.into(), exponent.into()), span)?;
        }
        Ok(base)
    }

    fn exponent(&mut self) -> Parsed {
        self.operand(Self::exponent)
    }

    /// An atom, a signed literal, or a sign and what `after_sign` reads.
    fn operand(&mut self, after_sign: fn(&mut Self) -> Parsed) -> Parsed {
        let Token::Sign(sign) = self.lexer.token else { return self.atom() };
        let literal = self.lexer.rest().starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let start = self.lexer.advance();
        let inner = if literal { self.atom()? } else { self.nested(after_sign)? };
        let span = start.to(inner.span);
        if sign == Sign::Plus { Ok(inner) } else { node(ExprKind::Negate(inner.into()), span) }
    }

    fn atom(&mut self) -> Parsed {
        let text = self.lexer.text();
        match self.lexer.token {
            Token::Number => Ok(Expr::new(ExprKind::Number(literal(text)), self.lexer.advance())),
            Token::Open => self.nested(Self::bracketed),
            Token::Name => {
                let span = self.lexer.advance();
                match (text, self.lexer.token) {
                    ("true" | "false", _) => Ok(Expr::new(ExprKind::Bool(text == "true"), span)),
                    ("loc", Token::Open) if self.place == Place::Cfg => self.location(span),
                    (_, Token::Open) => self.call(text, span),
                    (_, Token::Prime) if matches!(self.place, Place::Flow | Place::Assignment) => {
                        let mut primed = self.primed(nodes::variable(text, span));
                        primed.span = span.to(self.lexer.advance());
                        Ok(primed)
                    }
                    (_, Token::Prime) => {
                        Err(Diagnostic::new("E0603", self.lexer.span, "only a flow or an assignment can use a prime"))
                    }
                    _ => Ok(nodes::variable(text, span)),
                }
            }
            _ => Err(self.unexpected("a number or a name")),
        }
    }

    fn bracketed(&mut self) -> Parsed {
        let open = self.lexer.advance();
        let mut list = vec![self.disjunction()?];
        while self.place == Place::Assignment && self.eat(Token::Comma).is_some() {
            list.push(self.sum()?);
        }
        let span = open.to(self.expect(Token::Close, "`)`")?);
        match list[0].kind {
            _ if list.len() > 1 => node(ExprKind::Vector(list), span),
            ExprKind::Sum(_) | ExprKind::Product(_) => node(ExprKind::Paren(list.swap_remove(0).into()), span),
            _ => Ok(list.swap_remove(0)),
        }
    }

    fn call(&mut self, function: &str, span: Span) -> Parsed {
        let name = match function {
            "log" => "ln",
            "sin" | "cos" | "tan" | "sqrt" | "exp" => function,
            "ln" | "asin" | "acos" | "atan" | "atan2" | "abs" | "min" | "max" => {
                self.report.dialect(span, "this function", "read with its usual meaning");
                function
            }
            _ => {
                let error = Diagnostic::new("E0603", span, format!("SpaceEx has no function `{function}`"));
                return Err(error.help("its functions are `sin`, `cos`, `tan`, `sqrt`, `exp` and `log`"));
            }
        };
        let mut arguments = Vec::new();
        while arguments.is_empty() || self.lexer.token == Token::Comma {
            self.lexer.advance();
            arguments.push(self.nested(Self::sum)?);
        }
        let end = self.expect(Token::Close, "`)`")?;
        node(ExprKind::Call(Name { text: name.into(), span }, arguments), span.to(end))
    }

    /// `loc(instance) == name`, or with `!=`.
    fn location(&mut self, start: Span) -> Parsed {
        self.lexer.advance();
        let (instance, place) = self.lexer.raw(|c| c == ')');
        self.expect(Token::Close, "`)`")?;
        let negated = self.lexer.token == Token::Compare(Comparison::Ne);
        if self.lexer.token == Token::Equals {
            self.report.dialect(self.lexer.span, "`=` as a comparison", "read as `==`");
        } else if !negated && self.lexer.token != Token::Compare(Comparison::Eq) {
            return Err(self.unexpected("`==` or `!=`"));
        }
        self.lexer.advance();
        let (name, end) = self.lexer.raw(|c| "&|)".contains(c));
        let instance = nodes::variable(instance, if instance.is_empty() { start } else { place });
        let at = Expr::new(ExprKind::At(Some(instance.into()), Name { text: name.into(), span: end }), start.to(end));
        if negated { node(ExprKind::Not(at.into()), start.to(end)) } else { Ok(at) }
    }
}

/// The same number with one digit or more on each side of its point, and no zeros in front.
fn literal(text: &str) -> SmolStr {
    let whole = text.bytes().take_while(u8::is_ascii_digit).count();
    let (digits, rest) = text.split_at(whole);
    let bare_point = rest.starts_with('.') && !rest.as_bytes().get(1).is_some_and(u8::is_ascii_digit);
    if !bare_point && (whole == 1 || whole > 1 && !digits.starts_with('0')) {
        return text.into();
    }
    let digits = Some(digits.trim_start_matches('0')).filter(|digits| !digits.is_empty()).unwrap_or("0");
    format_smolstr!("{digits}{}", &rest[usize::from(bare_point)..])
}
