//! A thin OpenXR client. It hides no result and enforces no order, since wrong orders are what the tests are about.

#[macro_use]
mod macros;
mod swapchain;

use std::ffi::{CStr, CString, c_char};
use std::ptr::null;
use std::sync::LazyLock;

use ash::vk::{self, Handle as _};
use openxr_sys::{self as xr, Handle as _};
pub use swapchain::Swapchain;
use vblank_conformance::Gpu;

pub const STEREO: xr::ViewConfigurationType = xr::ViewConfigurationType::PRIMARY_STEREO;
pub const SRGB: vk::Format = vk::Format::R8G8B8A8_SRGB;

/// The variable that names a loader to use in place of the system's.
pub const LOADER_VARIABLE: &str = "CONFORMANCE_XR_LOADER";

static GET_PROC_ADDR: LazyLock<xr::pfn::GetInstanceProcAddr> = LazyLock::new(|| {
    let path = std::env::var(LOADER_VARIABLE).unwrap_or("libopenxr_loader.so.1".into());
    // SAFETY: the library is the OpenXR loader, which is never unloaded, and the symbol has this type.
    unsafe {
        let loader = Box::leak(Box::new(libloading::Library::new(path).expect("the OpenXR loader")));
        *loader.get(b"xrGetInstanceProcAddr").expect("the loader's entry point")
    }
});

pub fn name<const N: usize>(text: &str) -> [c_char; N] {
    std::array::from_fn(|index| text.as_bytes().get(index).map_or(0, |&byte| byte as c_char))
}

pub fn text(characters: &[c_char]) -> String {
    characters
        .iter()
        .take_while(|&&character| character != 0)
        .map(|&character| char::from(character.to_ne_bytes()[0]))
        .collect()
}

pub fn at(x: f32, y: f32, z: f32) -> xr::Posef {
    xr::Posef { position: xr::Vector3f { x, y, z }, ..xr::Posef::IDENTITY }
}

#[track_caller]
pub fn assert_near(actual: xr::Vector3f, expected: [f32; 3]) {
    let near = [actual.x, actual.y, actual.z].iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3);
    assert!(near, "{actual:?} is not {expected:?}");
}

/// An instance, and its session once it has one.
#[derive(Default)]
pub struct App {
    pub instance: xr::Instance,
    pub system: xr::SystemId,
    pub session: xr::Session,
}

impl App {
    pub fn try_new(extensions: &[&CStr]) -> Result<Self, xr::Result> {
        let mut app = Self::default();
        let names: Vec<_> = extensions.iter().map(|name| name.as_ptr()).collect();
        let mut info = new!(InstanceCreateInfo {
            enabled_extension_count: names.len() as u32,
            enabled_extension_names: names.as_ptr()
        });
        info.application_info.application_name = name("conformance");
        info.application_info.api_version = xr::Version::new(1, 0, 20);
        match call!(app, CreateInstance(&info, &mut app.instance)) {
            xr::Result::SUCCESS => {}
            error => return Err(error),
        }
        let info = new!(SystemGetInfo { form_factor: xr::FormFactor::HEAD_MOUNTED_DISPLAY });
        ok!(app, GetSystem(app.instance, &info, &mut app.system));
        Ok(app)
    }

    /// A session that has not begun. It is headless if there is no `gpu`.
    pub fn idle(gpu: Option<&Gpu>) -> Self {
        let graphics = if gpu.is_some() { c"XR_KHR_vulkan_enable" } else { c"XR_MND_headless" };
        let mut app = Self::try_new(&[graphics, c"XR_KHR_composition_layer_depth"]).unwrap();
        app.create_session(gpu);
        app
    }

    /// A session that has begun, with no events waiting.
    pub fn running(gpu: Option<&Gpu>) -> Self {
        let app = Self::idle(gpu);
        is!(app.begin_session(), SUCCESS);
        app.events();
        app
    }

    pub fn function(&self, name: &str) -> xr::pfn::VoidFunction {
        let (mut function, name) = (None, CString::new(name).unwrap());
        // SAFETY: both pointers are live.
        is!(unsafe { GET_PROC_ADDR(self.instance, name.as_ptr(), &mut function) }, SUCCESS);
        function.unwrap()
    }

    pub fn try_create_session(&mut self, gpu: Option<&Gpu>) -> xr::Result {
        let binding = gpu.map(|gpu| {
            new!(GraphicsBindingVulkanKHR {
                instance: gpu.instance.handle().as_raw() as _,
                physical_device: gpu.physical.as_raw() as _,
                device: gpu.device.handle().as_raw() as _,
            })
        });
        let next = binding.as_ref().map_or(null(), |binding| std::ptr::from_ref(binding).cast());
        call!(
            self,
            CreateSession(
                self.instance,
                &new!(SessionCreateInfo { next: next, system_id: self.system }),
                &mut self.session
            )
        )
    }

