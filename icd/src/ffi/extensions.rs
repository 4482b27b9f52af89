//! The extensions that an instance or a device was created with.

#[derive(Clone)]
pub struct EnabledExtensions(pub Vec<&'static str>);

impl EnabledExtensions {
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains(&name)
    }
}
