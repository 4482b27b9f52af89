//! `VkFramebuffer`.

use ash::vk;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, commands, destroy, handles};
use crate::image::view::ImageView;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateFramebuffer: create,
    PFN_vkDestroyFramebuffer: destroy::<Framebuffer>,
};

pub struct Framebuffer {
    /// Empty if the framebuffer is imageless.
    pub attachments: Vec<Handle<ImageView>>,
    pub layers: u32,
}

impl Object for Framebuffer {
    type Vk = vk::Framebuffer;
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::FramebufferCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Framebuffer>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        let count = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) { 0 } else { info.attachment_count };
        // SAFETY: live views, by VUID-VkFramebufferCreateInfo-flags-02778.
        let attachments = unsafe { handles(info.p_attachments, count) }.to_vec();
        Ok(Framebuffer { attachments, layers: info.layers })
    })
}
