//! Typed access to a config's JSON tree. Every error names the key, its line and the cure.

use std::collections::BTreeMap;
use std::fmt::Display;

use schemars::JsonSchema;
use serde_json::{Map, Value};

use super::formula::measured::Vocabulary;
use super::formula::parser;
use super::text::{Document, join};
use super::{Choice, Expression, schema, suggest};
use crate::{Error, Result};

/// The value at one dotted path of a config. A key that is not given has the value null.
#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub document: &'a Document,
    constants: &'a BTreeMap<String, f64>,
    path: String,
    pub value: &'a Value,
}

impl<'a> Entry<'a> {
    pub fn root(document: &'a Document, constants: &'a BTreeMap<String, f64>) -> Self {
        Self { document, constants, path: String::new(), value: &document.root }
    }

    pub fn get(&self, key: &str) -> Self {
        Self { path: join(&self.path, key), value: &self.value[key], ..*self }
    }

    /// The last key of a config value's dotted path, such as `dt` in `time.dt`.
    pub fn key(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or_default()
    }

    pub fn is_given(&self) -> bool {
        !self.value.is_null()
    }

    pub fn error(&self, problem: impl Display) -> Error {
        let path = if self.path.is_empty() { "the config" } else { &self.path };
        Error::Input(match self.document.places.get(&self.path) {
            Some(place) => format!("{path} (line {}): {problem}", place.line),
            None => format!("{path}: {problem}"),
        })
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

    pub fn refuse_if(&self, is_wrong: bool, problem: impl Display) -> Result<()> {
        if is_wrong { Err(self.error(problem)) } else { Ok(()) }
    }

    /// Refuses a key that is given where it is not allowed.
    pub fn only_if(&self, is_allowed: bool, problem: impl Display) -> Result<()> {
        self.refuse_if(self.is_given() && !is_allowed, problem)
    }

    /// Records a warning about this key of the config, if the user has given the key.
    pub fn doubt(&self, text: &str) {
        if self.is_given() {
            self.document.notes.borrow_mut().doubts.insert(format!("{}: {text}", self.path));
        }
    }

    pub fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        self.is_given().then(|| read(self)).transpose()
    }

    pub fn or<T>(&self, default: T, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        Ok(self.optional(read)?.unwrap_or(default))
    }

    /// Whether the key is missing. If so, records that vlamp is to choose it.
    pub fn is_left_to_vlamp(&self) -> bool {
        if !self.is_given() {
            self.document.notes.borrow_mut().left_out.insert(self.path.clone());
        }
        !self.is_given()
    }

    /// Reads a key that vlamp chooses if it is missing. The `stand_in` then holds its place until the choice is made.
    pub fn or_chosen<T>(&self, stand_in: T, read: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        if self.is_left_to_vlamp() { Ok(stand_in) } else { read(self) }
    }

    /// The key's given value, or else a `default` that depends on other keys. A config written out lists such a key in its section `defaults`.
    pub fn or_following(self, default: &'a Value) -> Self {
        if self.is_given() {
            return self;
        }
        self.document.notes.borrow_mut().followers.push(self.path.clone());
        Self { value: default, ..self }
    }

