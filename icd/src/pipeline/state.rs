//! A graphics pipeline's fixed-function state: reading it from the create info, and applying it when it is bound.

use ash::vk::{self, DynamicState as Dynamic};
use vblank_raster::{
    Blend, BlendEquation, Depth, DepthBias, DrawState, LineStipple, Multisample, Rasterization, VertexAttribute,
};

use super::shader::refuse;
use crate::ffi::{Handle, Result, array, find};
use crate::image::known_format;
use crate::render_pass::RenderPass;
use crate::render_pass::local_read::Locations;

/// The states that can be dynamic. Each has the bit of its position in [`FixedState::dynamic`].
const DYNAMIC_STATES: [Dynamic; 28] = [
    Dynamic::VIEWPORT,
    Dynamic::SCISSOR,
    Dynamic::LINE_WIDTH,
    Dynamic::DEPTH_BIAS,
    Dynamic::BLEND_CONSTANTS,
    Dynamic::DEPTH_BOUNDS,
    Dynamic::STENCIL_COMPARE_MASK,
    Dynamic::STENCIL_WRITE_MASK,
    Dynamic::STENCIL_REFERENCE,
    Dynamic::CULL_MODE,
    Dynamic::FRONT_FACE,
    Dynamic::PRIMITIVE_TOPOLOGY,
    Dynamic::VIEWPORT_WITH_COUNT,
    Dynamic::SCISSOR_WITH_COUNT,
    Dynamic::VERTEX_INPUT_BINDING_STRIDE,
    Dynamic::DEPTH_TEST_ENABLE,
    Dynamic::DEPTH_WRITE_ENABLE,
    Dynamic::DEPTH_COMPARE_OP,
    Dynamic::DEPTH_BOUNDS_TEST_ENABLE,
    Dynamic::STENCIL_TEST_ENABLE,
    Dynamic::STENCIL_OP,
    Dynamic::RASTERIZER_DISCARD_ENABLE,
    Dynamic::DEPTH_BIAS_ENABLE,
    Dynamic::PRIMITIVE_RESTART_ENABLE,
    Dynamic::LOGIC_OP_EXT,
    Dynamic::LINE_STIPPLE_KHR,
    Dynamic::VERTEX_INPUT_EXT,
    Dynamic::PATCH_CONTROL_POINTS_EXT,
];

#[inline]
fn bit(state: Dynamic) -> Option<u32> {
    DYNAMIC_STATES.iter().position(|&known| known == state).map(|position| 1 << position)
}

pub struct FixedState {
    /// The members for dynamic states, and the buffers, mean nothing.
    state: DrawState,
    /// The vertex bindings that the pipeline describes are below this.
    binding_count: usize,
    dynamic: u32,
}

impl FixedState {
    /// Pointers that the specification says are ignored are not followed: applications leave rubbish in them.
    ///
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(info: &vk::GraphicsPipelineCreateInfo) -> Result<Self> {
        let mut fixed = Self { state: DrawState::default(), binding_count: 0, dynamic: 0 };
        // SAFETY: each state is read only where "Graphics Pipelines" requires it to be valid.
        unsafe {
            let dynamic = info.p_dynamic_state.as_ref().copied().unwrap_or_default();
            for &state in array(dynamic.p_dynamic_states, dynamic.dynamic_state_count) {
                fixed.dynamic |= bit(state).ok_or_else(|| refuse(format_args!("{state:?} cannot be dynamic")))?;
            }
            if !fixed.is_dynamic(Dynamic::VERTEX_INPUT_EXT) {
                fixed.read_vertex_input(&info.p_vertex_input_state.as_ref().copied().unwrap_or_default())?;
            }
            let assembly = info.p_input_assembly_state.as_ref().copied().unwrap_or_default();
            fixed.state.topology = assembly.topology;
            fixed.state.primitive_restart = on(assembly.primitive_restart_enable);
            fixed.state.rasterization =
                rasterization(&info.p_rasterization_state.as_ref().copied().unwrap_or_default());
            let tessellates =
                |stage: &vk::PipelineShaderStageCreateInfo| stage.stage == vk::ShaderStageFlags::TESSELLATION_CONTROL;
            if array(info.p_stages, info.stage_count).iter().any(tessellates)
                && let Some(tessellation) = info.p_tessellation_state.as_ref()
            {
                let origin = find::<vk::PipelineTessellationDomainOriginStateCreateInfo>(tessellation.p_next);
                fixed.state.patch_control_points = tessellation.patch_control_points;
                fixed.state.domain_origin = origin.map(|origin| origin.domain_origin).unwrap_or_default();
            }
            if fixed.discards() {
                return Ok(fixed);
            }
            fixed.read_viewport(&info.p_viewport_state.as_ref().copied().unwrap_or_default());
            fixed.state.multisample = multisample(&info.p_multisample_state.as_ref().copied().unwrap_or_default());
            let (has_colors, has_depth_stencil) = attachments(info);
            if has_depth_stencil && let Some(depth_stencil) = info.p_depth_stencil_state.as_ref() {
                fixed.read_depth_stencil(depth_stencil);
            }
            if has_colors && let Some(blend) = info.p_color_blend_state.as_ref() {
                fixed.read_blend(blend);
            }
            if let Some(locations) = find(info.p_next).filter(|_| info.render_pass == vk::RenderPass::null()) {
                fixed.state.blend = Locations::new(locations).reorder(fixed.state.blend);
            }
        }
        Ok(fixed)
    }

