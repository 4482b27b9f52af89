//! `VkDevice`.

use std::sync::{Arc, Mutex};

use ash::vk;
use vblank_harness::settings;
use vblank_raster::binding::Robustness;
use vblank_raster::pool::{Graph, Pool};
use vblank_raster::transfer::Transfer;
use vblank_wsi::display::VblankEvent;

use crate::ffi::{Callbacks, Command, EnabledExtensions, Handle, Object, Out, Result, commands, guard};
use crate::physical::PhysicalDevice;
use crate::queue::{QUEUE_COUNT, Queue, Scheduler};
use crate::stages::Stages;
use crate::wait::WaitHub;
use crate::{backend, threads};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkDestroyDevice: destroy,
    PFN_vkGetDeviceQueue: get_queue,
    PFN_vkGetDeviceQueue2: get_queue2,
    PFN_vkDeviceWaitIdle: wait_idle,
    PFN_vkGetDeviceGroupPeerMemoryFeatures: get_peer_memory_features,
};

pub struct Device {
    pub physical: Handle<PhysicalDevice>,
    pub extensions: EnabledExtensions,
    pub hub: Arc<WaitHub>,
    pub robustness: Robustness,
    pub stages: Stages,
    pub vblank_events: Mutex<Vec<VblankEvent>>,
    queues: Vec<Handle<Queue>>,
    pool: Arc<Pool>,
}

impl Object for Device {
    type Vk = vk::Device;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::DEVICE;
}

impl Device {
    /// For copies on the application's thread, which the workers help with.
    pub fn host_transfer(&self, copy: impl FnOnce(Transfer)) {
        copy(Transfer::new(&Graph::new(Arc::clone(&self.pool), None), backend::chosen()));
    }

    pub fn new(
        physical: Handle<PhysicalDevice>,
        callbacks: Callbacks,
        extensions: EnabledExtensions,
        robustness: Robustness,
        queue_count: u32,
    ) -> Result<Self> {
        if settings().perf_map {
            vblank_raster::observe_routines(vblank_harness::perf_map::add);
        }
        let pool = Arc::new(Pool::new(settings().thread_count(), threads::spawn_worker));
        let (hub, stages, vblank_events, queues) = Default::default();
        let mut device = Self { physical, extensions, robustness, hub, stages, vblank_events, queues, pool };
        let depth_unrestricted = device.extensions.contains("VK_EXT_depth_range_unrestricted");
        let scheduler = Arc::new(Scheduler::new(&device.hub));
        for index in 0..QUEUE_COUNT.min(queue_count as usize) {
            let queue =
                Queue::new(&device.hub, &scheduler, index, &device.pool, backend::chosen(), depth_unrestricted)?;
            device.queues.push(physical.create(callbacks, queue)?);
        }
        vblank_harness::device_created();
        Ok(device)
    }

    fn wait_idle(&self) -> Result {
        self.queues.iter().try_for_each(|queue| queue.wait_idle())
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        // An application that has not waited for its work may have left a queue waiting for ever.
        self.hub.close();
        for queue in self.queues.drain(..) {
            // SAFETY: queues live only as long as their device.
            unsafe { queue.destroy(None) };
        }
        vblank_harness::capture::flush();
    }
}

unsafe extern "system" fn destroy(device: Option<Handle<Device>>, callbacks: Callbacks) {
    // SAFETY: the application has finished with the device.
    guard(|| device.into_iter().for_each(|device| unsafe { device.destroy(callbacks) }));
}

extern "system" fn get_queue(device: Handle<Device>, _family: u32, index: u32, out: Out<Option<Handle<Queue>>>) {
    out.write(device.queues.get(index as usize).copied());
}

extern "system" fn get_queue2(device: Handle<Device>, info: &vk::DeviceQueueInfo2, out: Out<Option<Handle<Queue>>>) {
    out.write(device.queues.get(info.queue_index as usize).copied().filter(|_| info.flags.is_empty()));
}

extern "system" fn wait_idle(device: Handle<Device>) -> vk::Result {
    guard(|| device.wait_idle())
}

extern "system" fn get_peer_memory_features(
    _: Handle<Device>,
    _heap: u32,
    _local_device: u32,
    _remote_device: u32,
    out: Out<vk::PeerMemoryFeatureFlags>,
) {
    use vk::PeerMemoryFeatureFlags as Flags;
    out.write(Flags::COPY_SRC | Flags::COPY_DST | Flags::GENERIC_SRC | Flags::GENERIC_DST);
}
