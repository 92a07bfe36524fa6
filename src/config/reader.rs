//! Typed access to the JSON tree. Every error names the key, its line and the cure.

use std::collections::BTreeMap;
use std::fmt::Display;

use schemars::JsonSchema;
use serde_json::{Map, Value};

use super::measured::Vocabulary;
use super::text::{Document, join};
use super::{Expression, parser, schema, suggest};
use crate::{Error, Result};

/// An option with a fixed set of names.
pub(crate) trait Choice: Copy + 'static {
    const ALL: &[Self];

    fn name(self) -> &'static str;
}

/// Defines an enum that is a [`Choice`] and is written under the same names.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, schemars::JsonSchema)]
        pub(crate) enum $name {
            $($(#[$note])* #[serde(rename = $text)] $variant,)*
        }

        impl $crate::config::Choice for $name {
            const ALL: &[Self] = &[$(Self::$variant),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }
        }
    };
}
pub(super) use choice;

/// A place in the config, which may be empty.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    document: &'a Document,
    constants: &'a BTreeMap<String, f64>,
    path: String,
    pub value: &'a Value,
}

/// An entry whose keys have been checked.
pub(super) struct Section<'a>(Entry<'a>);

impl<'a> Section<'a> {
    pub fn get(&self, key: &str) -> Entry<'a> {
        self.0.child(key, &self.0.value[key])
    }
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document, constants: &'a BTreeMap<String, f64>) -> Self {
        Self { document, constants, path: String::new(), value: &document.root }
    }

    pub fn child(&self, key: &str, value: &'a Value) -> Self {
        Self { path: join(&self.path, key), value, ..*self }
    }

    pub fn error(&self, problem: impl Display) -> Error {
        let path = if self.path.is_empty() { "the config" } else { &self.path };
        Error::Input(match self.document.lines.get(&self.path) {
            Some(line) => format!("{path} (line {line}): {problem}"),
            None => format!("{path}: {problem}"),
        })
    }

    /// Notes a warning about this entry.
    pub fn doubt(&self, text: &str) {
        self.document.doubts.borrow_mut().push(format!("{}: {text}", self.path));
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match self.value {
            Value::Null => return self.error(format!("missing; give {what}")),
            Value::Array(_) => "a list".into(),
            Value::Object(_) => "an object".into(),
            Value::Number(number) => format!("{:?}", number.as_f64().unwrap_or_default()).replace(".0e", "e"),
            other => format!("{:.60}", other.to_string()),
        };
        self.error(format!("expected {what}, found {}", found.strip_suffix(".0").unwrap_or(&found)))
    }

    pub fn optional<T>(self, read: impl FnOnce(Self) -> Result<T>) -> Result<Option<T>> {
        if self.value.is_null() { Ok(None) } else { read(self).map(Some) }
    }

    pub fn or<T>(self, default: T, read: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        Ok(self.optional(read)?.unwrap_or(default))
    }

    /// This entry or, if it has no value, a default that follows another key.
    pub fn or_following(self, default: &'a Value) -> Self {
        if !self.value.is_null() {
            return self;
        }
        self.document.followers.borrow_mut().push(self.path.clone());
        Self { value: default, ..self }
    }

    pub fn object(&self) -> Result<Option<&'a Map<String, Value>>> {
        match self.value {
            Value::Null => Ok(None),
            Value::Object(map) => Ok(Some(map)),
            _ => Err(self.expected("an object, in braces")),
        }
    }

    /// An object with no keys but the fields of `T`. A missing one reads as empty.
    pub fn section<T: JsonSchema>(self) -> Result<Section<'a>> {
        let known = schema::keys::<T>();
        let mut entries = self.object()?.into_iter().flatten();
        match entries.find(|(key, _)| !known.contains(&key.as_str())) {
            Some((key, value)) => {
                Err(self.child(key, value).error(format!("unknown key; {}", suggest(key, &known))))
            }
            None => Ok(Section(self)),
        }
    }

    pub fn list(&self, what: &str) -> Result<Vec<Self>> {
        let items = self.value.as_array().ok_or_else(|| self.expected(what))?;
        Ok(items.iter().enumerate().map(|(index, item)| self.child(&index.to_string(), item)).collect())
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text, in quotes"))
    }

    /// A string, or a number written out.
    fn word(&self) -> Option<String> {
        match self.value {
            Value::String(text) => Some(text.trim().into()),
            Value::Number(number) => number.as_f64().map(|number| number.to_string()),
            _ => None,
        }
    }

    pub fn expression(&self, variables: &[&str]) -> Result<Expression> {
        self.expression_of_plasma(variables, &[])
    }

    /// An expression that may also use the `plasma`'s present state.
    pub fn expression_of_plasma(&self, variables: &[&str], plasma: &Vocabulary) -> Result<Expression> {
        let what = format!(
            "an expression in {}",
            variables.join(", ").replacen(", ", " and ", usize::from(variables.len() == 2))
        );
        let source = self.word().ok_or_else(|| self.expected(&what))?;
        if let Some(name) = variables.iter().find(|&&name| self.constants.contains_key(name)) {
            return Err(self.error(format!(
                "{name} is an axis of this run, and also one of its constants; rename the constant"
            )));
        }
        let used: Vec<&str> = parser::words(&source)
            .map(|(word, _)| word)
            .filter(|word| self.constants.contains_key(*word))
            .collect();
        let doubtful = variables.is_empty() && !used.contains(&"e") && parser::uses_bare_e(&source);
        if doubtful {
            self.doubt("e is Euler's number, 2.718, and not the elementary charge; define e in \"constants\", or write exp(1)");
        }
        if doubtful || variables.is_empty() && !used.is_empty() {
            self.document.formulas.borrow_mut().push((self.path.clone(), source.clone()));
        }
        self.document.used_constants.borrow_mut().extend(used.into_iter().map(Into::into));
        Expression::parse(&source, variables, plasma, self.constants).map_err(|problem| self.error(problem))
    }

    /// Lets the numbers within this entry be written back as numbers.
    pub fn forget_formulas(&self) {
        self.document.formulas.borrow_mut().retain(|(path, _)| !path.starts_with(&self.path));
    }

    pub fn real(&self) -> Result<f64> {
        let number = match self.value {
            Value::String(_) => self.expression(&[])?.constant(),
            other => other.as_f64().ok_or_else(|| self.expected("a number"))?,
        };
        if number.is_finite() { Ok(number) } else { Err(self.expected("a finite number")) }
    }

    pub fn positive(&self) -> Result<f64> {
        match self.real()? {
            number if number > 0.0 => Ok(number),
            _ => Err(self.expected("a number above 0")),
        }
    }

    pub fn count(&self, most: usize) -> Result<usize> {
        let what = format!("a whole number from 1 to {most}");
        if !self.value.is_string() && !self.value.is_number() {
            return Err(self.expected(&what));
        }
        let number = self.real()?;
        if self.value.as_str().is_some_and(|text| text.trim().ends_with(".000")) {
            return Err(self.error("the point may be a thousands separator; write digits only"));
        }
        if number.fract() == 0.0 && (1.0..=most as f64).contains(&number) {
            Ok(number as usize)
        } else {
            Err(self.expected(&what))
        }
    }

    pub fn flag(&self) -> Result<bool> {
        let spelled = || self.word()?.to_lowercase().parse().ok();
        self.value.as_bool().or_else(spelled).ok_or_else(|| self.expected("true or false"))
    }

    pub fn choice<T: Choice>(&self) -> Result<T> {
        let names: Vec<&str> = T::ALL.iter().map(|option| option.name()).collect();
        let word = self.word().ok_or_else(|| self.expected(&format!("one of {}", names.join(", "))))?;
        let found = T::ALL.iter().find(|option| option.name().eq_ignore_ascii_case(&word));
        found.copied().ok_or_else(|| {
            let word = format!("{word:.60}");
            self.error(format!("unknown value \"{word}\"; {}", suggest(&word, &names)))
        })
    }
}
