//! A private sway, the second family of Wayland compositors.

use std::fs;
use std::os::unix::fs::chown;
use std::os::unix::net::UnixStream;

use tempfile::TempDir;

use crate::{DisplayServer, Picture, Program, Rgba, Running, eventually};

const SOCKET: &str = "wayland-1";
const NOBODY: u32 = 65534;

/// Windows keep their own size and have no decoration.
const CONFIGURATION: &str = "\
output * mode 200x200 background #002244 solid_color
default_floating_border none
for_window [shell=\"xdg_shell\"] floating enable
xwayland disable
";

/// A headless sway with a 200x200 desktop, which ends when this is dropped.
pub struct Sway {
    _process: Running,
    folder: TempDir,
}

impl Sway {
    pub const BACKGROUND: Rgba = [0x00, 0x22, 0x44, 0xff];

    pub fn start() -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let configuration = folder.path().join("config");
        fs::write(&configuration, CONFIGURATION).expect("a writable temporary folder");
        // sway must run as an ordinary user. Only root can give the folder away.
        let program = if chown(folder.path(), Some(NOBODY), Some(NOBODY)).is_ok() {
            let user = [format!("--reuid={NOBODY}"), format!("--regid={NOBODY}")];
            Program::without_driver("setpriv").args(user).args(["--clear-groups", "--pdeathsig=keep", "sway"])
        } else {
            Program::without_driver("sway")
        };
        let process = program
            .arg("--config")
            .arg(configuration)
            .envs([("WLR_BACKENDS", "headless"), ("WLR_RENDERER", "pixman"), ("WLR_LIBINPUT_NO_DEVICES", "1")])
            .env("XDG_RUNTIME_DIR", folder.path())
            .spawn();
        eventually("sway listens", || {
            process.assert_alive();
            UnixStream::connect(folder.path().join(SOCKET)).is_ok()
        });
        Self { _process: process, folder }
    }

    /// The whole screen. `.trim(Sway::BACKGROUND)` leaves the window.
    pub fn screenshot(&self) -> Picture {
        let file = self.folder.path().join("screenshot.png");
        Program::without_driver("grim").arg(&file).on(self).succeed();
        Picture::load(file)
    }
}

impl DisplayServer for Sway {
    fn variables(&self) -> Vec<(&'static str, String)> {
        vec![("XDG_RUNTIME_DIR", self.folder.path().display().to_string()), ("WAYLAND_DISPLAY", SOCKET.into())]
    }
}
