//! Reading the fixed-function state of a `VkGraphicsPipelineCreateInfo`.
//!
//! Pointers that "Graphics Pipelines" says are ignored are not followed: applications leave rubbish in them.

use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Subsets};
use vblank_raster::{Blend, BlendEquation, Depth, DepthBias, LineStipple, Rasterization, VertexAttribute};

use super::shader::refuse;
use super::state::StaticState;
use crate::ffi::{Handle, Result, array, find};
use crate::image::known_format;
use crate::misuse;
use crate::render_pass::RenderPass;

/// A valid create info, and the state that has been read from it. The `unsafe` blocks rely on the validity.
struct Reader<'a> {
    info: &'a vk::GraphicsPipelineCreateInfo<'a>,
    dynamic: &'a [Dynamic],
    state: StaticState,
}

/// The state of `libraries`, and that of the `subsets` which `info` describes itself.
///
/// # Safety
/// `info` is valid.
pub unsafe fn static_state<'a>(
    info: &vk::GraphicsPipelineCreateInfo,
    subsets: Subsets,
    libraries: impl Iterator<Item = &'a StaticState>,
) -> Result<StaticState> {
    // SAFETY: by VUID-VkGraphicsPipelineCreateInfo-pDynamicState-parameter.
    let dynamic = unsafe {
        info.p_dynamic_state.as_ref().map_or(&[][..], |info| array(info.p_dynamic_states, info.dynamic_state_count))
    };
    if let Some(state) = dynamic.iter().find(|&&state| !StaticState::can_be_dynamic(state)) {
        let (rule, error) = (
            "VUID-VkPipelineDynamicStateCreateInfo-pDynamicStates-parameter",
            refuse(format_args!("{state:?} cannot be dynamic")),
        );
        return Err(misuse::refuse(
            rule,
            format_args!("{state:?}"),
            "the device does not have this dynamic state",
            error,
        ));
    }
    let mut reader = Reader { info, dynamic, state: StaticState::new(subsets, dynamic) };
    libraries.for_each(|library| reader.state.add_library(library));
    if subsets.contains(Subsets::VERTEX_INPUT_INTERFACE) {
        reader.vertex_input()?;
    }
    if subsets.contains(Subsets::PRE_RASTERIZATION_SHADERS) {
        reader.rasterization();
        reader.tessellation();
        if !reader.state.discards() {
            reader.viewports();
        }
    }
    if !reader.state.discards() {
        reader.fragments(subsets);
    }
    Ok(reader.state)
}

fn on(flag: vk::Bool32) -> bool {
    flag != vk::FALSE
}

/// A state that may be left out where all of it is dynamic.
///
/// # Safety
/// `state` is null or valid.
unsafe fn or_default<T: Copy + Default>(state: *const T) -> T {
    // SAFETY: `state` is null or valid.
    unsafe { state.as_ref() }.copied().unwrap_or_default()
}

