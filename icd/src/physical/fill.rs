//! Filling the property structures of a `pNext` chain.

/// Sets the named members in each of the listed structures that the chain has.
macro_rules! fill {
    ($next:expr, $($($structure:ty)|+ => $members:tt)*) => { $($(fill!(@one $next, $structure, $members);)+)* };
    (@one $next:expr, $structure:ty, { $($member:ident: $value:expr),* $(,)? }) => {
        // SAFETY: the chain is valid, by VUID-VkPhysicalDeviceProperties2-pNext-pNext.
        if let Some(out) = unsafe { $crate::ffi::find_mut::<$structure>($next) } {
            $(out.$member = $value;)*
        }
    };
}

/// Zeroes the listed structures, most of whose members are false.
macro_rules! zero {
    ($next:expr, $($structure:ty),*) => {$(
        // SAFETY: the chain is valid, by VUID-VkPhysicalDeviceProperties2-pNext-pNext.
        if let Some(out) = unsafe { $crate::ffi::find_mut::<$structure>($next) } {
            let next = std::mem::take(out).p_next;
            out.p_next = next;
        }
    )*};
}

pub(super) use {fill, zero};
