//! RON text as a tree that remembers where each value stands.

mod scan;
mod tree;

pub(crate) use scan::cleaned;
pub(crate) use tree::parse;

use crate::diagnostic::Span;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Node {
    pub(crate) span: Span,
    pub(crate) kind: Kind,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Kind {
    Text(String),
    /// A bare word, such as `Rda`, `true` or `None`.
    Word(String),
    Integer(i128),
    Number(f64),
    List(Vec<Node>),
    /// `{"key": value}`.
    Map(Vec<Field>),
    /// `Name(key: value)`, whose name may be empty.
    Record(String, Vec<Field>),
    /// `Name(value)`, whose name may be empty.
    Tuple(String, Vec<Node>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) name_span: Span,
    pub(crate) value: Node,
}

impl Node {
    /// Its text, whether quoted or bare.
    pub(crate) fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) | Kind::Word(text) => Some(text.trim()),
            _ => None,
        }
    }

    /// The name of the sweep variable that it stands for.
    pub(crate) fn variable(&self) -> Option<&str> {
        self.text()?.strip_prefix('$')
    }

    pub(crate) fn is_none(&self) -> bool {
        matches!(&self.kind, Kind::Word(word) if word.eq_ignore_ascii_case("none"))
    }

    pub(crate) fn fields(&self) -> &[Field] {
        match &self.kind {
            Kind::Map(fields) | Kind::Record(_, fields) => fields,
            _ => &[],
        }
    }

    pub(crate) fn fields_mut(&mut self) -> &mut [Field] {
        match &mut self.kind {
            Kind::Map(fields) | Kind::Record(_, fields) => fields,
            _ => &mut [],
        }
    }

    pub(crate) fn field(&self, name: &str) -> Option<&Self> {
        Some(&self.fields().iter().find(|field| field.name == name)?.value)
    }

    /// The value of a field, unless it is missing or `None`.
    pub(crate) fn given(&self, name: &str) -> Option<&Self> {
        self.field(name).filter(|value| !value.is_none())
    }

    /// The value of a field, which is first added as `absent` if it is missing or `None`.
    pub(crate) fn entry(&mut self, name: &str, absent: impl FnOnce() -> Kind) -> Option<&mut Self> {
        let span = self.span;
        let (Kind::Map(fields) | Kind::Record(_, fields)) = &mut self.kind else {
            return None;
        };
        let place = fields.iter().position(|field| field.name == name).unwrap_or_else(|| {
            let value = Self { span, kind: Kind::Word("None".to_owned()) };
            fields.push(Field { name: name.to_owned(), name_span: span, value });
            fields.len() - 1
        });
        let value = &mut fields[place].value;
        if value.is_none() {
            value.kind = absent();
        }
        Some(value)
    }

    /// The value of a field that `name` names in any case.
    pub(crate) fn definition(&self, name: &str) -> Option<&Self> {
        Some(&self.fields().iter().find(|field| field.name.eq_ignore_ascii_case(name))?.value)
    }

    pub(crate) fn remove(&mut self, name: &str) {
        if let Kind::Map(fields) | Kind::Record(_, fields) = &mut self.kind {
            fields.retain(|field| field.name != name);
        }
    }

    /// The items of a list or a tuple.
    pub(crate) fn items(&self) -> &[Self] {
        match &self.kind {
            Kind::List(items) | Kind::Tuple(_, items) => items,
            _ => &[],
        }
    }

    pub(crate) fn items_mut(&mut self) -> &mut [Self] {
        match &mut self.kind {
            Kind::List(items) | Kind::Tuple(_, items) => items,
            _ => &mut [],
        }
    }

    /// Says that it and all that is inside it stand at `span`.
    pub(crate) fn move_to(&mut self, span: Span) {
        self.span = span;
        self.items_mut().iter_mut().for_each(|item| item.move_to(span));
        for field in self.fields_mut() {
            field.name_span = span;
            field.value.move_to(span);
        }
    }

    /// Whether the variable `name` stands anywhere in it.
    pub(crate) fn uses(&self, name: &str) -> bool {
        self.any(&mut |node| node.variable() == Some(name))
    }

    /// Whether `test` holds for it or for anything inside it.
    pub(crate) fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self)
            || self.items().iter().any(|item| item.any(test))
            || self.fields().iter().any(|field| field.value.any(test))
    }
}
