fn main() {
    // The loader unloads a runtime with its last instance, while thread-local destructors, the capture writer and the
    // frame count must outlive that.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
}
