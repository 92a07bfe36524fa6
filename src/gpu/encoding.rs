//! Turns Rust structs into the text and the bytes of WGSL structs, so that each is declared once.

use crate::Precision;

/// One number of a shader's arguments, before it is encoded in the run's precision.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Word {
    Integer(u32),
    Real(f64),
}

/// A Rust type that can be a member of a struct of shader arguments: it has a WGSL type, and can be encoded for the GPU.
pub(super) trait Value {
    fn wgsl() -> String;

    fn push_to(&self, words: &mut Vec<Word>);
}

impl Value for usize {
    fn wgsl() -> String {
        "u32".into()
    }

    /// The cast to u32 is safe, since [`super::Partition`] refuses a grid whose sizes and buffer offsets a u32 cannot hold.
    fn push_to(&self, words: &mut Vec<Word>) {
        words.push(Word::Integer(*self as u32));
    }
}

/// A WGSL buffer cannot hold a bool, so a flag is a u32 of 0 or 1.
impl Value for bool {
    fn wgsl() -> String {
        usize::wgsl()
    }

    fn push_to(&self, words: &mut Vec<Word>) {
        usize::from(*self).push_to(words);
    }
}

impl Value for f64 {
    fn wgsl() -> String {
        "real".into()
    }

    fn push_to(&self, words: &mut Vec<Word>) {
        words.push(Word::Real(*self));
    }
}

impl<T: Value, const N: usize> Value for [T; N] {
    fn wgsl() -> String {
        format!("array<{}, {N}>", T::wgsl())
    }

    fn push_to(&self, words: &mut Vec<Word>) {
        self.iter().for_each(|value| value.push_to(words));
    }
}

/// The name and the layout of a struct of shader arguments, available without an instance of the struct.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Declaration {
    pub name: &'static str,
    /// The struct's fields, as lines of WGSL.
    pub fields: fn() -> String,
    pub zeros: fn() -> Vec<Word>,
}

/// A struct of kernel arguments, which has both a WGSL declaration and an encoding for the GPU.
pub(crate) trait Shared {
    const DECLARATION: Declaration;

    fn words(&self) -> Vec<Word>;
}

/// Declares structs of kernel arguments for both Rust and WGSL, each with any files of `shaders/` that read it.
macro_rules! shared {
    ($($(#[$doc:meta])* $name:ident $(for $($file:literal)|+)? { $($(#[$note:meta])* $field:ident: $kind:ty,)* })*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default)]
        pub(crate) struct $name {
            $($(#[$note])* pub $field: $kind,)*
        }

        impl Shared for $name {
            const DECLARATION: Declaration = Declaration {
                name: stringify!($name),
                fields: || [$(format!("    {}: {},\n", stringify!($field), <$kind>::wgsl())),*].concat(),
                zeros: || Self::default().words(),
            };

            fn words(&self) -> Vec<Word> {
                let mut words = Vec::new();
                $(self.$field.push_to(&mut words);)*
                words
            }
        })*

        /// The struct of arguments that the file of `shaders/` at this path reads, if it has one.
        pub(super) fn of_file(path: &str) -> Option<Declaration> {
            match path {
                $($($($file)|+ => Some($name::DECLARATION),)?)*
                _ => None,
            }
        }
    };
}
pub(super) use shared;

/// The bytes of a struct as WGSL lays them out: each number starts at a multiple of its size, and the end is padded to a whole `real`.
pub(super) fn encode(words: &[Word], precision: Precision) -> Vec<u8> {
    let mut bytes = Vec::new();
    let align = |bytes: &mut Vec<u8>| bytes.resize(bytes.len().next_multiple_of(precision.bytes()), 0);
    for word in words {
        match *word {
            Word::Integer(integer) => bytes.extend(integer.to_le_bytes()),
            Word::Real(real) => {
                align(&mut bytes);
                bytes.extend(&precision.encode(real)[..precision.bytes()]);
            }
        }
    }
    align(&mut bytes);
    bytes
}
