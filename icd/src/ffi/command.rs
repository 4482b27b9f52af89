//! Entry points, checked at compile time against the registry's function pointer types.

use std::ffi::c_void;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use ash::vk;

use super::handle::{Handle, Object};

/// A table of entry points: `commands! { PFN_vkSetEvent: set, PFN_vkResetEvent: reset }`.
///
/// Each function must have the parameters of the named type from [`crate::registry::pfn`], or ones that [`Parameter`]
/// allows in their place.
macro_rules! commands {
    ($($pfn:ident: $function:expr),* $(,)?) => {
        &[$($crate::ffi::Signature::<$crate::registry::pfn::$pfn>::NEW.command(stringify!($pfn), $function)),*]
    };
}

pub(crate) use commands;

/// What a command's first parameter is, which decides who may look it up.
#[derive(Clone, Copy, PartialEq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    /// A device, a queue or a command buffer.
    Device,
}

/// An entry point.
#[derive(Clone, Copy)]
pub struct Command {
    pub name: &'static str,
    pub level: Level,
    pub function: unsafe extern "system" fn(),
}

/// Says that an entry point may take `Self` where the registry has `Raw`: the bits are the same, and `Self` adds only
/// what valid usage promises. `Rule` keeps the implementations from overlapping, and is inferred.
pub trait Parameter<Raw, Rule> {}

pub struct Same;
pub struct Typed;
pub struct Untyped;

impl<T> Parameter<T, Same> for T {}
impl<T: Object> Parameter<T::Vk, Typed> for Handle<T> {}
impl<T: Object> Parameter<T::Vk, Typed> for Option<Handle<T>> {}
impl<Raw: vk::Handle> Parameter<Raw, Untyped> for Handle<()> {}
impl Parameter<u64, Typed> for Handle<()> {}
impl<T> Parameter<*const T, Typed> for &T {}
impl<T> Parameter<*const T, Typed> for Option<&T> {}
impl<T> Parameter<*mut T, Typed> for &mut T {}
impl<T: Parameter<Raw, Rule>, Raw, Rule> Parameter<*mut Raw, [Rule; 1]> for &mut MaybeUninit<T> {}
impl<T: Parameter<Raw, Rule>, Raw, Rule> Parameter<*mut Raw, [Rule; 1]> for Option<&mut MaybeUninit<T>> {}
impl<T: Object> Parameter<*mut T::Vk, Typed> for *mut Option<Handle<T>> {}
impl<T: Object> Parameter<*mut T::Vk, Typed> for *mut MaybeUninit<Handle<T>> {}
impl Parameter<*const c_void, Typed> for *const u8 {}
impl Parameter<*mut c_void, Typed> for *mut u8 {}

/// The first parameter of a command, as the registry has it.
pub trait FirstParameter {
    const LEVEL: Level;
}

macro_rules! first_parameters {
    ($($kind:ty $([$generic:ident])? => $level:ident),*) => {$(
        impl<$($generic)?> FirstParameter for $kind {
            const LEVEL: Level = Level::$level;
        }
    )*};
}

first_parameters! {
    *const T [T] => Global,
    *mut T [T] => Global,
    vk::Instance => Instance,
    vk::PhysicalDevice => PhysicalDevice,
    vk::Device => Device,
    vk::Queue => Device,
    vk::CommandBuffer => Device
}

/// Stands for the function pointer type `F`. Such types are generic over lifetimes, which no trait implementation can
/// match, but the receiver of a method can: so there is a method for each number of parameters.
pub struct Signature<F>(PhantomData<F>);

impl<F> Signature<F> {
    pub const NEW: Self = Self(PhantomData);
}

macro_rules! signatures {
    ([$($done:tt)*]) => {};
    ([$($done:tt)*] $next:tt $($rest:tt)*) => {
        signatures!(@one $($done)* $next);
        signatures!([$($done)* $next] $($rest)*);
    };
    (@one $(($raw:ident $own:ident $rule:ident))+) => {
        impl<Output, $($raw),+> Signature<unsafe extern "system" fn($($raw),+) -> Output> {
            #[allow(dead_code, reason = "some numbers of parameters do not occur")]
            pub const fn command<$($own: Parameter<$raw, $rule>, $rule),+>(
                self,
                pfn: &'static str,
                function: unsafe extern "system" fn($($own),+) -> Output,
            ) -> Command
            where
                P0: FirstParameter,
            {
                // SAFETY: function pointers all have one size, and the application casts this one back by its name.
                let function = unsafe { std::mem::transmute::<*const (), unsafe extern "system" fn()>(function as _) };
                Command { name: pfn.split_at("PFN_".len()).1, level: P0::LEVEL, function }
            }
        }
    };
}

signatures!([] (P0 A0 R0) (P1 A1 R1) (P2 A2 R2) (P3 A3 R3) (P4 A4 R4) (P5 A5 R5) (P6 A6 R6) (P7 A7 R7) (P8 A8 R8)
    (P9 A9 R9) (P10 A10 R10));
