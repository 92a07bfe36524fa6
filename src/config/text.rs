//! From the bytes of a file, as editors save them, to a JSON tree that remembers its lines.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use jsonc_parser::common::Ranged;
use jsonc_parser::{CollectOptions, ParseOptions, ast};
use serde_json::{Map, Value};

use crate::error::refuse;
use crate::{Error, Result};

const MAX_BYTES: usize = 1 << 20;
pub(super) const MAX_DEPTH: usize = 16;
const NOT_UTF8: &str = "is in an unknown encoding; save the file as UTF-8";

/// A config as a JSON tree, before its keys are read.
#[derive(Default)]
pub(super) struct Document {
    pub root: Value,
    /// Where the value at each dotted path stands in the config's text. A value from an override, as by `--set`, has no entry.
    pub places: HashMap<String, Place>,
    /// The folder from which the config's relative paths start.
    pub folder: PathBuf,
    pub notes: RefCell<Notes>,
}

pub(super) struct Place {
    pub line: usize,
    pub bytes: Range<usize>,
}

/// What is noted while a config's keys are read: the constants used, the formulas of numbers, the defaults taken, and warnings.
#[derive(Clone, Default)]
pub(super) struct Notes {
    /// The names in the config's section `constants` that some expression uses.
    pub used_constants: BTreeSet<String>,
    /// The formula of each number in the config that depends on its `constants`, by the number's dotted path.
    pub formulas: BTreeMap<String, String>,
    /// The dotted paths of the config keys that took a default which depends on other keys, as `v.min` does on `v.max`.
    /// The dotted paths of the keys that are missing, and that vlamp is to choose.
    pub left_out: BTreeSet<String>,
    pub followers: Vec<String>,
    /// Warnings about settings that are legal but probably not meant.
    pub doubts: BTreeSet<String>,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        super::files::open(path)
            .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| Error::reading(path, cause))?;
        // Configs that earlier releases stored may be UTF-16 without a byte-order mark. A zero byte in the first character gives them away.
        let unmarked = match bytes[..] {
            [_, 0, ..] => encoding_rs::UTF_16LE,
            [0, ..] => encoding_rs::UTF_16BE,
            _ => encoding_rs::UTF_8,
        };
        // A byte-order mark overrides the guessed encoding `unmarked`. Each byte that cannot be decoded becomes U+FFFD.
        let (text, _, has_bad_bytes) = unmarked.decode(&bytes);
        Self::parse_decoded(&text, bytes.len(), has_bad_bytes)
            .map(|document| Self { folder: path.parent().unwrap_or(Path::new("")).into(), ..document })
            .map_err(|error| Error::Input(format!("{}: {error}", path.display())))
    }

    pub fn parse(text: &str) -> Result<Self> {
        Self::parse_decoded(text, text.len(), false)
    }

    fn parse_decoded(text: &str, encoded_bytes: usize, has_bad_bytes: bool) -> Result<Self> {
        if encoded_bytes > MAX_BYTES {
            refuse!("a config may be at most 1 MiB; put a large initial state in a .npy file");
        }
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let options = ParseOptions {
            allow_loose_object_property_names: false,
            allow_missing_commas: false,
            allow_hexadecimal_numbers: false,
            ..ParseOptions::default()
        };
        let mut builder = TreeBuilder {
            line_ends: text.match_indices('\n').map(|(at, _)| at).collect(),
            places: HashMap::new(),
            has_bad_bytes,
        };
        let parsed = match jsonc_parser::parse_to_ast(&text, &CollectOptions::default(), &options) {
            Ok(parsed) => parsed.value,
            Err(error) => {
                let at = error.range().start;
                refuse!("line {}: {}", builder.line(at), diagnose(&text, at, &error.kind().to_string()));
            }
        };
        let Some(value) = parsed else {
            refuse!("the config is empty; `vlamp init` prints one to start from");
        };
        let root = builder.convert(value, "", 0)?;
        Ok(Self { root, places: builder.places, ..Self::default() })
    }
}

