//! The state in which a queue runs commands.

use std::iter;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;

use ash::vk;
use vblank_guest::heap;
use vblank_harness::settings;
use vblank_raster::binding::{Bindings, MAX_SETS};
use vblank_raster::image::{MultisampledCopy, Plane};
use vblank_raster::pool::Pool;
use vblank_raster::{
    Backend, ComputeProgram, Draw, DrawState, Failure, GraphicsProgram, GraphicsShader, Renderer, Targets,
};

use super::rendering::{Clear, ImplicitMultisampling, PassOrder, Resolve, Undefined, color_resolve_mode};
use super::split_state::{Locations, SplitState};
use super::submission::Submission;
use super::task_trace::TaskTrace;
use crate::backend;
use crate::wait::WaitHub;

/// Why a queue gives up its work. Either way the device is then lost.
pub enum Stop {
    Failed(Failure),
    Lost,
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

pub type Outcome = Result<(), Stop>;

/// Lets other queues run until a condition holds.
pub type Pause = Box<dyn Fn(Box<dyn Fn() -> bool + Send>)>;

/// Only recorded commands use this, so the addresses that it is given are those of resources that the application keeps
/// alive while the command buffer is pending. Its `unsafe` blocks rely on that.
pub struct Replay {
    pub hub: Arc<WaitHub>,
    pause: Pause,
    pub renderer: Renderer,
    task_trace: Option<TaskTrace>,
    pub submission: Submission,
    /// Whether the device has enabled `VK_EXT_depth_range_unrestricted`.
    pub depth_unrestricted: bool,
    pub compute_program: Option<Arc<ComputeProgram>>,
    split_state: SplitState,
    /// The shader objects that are bound, by the position of their stage's bit. There are none while a pipeline is.
    shaders: [Option<Arc<GraphicsShader>>; 5],
    /// Whether those two have changed since the renderer was given them.
    must_combine: bool,
    must_link: bool,
    /// Whether conditional rendering has turned off draws, dispatches and clears of attachments.
    pub condition_failed: bool,
    /// The address of each bound descriptor buffer.
    pub descriptor_buffers: [vk::DeviceAddress; MAX_SETS],
    pub targets: Targets,
    order: PassOrder,
    resolves: Vec<Resolve>,
    /// What the current pass draws into in place of its single-sampled attachments.
    multisampled: Vec<MultisampledCopy>,
    graphics: Bindings,
    compute: Bindings,
}

impl Replay {
    pub fn new(hub: Arc<WaitHub>, pause: Pause, pool: Arc<Pool>, backend: Backend) -> Self {
        let (task_trace, graph) = TaskTrace::with_graph(pool);
        Self {
            hub,
            pause,
            renderer: Renderer::new(graph, backend, settings().shader_timeout),
            task_trace,
            submission: Submission::default(),
            depth_unrestricted: false,
            compute_program: None,
            split_state: SplitState::default(),
            shaders: Default::default(),
            must_combine: true,
            must_link: false,
            condition_failed: false,
            descriptor_buffers: [0; MAX_SETS],
            targets: Targets::default(),
            order: PassOrder::default(),
            resolves: Vec::new(),
            multisampled: Vec::new(),
            graphics: Bindings::default(),
            compute: Bindings::default(),
        }
    }

    /// Has `play` run each primary command buffer to its end, or loses the device.
    pub fn run<B>(&mut self, submission: Submission, buffers: &[B], play: impl Fn(&B, &mut Self) -> Outcome) {
        self.submission = submission;
        self.renderer.graph().begin_spans();
        let play_all = || {
            for buffer in buffers {
                // What an earlier command buffer bound may have been freed since.
                (self.graphics, self.compute, self.shaders) = Default::default();
                let (draw_state, split_state) = self.states_mut();
                (*draw_state, *split_state) = Default::default();
                play(buffer, self)?;
                self.check_device()?;
            }
            self.flush()
        };
        let outcome = panic::catch_unwind(AssertUnwindSafe(play_all)).unwrap_or_else(|payload| {
            // The application may free its resources as soon as it hears of the loss.
            self.renderer.abandon();
            panic::resume_unwind(payload)
        });
        self.task_trace.iter().for_each(|trace| trace.write(self.renderer.graph()));
        self.submission.frames.clear();
        backend::report_late_fallback();
        let Err(stop) = outcome else { return };
        self.renderer.abandon();
        match stop {
            Stop::Failed(Failure::TimedOut) => self.hub.lose(format_args!(
                "shaders ran for more than {:?} (VBLANK_SHADER_TIMEOUT sets this limit)",
                settings().shader_timeout
            )),
            Stop::Failed(Failure::OutOfMemory) => self.hub.lose("the process has run out of memory"),
            Stop::Lost => {}
        }
    }

