//! Commands by name. The loader and the application ask for thousands at start-up, so the tables are hashed once.

use std::borrow::Cow;
use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{CORE_COMMANDS, Command, Extension, extensions};

/// What offers a command.
#[derive(Clone, Copy)]
pub enum Source {
    Core,
    Instance(&'static Extension),
    Device(&'static Extension),
}

type Index = FxHashMap<Cow<'static, str>, SmallVec<[(Command, Source); 1]>>;

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let core = CORE_COMMANDS.iter().copied().flatten();
    let mut index: Index = core.map(|&command| (command.name.into(), [(command, Source::Core)].into())).collect();
    let of_instance = extensions::INSTANCE.all().map(|extension| (extension, Source::Instance(extension)));
    let of_device = extensions::DEVICE.all().map(|extension| (extension, Source::Device(extension)));
    for (extension, source) in of_instance.chain(of_device) {
        for &command in extension.commands {
            index.entry(command.name.into()).or_default().push((command, source));
        }
        let vendor = extension.name.split('_').nth(1).expect("a name like VK_KHR_surface");
        for &name in extension.aliases {
            let (command, _) = index[name][0];
            index.entry([name, vendor].concat().into()).or_default().push((command, source));
        }
    }
    index
});

/// The command of that name, if `is_visible` holds for one of the ways in which it is offered.
pub fn find(name: &str, is_visible: impl Fn(&Command, Source) -> bool) -> Option<Command> {
    INDEX.get(name)?.iter().find(|(command, source)| is_visible(command, *source)).map(|&(command, _)| command)
}
