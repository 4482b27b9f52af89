fn main() {
    // The loader unloads drivers, and thread-local destructors would then run from unmapped code.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
