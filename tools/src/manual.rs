//! Man pages and shell completions, made from the command line's definition.

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use vblank_harness::Error;

use crate::cli::Cli;
use crate::{Context, Result, print, status};

pub fn completions(shell: Shell) -> Vec<u8> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "vblank", &mut script);
    script
}

/// The name and text of each page: `vblank`, `vblank-run` and so on.
pub fn pages() -> Result<Vec<(String, Vec<u8>)>> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    std::iter::once(&command).chain(command.get_subcommands()).map(page).collect()
}

fn page(command: &Command) -> Result<(String, Vec<u8>)> {
    let mut text = Vec::new();
    let manual = clap_mangen::Man::new(command.clone().after_help(None::<&str>));
    manual.source(concat!("vblank ", env!("CARGO_PKG_VERSION"))).render(&mut text).context("cannot make a man page")?;
    // Left to the generator, the examples would be filled like prose, under the heading EXTRA.
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let (commands, prose) = examples.split_once("\n\n").unwrap_or((&examples, ""));
    let escape = |text: &str| text.replace('\\', r"\e").replace('-', r"\-");
    let commands = commands.lines().skip(1).map(|line| escape(line.trim()) + "\n").collect::<String>();
    text.extend(format!(".SH EXAMPLES\n.nf\n{commands}.fi\n.PP\n{}\n", escape(prose)).bytes());
    Ok((command.get_display_name().unwrap_or(command.get_name()).to_owned(), text))
}

pub fn print_page(subcommand: Option<&str>) -> Result<u8> {
    let wanted = subcommand.map_or("vblank".into(), |name| format!("vblank-{}", name.to_lowercase()));
    let page = pages()?.into_iter().find(|(name, _)| *name == wanted);
    let (_, text) =
        page.ok_or_else(|| Error(format!("there is no page {wanted}; `vblank help` lists the commands")))?;
    print(text).map(|()| status::SUCCESS)
}
