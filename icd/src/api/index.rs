//! Commands by name. The loader and the application ask for thousands at start-up, so the tables are hashed once.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::core_commands::CORE_COMMANDS;
use super::extensions;
use super::table::Extension;
use crate::ffi::Command;

/// What offers a command.
#[derive(Clone, Copy)]
pub enum Source {
    Core,
    Instance(&'static Extension),
    Device(&'static Extension),
}

pub struct Index(FxHashMap<Cow<'static, str>, Offers>);

type Offers = SmallVec<[(Command, Source); 1]>;

impl Index {
    /// The commands of all tables, and the `look_ups` that will search them.
    pub fn new(look_ups: impl Iterator<Item = Command>) -> Self {
        let core = CORE_COMMANDS.iter().copied().flatten().copied().chain(look_ups);
        let mut index: FxHashMap<Cow<str>, Offers> =
            core.map(|command| (command.name.into(), [(command, Source::Core)].into())).collect();
        let of_instance = extensions::INSTANCE.all().map(|extension| (extension, Source::Instance(extension)));
        let of_device = extensions::DEVICE.all().map(|extension| (extension, Source::Device(extension)));
        for (extension, source) in of_instance.chain(of_device) {
            let parts = || extension.includes.iter().chain([extension]);
            for &command in parts().flat_map(|part| part.commands) {
                index.entry(command.name.into()).or_default().push((command, source));
            }
            let vendor = extension.name.split('_').nth(1).expect("a name like VK_KHR_surface");
            for &name in parts().flat_map(|part| part.aliases) {
                let (command, _) = index[name][0];
                index.entry([name, vendor].concat().into()).or_default().push((command, source));
            }
        }
        Self(index)
    }

    /// The command of that name, if `is_visible` holds for one of the ways in which it is offered.
    pub fn find(&self, name: &str, is_visible: impl Fn(&Command, Source) -> bool) -> Option<Command> {
        self.0.get(name)?.iter().find(|(command, source)| is_visible(command, *source)).map(|&(command, _)| command)
    }
}
