//! The `vblank` command.

fn main() -> std::process::ExitCode {
    vblank::main()
}
