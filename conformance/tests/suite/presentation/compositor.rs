//! A Wayland compositor of one surface that can misbehave on request, on a thread of the test, and a client of it.

use std::fs::File;
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::FileExt;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use ash::{khr, vk};
use vblank_conformance::client::Surface;
use vblank_conformance::{Gpu, Picture};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::{Connection, Proxy, protocol as client};
use wayland_server::protocol::{wl_buffer, wl_callback, wl_compositor, wl_shm, wl_shm_pool, wl_surface};
use wayland_server::{Client, DataInit, Dispatch, Display, DisplayHandle, GlobalDispatch, New, Resource};

/// What the compositor has seen, and how it behaves.
#[derive(Default)]
pub struct Scene {
    /// A hidden surface gets no frame callbacks.
    pub is_hidden: bool,
    /// A hoarding compositor releases no buffer.
    pub is_hoarding: bool,
    pub commits: usize,
    pub damage: Vec<[i32; 4]>,
    pub callbacks: Vec<wl_callback::WlCallback>,
    pending_damage: Vec<[i32; 4]>,
    attached: Option<wl_buffer::WlBuffer>,
    /// Kept until it is replaced, as a compositor that reads in place does.
    current: Option<wl_buffer::WlBuffer>,
}

struct Pixels {
    file: Arc<File>,
    size: [u32; 2],
    stride: u32,
    format: wl_shm::Format,
}

impl Scene {
    pub fn format(&self) -> Option<wl_shm::Format> {
        Some(self.current.as_ref()?.data::<Pixels>()?.format)
    }

    /// What the committed buffer holds now.
    pub fn picture(&self) -> Option<Picture> {
        let Pixels { file, size, stride, format } = self.current.as_ref()?.data()?;
        let mut bytes = vec![0; (stride * size[1]) as usize];
        file.read_exact_at(&mut bytes, 0).unwrap();
        Some(Picture::from_fn(size[0], size[1], |x, y| {
            let [first, green, third, alpha] = bytes.as_chunks().0[(y * stride / 4 + x) as usize];
            match format {
                wl_shm::Format::Argb8888 => [third, green, first, alpha],
                wl_shm::Format::Xrgb8888 => [third, green, first, 255],
                _ => [first, green, third, 255],
            }
        }))
    }

    fn commit(&mut self) {
        self.commits += 1;
        self.damage = std::mem::take(&mut self.pending_damage);
        let replaced = std::mem::replace(&mut self.current, self.attached.take());
        assert!(replaced != self.current, "a buffer was committed again before its release");
        replaced.filter(|_| !self.is_hoarding).inspect(|buffer| buffer.release());
        if !self.is_hidden {
            self.callbacks.drain(..).for_each(|callback| callback.done(0));
        }
    }
}

macro_rules! requests {
    ($($resource:ty, $data:ty, |$scene:pat_param, $request:pat_param, $value:pat_param, $new:pat_param| $body:expr;)*) => {$(
        impl Dispatch<$resource, $data> for Scene {
            fn request(
                $scene: &mut Self,
                _: &Client,
                _: &$resource,
                $request: <$resource as Resource>::Request,
                $value: &$data,
                _: &DisplayHandle,
                $new: &mut DataInit<Self>,
            ) {
                $body
            }
        }
    )*};
}

requests! {
    wl_buffer::WlBuffer, Pixels, |_, _, _, _| ();
    wl_callback::WlCallback, (), |_, _, _, _| ();
    wl_compositor::WlCompositor, (), |_, request, _, new| {
        if let wl_compositor::Request::CreateSurface { id } = request {
            new.init(id, ());
        }
    };
    wl_shm::WlShm, (), |_, request, _, new| {
        if let wl_shm::Request::CreatePool { id, fd, .. } = request {
            new.init(id, Arc::new(File::from(fd)));
        }
    };
    wl_shm_pool::WlShmPool, Arc<File>, |_, request, file, new| {
        if let wl_shm_pool::Request::CreateBuffer { id, width, height, stride, format, .. } = request {
            let (size, format) = ([width as u32, height as u32], format.into_result().unwrap());
            new.init(id, Pixels { file: Arc::clone(file), size, stride: stride as u32, format });
        }
    };
    wl_surface::WlSurface, (), |scene, request, _, new| match request {
        wl_surface::Request::Attach { buffer, .. } => scene.attached = buffer,
        wl_surface::Request::Damage { x, y, width, height }
        | wl_surface::Request::DamageBuffer { x, y, width, height } => scene.pending_damage.push([x, y, width, height]),
        wl_surface::Request::Frame { callback } => scene.callbacks.push(new.init(callback, ())),
        wl_surface::Request::Commit => scene.commit(),
        _ => {}
    };
}