pub(super) fn join(path: &str, key: &str) -> String {
    if path.is_empty() { key.into() } else { format!("{path}.{key}") }
}

/// A dotted path as a JSON pointer.
pub(super) fn pointer(path: &str) -> String {
    format!("/{}", path.replace('.', "/"))
}

/// Explains a syntax error at byte `at`: by its likely cause, such as a decimal comma, or else by the parser's `complaint`.
fn diagnose(text: &str, at: usize, complaint: &str) -> String {
    let (before, after) = text.split_at_checked(at).unwrap_or((text, ""));
    let digit = |c: char| c.is_ascii_digit();
    if text.contains('\0') {
        "the file has zero bytes, as UTF-32 has; save it as UTF-8".into()
    } else if after.starts_with(char::REPLACEMENT_CHARACTER) {
        format!("a character, such as a typographic quote or a no-break space, {NOT_UTF8}")
    } else if before.strip_suffix(',').is_some_and(|rest| rest.ends_with(digit)) && after.starts_with(digit) {
        "a number has a decimal comma or a thousands separator; write 0.5, not 0,5, and 1000, not 1,000"
            .into()
    } else if after.starts_with(['“', '”', '„', '‘', '’']) {
        "typographic quotes are not JSON; use straight ones (\")".into()
    } else if before.ends_with(digit) && after.starts_with(['*', '/', '^']) {
        "an expression needs quotes, as in \"4*pi\"".into()
    } else {
        let near: String = after.chars().take_while(|&c| c != '\n').take(24).collect();
        format!("not valid JSON: {} near {near:?}", complaint.to_lowercase())
    }
}

/// Turns the parser's syntax tree into a JSON tree, and notes where each value stands.
struct TreeBuilder {
    line_ends: Vec<usize>,
    places: HashMap<String, Place>,
    /// Whether some bytes of the file could not be decoded.
    has_bad_bytes: bool,
}

impl TreeBuilder {
    /// Refuses a key or a string with bytes that could not be decoded. Only a comment may have such bytes.
    fn intact(&self, text: String, line: usize) -> Result<String> {
        if self.has_bad_bytes && text.contains(char::REPLACEMENT_CHARACTER) {
            refuse!("line {line}: a character of \"{text:.60}\" {NOT_UTF8}");
        }
        Ok(text)
    }

    fn line(&self, at: usize) -> usize {
        self.line_ends.partition_point(|&end| end < at) + 1
    }

    fn convert(&mut self, value: ast::Value, path: &str, depth: usize) -> Result<Value> {
        let line = self.line(value.start());
        if depth > MAX_DEPTH || path.len() > 1024 {
            refuse!(
                "line {line}: a config may nest at most {MAX_DEPTH} deep, with keys of at most 1024 bytes"
            );
        }
        self.places.insert(path.into(), Place { line, bytes: value.start()..value.end() });
        Ok(match value {
            ast::Value::NullKeyword(_) => Value::Null,
            ast::Value::BooleanLit(flag) => flag.value.into(),
            ast::Value::StringLit(text) => self.intact(text.value.into(), line)?.into(),
            ast::Value::NumberLit(number) => match number.value.parse::<f64>() {
                Ok(parsed) if parsed.is_finite() => parsed.into(),
                _ => refuse!("{path} (line {line}): {:.40} is not a finite number", number.value),
            },
            ast::Value::Array(array) => {
                let items = array.elements.into_iter().enumerate();
                items
                    .map(|(index, item)| self.convert(item, &join(path, &index.to_string()), depth + 1))
                    .collect::<Result<_>>()?
            }
            ast::Value::Object(object) => {
                let mut map = Map::new();
                for property in object.properties {
                    let line = self.line(property.start());
                    let key = self.intact(property.name.into_string(), line)?;
                    let inner = join(path, &key);
                    if map.contains_key(&key) {
                        let first = self.places[&inner].line;
                        refuse!(
                            "{inner} (line {line}): duplicate key, first given on line {first}; keep one"
                        );
                    }
                    map.insert(key, self.convert(property.value, &inner, depth + 1)?);
                }
                map.into()
            }
        })
    }
}
