//! `VkPipelineCache`. Code is compiled at the first draw, faster than it could be loaded, so a cache's data is only
//! the header that the specification defines.

use ash::vk;
use vblank_guest::warn;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, array, commands, destroy, fill_whole, guard};
use crate::physical::properties::{DEVICE_ID, PIPELINE_CACHE_UUID, VENDOR_ID};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreatePipelineCache: create,
    PFN_vkDestroyPipelineCache: destroy::<PipelineCache>,
    PFN_vkGetPipelineCacheData: get_data,
    PFN_vkMergePipelineCaches: merge,
};

const HEADER_SIZE: usize = size_of::<vk::PipelineCacheHeaderVersionOne>();

struct PipelineCache;

impl Object for PipelineCache {
    type Vk = vk::PipelineCache;
}

fn header() -> Vec<u8> {
    let words = [HEADER_SIZE as u32, vk::PipelineCacheHeaderVersion::ONE.as_raw() as u32, VENDOR_ID, DEVICE_ID];
    words.into_iter().flat_map(u32::to_le_bytes).chain(PIPELINE_CACHE_UUID).collect()
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::PipelineCacheCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<PipelineCache>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: the data is at least this long, by VUID-VkPipelineCacheCreateInfo-pInitialData-parameter.
        let start = unsafe { array(info.p_initial_data.cast::<u8>(), info.initial_data_size.min(HEADER_SIZE) as u32) };
        if !start.is_empty() && start != header() {
            warn!("a pipeline cache's data is damaged or from another driver, so the cache starts empty");
        }
        Ok(PipelineCache)
    })
}

unsafe extern "system" fn get_data(
    _: Handle<Device>,
    _: Handle<PipelineCache>,
    size: &mut usize,
    out: *mut u8,
) -> vk::Result {
    // SAFETY: there is room for `size` bytes, by VUID-vkGetPipelineCacheData-pData-parameter.
    guard(|| unsafe { fill_whole(&header(), size, out) })
}

extern "system" fn merge(
    _: Handle<Device>,
    _: Handle<PipelineCache>,
    _: u32,
    _: *const vk::PipelineCache,
) -> vk::Result {
    vk::Result::SUCCESS
}
