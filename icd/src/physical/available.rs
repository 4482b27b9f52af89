//! How much more memory the process can have, by the machine's state and its container's limits.

use std::fs;
use std::path::Path;

/// The files of one version of cgroups, from the kernel's documentation of each.
struct Controller {
    /// What `/proc/self/cgroup` calls the hierarchy.
    name: &'static str,
    mount: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The line of `memory.stat` with the cache that the kernel would drop first.
    reclaimable: &'static str,
}

const CONTROLLERS: [Controller; 2] = [
    Controller {
        name: "",
        mount: "sys/fs/cgroup",
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        reclaimable: "inactive_file",
    },
    Controller {
        name: "memory",
        mount: "sys/fs/cgroup/memory",
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        reclaimable: "total_inactive_file",
    },
];

/// Amounts in bytes. One that is not known is `u64::MAX`.
#[derive(Debug, PartialEq)]
pub struct Available {
    /// The most that the process could ever have.
    pub limit: u64,
    /// What it could get now, beyond what it has.
    pub free: u64,
}

impl Available {
    pub fn now() -> Self {
        Self::under(Path::new("/"))
    }

    fn under(root: &Path) -> Self {
        let free = field(&root.join("proc/meminfo"), "MemAvailable:").map_or(u64::MAX, |kibibytes| kibibytes << 10);
        let mut available = Self { limit: u64::MAX, free };
        let memberships = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
        for (names, group) in memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(":/")) {
            for controller in CONTROLLERS.iter().filter(|each| names.split(',').any(|name| name == each.name)) {
                // Any ancestor may set a limit. A container often has its own group mounted as the root.
                for group in Path::new(group).ancestors() {
                    available.limit_to(controller, &root.join(controller.mount).join(group));
                }
            }
        }
        available
    }

    fn limit_to(&mut self, controller: &Controller, group: &Path) {
        let number = |name| fs::read_to_string(group.join(name)).ok()?.trim().parse::<u64>().ok();
        let Some(limit) = controller.limits.iter().copied().filter_map(number).min() else { return };
        let reclaimable = field(&group.join("memory.stat"), controller.reclaimable).unwrap_or(0);
        let used = number(controller.usage).unwrap_or(0).saturating_sub(reclaimable);
        *self = Self { limit: self.limit.min(limit), free: self.free.min(limit.saturating_sub(used)) };
    }
}

/// The number after `name` in a file with a name and a number on each line.
fn field(path: &Path, name: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let mut words = text.split_whitespace();
    words.find(|&word| word == name)?;
    words.next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available(files: &[(&str, &str)]) -> Available {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/meminfo", "MemTotal: 900 kB\nMemAvailable: 500 kB\n")].iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Available::under(root.path())
    }

    #[test]
    fn without_a_limit_the_machine_decides() {
        let unlimited = [("proc/self/cgroup", "0::/\n"), ("sys/fs/cgroup/memory.max", "max\n")];
        assert_eq!(available(&unlimited), Available { limit: u64::MAX, free: 500 << 10 });
    }

    #[test]
    fn the_tightest_ancestor_decides_and_cache_is_free() {
        let nested = [
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/step/memory.current", "1000\n"),
            ("sys/fs/cgroup/job/memory.max", "10000\n"),
            ("sys/fs/cgroup/job/memory.current", "7000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 5000\ninactive_file 2000\n"),
        ];
        assert_eq!(available(&nested), Available { limit: 9000, free: 5000 });
    }

    #[test]
    fn a_container_of_the_first_version_sees_its_group_as_the_root() {
        let container = [
            ("proc/self/cgroup", "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "9000\n"),
        ];
        assert_eq!(available(&container), Available { limit: 8000, free: 0 });
    }
}