    pub fn object(&self) -> Result<&'a Map<String, Value>> {
        self.value.as_object().ok_or_else(|| self.expected("an object, in braces"))
    }

    /// Refuses all but an object whose keys are fields of `T`. A section that is not given counts as empty.
    pub fn check_keys<T: JsonSchema>(&self) -> Result<()> {
        let known = schema::keys::<T>();
        let mut keys = self.optional(Self::object)?.into_iter().flat_map(Map::keys);
        match keys.find(|key| !known.contains(&key.as_str())) {
            Some(key) => Err(self.get(key).error(format!("unknown key; {}", suggest(key, &known)))),
            None => Ok(()),
        }
    }

    /// The items of a list. `what` describes the list in an error.
    pub fn list(&self, what: &str) -> Result<Vec<Self>> {
        let items = self.value.as_array().ok_or_else(|| self.expected(what))?;
        let item = |(index, value)| Self { path: format!("{}.{index}", self.path), value, ..*self };
        Ok(items.iter().enumerate().map(item).collect())
    }

    /// A list of exactly `N` items, each taken with `read`. `what` describes the list in an error.
    pub fn array<T, const N: usize>(&self, what: &str, read: impl Fn(&Self) -> Result<T>) -> Result<[T; N]> {
        let items: [Self; N] = self.list(what)?.try_into().map_err(|_| self.expected(what))?;
        items.iter().map(read).collect::<Result<Vec<_>>>()?.try_into().map_err(|_| self.expected(what))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("text, in quotes"))
    }

    /// The config value as text: a string without the spaces around it, or a number written out.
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

    /// An expression that may also use the `plasma`'s present state, such as `density_ions`.
    pub fn expression_of_plasma(&self, variables: &[&str], plasma: &Vocabulary) -> Result<Expression> {
        let names = variables.join(if variables.len() == 2 { " and " } else { ", " });
        let source = self.word().ok_or_else(|| self.expected(&format!("an expression in {names}")))?;
        if let Some(name) = variables.iter().find(|&&name| self.constants.contains_key(name)) {
            return Err(self.error(format!(
                "{name} is an axis of this run, and also one of its constants; rename the constant"
            )));
        }
        let words = parser::words(&source).map(|(word, _)| word);
        let used: Vec<&str> = words.filter(|word| self.constants.contains_key(*word)).collect();
        let may_mean_charge = variables.is_empty() && !used.contains(&"e") && parser::uses_bare_e(&source);
        let mut notes = self.document.notes.borrow_mut();
        if may_mean_charge {
            notes.doubts.insert(format!("{}: e is Euler's number, 2.718, and not the elementary charge; define e in \"constants\", or write exp(1)", self.path));
        }
        if may_mean_charge || variables.is_empty() && !used.is_empty() {
            notes.formulas.insert(self.path.clone(), source.clone());
        }
        notes.used_constants.extend(used.into_iter().map(Into::into));
        parser::parse(&source, variables, plasma, self.constants).map_err(|problem| self.error(problem))
    }

    /// Makes a config that is written out show the numbers at or below this key as values, even where they were given as formulas.
    pub fn forget_formulas(&self) {
        self.document.notes.borrow_mut().formulas.retain(|path, _| !path.starts_with(&self.path));
    }

    /// Reads a finite number, which may be given as a formula in the config's `constants`.
    pub fn real(&self) -> Result<f64> {
        let number = match self.value {
            Value::String(_) => self.expression(&[])?.constant(),
            other => other.as_f64().ok_or_else(|| self.expected("a number"))?,
        };
        if number.is_finite() { Ok(number) } else { Err(self.expected("a finite number")) }
    }

    /// Reads a number, and refuses it unless it `is_allowed`. `what` describes the allowed numbers in the error message.
    pub fn real_where(&self, what: &str, is_allowed: impl FnOnce(f64) -> bool) -> Result<f64> {
        let number = self.real()?;
        if is_allowed(number) { Ok(number) } else { Err(self.expected(what)) }
    }

    pub fn positive(&self) -> Result<f64> {
        self.real_where("a number above 0", |number| number > 0.0)
    }

    /// Reads a config value as a whole number from 1 to `most`.
    pub fn count(&self, most: usize) -> Result<usize> {
        let what = format!("a whole number from 1 to {most}");
        let word = self.word().ok_or_else(|| self.expected(&what))?;
        let number = self.real()?;
        self.refuse_if(word.ends_with(".000"), "the point may be a thousands separator; write digits only")?;
        let is_count = number.fract() == 0.0 && (1.0..=most as f64).contains(&number);
        if is_count { Ok(number as usize) } else { Err(self.expected(&what)) }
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
