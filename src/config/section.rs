//! How the sections of a config and its named options are declared.

/// Declares a section of the config, with each key once: its description, its type, and how it is read.
///
/// `Name(key, argument: Type) requires [a, b] { a: f64 = key.positive()?, … }` defines the struct `Name`, its JSON form, its
/// schema, and `Name::from_keys(entry, argument)`. In each line, `key` is the entry at that line's key. `requires` lists the
/// keys that the schema marks as required.
///
/// A derive of serde's `Deserialize` cannot do the reading, since it takes no arguments: a key's meaning depends on the
/// constants, the axes, the walls and the species of the run.
macro_rules! section {
    (
        $(#[$about:meta])*
        $name:ident($key:ident $(, $argument:ident: $argument_type:ty)*) $(requires [$($required:ident),*])? {
            $($(#[$note:meta])* $field:ident: $type:ty = $value:expr,)*
        }
    ) => {
        #[derive(Debug, Clone, PartialEq, serde::Serialize, schemars::JsonSchema)]
        $(#[$about])*
        #[schemars(extend("required" = [$($(stringify!($required)),*)?]))]
        #[allow(non_snake_case)]
        pub(crate) struct $name {
            $($(#[$note])* pub $field: $type,)*
        }

        impl $name {
            #[allow(non_snake_case, unused_variables)]
            pub(super) fn from_keys(entry: &Entry $(, $argument: $argument_type)*) -> Result<Self> {
                entry.check_keys::<Self>()?;
                $(
                    let $key = entry.get(stringify!($field));
                    let $field = $value;
                )*
                Ok(Self { $($field),* })
            }
        }
    };
}

/// An enum that a config selects by name from a fixed set, such as the scheme.
pub(crate) trait Choice: Copy + 'static {
    const ALL: &[Self];

    fn name(self) -> &'static str;
}

/// Declares an enum that is a [`Choice`], with the name of each variant in a config.
macro_rules! choice {
    ($(#[$about:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$about])*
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

pub(super) use {choice, section};
