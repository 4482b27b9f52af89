//! A device for shaders with 8-, 16- and 64-bit types.

use ash::vk;

use super::{Gpu, Options};

impl Gpu {
    /// Adds arithmetic and storage buffers of every width to `options`, and 64-bit atomics.
    pub fn with_all_widths(options: Options) -> Self {
        let mut arithmetic =
            vk::PhysicalDeviceShaderFloat16Int8Features::default().shader_float16(true).shader_int8(true);
        let mut bytes = vk::PhysicalDevice8BitStorageFeatures::default().storage_buffer8_bit_access(true);
        let mut shorts = vk::PhysicalDevice16BitStorageFeatures::default().storage_buffer16_bit_access(true);
        let mut atomics = vk::PhysicalDeviceShaderAtomicInt64Features::default().shader_buffer_int64_atomics(true);
        let mut features: Vec<&mut dyn vk::ExtendsDeviceCreateInfo> =
            vec![&mut arithmetic, &mut bytes, &mut shorts, &mut atomics];
        options.features.into_iter().for_each(|feature| features.push(feature));
        Self::with(Options { features, ..options })
    }
}