impl GlobalDispatch<wl_compositor::WlCompositor, ()> for Scene {
    fn bind(
        _: &mut Self,
        _: &DisplayHandle,
        _: &Client,
        id: New<wl_compositor::WlCompositor>,
        _: &(),
        new: &mut DataInit<Self>,
    ) {
        new.init(id, ());
    }
}

impl GlobalDispatch<wl_shm::WlShm, ()> for Scene {
    fn bind(_: &mut Self, _: &DisplayHandle, _: &Client, id: New<wl_shm::WlShm>, _: &(), new: &mut DataInit<Self>) {
        let shm = new.init(id, ());
        [wl_shm::Format::Argb8888, wl_shm::Format::Xrgb8888, wl_shm::Format::Xbgr8888]
            .into_iter()
            .for_each(|format| shm.format(format));
    }
}

fn serve(socket: UnixStream, scene: &Mutex<Scene>) -> std::io::Result<()> {
    let mut display = Display::<Scene>::new().unwrap();
    display.handle().create_global::<Scene, wl_compositor::WlCompositor, ()>(4, ());
    display.handle().create_global::<Scene, wl_shm::WlShm, ()>(1, ());
    display.handle().insert_client(socket, Arc::new(()))?;
    loop {
        let mut requests = libc::pollfd { fd: display.as_fd().as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: there is one valid `pollfd`.
        unsafe { libc::poll(&mut requests, 1, -1) };
        display.dispatch_clients(&mut scene.lock().unwrap())?;
        display.flush_clients()?;
    }
}

/// The application's side. It never dispatches an event after it has made its surface.
struct Application;

impl wayland_client::Dispatch<client::wl_registry::WlRegistry, GlobalListContents> for Application {
    fn event(
        _: &mut Self,
        _: &client::wl_registry::WlRegistry,
        _: client::wl_registry::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &wayland_client::QueueHandle<Self>,
    ) {
    }
}

wayland_client::delegate_noop!(Application: client::wl_compositor::WlCompositor);
wayland_client::delegate_noop!(Application: ignore client::wl_surface::WlSurface);

pub struct Compositor {
    scene: Arc<Mutex<Scene>>,
    socket: UnixStream,
    connection: Connection,
    surface: client::wl_surface::WlSurface,
}

impl Compositor {
    /// `version` is the one that the application picks for its surface.
    pub fn start(version: u32) -> Self {
        let (socket, client) = UnixStream::pair().unwrap();
        let scene = Arc::<Mutex<Scene>>::default();
        let (served, shared) = (socket.try_clone().unwrap(), Arc::clone(&scene));
        thread::spawn(move || serve(served, &shared));
        let connection = Connection::from_socket(client).unwrap();
        let (globals, queue) = registry_queue_init::<Application>(&connection).unwrap();
        let compositor: client::wl_compositor::WlCompositor =
            globals.bind(&queue.handle(), version..=version, ()).unwrap();
        Self { scene, socket, surface: compositor.create_surface(&queue.handle(), ()), connection }
    }

    /// The scene, once the compositor has handled every request so far. It stands still while this is held.
    pub fn scene(&self) -> MutexGuard<'_, Scene> {
        self.connection.roundtrip().unwrap();
        self.scene.lock().unwrap()
    }

    /// Ends the connection as the death of a compositor does.
    pub fn kill(&self) {
        self.socket.shutdown(Shutdown::Both).unwrap();
    }

    pub fn surface<'a>(&'a self, gpu: &'a Gpu) -> Surface<'a> {
        let info = vk::WaylandSurfaceCreateInfoKHR::default()
            .display(self.connection.backend().display_ptr().cast())
            .surface(self.surface.id().as_ptr().cast());
        let functions = khr::wayland_surface::Instance::new(&gpu.entry, &gpu.instance);
        // SAFETY: the display and its surface outlive the result.
        Surface { gpu, handle: unsafe { functions.create_wayland_surface(&info, None) }.unwrap() }
    }
}
