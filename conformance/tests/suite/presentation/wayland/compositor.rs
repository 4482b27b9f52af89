//! A Wayland compositor of one surface that can misbehave on request, on a thread of the test, and a client of it.

use std::fs::File;
use std::net::Shutdown;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use vblank_conformance::Gpu;
use vblank_conformance::client::Surface;
use wayland_client::Connection;
use wayland_protocols::wp::commit_timing::v1::server::{wp_commit_timer_v1, wp_commit_timing_manager_v1};
use wayland_protocols::wp::fifo::v1::server::{wp_fifo_manager_v1, wp_fifo_v1};
use wayland_protocols::wp::presentation_time::server::{wp_presentation, wp_presentation_feedback};
use wayland_protocols::wp::tearing_control::v1::server::{wp_tearing_control_manager_v1, wp_tearing_control_v1};
use wayland_server::protocol::{wl_buffer, wl_callback, wl_compositor, wl_shm, wl_shm_pool, wl_surface};
use wayland_server::{Client, DataInit, Dispatch, Display, DisplayHandle, GlobalDispatch, New, Resource, WEnum};

use super::SECOND;
use super::client::Window;
use super::scene::{CLOCK, Pixels, Scene};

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
        wl_surface::Request::Attach { buffer, .. } => scene.pending.buffer = buffer,
        wl_surface::Request::Damage { x, y, width, height }
        | wl_surface::Request::DamageBuffer { x, y, width, height } => scene.pending.damage.push([x, y, width, height]),
        wl_surface::Request::Frame { callback } => scene.pending.callbacks.push(new.init(callback, ())),
        wl_surface::Request::SetBufferTransform { transform } => scene.transform = transform.into_result().ok(),
        wl_surface::Request::Commit => scene.commit(),
        _ => {}
    };
    wp_presentation::WpPresentation, (), |scene, request, _, new| {
        if let wp_presentation::Request::Feedback { callback, .. } = request {
            scene.pending.feedback.push(new.init(callback, ()));
        }
    };
    wp_presentation_feedback::WpPresentationFeedback, (), |_, _, _, _| ();
    wp_fifo_manager_v1::WpFifoManagerV1, (), |scene, request, _, new| {
        if let wp_fifo_manager_v1::Request::GetFifo { id, .. } = request {
            new.init(id, ());
            scene.extend("fifo");
        }
    };
    wp_fifo_v1::WpFifoV1, (), |scene, request, _, _| match request {
        wp_fifo_v1::Request::SetBarrier => scene.pending.sets_barrier = true,
        wp_fifo_v1::Request::WaitBarrier => scene.pending.waits_for_barrier = true,
        _ => scene.extensions.retain(|&name| name != "fifo"),
    };
    wp_commit_timing_manager_v1::WpCommitTimingManagerV1, (), |scene, request, _, new| {
        if let wp_commit_timing_manager_v1::Request::GetTimer { id, .. } = request {
            new.init(id, ());
            scene.extend("timer");
        }
    };
    wp_commit_timer_v1::WpCommitTimerV1, (), |scene, request, _, _| match request {
        wp_commit_timer_v1::Request::SetTimestamp { tv_sec_hi, tv_sec_lo, tv_nsec } => {
            scene.pending.timestamp = (u64::from(tv_sec_hi) << 32 | u64::from(tv_sec_lo)) * SECOND + u64::from(tv_nsec);
        }
        _ => scene.extensions.retain(|&name| name != "timer"),
    };
    wp_tearing_control_manager_v1::WpTearingControlManagerV1, (), |scene, request, _, new| {
        if let wp_tearing_control_manager_v1::Request::GetTearingControl { id, .. } = request {
            new.init(id, ());
            scene.extend("tearing");
        }
    };
    wp_tearing_control_v1::WpTearingControlV1, (), |scene, request, _, _| match request {
        wp_tearing_control_v1::Request::SetPresentationHint { hint } => {
            scene.tears = hint == WEnum::Value(wp_tearing_control_v1::PresentationHint::Async);
        }
        _ => scene.extensions.retain(|&name| name != "tearing"),
    };
}

/// A global's data greets each client that binds it.
impl<R: Resource + 'static> GlobalDispatch<R, fn(R)> for Scene
where
    Scene: Dispatch<R, ()>,
{
    fn bind(_: &mut Self, _: &DisplayHandle, _: &Client, id: New<R>, greet: &fn(R), new: &mut DataInit<Self>) {
        greet(new.init(id, ()));
    }
}

fn offer<R: Resource + 'static>(display: &Display<Scene>, version: u32, greet: fn(R))
where
    Scene: Dispatch<R, ()>,
{
    display.handle().create_global::<Scene, R, fn(R)>(version, greet);
}

fn serve(socket: UnixStream, scene: &Mutex<Scene>, is_modern: bool) -> std::io::Result<()> {
    use wl_shm::Format::{Argb8888, Xbgr8888, Xrgb8888};
    let mut display = Display::<Scene>::new().unwrap();
    offer::<wl_compositor::WlCompositor>(&display, 4, drop);
    offer::<wl_shm::WlShm>(&display, 1, |shm| [Argb8888, Xrgb8888, Xbgr8888].into_iter().for_each(|it| shm.format(it)));
    if is_modern {
        offer::<wp_presentation::WpPresentation>(&display, 1, |presentation| presentation.clock_id(CLOCK as u32));
        offer::<wp_fifo_manager_v1::WpFifoManagerV1>(&display, 1, drop);
        offer::<wp_commit_timing_manager_v1::WpCommitTimingManagerV1>(&display, 1, drop);
        offer::<wp_tearing_control_manager_v1::WpTearingControlManagerV1>(&display, 1, drop);
    }
    display.handle().insert_client(socket, Arc::new(()))?;
    loop {
        let mut requests = libc::pollfd { fd: display.as_fd().as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: there is one valid `pollfd`.
        unsafe { libc::poll(&mut requests, 1, -1) };
        display.dispatch_clients(&mut scene.lock().unwrap())?;
        display.flush_clients()?;
    }
}

pub struct Compositor {
    scene: Arc<Mutex<Scene>>,
    socket: UnixStream,
    window: Window,
}

impl Compositor {
    /// One with the core protocol alone. `version` is the one that the application picks for its surface.
    pub fn start(version: u32) -> Self {
        Self::new(version, false)
    }

    /// One with presentation-time, fifo-v1, commit-timing-v1 and tearing-control-v1.
    pub fn modern() -> Self {
        Self::new(4, true)
    }

    fn new(version: u32, is_modern: bool) -> Self {
        let (socket, client) = UnixStream::pair().unwrap();
        let scene = Arc::<Mutex<Scene>>::default();
        let (served, shared) = (socket.try_clone().unwrap(), Arc::clone(&scene));
        thread::spawn(move || serve(served, &shared, is_modern));
        Self { scene, socket, window: Window::open(Connection::from_socket(client).unwrap(), version) }
    }

    /// The scene, once the compositor has handled every request so far. It stands still while this is held.
    pub fn scene(&self) -> MutexGuard<'_, Scene> {
        self.window.connection.roundtrip().unwrap();
        self.scene.lock().unwrap()
    }

    /// A vblank at this time of the compositor's clock, after which the client has its events.
    pub fn vblank(&self, time: u64) {
        self.scene().vblank(time);
        drop(self.scene());
    }

    /// Ends the connection as the death of a compositor does.
    pub fn kill(&self) {
        self.socket.shutdown(Shutdown::Both).unwrap();
    }

    pub fn surface<'a>(&self, gpu: &'a Gpu) -> Surface<'a> {
        self.window.surface(gpu)
    }
}