impl Reader<'_> {
    fn is_static(&self, names: &[Dynamic]) -> bool {
        !names.iter().any(|name| self.dynamic.contains(name))
    }

    fn vertex_input(&mut self) -> Result {
        // SAFETY: null or valid, by VUID-VkGraphicsPipelineCreateInfo-pInputAssemblyState-09032.
        let assembly = unsafe { or_default(self.info.p_input_assembly_state) };
        self.state.draw.topology = assembly.topology;
        self.state.draw.primitive_restart = on(assembly.primitive_restart_enable);
        if !self.is_static(&[Dynamic::VERTEX_INPUT_EXT]) {
            return Ok(());
        }
        // SAFETY: the state is static, and so valid by VUID-VkGraphicsPipelineCreateInfo-pStages-02097.
        let (attributes, bindings, divisors) = unsafe {
            let info = or_default(self.info.p_vertex_input_state);
            let divisors =
                find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(info.p_next).copied().unwrap_or_default();
            (
                array(info.p_vertex_attribute_descriptions, info.vertex_attribute_description_count),
                array(info.p_vertex_binding_descriptions, info.vertex_binding_description_count),
                array(divisors.p_vertex_binding_divisors, divisors.vertex_binding_divisor_count),
            )
        };
        for &vk::VertexInputAttributeDescription { location, binding, format, offset } in attributes {
            let format = known_format("VUID-VkVertexInputAttributeDescription-format-00623", format)?;
            self.state.draw.attributes.push(VertexAttribute { location, binding, format, offset });
        }
        for binding in bindings {
            let divisor =
                divisors.iter().find(|divisor| divisor.binding == binding.binding).map_or(1, |divisor| divisor.divisor);
            let buffer = &mut self.state.draw.vertex_buffers[binding.binding as usize];
            buffer.stride = binding.stride;
            buffer.instance_divisor = (binding.input_rate == vk::VertexInputRate::INSTANCE).then_some(divisor);
        }
        Ok(())
    }

    fn rasterization(&mut self) {
        // SAFETY: null or valid, by VUID-VkGraphicsPipelineCreateInfo-pRasterizationState-09040.
        let info = unsafe { or_default(self.info.p_rasterization_state) };
        // SAFETY: a valid chain, by VUID-VkPipelineRasterizationStateCreateInfo-pNext-pNext.
        let (stream, clip, lines, provoking) = unsafe {
            (
                find::<vk::PipelineRasterizationStateStreamCreateInfoEXT>(info.p_next),
                find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(info.p_next),
                find::<vk::PipelineRasterizationLineStateCreateInfoKHR>(info.p_next).copied().unwrap_or_default(),
                find::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>(info.p_next)
                    .copied()
                    .unwrap_or_default(),
            )
        };
        self.state.split.depth_clip = clip.map(|clip| on(clip.depth_clip_enable));
        self.state.draw.rasterization = Rasterization {
            discard: on(info.rasterizer_discard_enable),
            stream: stream.map_or(0, |stream| stream.rasterization_stream),
            polygon_mode: info.polygon_mode,
            cull_mode: info.cull_mode,
            front_face: info.front_face,
            depth_clamp: on(info.depth_clamp_enable),
            depth_bias_enable: on(info.depth_bias_enable),
            depth_bias: DepthBias {
                constant_factor: info.depth_bias_constant_factor,
                clamp: info.depth_bias_clamp,
                slope_factor: info.depth_bias_slope_factor,
            },
            line_width: info.line_width,
            line_mode: lines.line_rasterization_mode,
            line_stipple_enable: on(lines.stippled_line_enable),
            line_stipple: LineStipple { factor: lines.line_stipple_factor, pattern: lines.line_stipple_pattern },
            provoking_vertex_last: provoking.provoking_vertex_mode == vk::ProvokingVertexModeEXT::LAST_VERTEX,
            ..Rasterization::default()
        };
    }

    fn tessellation(&mut self) {
        // SAFETY: the state is null or valid where there are tessellation stages, by
        // VUID-VkGraphicsPipelineCreateInfo-pStages-09022.
        unsafe {
            let stages = array(self.info.p_stages, self.info.stage_count);
            if stages.iter().any(|stage| stage.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL) {
                let info = or_default(self.info.p_tessellation_state);
                let origin = find::<vk::PipelineTessellationDomainOriginStateCreateInfo>(info.p_next);
                self.state.draw.patch_control_points = info.patch_control_points;
                self.state.draw.domain_origin = origin.map(|origin| origin.domain_origin).unwrap_or_default();
            }
        }
    }

    fn viewports(&mut self) {
        // SAFETY: the arrays are there unless they are dynamic, by VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-04130.
        unsafe {
            let info = or_default(self.info.p_viewport_state);
            if self.is_static(&[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT]) {
                let given = array(info.p_viewports, info.viewport_count);
                self.state.draw.viewports.iter_mut().zip(given).for_each(|(to, from)| *to = *from);
            }
            if self.is_static(&[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT]) {
                let given = array(info.p_scissors, info.scissor_count);
                self.state.draw.scissors.iter_mut().zip(given).for_each(|(to, from)| *to = *from);
            }
            let control = find::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(info.p_next);
            self.state.draw.rasterization.depth_negative_one_to_one =
                control.is_some_and(|control| on(control.negative_one_to_one));
        }
    }

    fn fragments(&mut self, subsets: Subsets) {
        let [has_shader, has_output] =
            [Subsets::FRAGMENT_SHADER, Subsets::FRAGMENT_OUTPUT_INTERFACE].map(|subset| subsets.contains(subset));
        if !has_shader && !has_output {
            return;
        }
        let (has_colors, has_depth_stencil) = self.attachments(has_output);
        // SAFETY: null or valid in either subset, by VUID-VkGraphicsPipelineCreateInfo-pMultisampleState-09027.
        let multisample = unsafe { or_default(self.info.p_multisample_state) };
        if has_shader {
            self.state.split.min_sample_shading =
                if on(multisample.sample_shading_enable) { multisample.min_sample_shading } else { 0.0 };
            if has_depth_stencil {
                self.depth_stencil();
            }
        }
        if has_output {
            self.multisample(&multisample);
            if has_colors {
                self.blend();
            }
        }
    }

    /// Whether the pipeline may draw into any colour attachment, and into a depth or stencil attachment.
    fn attachments(&self, has_formats: bool) -> (bool, bool) {
        // SAFETY: the render pass is null or alive. Without one, the formats have their count in the output subset.
        unsafe {
            if let Some(pass) = Handle::<RenderPass>::optional(self.info.render_pass) {
                let subpass = &pass.subpasses[self.info.subpass as usize];
                return (subpass.has_colors(), subpass.has_depth_stencil());
            }
            if !has_formats {
                return (true, true);
            }
            let formats = find::<vk::PipelineRenderingCreateInfo>(self.info.p_next).copied().unwrap_or_default();
            let is_used = |format: &vk::Format| *format != vk::Format::UNDEFINED;
            (
                array(formats.p_color_attachment_formats, formats.color_attachment_count).iter().any(is_used),
                [formats.depth_attachment_format, formats.stencil_attachment_format].iter().any(is_used),
            )
        }
    }

    fn depth_stencil(&mut self) {
        // SAFETY: null or valid with such an attachment, by VUID-VkGraphicsPipelineCreateInfo-pDepthStencilState-09029.
        let info = unsafe { or_default(self.info.p_depth_stencil_state) };
        self.state.draw.depth = Depth {
            test: on(info.depth_test_enable),
            write: on(info.depth_write_enable),
            compare: info.depth_compare_op,
            bounds_test: on(info.depth_bounds_test_enable),
            bounds: [info.min_depth_bounds, info.max_depth_bounds],
        };
        // The only flags are those for rasterisation-order access.
        self.state.split.ordered_depth_stencil_access = !info.flags.is_empty();
        self.state.draw.stencil_test = on(info.stencil_test_enable);
        self.state.draw.stencil = [info.front, info.back];
    }

    fn multisample(&mut self, info: &vk::PipelineMultisampleStateCreateInfo) {
        // SAFETY: a static mask is null or valid, by VUID-VkPipelineMultisampleStateCreateInfo-pSampleMask-parameter.
        let mask = unsafe { array(info.p_sample_mask, self.is_static(&[Dynamic::SAMPLE_MASK_EXT]).into()) }.first();
        self.state.split.samples = info.rasterization_samples.as_raw();
        let multisample = &mut self.state.draw.multisample;
        multisample.sample_mask = mask.copied().unwrap_or(u32::MAX);
        multisample.alpha_to_coverage = on(info.alpha_to_coverage_enable);
        multisample.alpha_to_one = on(info.alpha_to_one_enable);
    }

    fn blend(&mut self) {
        let of_attachments =
            [Dynamic::COLOR_BLEND_ENABLE_EXT, Dynamic::COLOR_BLEND_EQUATION_EXT, Dynamic::COLOR_WRITE_MASK_EXT];
        let has_attachments = of_attachments.iter().any(|&name| self.is_static(&[name]));
        let has_enables = self.is_static(&[Dynamic::COLOR_WRITE_ENABLE_EXT]);
        // SAFETY: the state is null or valid with a colour attachment, and its arrays are there unless all that they
        // hold is dynamic, by VUID-VkPipelineColorBlendStateCreateInfo-pAttachments-07353.
        let (info, attachments, enables) = unsafe {
            let info = or_default(self.info.p_color_blend_state);
            let enables = find::<vk::PipelineColorWriteCreateInfoEXT>(info.p_next).filter(|_| has_enables);
            (
                info,
                array(info.p_attachments, if has_attachments { info.attachment_count } else { 0 }),
                enables.map_or(&[][..], |enables| array(enables.p_color_write_enables, enables.attachment_count)),
            )
        };
        let split = &mut self.state.split;
        (split.logic_op_enable, split.logic_op) = (on(info.logic_op_enable), info.logic_op);
        split.ordered_color_access =
            info.flags.contains(vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT);
        self.state.draw.blend_constants = info.blend_constants;
        split.color_write_enable.iter_mut().zip(enables).for_each(|(to, &from)| *to = on(from));
        for (to, from) in split.blend.iter_mut().zip(attachments) {
            let equation = |source, destination, op| BlendEquation { source, destination, op };
            *to = Blend {
                enable: on(from.blend_enable),
                color: equation(from.src_color_blend_factor, from.dst_color_blend_factor, from.color_blend_op),
                alpha: equation(from.src_alpha_blend_factor, from.dst_alpha_blend_factor, from.alpha_blend_op),
                write_mask: from.color_write_mask,
            };
        }
    }
}
