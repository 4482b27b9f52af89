//! Copies, blits, resolves and clears.
//!
//! The renderer takes the regions of Vulkan 1.0, which can be kept as they are, so here the `2` forms are repacked.
//! Every command relies on the command's valid usage: the resources have memory, and the regions are inside them.

use ash::vk;
use vblank_raster::transfer::Transfer;

use crate::buffer::Buffer;
use crate::ffi::{Command, Handle, array, commands, guard};
use crate::image::Image;
use crate::readback::Readback;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdCopyBuffer: copy_buffer,
    PFN_vkCmdCopyBuffer2: copy_buffer2,
    PFN_vkCmdUpdateBuffer: update_buffer,
    PFN_vkCmdFillBuffer: fill_buffer,
    PFN_vkCmdCopyBufferToImage: buffer_to_image,
    PFN_vkCmdCopyBufferToImage2: buffer_to_image2,
    PFN_vkCmdCopyImageToBuffer: image_to_buffer,
    PFN_vkCmdCopyImageToBuffer2: image_to_buffer2,
    PFN_vkCmdCopyImage: copy_image,
    PFN_vkCmdCopyImage2: copy_image2,
    PFN_vkCmdBlitImage: blit,
    PFN_vkCmdBlitImage2: blit2,
    PFN_vkCmdResolveImage: resolve,
    PFN_vkCmdResolveImage2: resolve2,
    PFN_vkCmdClearColorImage: clear_color,
    PFN_vkCmdClearDepthStencilImage: clear_depth_stencil,
};

type Layout = vk::ImageLayout;

/// Records `command` for each region.
///
/// # Safety
/// There are `count` regions at `first`.
unsafe fn for_regions<R: Copy + 'static>(
    cmd: Cmd,
    first: *const R,
    count: u32,
    command: impl Fn(&Transfer, &R) + Copy + 'static,
) {
    cmd.record(|stream| {
        // SAFETY: there are `count` regions at `first`.
        let regions = stream.store(unsafe { array(first, count) }.iter().copied())?;
        stream.push(move |replay| {
            let transfer = replay.renderer.transfer()?;
            regions.iter().for_each(|region| command(&transfer, region));
            Ok(())
        })
    });
}

/// Defines a `2` form, which calls the first form with each of its regions.
macro_rules! second_form {
    ($name:ident($info:ident: $Info:ident) => $first_form:ident($($argument:expr),*; $Region:ident { $($member:ident),* } $(; $last:expr)?)) => {
        unsafe extern "system" fn $name(cmd: Cmd, $info: &vk::$Info) {
            // SAFETY: the structure is valid, and the two forms have the same rules.
            guard(|| unsafe {
                for region in array($info.p_regions, $info.region_count) {
                    $first_form(cmd, $($argument,)* 1, &vk::$Region { $($member: region.$member),* } $(, $last)?);
                }
            });
        }
    };
}

second_form!(copy_buffer2(info: CopyBufferInfo2) => copy_buffer(
    Handle::from_vk(info.src_buffer), Handle::from_vk(info.dst_buffer);
    BufferCopy { src_offset, dst_offset, size }
));
second_form!(buffer_to_image2(info: CopyBufferToImageInfo2) => buffer_to_image(
    Handle::from_vk(info.src_buffer), Handle::from_vk(info.dst_image), info.dst_image_layout;
    BufferImageCopy { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }
));
second_form!(image_to_buffer2(info: CopyImageToBufferInfo2) => image_to_buffer(
    Handle::from_vk(info.src_image), info.src_image_layout, Handle::from_vk(info.dst_buffer);
    BufferImageCopy { buffer_offset, buffer_row_length, buffer_image_height, image_subresource, image_offset, image_extent }
));
second_form!(copy_image2(info: CopyImageInfo2) => copy_image(
    Handle::from_vk(info.src_image), info.src_image_layout, Handle::from_vk(info.dst_image), info.dst_image_layout;
    ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent }
));
second_form!(blit2(info: BlitImageInfo2) => blit(
    Handle::from_vk(info.src_image), info.src_image_layout, Handle::from_vk(info.dst_image), info.dst_image_layout;
    ImageBlit { src_subresource, src_offsets, dst_subresource, dst_offsets };
    info.filter
));
second_form!(resolve2(info: ResolveImageInfo2) => resolve(
    Handle::from_vk(info.src_image), info.src_image_layout, Handle::from_vk(info.dst_image), info.dst_image_layout;
    ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent }
));

unsafe extern "system" fn copy_buffer(
    cmd: Cmd,
    from: Handle<Buffer>,
    to: Handle<Buffer>,
    count: u32,
    regions: *const vk::BufferCopy,
) {
    // SAFETY: the regions are inside both buffers, by VUID-vkCmdCopyBuffer-size-00115 and 00116.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.copy_bytes(from.address(region.src_offset), to.address(region.dst_offset), region.size as usize);
        });
    }
}

