//! The one system: a simulated stereo headset.

use openxr_sys as xr;

use crate::error::{Outcome, Result, fail};
use crate::extension::Extension;
use crate::ffi::{self, In, InOut, Out, OutArray};
use crate::instance::{Instance, with_instance};

const SYSTEM: u64 = 1;
const STEREO: xr::ViewConfigurationType = xr::ViewConfigurationType::PRIMARY_STEREO;

/// The longest side of a swapchain image. Every Vulkan device can do this much.
pub const MAX_IMAGE_SIDE: u32 = 4096;
pub const MAX_LAYERS: u32 = 16;
pub const MAX_SAMPLES: u32 = 4;

pub fn check(system: xr::SystemId) -> Result<()> {
    if system.into_raw() != SYSTEM {
        fail!(ERROR_SYSTEM_INVALID, "{} did not come from xrGetSystem", system.into_raw());
    }
    Ok(())
}

/// Runs a command that takes an instance and a system.
pub fn with_system<T: Outcome>(
    command: &str,
    instance: xr::Instance,
    system: xr::SystemId,
    body: impl FnOnce(&Instance) -> Result<T>,
) -> xr::Result {
    with_instance(command, instance, |instance| check(system).and_then(|()| body(instance)))
}

pub fn check_view_configuration(kind: xr::ViewConfigurationType) -> Result<()> {
    match kind {
        STEREO => Ok(()),
        xr::ViewConfigurationType::PRIMARY_MONO | xr::ViewConfigurationType::PRIMARY_STEREO_WITH_FOVEATED_INSET => {
            fail!(ERROR_VIEW_CONFIGURATION_TYPE_UNSUPPORTED, "the headset has PRIMARY_STEREO only, not {kind:?}")
        }
        _ => fail!(ERROR_VALIDATION_FAILURE, "{kind:?} is not a view configuration type"),
    }
}

pub extern "system" fn get(
    instance: xr::Instance,
    info: In<xr::SystemGetInfo>,
    system: Out<xr::SystemId>,
) -> xr::Result {
    with_instance("xrGetSystem", instance, |_| match info.get()?.form_factor {
        xr::FormFactor::HEAD_MOUNTED_DISPLAY => system.set(xr::SystemId::from_raw(SYSTEM)),
        xr::FormFactor::HANDHELD_DISPLAY => fail!(ERROR_FORM_FACTOR_UNSUPPORTED, "only a headset is simulated"),
        other => fail!(ERROR_VALIDATION_FAILURE, "{other:?} is not a form factor"),
    })
}

pub extern "system" fn get_properties(
    instance: xr::Instance,
    system: xr::SystemId,
    mut properties: InOut<xr::SystemProperties>,
) -> xr::Result {
    with_system("xrGetSystemProperties", instance, system, |instance| {
        let out = properties.get()?;
        out.system_id = system;
        out.vendor_id = 0;
        out.system_name = ffi::name("vblank simulated headset");
        out.graphics_properties = xr::SystemGraphicsProperties {
            max_swapchain_image_height: MAX_IMAGE_SIDE,
            max_swapchain_image_width: MAX_IMAGE_SIDE,
            max_layer_count: MAX_LAYERS,
        };
        out.tracking_properties =
            xr::SystemTrackingProperties { orientation_tracking: xr::TRUE, position_tracking: xr::TRUE };
        if instance.has(Extension::UserPresence)
            && let Some(presence) = properties.chained::<xr::SystemUserPresencePropertiesEXT>()
        {
            presence.supports_user_presence = xr::TRUE;
        }
        Ok(())
    })
}

pub extern "system" fn enumerate_blend_modes(
    instance: xr::Instance,
    system: xr::SystemId,
    kind: xr::ViewConfigurationType,
    capacity: u32,
    count: Out<u32>,
    modes: OutArray<xr::EnvironmentBlendMode>,
) -> xr::Result {
    with_system("xrEnumerateEnvironmentBlendModes", instance, system, |_| {
        check_view_configuration(kind)?;
        modes.fill(capacity, &count, &[xr::EnvironmentBlendMode::OPAQUE])
    })
}

pub extern "system" fn enumerate_view_configurations(
    instance: xr::Instance,
    system: xr::SystemId,
    capacity: u32,
    count: Out<u32>,
    kinds: OutArray<xr::ViewConfigurationType>,
) -> xr::Result {
    with_system("xrEnumerateViewConfigurations", instance, system, |_| kinds.fill(capacity, &count, &[STEREO]))
}

pub extern "system" fn get_view_configuration_properties(
    instance: xr::Instance,
    system: xr::SystemId,
    kind: xr::ViewConfigurationType,
    mut properties: InOut<xr::ViewConfigurationProperties>,
) -> xr::Result {
    with_system("xrGetViewConfigurationProperties", instance, system, |_| {
        check_view_configuration(kind)?;
        let out = properties.get()?;
        out.view_configuration_type = kind;
        out.fov_mutable = xr::TRUE;
        Ok(())
    })
}

pub extern "system" fn enumerate_views(
    instance: xr::Instance,
    system: xr::SystemId,
    kind: xr::ViewConfigurationType,
    capacity: u32,
    count: Out<u32>,
    views: OutArray<xr::ViewConfigurationView>,
) -> xr::Result {
    with_system("xrEnumerateViewConfigurationViews", instance, system, |instance| {
        check_view_configuration(kind)?;
        views.fill_each(capacity, &count, &[instance.script.headset; 2], |view, headset| {
            view.recommended_image_rect_width = headset.width;
            view.recommended_image_rect_height = headset.height;
            view.recommended_swapchain_sample_count = 1;
            view.max_image_rect_width = MAX_IMAGE_SIDE;
            view.max_image_rect_height = MAX_IMAGE_SIDE;
            view.max_swapchain_sample_count = MAX_SAMPLES;
        })
    })
}
