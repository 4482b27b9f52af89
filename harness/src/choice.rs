//! Values that users pick by name. Letter case, spaces, hyphens and underscores do not matter.

use crate::Error;

/// The form in which names are compared.
pub fn fold(name: &str) -> String {
    // A leading hyphen is a sign: -90 is not 90.
    let is_separator = |index, c: char| c.is_whitespace() || index > 0 && matches!(c, '-' | '_');
    name.trim()
        .char_indices()
        .filter(|&(index, c)| !is_separator(index, c))
        .flat_map(|(_, c)| c.to_lowercase())
        .collect()
}

/// Finds `text` among `choices`, or says which names there are.
pub fn pick<T>(text: &str, choices: impl IntoIterator<Item = (&'static str, T)>) -> Result<T, Error> {
    let wanted = fold(text);
    let mut names = Vec::new();
    for (name, value) in choices {
        if fold(name) == wanted {
            return Ok(value);
        }
        names.push(name);
    }
    Err(Error(format!("{:?} is not one of: {}", text.trim(), names.join(", "))))
}

/// Declares an enum whose variants have names: `Variant = "name"`, or `Variant = "name" as 4` with a discriminant.
///
/// It gets `ALL`, `NAMES`, `name`, `Display`, `FromStr` and `Deserialize`; the calling crate must depend on `serde`.
#[macro_export]
macro_rules! choices {
    ($(#[$meta:meta])* $vis:vis enum $ty:ident {
        $($(#[$variant_meta:meta])* $variant:ident = $name:literal $(as $value:literal)?),+ $(,)?
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis enum $ty {
            $($(#[$variant_meta])* $variant $(= $value)?),+
        }

        impl $ty {
            /// Every value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The name of each.
            #[allow(dead_code, reason = "not every enum is listed for users")]
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// The name that users write.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $ty {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $ty {
            type Err = $crate::Error;

            fn from_str(text: &str) -> Result<Self, $crate::Error> {
                $crate::choice::pick(text, Self::ALL.iter().map(|&value| (value.name(), value)))
            }
        }

        impl<'de> serde::Deserialize<'de> for $ty {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