    pub fn bindings(&mut self, bind_point: vk::PipelineBindPoint) -> &mut Bindings {
        if bind_point == vk::PipelineBindPoint::COMPUTE { &mut self.compute } else { &mut self.graphics }
    }

    /// The graphics state, for a change to its split part or to what that depends on.
    pub fn states_mut(&mut self) -> (&mut DrawState, &mut SplitState) {
        self.must_combine = true;
        (self.renderer.state_mut(), &mut self.split_state)
    }

    pub fn bind_program(&mut self, program: &GraphicsProgram) {
        (self.shaders, self.must_link) = Default::default();
        self.renderer.set_program(program);
    }

    /// Binds a graphics shader object, or none. The stages that the device lacks are ignored.
    pub fn bind_shader(&mut self, stage: vk::ShaderStageFlags, shader: Option<&Arc<GraphicsShader>>) {
        if let Some(slot) = self.shaders.get_mut(stage.as_raw().trailing_zeros() as usize) {
            (*slot, self.must_link) = (shader.cloned(), true);
            // There are no commands for these, so only a pipeline can turn them on.
            let state = self.states_mut().1;
            (state.min_sample_shading, state.ordered_color_access, state.ordered_depth_stencil_access) =
                Default::default();
        }
    }

    /// How many views the current pass has, which is one without multiview and outside a pass.
    pub fn view_count(&self) -> u32 {
        self.targets.view_mask.count_ones().max(1)
    }

    pub fn begin_pass(
        &mut self,
        targets: Targets,
        order: PassOrder,
        clears: &[Clear],
        resolves: &[Resolve],
    ) -> Outcome {
        if order.has_dependencies {
            self.renderer.barrier()?;
        }
        (self.targets, self.order) = (targets, order);
        self.resolves.extend(resolves);
        self.set_locations(Locations::new(&[]))?;
        clears.iter().try_for_each(|clear| {
            self.clear(clear.plane, targets.area, 0..targets.layers, clear.view_mask, clear.value)
        })
    }

    /// Has the pass that has just begun draw into multisampled copies of its single-sampled attachments.
    pub fn multisample(&mut self, ImplicitMultisampling { samples, resolve_modes }: ImplicitMultisampling) -> Outcome {
        self.flush()?;
        let Targets { area, layers, view_mask, colors, depth, stencil } = &mut self.targets;
        let layers = (u32::BITS - view_mask.leading_zeros()).max(*layers);
        let colors = colors.iter_mut().flatten().map(|plane| (color_resolve_mode(plane), plane));
        let others =
            resolve_modes.into_iter().zip([depth, stencil]).filter_map(|(mode, plane)| Some((mode, plane.as_mut()?)));
        for (mode, plane) in colors.chain(others).filter(|(_, plane)| plane.samples == 1) {
            // SAFETY: the attachment is alive, by the type's contract, and all earlier commands have finished.
            let copy = unsafe { MultisampledCopy::new(*plane, samples, *area, layers) }?;
            self.resolves.extend((!mode.is_empty()).then_some(Resolve { from: copy.plane, to: *plane, mode }));
            *plane = copy.plane;
            self.multisampled.push(copy);
        }
        self.set_locations(self.split_state.locations)
    }

    /// Sends the fragment shader's outputs to other attachments of the pass.
    pub fn set_locations(&mut self, locations: Locations) -> Outcome {
        self.states_mut().1.locations = locations;
        let colors = locations.reorder(self.targets.colors);
        // SAFETY: the attachments are alive, by the type's contract.
        Ok(unsafe { self.renderer.begin_pass(&Targets { colors, ..self.targets }) }?)
    }

