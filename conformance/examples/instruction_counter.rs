//! A plugin for qemu-user that counts the instructions that a program runs outside its own executable: in libraries
//! and in generated code. At each [`REPORT`] it prints the count since the last one to standard error.

use std::ffi::{c_int, c_uint, c_void};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use vblank_conformance::instruction_count::{PREFIX, REPORT};

/// A run of instructions with one exit, which qemu translates together.
type Block = *const c_void;

// From qemu-plugin.h, which Debian does not ship.
unsafe extern "C" {
    safe fn qemu_plugin_register_vcpu_tb_trans_cb(plugin: u64, callback: extern "C" fn(u64, Block));
    safe fn qemu_plugin_register_vcpu_syscall_cb(plugin: u64, callback: extern "C" fn(u64, c_uint, i64));
    safe fn qemu_plugin_start_code() -> u64;
    safe fn qemu_plugin_end_code() -> u64;
    fn qemu_plugin_tb_vaddr(block: Block) -> u64;
    fn qemu_plugin_tb_n_insns(block: Block) -> usize;
    fn qemu_plugin_register_vcpu_tb_exec_cb(block: Block, callback: extern "C" fn(c_uint, usize), _: c_int, _: usize);
}

const READS_NO_REGISTERS: c_int = 0;

static COUNT: AtomicU64 = AtomicU64::new(0);

#[unsafe(export_name = "qemu_plugin_version")]
static VERSION: c_int = 1;

#[unsafe(no_mangle)]
extern "C" fn qemu_plugin_install(plugin: u64) -> c_int {
    qemu_plugin_register_vcpu_tb_trans_cb(plugin, on_translation);
    qemu_plugin_register_vcpu_syscall_cb(plugin, on_system_call);
    0
}

extern "C" fn on_translation(_: u64, block: Block) {
    // SAFETY: the block is valid during this callback.
    unsafe {
        if !(qemu_plugin_start_code()..qemu_plugin_end_code()).contains(&qemu_plugin_tb_vaddr(block)) {
            qemu_plugin_register_vcpu_tb_exec_cb(block, on_run, READS_NO_REGISTERS, qemu_plugin_tb_n_insns(block));
        }
    }
}

extern "C" fn on_run(_: c_uint, instructions: usize) {
    COUNT.fetch_add(instructions as u64, Relaxed);
}

extern "C" fn on_system_call(_: u64, _: c_uint, number: i64) {
    if number == REPORT {
        eprintln!("{PREFIX}{}", COUNT.swap(0, Relaxed));
    }
}
