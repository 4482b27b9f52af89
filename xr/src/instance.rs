//! Instances.

use std::ffi::c_char;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use openxr_sys::{self as xr, Handle};

use crate::clock::Clock;
use crate::error::{Outcome, Result, entry_point, fail};
use crate::event::{Event, Events};
use crate::extension::Extension;
use crate::ffi::{self, In, InOut, Out, Text};
use crate::handle::{self, Object};
use crate::input::binding::Suggestions;
use crate::path::Paths;
use crate::script::Script;
use crate::session::Session;
use crate::vulkan::enable::Setup;

pub struct Instance {
    pub handle: xr::Instance,
    pub script: Script,
    pub clock: Clock,
    pub events: Events,
    pub paths: Paths,
    pub suggestions: Mutex<Suggestions>,
    pub vulkan: Setup,
    version: xr::Version,
    extensions: Vec<Extension>,
    lost: AtomicBool,
}

impl Object for Instance {
    type Handle = xr::Instance;
    const NAME: &str = "XrInstance";
}

impl Instance {
    pub fn is_1_1(&self) -> bool {
        self.version.minor() >= 1
    }

    pub fn has(&self, extension: Extension) -> bool {
        self.extensions.contains(&extension)
    }

    pub fn check_alive(&self) -> Result<()> {
        if self.lost.load(Ordering::Relaxed) {
            fail!(ERROR_INSTANCE_LOST, "the instance is lost; destroy it and create another");
        }
        Ok(())
    }

    pub fn lose(&self) {
        self.events.push(Event::InstanceLossPending(self.clock.now().time()));
        self.lost.store(true, Ordering::Relaxed);
    }
}

/// Runs a command on an instance that is not lost.
pub fn with_instance<T: Outcome>(
    command: &str,
    instance: xr::Instance,
    body: impl FnOnce(&Arc<Instance>) -> Result<T>,
) -> xr::Result {
    entry_point(command, || {
        let instance = handle::get::<Instance>(instance)?;
        instance.check_alive()?;
        body(&instance)
    })
}

fn new(info: &xr::InstanceCreateInfo) -> Result<xr::Instance> {
    let Ok(settings) = vblank_harness::init() else {
        fail!(ERROR_INITIALIZATION_FAILED, "a VBLANK_ variable has a bad value");
    };
    let version = info.application_info.api_version;
    if version.major() != 1 || version.minor() > 1 {
        fail!(ERROR_API_VERSION_UNSUPPORTED, "OpenXR 1.0 and 1.1 are supported, not {version}");
    }
    if ffi::read_name(&info.application_info.application_name)?.is_empty() {
        fail!(ERROR_NAME_INVALID, "the application's name is empty");
    }
    // SAFETY: an array of strings, by VUID-XrInstanceCreateInfo-enabledExtensionNames-parameter.
    let names = unsafe { ffi::array(info.enabled_extension_names.cast::<Text>(), info.enabled_extension_count) }?;
    let extensions = names.iter().map(|name| Extension::named(&name.get()?)).collect::<Result<_>>()?;
    let clock = Clock::new(settings);
    let script = match settings.script.as_ref().map(|path| Script::load(path, clock.period)) {
        None => Script::default(),
        Some(Ok(script)) => script,
        Some(Err(error)) => {
            vblank_guest::error!("{error}");
            fail!(ERROR_INITIALIZATION_FAILED, "the script cannot be used");
        }
    };
    let make = |handle| Instance {
        handle,
        script,
        clock,
        events: Events::default(),
        paths: Paths::default(),
        suggestions: Mutex::default(),
        vulkan: Setup::default(),
        version,
        extensions,
        lost: AtomicBool::new(false),
    };
    Ok(handle::create(xr::Instance::NULL, make)?.handle)
}

pub extern "system" fn create(info: In<xr::InstanceCreateInfo>, instance: Out<xr::Instance>) -> xr::Result {
    entry_point("xrCreateInstance", || instance.put(|| new(info.get()?)))
}

pub extern "system" fn destroy(instance: xr::Instance) -> xr::Result {
    entry_point("xrDestroyInstance", || {
        handle::get::<Instance>(instance)?;
        for session in handle::children::<Session>(instance) {
            session.finish_frames();
        }
        handle::destroy::<Instance>(instance)
    })
}

pub extern "system" fn get_properties(
    instance: xr::Instance,
    mut properties: InOut<xr::InstanceProperties>,
) -> xr::Result {
    with_instance("xrGetInstanceProperties", instance, |_| {
        let out = properties.get()?;
        let [major, minor, patch] =
            [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR"), env!("CARGO_PKG_VERSION_PATCH")]
                .map(|part| part.parse().unwrap_or(0));
        out.runtime_version = xr::Version::new(major, minor, patch.into());
        out.runtime_name = ffi::name("vblank");
        Ok(())
    })
}

/// Names an enumerant from its debug form, which is its number when it has no name.
fn enumerant<const N: usize>(debug: String, prefix: &str, unknown: &str) -> [c_char; N] {
    ffi::name(&[if debug.parse::<i32>().is_ok() { unknown } else { prefix }, &debug].concat())
}

/// This works on a lost instance too, since that is when an application has an error to print.
pub extern "system" fn result_to_string(
    instance: xr::Instance,
    value: xr::Result,
    buffer: Out<[c_char; xr::MAX_RESULT_STRING_SIZE]>,
) -> xr::Result {
    entry_point("xrResultToString", || {
        handle::get::<Instance>(instance)?;
        let unknown = if value.into_raw() < 0 { "XR_UNKNOWN_FAILURE_" } else { "XR_UNKNOWN_SUCCESS_" };
        buffer.set(enumerant(format!("{value:?}"), "XR_", unknown))
    })
}

pub extern "system" fn structure_type_to_string(
    instance: xr::Instance,
    value: xr::StructureType,
    buffer: Out<[c_char; xr::MAX_STRUCTURE_NAME_SIZE]>,
) -> xr::Result {
    with_instance("xrStructureTypeToString", instance, |_| {
        buffer.set(enumerant(format!("{value:?}"), "XR_TYPE_", "XR_UNKNOWN_STRUCTURE_TYPE_"))
    })
}
