//! The libraries' options as flags, which reach the application as variables.

use std::ffi::{OsStr, OsString};

use clap::builder::{OsStringValueParser, PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};
use serde::de::IgnoredAny;
use vblank_harness::options::{self, Opt, Takes};
use vblank_harness::value::is_blank;
use vblank_harness::{Settings, choice, profile, text};

use crate::Result;

/// The options that were given as flags. The others fall back on this process's variables.
#[derive(Clone, Debug, Default)]
pub struct Options(Vec<(Opt, OsString)>);

impl Options {
    fn flag(&self, option: Opt) -> Option<&OsString> {
        self.0.iter().find(|(given, _)| *given == option).map(|(_, value)| value)
    }

    /// The option's text, from its flag or its variable.
    pub fn get(&self, option: Opt) -> Option<OsString> {
        let value = self.flag(option).cloned().or_else(|| std::env::var_os(option.variable()));
        value.filter(|value| !is_blank(value))
    }

    pub fn set(&mut self, option: Opt, value: impl Into<OsString>) {
        self.0.retain(|(given, _)| *given != option);
        self.0.push((option, value.into()));
    }

    /// Sets an option that the user has left open.
    pub fn set_default(&mut self, option: Opt, value: impl Into<OsString>) {
        if self.get(option).is_none() {
            self.set(option, value);
        }
    }

    /// Parses the options as the libraries will.
    pub fn settings(&self) -> Result<Settings> {
        let settings = Settings::parse(|option| self.get(option)).map_err(|(option, error)| {
            error.within(if self.flag(option).is_some() { format!("--{}", option.name) } else { option.variable() })
        })?;
        if let Some(script) = &settings.script {
            // Only the runtime knows the keys, but a missing file or bad syntax need not wait for it.
            let parse = |text| text::parse_toml::<IgnoredAny>(text, u32::MAX);
            let text = text::read(script).map_err(|error| error.within("--script"))?;
            parse(&text).map_err(|error| error.within(script.display()).within("--script"))?;
        }
        Ok(settings)
    }

    /// The options that are set, with their text. A blank flag is among them, since it must override its variable.
    fn values(&self) -> impl Iterator<Item = (Opt, OsString)> {
        let value = |option| self.get(option).or_else(|| self.flag(option).map(|_| OsString::new()));
        options::ALL.iter().filter_map(move |&option| Some((option, value(option)?)))
    }

    /// The variables that carry the options. Paths are absolute, because a wrapper script may change directory.
    pub fn variables(&self) -> impl Iterator<Item = (String, OsString)> {
        self.values().map(|(option, value)| {
            let is_path = match option.takes {
                Takes::Profile => choice::pick(&value.to_string_lossy(), profile::BUILT_IN).is_err(),
                takes => matches!(takes, Takes::Folder | Takes::File),
            };
            let absolute = std::path::absolute(&value).ok().filter(|_| is_path);
            (option.variable(), absolute.map_or(value, OsString::from))
        })
    }

    /// The flags that give these options to another run of the command.
    pub fn flags(&self) -> Vec<OsString> {
        let words = self.values().flat_map(|(option, value)| match option.takes {
            Takes::Nothing if value == "1" => vec![format!("--{}", option.name).into()],
            Takes::Nothing => vec![format!("--{}={}", option.name, value.display()).into()],
            _ => vec![format!("--{}", option.name).into(), value],
        });
        words.collect()
    }
}

/// A parser with names for shells to complete. It takes whatever the inner parser does, such as any letter case.
#[derive(Clone)]
pub struct Suggesting<P>(pub P, pub &'static [&'static str]);

impl<P: TypedValueParser> TypedValueParser for Suggesting<P> {
    type Value = P::Value;

    fn parse_ref(&self, command: &Command, argument: Option<&Arg>, value: &OsStr) -> Result<P::Value, clap::Error> {
        self.0.parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.1.iter().copied().map(PossibleValue::new)))
    }
}

fn argument(option: Opt) -> Arg {
    let text = OsStringValueParser::new();
    let argument = Arg::new(option.name)
        .long(option.name)
        .help(option.help)
        .help_heading("Driver options (also VBLANK_ variables)")
        .action(ArgAction::Append)
        .value_parser(text);
    match option.takes {
        Takes::Nothing => argument.value_name("0|1").num_args(0..=1).require_equals(true).default_missing_value("1"),
        Takes::Number(name) => argument.value_name(name).value_hint(ValueHint::Other).allow_negative_numbers(true),
        Takes::OneOf(name, names) => {
            argument.value_name(name).value_parser(Suggesting(text, names)).hide_possible_values(true)
        }
        Takes::List => argument.value_name("LIST").value_hint(ValueHint::Other).allow_negative_numbers(true),
        Takes::Folder => argument.value_name("DIR").value_hint(ValueHint::DirPath),
        Takes::File => argument.value_name("FILE").value_hint(ValueHint::FilePath),
        Takes::Profile => argument.value_name("PROFILE").value_hint(ValueHint::FilePath),
    }
}

impl clap::Args for Options {
    fn augment_args(command: Command) -> Command {
        command.args(options::ALL.iter().copied().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Options {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut options = Self::default();
        options.update_from_arg_matches(matches).map(|()| options)
    }

    /// A repeated list adds up; of any other repeated flag the last one counts.
    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for &option in options::ALL {
            let mut values: Vec<_> = matches.get_many::<OsString>(option.name).into_iter().flatten().cloned().collect();
            if option.takes == Takes::List && !values.is_empty() {
                self.set(option, values.join(",".as_ref()));
            } else if let Some(value) = values.pop() {
                self.set(option, value);
            }
        }
        Ok(())
    }
}