    /// Whether the pipeline never has fragments.
    pub fn discards(&self) -> bool {
        self.state.rasterization.discard && !self.is_dynamic(Dynamic::RASTERIZER_DISCARD_ENABLE)
    }

    /// Copies the states that are not dynamic.
    pub fn apply(&self, to: &mut DrawState, dynamic_logic_op: vk::LogicOp) {
        let from = &self.state;
        macro_rules! copy {
            ($to:ident = $from:ident, $($($dynamic:ident)|* => $($($member:ident).+),+;)*) => {$(
                if !(false $(|| self.is_dynamic(Dynamic::$dynamic))*) {
                    $($to.$($member).+ = $from.$($member).+;)+
                }
            )*};
        }
        copy!(to = from,
            => multisample, blend, rasterization.polygon_mode, rasterization.depth_clamp, rasterization.depth_clip;
            => rasterization.depth_negative_one_to_one, rasterization.line_mode, rasterization.provoking_vertex_last;
            => rasterization.line_stipple_enable, rasterization.stream, domain_origin;
            LINE_STIPPLE_KHR => rasterization.line_stipple;
            PATCH_CONTROL_POINTS_EXT => patch_control_points;
            PRIMITIVE_TOPOLOGY => topology;
            PRIMITIVE_RESTART_ENABLE => primitive_restart;
            VIEWPORT | VIEWPORT_WITH_COUNT => viewports;
            SCISSOR | SCISSOR_WITH_COUNT => scissors;
            RASTERIZER_DISCARD_ENABLE => rasterization.discard;
            CULL_MODE => rasterization.cull_mode;
            FRONT_FACE => rasterization.front_face;
            DEPTH_BIAS_ENABLE => rasterization.depth_bias_enable;
            DEPTH_BIAS => rasterization.depth_bias;
            LINE_WIDTH => rasterization.line_width;
            DEPTH_TEST_ENABLE => depth.test;
            DEPTH_WRITE_ENABLE => depth.write;
            DEPTH_COMPARE_OP => depth.compare;
            DEPTH_BOUNDS_TEST_ENABLE => depth.bounds_test;
            DEPTH_BOUNDS => depth.bounds;
            STENCIL_TEST_ENABLE => stencil_test;
            BLEND_CONSTANTS => blend_constants;
        );
        to.logic_op =
            from.logic_op.map(|op| if self.is_dynamic(Dynamic::LOGIC_OP_EXT) { dynamic_logic_op } else { op });
        for (to, from) in to.stencil.iter_mut().zip(&from.stencil) {
            copy!(to = from,
                STENCIL_OP => fail_op, pass_op, depth_fail_op, compare_op;
                STENCIL_COMPARE_MASK => compare_mask;
                STENCIL_WRITE_MASK => write_mask;
                STENCIL_REFERENCE => reference;
            );
        }
        if !self.is_dynamic(Dynamic::VERTEX_INPUT_EXT) {
            to.attributes.clone_from(&from.attributes);
            for (to, from) in to.vertex_buffers.iter_mut().zip(&from.vertex_buffers[..self.binding_count]) {
                copy!(to = from, => instance_divisor; VERTEX_INPUT_BINDING_STRIDE => stride;);
            }
        }
    }

