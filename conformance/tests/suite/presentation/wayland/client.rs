//! The application's side of a Wayland connection. It dispatches no event once its window is open.

use ash::{khr, vk};
use vblank_conformance::Gpu;
use vblank_conformance::client::Surface;
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, delegate_noop};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::XdgToplevel;
use wayland_protocols::xdg::shell::client::xdg_wm_base::XdgWmBase;

#[derive(Default)]
struct Application {
    is_configured: bool,
}

impl<P: Proxy> Dispatch<P, GlobalListContents> for Application {
    fn event(_: &mut Self, _: &P, _: P::Event, _: &GlobalListContents, _: &Connection, _: &QueueHandle<Self>) {}
}

impl Dispatch<XdgSurface, ()> for Application {
    fn event(
        this: &mut Self,
        window: &XdgSurface,
        event: xdg_surface::Event,
        _: &(),
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        if let xdg_surface::Event::Configure { serial } = event {
            window.ack_configure(serial);
            this.is_configured = true;
        }
    }
}

delegate_noop!(Application: WlCompositor);
delegate_noop!(Application: ignore WlSurface);
delegate_noop!(Application: ignore XdgWmBase);
delegate_noop!(Application: ignore XdgToplevel);

pub struct Window {
    pub connection: Connection,
    surface: WlSurface,
}

impl Window {
    /// A surface of this version, which is a toplevel window if the compositor has such things.
    pub fn open(connection: Connection, version: u32) -> Self {
        let (globals, mut queue) = registry_queue_init::<Application>(&connection).unwrap();
        let (handle, mut application) = (queue.handle(), Application::default());
        let compositor: WlCompositor = globals.bind(&handle, version..=version, ()).unwrap();
        let surface = compositor.create_surface(&handle, ());
        if let Ok(shell) = globals.bind::<XdgWmBase, _, _>(&handle, 1..=1, ()) {
            shell.get_xdg_surface(&surface, &handle, ()).get_toplevel(&handle, ());
            surface.commit();
            while !application.is_configured {
                queue.blocking_dispatch(&mut application).unwrap();
            }
        }
        Self { connection, surface }
    }

    /// The window must outlive the surface's swapchains and queries.
    pub fn surface<'a>(&self, gpu: &'a Gpu) -> Surface<'a> {
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.connection.backend().display_ptr().cast())
            .surface(self.surface.id().as_ptr().cast());
        let functions = khr::wayland_surface::Instance::new(&gpu.entry, &gpu.instance);
        // SAFETY: the display and its surface are live.
        Surface { gpu, handle: unsafe { functions.create_wayland_surface(&info, None) }.unwrap() }
    }
}
