//! Private display servers.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use vblank_harness::{Error, options};

use super::packages::missing;
use super::{POLL_PERIOD, signals};
use crate::{Context, Result};

const SCREEN: [u32; 2] = [1920, 1080];
const START_LIMIT: Duration = Duration::from_secs(60);
const STOP_LIMIT: Duration = Duration::from_secs(5);
/// Whichever of these is set decides where toolkits open their windows.
const VARIABLES: [&str; 3] = ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"];

vblank_harness::choices! {
    /// The choice of `--display`.
    pub enum Display {
        Auto = "auto",
        X11 = "x11",
        Wayland = "wayland",
        None = "none",
    }
}

/// The display that applications get. A server that was started for it ends when this is dropped.
#[derive(Default)]
pub struct Server {
    process: Option<Child>,
    /// What replaces the inherited [`VARIABLES`], unless those are to stay.
    variables: Option<Vec<(&'static str, OsString)>>,
}

impl Server {
    /// `folder` is private and outlives the server. Unless the run `needs_window`, `auto` does without a missing Xvfb.
    pub fn start(display: Display, needs_window: bool, folder: &Path) -> Result<Self> {
        let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
        let mut server = Self::default();
        server.variables = match display {
            Display::Auto if VARIABLES.into_iter().any(is_set) => None,
            Display::Auto if !needs_window => server.start_xvfb(folder).ok(),
            Display::Auto | Display::X11 => Some(server.start_xvfb(folder)?),
            Display::Wayland => Some(server.start_weston(folder)?),
            Display::None => Some(Vec::new()),
        };
        Ok(server)
    }

    /// Points `command` at this display.
    pub fn apply(&self, command: &mut Command) {
        if let Some(variables) = &self.variables {
            for name in VARIABLES {
                command.env_remove(name);
            }
            command.envs(variables.iter().cloned());
        }
    }

    fn start_xvfb(&mut self, folder: &Path) -> Result<Vec<(&'static str, OsString)>> {
        let (authority, number_file) = (folder.join("Xauthority"), folder.join("display"));
        write_authority(&authority).context("cannot create the X server's cookie")?;
        let mut command = Command::new("Xvfb");
        // Without -noreset the server refuses connections for a moment whenever its last client leaves.
        command.args(["-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0"]);
        command.arg(format!("{}x{}x24", SCREEN[0], SCREEN[1])).arg("-auth").arg(&authority);
        command.stdout(File::create(&number_file).context("cannot create a temporary file")?);
        let number = self.launch(&mut command, missing("Xvfb", "xvfb", "xorg-x11-server-Xvfb"), folder, || {
            fs::read_to_string(&number_file).ok()?.strip_suffix('\n').map(str::to_owned)
        })?;
        Ok(vec![("DISPLAY", format!(":{number}").into()), ("XAUTHORITY", authority.into())])
    }

    fn start_weston(&mut self, folder: &Path) -> Result<Vec<(&'static str, OsString)>> {
        let configuration = folder.join("weston.ini");
        // With its default of 7 ms, a headless Weston repaints at under 40 Hz.
        fs::write(&configuration, "[core]\nrepaint-window=16\n").context("cannot create a temporary file")?;
        let mut command = Command::new("weston");
        command.arg("--config").arg(configuration);
        command.args(["--backend=headless-backend.so", "--use-pixman", "--idle-time=0"]);
        command.args(["--socket=wayland".into(), format!("--width={}", SCREEN[0]), format!("--height={}", SCREEN[1])]);
        command.env("XDG_RUNTIME_DIR", folder).stdout(Stdio::null());
        let socket = folder.join("wayland");
        self.launch(&mut command, missing("Weston", "weston", "weston"), folder, || UnixStream::connect(&socket).ok())?;
        // An absolute socket path lets the application keep its own runtime folder, with its audio and bus sockets.
        let runtime_folder = std::env::var_os("XDG_RUNTIME_DIR").unwrap_or_else(|| folder.into());
        Ok(vec![("WAYLAND_DISPLAY", socket.into()), ("XDG_RUNTIME_DIR", runtime_folder)])
    }

    /// Starts a server and waits until `ready` gives something.
    fn launch<T>(
        &mut self,
        command: &mut Command,
        not_installed: Error,
        folder: &Path,
        ready: impl Fn() -> Option<T>,
    ) -> Result<T> {
        let name = command.get_program().display().to_string();
        let log = folder.join("server.log");
        // A server keeps real time, even in a shell that has run `vblank env --time frames`.
        command.env_remove(options::TIME.variable());
        // In a group of its own, the server is still there while the application handles a Ctrl-C.
        command.process_group(0).stdin(Stdio::null());
        command.stderr(File::create(&log).context("cannot create a temporary file")?);
        signals::end_with_parent(command, libc::SIGTERM);
        let process = self.process.insert(match command.spawn() {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Err(Error(format!("{not_installed}. If the application opens no window, pass --display none")));
            }
            spawned => spawned.context(format_args!("cannot start {name}"))?,
        });
        let start = Instant::now();
        while matches!(process.try_wait(), Ok(None)) && start.elapsed() < START_LIMIT {
            signals::check()?;
            match ready() {
                Some(value) => return Ok(value),
                None => std::thread::sleep(POLL_PERIOD),
            }
        }
        Err(Error(format!("{name} did not start:\n{}", fs::read_to_string(&log).unwrap_or_default().trim_end())))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let Some(process) = &mut self.process else { return };
        // On SIGTERM a server removes its socket and lock file.
        if matches!(process.try_wait(), Ok(None)) {
            signals::send_to_group(process, libc::SIGTERM);
        }
        let start = Instant::now();
        while matches!(process.try_wait(), Ok(None)) && start.elapsed() < STOP_LIMIT {
            std::thread::sleep(POLL_PERIOD);
        }
        let _ = process.kill().and_then(|()| process.wait());
    }
}

/// Writes an Xauthority file with one random cookie for any address and display, which keeps other users out.
fn write_authority(path: &Path) -> std::io::Result<()> {
    const ANY_FAMILY: u16 = 0xffff;
    let mut cookie = [0; 16];
    File::open("/dev/urandom")?.read_exact(&mut cookie)?;
    let mut entry = ANY_FAMILY.to_be_bytes().to_vec();
    let (address, display_number): (&[u8], &[u8]) = (b"", b"");
    for field in [address, display_number, b"MIT-MAGIC-COOKIE-1", &cookie] {
        entry.extend((field.len() as u16).to_be_bytes());
        entry.extend(field);
    }
    fs::write(path, entry)
}
