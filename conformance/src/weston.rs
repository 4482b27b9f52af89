//! A private Wayland compositor.

use std::fs;
use std::os::unix::net::UnixStream;

use tempfile::TempDir;

use crate::{DisplayServer, Picture, Program, Rgba, Running, eventually};

const SOCKET: &str = "wayland-test";

/// A plain desktop, so that whatever differs from [`Weston::BACKGROUND`] is a client's window.
const CONFIGURATION: &str = "\
[shell]
background-color=0xff002244
panel-position=none
locking=false
startup-animation=none
close-animation=none
[input-method]
path=
";

/// A headless Weston, which ends when this is dropped. It puts new windows at random places.
pub struct Weston {
    pub process: Running,
    folder: TempDir,
}

impl Weston {
    pub const BACKGROUND: Rgba = [0x00, 0x22, 0x44, 0xff];

    /// A 1024x768 desktop.
    pub fn start() -> Self {
        Self::with(1024, 768, &[])
    }

    /// `flags` are such as `["--shell=kiosk-shell.so"]`, which makes every window fill the screen.
    pub fn with(width: u32, height: u32, flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let configuration = folder.path().join("weston.ini");
        fs::write(&configuration, CONFIGURATION).expect("a writable temporary folder");
        // Screenshots need both a renderer and the debug protocols.
        let process = Program::without_driver("weston")
            .args(["--backend=headless-backend.so", "--use-pixman", "--debug", "--idle-time=0"])
            .args([format!("--width={width}"), format!("--height={height}"), format!("--socket={SOCKET}")])
            .arg(format!("--config={}", configuration.display()))
            .args(flags)
            .env("XDG_RUNTIME_DIR", folder.path())
            .spawn();
        eventually("Weston listens", || {
            process.assert_alive();
            UnixStream::connect(folder.path().join(SOCKET)).is_ok()
        });
        Self { process, folder }
    }

    /// The whole screen. `.trim(Weston::BACKGROUND)` leaves the window. Colours brighter than their alpha are lost.
    pub fn screenshot(&self) -> Picture {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let screenshooter = Program::without_driver("weston-screenshooter").on(self);
        screenshooter.current_dir(&folder).env("XDG_PICTURES_DIR", folder.path()).succeed();
        let file = fs::read_dir(&folder).expect("the temporary folder").flatten().next().expect("a screenshot");
        // The screenshooter takes the unused byte of an opaque window for alpha, and divides the colours by it.
        Picture::load(file.path()).map(|[red, green, blue, alpha]| {
            let restore = |channel: u8| ((u32::from(channel) * u32::from(alpha) + 127) / 255) as u8;
            [restore(red), restore(green), restore(blue), 255]
        })
    }
}

impl DisplayServer for Weston {
    fn variables(&self) -> Vec<(&'static str, String)> {
        vec![("XDG_RUNTIME_DIR", self.folder.path().display().to_string()), ("WAYLAND_DISPLAY", SOCKET.into())]
    }
}
