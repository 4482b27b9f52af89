//! `vblank demo`: a lit, textured scene, drawn by the driver that is linked into the command.
//!
//! It is an ordinary Vulkan 1.3 client that needs no loader, display or shader compiler.

mod device;
mod pipeline;
mod scene;
mod texture;

use std::path::PathBuf;
use std::time::Instant;

use crate::options::Options;
use crate::{Context, Result, print, status};

#[derive(clap::Args)]
pub struct Arguments {
    /// The PNG file to write
    #[arg(long, value_name = "FILE", default_value = "demo.png")]
    out: PathBuf,
    #[command(flatten)]
    options: Options,
}

pub fn run(arguments: &Arguments) -> Result<u8> {
    arguments.options.settings()?;
    for (name, value) in arguments.options.variables() {
        // SAFETY: the process has one thread until the driver starts.
        unsafe { std::env::set_var(name, value) };
    }
    let start = Instant::now();
    let device = device::Device::open(vulkan_vblank::vk_icdGetInstanceProcAddr).context("cannot open the device")?;
    let picture = scene::render(&device).context("cannot render the scene")?;
    let milliseconds = start.elapsed().as_millis();
    picture.save(&arguments.out)?;
    let (width, height, path) = (picture.width, picture.height, arguments.out.display());
    print(format!("Rendered {width}x{height} in {milliseconds} ms and wrote {path}\n")).map(|()| status::SUCCESS)
}
