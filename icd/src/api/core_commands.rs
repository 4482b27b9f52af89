//! The commands of the core versions.

use super::creation;
use crate::ffi::Command;
use crate::{
    bind_image, buffer, command, descriptor, device, image, instance, memory, physical, pipeline, private_data, query,
    recording, render_pass, submit, sync,
};

pub static CORE_COMMANDS: &[&[Command]] = &[
    bind_image::COMMANDS,
    buffer::COMMANDS,
    command::barrier::COMMANDS,
    recording::buffer::COMMANDS,
    command::draw::COMMANDS,
    command::state::COMMANDS,
    command::transfer::COMMANDS,
    creation::COMMANDS,
    descriptor::bind::COMMANDS,
    descriptor::layout::COMMANDS,
    descriptor::pool::COMMANDS,
    descriptor::update::COMMANDS,
    device::COMMANDS,
    image::COMMANDS,
    image::host_copy::COMMANDS,
    image::sampler::COMMANDS,
    image::view::COMMANDS,
    instance::COMMANDS,
    memory::COMMANDS,
    physical::COMMANDS,
    physical::external::COMMANDS,
    physical::formats::COMMANDS,
    pipeline::COMMANDS,
    pipeline::cache::COMMANDS,
    pipeline::shader::COMMANDS,
    private_data::COMMANDS,
    query::COMMANDS,
    submit::COMMANDS,
    render_pass::COMMANDS,
    render_pass::commands::COMMANDS,
    render_pass::dynamic::COMMANDS,
    render_pass::framebuffer::COMMANDS,
    render_pass::local_read::COMMANDS,
    sync::event::COMMANDS,
    sync::fence::COMMANDS,
    sync::semaphore::COMMANDS,
];
