//! Short ways to fill structures and call commands.

/// A structure with its type set, these members, and zeroes in the rest.
macro_rules! new {
    ($name:ident $({ $($member:ident: $value:expr),* $(,)? })?) => {{
        #[allow(unused_unsafe, reason = "some uses are arguments of `call!`")]
        // SAFETY: zero is a valid value for every member of an OpenXR structure.
        let mut structure: openxr_sys::$name = unsafe { std::mem::zeroed() };
        structure.ty = openxr_sys::$name::TYPE;
        $($(structure.$member = $value;)*)?
        structure
    }};
}

/// Looks up a command, named without its `xr`.
macro_rules! command {
    ($app:expr, $name:ident) => {{
        let function = $app.function(concat!("xr", stringify!($name)));
        // SAFETY: the type is the named command's.
        unsafe { std::mem::transmute::<openxr_sys::pfn::VoidFunction, openxr_sys::pfn::$name>(function) }
    }};
}

/// Calls a command, and gives its result.
macro_rules! call {
    ($app:expr, $name:ident($($argument:expr),* $(,)?)) => {{
        let function = command!($app, $name);
        // SAFETY: as in C, passing live pointers is the test's business.
        unsafe { function($($argument),*) }
    }};
}

/// Asserts that a result is the named one.
macro_rules! is {
    ($result:expr, $expected:ident) => {
        assert_eq!($result, openxr_sys::Result::$expected)
    };
}

/// Calls a command that must succeed.
macro_rules! ok {
    ($app:expr, $($call:tt)+) => {
        is!(call!($app, $($call)+), SUCCESS)
    };
}