    #[inline]
    fn is_dynamic(&self, state: Dynamic) -> bool {
        bit(state).is_some_and(|bit| self.dynamic & bit != 0)
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn read_vertex_input(&mut self, info: &vk::PipelineVertexInputStateCreateInfo) -> Result {
        // SAFETY: the arrays have their counts, by VkPipelineVertexInputStateCreateInfo's implicit valid usage.
        let (attributes, bindings, divisors) = unsafe {
            let divisors =
                find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(info.p_next).copied().unwrap_or_default();
            (
                array(info.p_vertex_attribute_descriptions, info.vertex_attribute_description_count),
                array(info.p_vertex_binding_descriptions, info.vertex_binding_description_count),
                array(divisors.p_vertex_binding_divisors, divisors.vertex_binding_divisor_count),
            )
        };
        self.state.attributes = attributes.iter().map(attribute).collect::<Result<_>>()?;
        for binding in bindings {
            let divisor =
                divisors.iter().find(|divisor| divisor.binding == binding.binding).map_or(1, |divisor| divisor.divisor);
            let buffer = &mut self.state.vertex_buffers[binding.binding as usize];
            buffer.stride = binding.stride;
            buffer.instance_divisor = (binding.input_rate == vk::VertexInputRate::INSTANCE).then_some(divisor);
            self.binding_count = self.binding_count.max(binding.binding as usize + 1);
        }
        Ok(())
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn read_viewport(&mut self, info: &vk::PipelineViewportStateCreateInfo) {
        // SAFETY: the arrays are there unless they are dynamic, by
        // VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-04130.
        unsafe {
            if !self.is_dynamic(Dynamic::VIEWPORT) && !self.is_dynamic(Dynamic::VIEWPORT_WITH_COUNT) {
                let given = array(info.p_viewports, info.viewport_count);
                self.state.viewports.iter_mut().zip(given).for_each(|(to, from)| *to = *from);
            }
            if !self.is_dynamic(Dynamic::SCISSOR) && !self.is_dynamic(Dynamic::SCISSOR_WITH_COUNT) {
                let given = array(info.p_scissors, info.scissor_count);
                self.state.scissors.iter_mut().zip(given).for_each(|(to, from)| *to = *from);
            }
            let control = find::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(info.p_next);
            self.state.rasterization.depth_negative_one_to_one =
                control.is_some_and(|control| on(control.negative_one_to_one));
        }
    }

    fn read_depth_stencil(&mut self, info: &vk::PipelineDepthStencilStateCreateInfo) {
        self.state.depth = Depth {
            test: on(info.depth_test_enable),
            write: on(info.depth_write_enable),
            compare: info.depth_compare_op,
            bounds_test: on(info.depth_bounds_test_enable),
            bounds: [info.min_depth_bounds, info.max_depth_bounds],
        };
        self.state.stencil_test = on(info.stencil_test_enable);
        self.state.stencil = [info.front, info.back];
    }

    /// # Safety
    /// `info` is valid.
    unsafe fn read_blend(&mut self, info: &vk::PipelineColorBlendStateCreateInfo) {
        self.state.logic_op = on(info.logic_op_enable).then_some(info.logic_op);
        self.state.blend_constants = info.blend_constants;
        // SAFETY: by VUID-VkPipelineColorBlendStateCreateInfo-pAttachments-07353.
        for (to, from) in self.state.blend.iter_mut().zip(unsafe { array(info.p_attachments, info.attachment_count) }) {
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

fn on(flag: vk::Bool32) -> bool {
    flag != vk::FALSE
}

fn attribute(description: &vk::VertexInputAttributeDescription) -> Result<VertexAttribute> {
    let &vk::VertexInputAttributeDescription { location, binding, format, offset } = description;
    Ok(VertexAttribute {
        location,
        binding,
        format: known_format("VUID-VkVertexInputAttributeDescription-format-00623", format)?,
        offset,
    })
}

/// Whether the pipeline draws into any colour attachment, and into a depth or stencil attachment.
///
/// # Safety
/// `info` is valid.
unsafe fn attachments(info: &vk::GraphicsPipelineCreateInfo) -> (bool, bool) {
    // SAFETY: the render pass is null or alive, and the formats have their count when it is null.
    unsafe {
        if let Some(pass) = Handle::<RenderPass>::optional(info.render_pass) {
            let subpass = &pass.subpasses[info.subpass as usize];
            return (subpass.has_colors(), subpass.has_depth_stencil());
        }
        let formats = find::<vk::PipelineRenderingCreateInfo>(info.p_next).copied().unwrap_or_default();
        let is_used = |format: &vk::Format| *format != vk::Format::UNDEFINED;
        (
            array(formats.p_color_attachment_formats, formats.color_attachment_count).iter().any(is_used),
            [formats.depth_attachment_format, formats.stencil_attachment_format].iter().any(is_used),
        )
    }
}

/// # Safety
/// `info` is valid.
unsafe fn rasterization(info: &vk::PipelineRasterizationStateCreateInfo) -> Rasterization {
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
    Rasterization {
        discard: on(info.rasterizer_discard_enable),
        stream: stream.map_or(0, |stream| stream.rasterization_stream),
        polygon_mode: info.polygon_mode,
        cull_mode: info.cull_mode,
        front_face: info.front_face,
        depth_clamp: on(info.depth_clamp_enable),
        depth_clip: clip.map_or(!on(info.depth_clamp_enable), |clip| on(clip.depth_clip_enable)),
        depth_negative_one_to_one: false,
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
    }
}

/// # Safety
/// `info` is valid.
unsafe fn multisample(info: &vk::PipelineMultisampleStateCreateInfo) -> Multisample {
    let samples = info.rasterization_samples.as_raw();
    Multisample {
        enable: samples > 1,
        // SAFETY: null or valid, by VUID-VkPipelineMultisampleStateCreateInfo-pSampleMask-parameter.
        sample_mask: unsafe { info.p_sample_mask.as_ref() }.copied().unwrap_or(u32::MAX),
        sample_shading: on(info.sample_shading_enable) && info.min_sample_shading * samples as f32 > 1.0,
        alpha_to_coverage: on(info.alpha_to_coverage_enable),
        alpha_to_one: on(info.alpha_to_one_enable),
    }
}