    /// Clears the layers of the views in `view_mask`, or `layers` if there are none.
    pub fn clear(
        &mut self,
        plane: Plane,
        rect: vk::Rect2D,
        layers: Range<u32>,
        view_mask: u32,
        value: vk::ClearValue,
    ) -> Outcome {
        // SAFETY: the attachment is alive, by the type's contract.
        view_layers(view_mask, layers)
            .try_for_each(|layers| Ok(unsafe { self.renderer.clear(plane, rect, layers, value) }?))
    }

    pub fn end_pass(&mut self) -> Outcome {
        let Targets { view_mask, layers, .. } = std::mem::take(&mut self.targets);
        for Resolve { from, to, mode } in self.resolves.drain(..) {
            for layers in view_layers(view_mask, 0..layers) {
                // SAFETY: the attachments are alive, by the type's contract.
                unsafe { self.renderer.resolve(from, to, layers, mode) }?;
            }
        }
        if self.order.may_write_buffers || !self.multisampled.is_empty() {
            self.flush()?;
            self.multisampled.clear();
        } else if self.order.has_dependencies {
            self.renderer.barrier()?;
        } else {
            self.renderer.start()?;
        }
        self.check_device()
    }

    /// Overwrites undefined contents, outside a pass.
    pub fn poison(&mut self, Undefined { plane, area, layers, view_mask }: Undefined) -> Outcome {
        self.flush()?;
        // SAFETY: the attachment is alive, by the type's contract, and all earlier commands have finished.
        view_layers(view_mask, 0..layers).for_each(|layers| unsafe { plane.poison(area, layers) });
        Ok(())
    }

    pub fn barrier(&mut self) -> Outcome {
        self.renderer.barrier()?;
        self.check_device()
    }

    /// Finishes all earlier commands.
    pub fn flush(&mut self) -> Outcome {
        self.renderer.flush()?;
        self.check_device()
    }

    /// Finishes all earlier commands, since they may be what the wait is for, and lets other queues run until `is_done`.
    pub fn wait_until(&mut self, is_done: impl Fn() -> bool + Send + 'static) -> Outcome {
        self.renderer.flush()?;
        if !is_done() {
            (self.pause)(Box::new(is_done));
        }
        self.check_device()
    }

    /// Where a queue notices that another has lost the device.
    fn check_device(&self) -> Outcome {
        if heap::is_reserve_low() {
            return Err(Failure::OutOfMemory.into());
        }
        if self.hub.is_lost() { Err(Stop::Lost) } else { Ok(()) }
    }

    #[inline]
    pub fn draw(&mut self, draw: Draw) -> Outcome {
        if self.must_combine {
            self.settle_state();
        }
        if !self.condition_failed {
            // SAFETY: what is bound is alive, by the type's contract.
            unsafe { self.renderer.draw(&self.graphics, draw) }?;
        }
        Ok(())
    }

    fn settle_state(&mut self) {
        self.split_state.combine_into(self.renderer.state_mut());
        self.renderer.state_mut().rasterization.depth_unrestricted = self.depth_unrestricted;
        if self.must_link
            && let Some(program) = GraphicsProgram::link(self.shaders.iter().flatten())
        {
            self.renderer.set_program(&program);
        }
        (self.must_combine, self.must_link) = (false, false);
    }

    pub fn dispatch(&mut self, base: [u32; 3], count: [u32; 3]) -> Outcome {
        if !self.condition_failed {
            let program = self.compute_program.as_ref().expect("a dispatch with no compute pipeline");
            // SAFETY: what is bound is alive, by the type's contract.
            unsafe { self.renderer.dispatch(program, &self.compute, base, count) }?;
        }
        Ok(())
    }
}

/// The layer of each view, or `layers` without multiview.
fn view_layers(view_mask: u32, layers: Range<u32>) -> impl Iterator<Item = Range<u32>> {
    let views = (0..u32::BITS - view_mask.leading_zeros()).filter(move |view| view_mask >> view & 1 == 1);
    iter::once(layers).filter(move |_| view_mask == 0).chain(views.map(|view| view..view + 1))
}