unsafe extern "system" fn update_buffer(cmd: Cmd, to: Handle<Buffer>, offset: u64, size: u64, data: *const u8) {
    // SAFETY: by the command's valid usage, which also limits the size to 65,536 bytes.
    cmd.record(|stream| unsafe {
        let data = stream.store(array(data, size as u32).iter().copied())?;
        stream.push(move |replay| {
            replay.renderer.transfer()?.copy_bytes(data.as_ptr().expose_provenance(), to.address(offset), data.len());
            Ok(())
        })
    });
}

extern "system" fn fill_buffer(cmd: Cmd, to: Handle<Buffer>, offset: u64, size: u64, word: u32) {
    let bytes = to.bytes(offset, size);
    cmd.push(move |replay| {
        // SAFETY: the bytes are inside the buffer.
        unsafe { replay.renderer.transfer()?.fill_bytes(bytes.address, bytes.size as usize & !3, word) };
        Ok(())
    });
}

unsafe extern "system" fn buffer_to_image(
    cmd: Cmd,
    from: Handle<Buffer>,
    to: Handle<Image>,
    _: Layout,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    // SAFETY: the regions are inside the buffer and the image, by VUID-vkCmdCopyBufferToImage-pRegions-00171 and 07971.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.buffer_to_image(from.address(0), &to.texels(), region)
        })
    }
}

unsafe extern "system" fn image_to_buffer(
    cmd: Cmd,
    from: Handle<Image>,
    _: Layout,
    to: Handle<Buffer>,
    count: u32,
    regions: *const vk::BufferImageCopy,
) {
    // SAFETY: the regions are inside the image and the buffer, by VUID-vkCmdCopyImageToBuffer-pRegions-00183 and 07971.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.image_to_buffer(&from.texels(), to.address(0), region)
        });
        Readback::record(cmd, array(regions, count).iter().map(|region| Readback::of(from.texels(), region)));
    }
}

unsafe extern "system" fn copy_image(
    cmd: Cmd,
    from: Handle<Image>,
    _: Layout,
    to: Handle<Image>,
    _: Layout,
    count: u32,
    regions: *const vk::ImageCopy,
) {
    // SAFETY: the regions are inside both images, by VUID-vkCmdCopyImage-srcOffset-00144 and dstOffset-00150.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.copy_image(&from.texels(), &to.texels(), region)
        });
        // The source is what the extent is measured in, and has the format that gives the bytes their meaning.
        Readback::record(
            cmd,
            array(regions, count).iter().filter(|_| to.is_staging).map(|region| {
                Readback(from.texels().subplane(region.src_subresource, region.src_offset, region.extent))
            }),
        );
    }
}

unsafe extern "system" fn blit(
    cmd: Cmd,
    from: Handle<Image>,
    _: Layout,
    to: Handle<Image>,
    _: Layout,
    count: u32,
    regions: *const vk::ImageBlit,
    filter: vk::Filter,
) {
    // SAFETY: the regions are inside both images, by VUID-vkCmdBlitImage-srcOffset-00243 and dstOffset-00248.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.blit(&from.texels(), &to.texels(), region, filter)
        });
        Readback::record(
            cmd,
            array(regions, count)
                .iter()
                .filter(|_| to.is_staging)
                .map(|region| Readback::between(to.texels(), region.dst_subresource, region.dst_offsets)),
        );
    }
}

unsafe extern "system" fn resolve(
    cmd: Cmd,
    from: Handle<Image>,
    _: Layout,
    to: Handle<Image>,
    _: Layout,
    count: u32,
    regions: *const vk::ImageResolve,
) {
    // SAFETY: the regions are inside both images, by VUID-vkCmdResolveImage-srcOffset-00269 and dstOffset-00274.
    unsafe {
        for_regions(cmd, regions, count, move |transfer, region| {
            transfer.resolve(&from.texels(), &to.texels(), region)
        });
        Readback::record(
            cmd,
            array(regions, count)
                .iter()
                .filter(|_| to.is_staging)
                .map(|region| Readback(to.texels().subplane(region.dst_subresource, region.dst_offset, region.extent))),
        );
    }
}

unsafe extern "system" fn clear_color(
    cmd: Cmd,
    image: Handle<Image>,
    _: Layout,
    &color: &vk::ClearColorValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    // SAFETY: the ranges are inside the image, by VUID-vkCmdClearColorImage-pRanges-01692 and 01693.
    unsafe {
        for_regions(cmd, ranges, count, move |transfer, &range| {
            transfer.clear(&image.texels(), range, vk::ClearValue { color })
        })
    }
}

unsafe extern "system" fn clear_depth_stencil(
    cmd: Cmd,
    image: Handle<Image>,
    _: Layout,
    &depth_stencil: &vk::ClearDepthStencilValue,
    count: u32,
    ranges: *const vk::ImageSubresourceRange,
) {
    // SAFETY: the ranges are inside the image, by VUID-vkCmdClearDepthStencilImage-pRanges-01694 and 01695.
    unsafe {
        for_regions(cmd, ranges, count, move |transfer, &range| {
            transfer.clear(&image.texels(), range, vk::ClearValue { depth_stencil })
        })
    }
}
