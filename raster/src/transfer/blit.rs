//! Blits, which sample their source as a shader would: "Image Copies With Scaling".

use ash::vk;
use vblank_shader::LANES;
use vblank_shader::ir::Builder;
use vblank_shader::spirv::{Dim, ImageFormat, ImageOp, ImageType, Lod, TexelType};

use super::copy::Region;
use super::{Transfer, aspects};
use crate::binding::{ImageDescriptor, Sampler, TextureKey};
use crate::format::Format;
use crate::image::{Image, View};
use crate::struct_ref::{StructRef, field};
use crate::texture::{self, Access, Descriptors};
use crate::utility::{self, UtilityRoutines};

/// What the routine needs to write one row.
#[repr(C)]
struct BlitCall {
    image: ImageDescriptor,
    sampler: Sampler,
    target: usize,
    width: u32,
    x: Mapping,
    y: f32,
    z: f32,
}

/// From a pixel of the target region to a position in the source, along one axis.
#[derive(Clone, Copy)]
#[repr(C)]
struct Mapping {
    origin: f32,
    scale: f32,
}

impl Mapping {
    fn new(source: [i32; 2], target: [i32; 2]) -> Self {
        let [near, far] = if target[0] <= target[1] { source } else { [source[1], source[0]] };
        Self { origin: near as f32, scale: (far - near) as f32 / target[0].abs_diff(target[1]) as f32 }
    }

    fn at(self, pixel: u32) -> f32 {
        (pixel as f32 + 0.5) * self.scale + self.origin
    }
}

/// The two edges along each axis.
fn edges([a, b]: [vk::Offset3D; 2]) -> [[i32; 2]; 3] {
    [[a.x, b.x], [a.y, b.y], [a.z, b.z]]
}

fn region(image: &Image, layers: vk::ImageSubresourceLayers, corners: [vk::Offset3D; 2]) -> Region {
    let [x, y, z] = edges(corners).map(|[a, b]| a.min(b));
    let [width, height, depth] = edges(corners).map(|[a, b]| a.abs_diff(b));
    Region::new(image, layers, vk::Offset3D { x, y, z }, vk::Extent3D { width, height, depth })
}

impl Transfer<'_> {
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn blit(&self, from: &Image, to: &Image, blit: &vk::ImageBlit, filter: vk::Filter) {
        let (source, target) = (edges(blit.src_offsets), edges(blit.dst_offsets));
        let [x, y, z] = [0, 1, 2].map(|axis| Mapping::new(source[axis], target[axis]));
        let is_3d = from.info.image_type == vk::ImageType::TYPE_3D;
        let sampler = sampler(filter);
        for aspect in aspects(blit.dst_subresource.aspect_mask) {
            let subplane = region(to, blit.dst_subresource, blit.dst_offsets).subplane(to, aspect);
            if from.info.format == to.info.format && [x, y, z].iter().all(|axis| axis.scale == 1.0) {
                let origin = region(from, blit.src_subresource, blit.src_offsets).subplane(from, aspect);
                // SAFETY: `subplane` cuts both regions to their images, which are alive and not in other use.
                unsafe { self.copy_plane(&origin, &subplane) };
                continue;
            }
            let image = descriptor(from, aspect, blit.src_subresource);
            let key = TextureKey { image: image.key.unfiltered(), sampler: sampler.key };
            static ROUTINES: UtilityRoutines<(TextureKey, bool, Format)> = UtilityRoutines::new("blit");
            let routine =
                ROUTINES.get((key, is_3d, subplane.format), self.backend, |b| emit(b, key, is_3d, subplane.format));
            // Filtering a pixel takes about as long as copying 16 bytes.
            self.for_each_band(subplane.layers, subplane.height, 16 * subplane.width, |layer, rows| {
                let z = if is_3d { z.at(layer) } else { layer as f32 };
                for row in rows {
                    let target = subplane.pixel(0, row, layer, 0).expose_provenance();
                    let row = BlitCall { image, sampler, target, width: subplane.width, x, y: y.at(row), z };
                    // SAFETY: the routine is made for these descriptors and this format, and the row is in the
                    // subplane.
                    unsafe { utility::run(routine, &row) };
                }
            });
        }
    }
}

fn sampler(filter: vk::Filter) -> Sampler {
    let edge = vk::SamplerAddressMode::CLAMP_TO_EDGE;
    let info = vk::SamplerCreateInfo::default().mag_filter(filter).min_filter(filter).unnormalized_coordinates(true);
    let info = info.address_mode_u(edge).address_mode_v(edge).address_mode_w(edge);
    Sampler::new(&info, vk::SamplerReductionMode::WEIGHTED_AVERAGE, vk::ClearColorValue::default())
}

fn descriptor(image: &Image, aspect_mask: vk::ImageAspectFlags, layers: vk::ImageSubresourceLayers) -> ImageDescriptor {
    let vk::ImageSubresourceLayers { mip_level: base_mip_level, base_array_layer, layer_count, .. } = layers;
    let range =
        vk::ImageSubresourceRange { aspect_mask, base_mip_level, level_count: 1, base_array_layer, layer_count };
    let view_type = match image.info.image_type {
        vk::ImageType::TYPE_3D => vk::ImageViewType::TYPE_3D,
        _ => vk::ImageViewType::TYPE_2D_ARRAY,
    };
    ImageDescriptor::new(&View { range, ..View::whole(*image, view_type) })
}

fn emit(b: &Builder, key: TextureKey, is_3d: bool, format: Format) {
    let row = StructRef::new(b, b.argument());
    let descriptors = Descriptors {
        image: field!(row, BlitCall, image).address(),
        sampler: field!(row, BlitCall, sampler).address(),
    };
    let ty = ImageType {
        dim: if is_3d { Dim::Dim3D } else { Dim::Dim2D },
        arrayed: !is_3d,
        multisampled: false,
        storage: false,
        format: ImageFormat::Unknown,
        texel: TexelType::Float,
    };
    let op = ImageOp::Sample { lod: Lod::Explicit(b.float(0.0)), min_lod: None, dref: None };
    let width = field!(row, BlitCall, width).word();
    b.count_to(width, LANES as u32, |first| {
        let pixel = b.iadd(first, b.lane_index());
        let x = b.fma(
            b.fadd(b.s_to_f(pixel), 0.5),
            field!(row, BlitCall, x.scale).word(),
            field!(row, BlitCall, x.origin).word(),
        );
        let coordinates = [x, field!(row, BlitCall, y).word(), field!(row, BlitCall, z).word(), b.word(0)];
        let rgba = texture::emit(b, &Access { op, ty, coordinates, offset: None }, descriptors, key);
        let target = field!(row, BlitCall, target).follow().address();
        format.store(b, target, b.imul(pixel, format.bytes()), &format.pack(b, rgba), b.slt(pixel, width));
    });
}
