//! Signals: the command outlives them so that it can clean up, and passes them on to the application.

use std::ffi::{c_int, c_void};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};

use vblank_harness::Error;

use crate::Result;

const CAUGHT: [c_int; 6] = [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGUSR1, libc::SIGUSR2];

/// The process that signals go to, or 0.
static TARGET: AtomicI32 = AtomicI32::new(0);
/// The last signal that had no process to go to, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);
static GOT_INTERRUPT: AtomicBool = AtomicBool::new(false);

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: with `SA_SIGINFO` the kernel passes a valid record.
    let from_terminal = unsafe { (*info).si_code } == libc::SI_KERNEL && signal != libc::SIGHUP;
    GOT_INTERRUPT.fetch_or(signal == libc::SIGINT, SeqCst);
    match TARGET.load(SeqCst) {
        0 => PENDING.store(signal, SeqCst),
        // A key such as Ctrl-C has already reached the whole foreground group.
        _ if from_terminal => {}
        target => _ = send(target, signal),
    }
}

fn send(target: libc::pid_t, signal: c_int) -> bool {
    // SAFETY: `kill` touches no memory and may be called from a signal handler.
    unsafe { libc::kill(target, signal) == 0 }
}

/// Signals the process group that `leader` was started in, and says whether it had any member.
pub fn send_to_group(leader: &Child, signal: c_int) -> bool {
    send(-(leader.id() as libc::pid_t), signal)
}

/// Installs the handler. A signal that is ignored, as under `nohup`, stays so for the application too.
pub fn catch() {
    for signal in CAUGHT {
        // SAFETY: all zeros is a valid `sigaction`, and the handler does only what is async-signal-safe.
        unsafe {
            let mut action = std::mem::zeroed::<libc::sigaction>();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            if action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = handle as *const () as usize;
                action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }
}

/// The exit status for a signal that asked the command itself to stop, if there was one.
pub fn interruption() -> Option<u8> {
    Some(PENDING.load(SeqCst)).filter(|&signal| signal != 0).map(|signal| 128 + signal as u8)
}

/// Fails after an [`interruption`].
pub fn check() -> Result<()> {
    interruption().map_or(Ok(()), |_| Err(Error(format!("stopped by {}", name(PENDING.load(SeqCst))))))
}

/// Ends this process by SIGINT if it got one that led to `status`. Only then does a shell leave its loop or script.
pub fn pass_on_interrupt(status: u8) {
    if GOT_INTERRUPT.load(SeqCst) && status == 128 + libc::SIGINT as u8 {
        // SAFETY: neither call touches memory.
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
    }
}

/// While this lives, signals go to a child.
pub struct Forwarding;

impl Forwarding {
    pub fn to_process(child: &Child) -> Self {
        let target = child.id() as libc::pid_t;
        TARGET.store(target, SeqCst);
        match PENDING.swap(0, SeqCst) {
            0 => {}
            early => _ = send(target, early),
        }
        Self
    }
}

impl Drop for Forwarding {
    fn drop(&mut self) {
        TARGET.store(0, SeqCst);
    }
}

/// Has the kernel send `signal` to the child if the command is killed outright.
pub fn end_with_parent(command: &mut Command, signal: c_int) {
    // SAFETY: `prctl` is a plain system call, so it may run between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::prctl(libc::PR_SET_PDEATHSIG, signal as libc::c_ulong);
            Ok(())
        })
    };
}

pub fn name(signal: c_int) -> String {
    let name = match signal {
        libc::SIGHUP => "SIGHUP",
        libc::SIGINT => "SIGINT",
        libc::SIGQUIT => "SIGQUIT",
        libc::SIGTRAP => "SIGTRAP",
        libc::SIGPIPE => "SIGPIPE",
        libc::SIGILL => "SIGILL",
        libc::SIGABRT => "SIGABRT",
        libc::SIGBUS => "SIGBUS",
        libc::SIGFPE => "SIGFPE",
        libc::SIGKILL => "SIGKILL",
        libc::SIGSEGV => "SIGSEGV",
        libc::SIGTERM => "SIGTERM",
        _ => return format!("signal {signal}"),
    };
    name.into()
}