    pub fn create_session(&mut self, gpu: Option<&Gpu>) {
        if gpu.is_some() {
            ok!(
                self,
                GetVulkanGraphicsRequirementsKHR(self.instance, self.system, &mut new!(GraphicsRequirementsVulkanKHR))
            );
        }
        is!(self.try_create_session(gpu), SUCCESS);
    }

    pub fn begin_session(&self) -> xr::Result {
        call!(self, BeginSession(self.session, &new!(SessionBeginInfo { primary_view_configuration_type: STEREO })))
    }

    /// The waiting events with spaces between: a session state by its name, any other by its type.
    pub fn events(&self) -> String {
        let next = || {
            let mut buffer = new!(EventDataBuffer);
            (call!(self, PollEvent(self.instance, &mut buffer)) == xr::Result::SUCCESS).then_some(buffer)
        };
        let describe = |buffer: xr::EventDataBuffer| match buffer.ty {
            xr::EventDataSessionStateChanged::TYPE => {
                // SAFETY: the type says what the buffer holds.
                let event = unsafe { (&raw const buffer).cast::<xr::EventDataSessionStateChanged>().read() };
                assert_eq!(event.session, self.session);
                format!("{:?}", event.state)
            }
            other => format!("{other:?}").replace("EVENT_DATA_", ""),
        };
        std::iter::from_fn(next).map(describe).collect::<Vec<_>>().join(" ")
    }

    pub fn try_wait_frame(&self) -> (xr::Result, xr::FrameState) {
        let mut state = new!(FrameState);
        (call!(self, WaitFrame(self.session, null(), &mut state)), state)
    }

    #[track_caller]
    pub fn wait_frame(&self) -> xr::FrameState {
        let (result, state) = self.try_wait_frame();
        is!(result, SUCCESS);
        state
    }

    pub fn begin_frame(&self) -> xr::Result {
        call!(self, BeginFrame(self.session, null()))
    }

    /// Waits for a frame and begins it.
    #[track_caller]
    pub fn start_frame(&self) -> xr::Time {
        let time = self.wait_frame().predicted_display_time;
        is!(self.begin_frame(), SUCCESS);
        time
    }

    pub fn end_frame(&self, time: xr::Time, layers: &[*const xr::CompositionLayerBaseHeader]) -> xr::Result {
        let info = new!(FrameEndInfo {
            display_time: time,
            environment_blend_mode: xr::EnvironmentBlendMode::OPAQUE,
            layer_count: layers.len() as u32,
            layers: if layers.is_empty() { null() } else { layers.as_ptr() },
        });
        call!(self, EndFrame(self.session, &info))
    }

    /// A whole frame that shows these layers.
    #[track_caller]
    pub fn show(&self, layers: &[*const xr::CompositionLayerBaseHeader]) -> xr::Time {
        let time = self.start_frame();
        is!(self.end_frame(time, layers), SUCCESS);
        time
    }

    pub fn space(&self, kind: xr::ReferenceSpaceType, pose: xr::Posef) -> xr::Space {
        let (info, mut space) = (
            new!(ReferenceSpaceCreateInfo { reference_space_type: kind, pose_in_reference_space: pose }),
            xr::Space::NULL,
        );
        ok!(self, CreateReferenceSpace(self.session, &info, &mut space));
        space
    }

    pub fn view_space(&self) -> xr::Space {
        self.space(xr::ReferenceSpaceType::VIEW, xr::Posef::IDENTITY)
    }

    pub fn locate(&self, space: xr::Space, base: xr::Space, time: xr::Time) -> (xr::SpaceLocation, xr::SpaceVelocity) {
        let mut velocity = new!(SpaceVelocity);
        let mut location = new!(SpaceLocation { next: (&raw mut velocity).cast() });
        ok!(self, LocateSpace(space, base, time, &mut location));
        (location, velocity)
    }

    pub fn views(&self, space: xr::Space, time: xr::Time) -> [xr::View; 2] {
        let info = new!(ViewLocateInfo { view_configuration_type: STEREO, display_time: time, space: space });
        let mut views = [new!(View); 2];
        ok!(self, LocateViews(self.session, &info, &mut new!(ViewState), 2, &mut 0, views.as_mut_ptr()));
        views
    }

    pub fn path(&self, text: &str) -> xr::Path {
        let (mut path, text) = (xr::Path::NULL, CString::new(text).unwrap());
        ok!(self, StringToPath(self.instance, text.as_ptr(), &mut path));
        path
    }
}

impl Drop for App {
    fn drop(&mut self) {
        if self.instance != xr::Instance::NULL {
            ok!(self, DestroyInstance(self.instance));
        }
    }
}

/// A layer as an entry of a frame's list.
pub fn layer<T>(layer: &T) -> *const xr::CompositionLayerBaseHeader {
    std::ptr::from_ref(layer).cast()
}
