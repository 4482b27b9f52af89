//! The order in which the batches of several queues run.

use ash::{Device, vk};
use vblank_conformance::client::{Binding, Buffer, Commands, Options, Pipeline};
use vblank_conformance::{Gpu, isolated};

/// A device with four queues, and a shader that appends a mark to a log.
struct Queues {
    gpu: Gpu,
    log: Buffer,
    append: Pipeline,
}

impl Queues {
    fn new() -> Self {
        let mut features = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
        let gpu = Gpu::with(Options { features: vec![&mut features], extra_queues: 3, ..Options::default() });
        let log = gpu.buffer(&[0u32; 128]);
        let source = "
            layout(binding = 0) buffer Log { uint count; uint marks[]; };
            layout(push_constant) uniform Constants { uint mark; uint delay; };
            void main() {
                float x = float(mark);
                for (uint i = 0; i < delay; i++) x = sin(x);
                marks[count++] = x > 1e9 ? 0 : mark;
            }";
        Self { append: gpu.compute(source, gpu.bindings(&[Binding::Storage(log)])), log, gpu }
    }

    fn mark(&self, commands: &Commands, mark: u32, delay: u32) {
        commands.bind(&self.append);
        commands.push(&self.append, &[mark, delay]);
        commands.dispatch([1; 3]);
        commands.barrier();
    }

    fn queue(&self, index: u32) -> vk::Queue {
        // SAFETY: the device has four queues.
        unsafe { self.gpu.device.get_device_queue(0, index) }
    }

    /// The batch waits for `gate`, if there is one, to reach 1.
    fn submit(&self, queue: u32, gate: &[vk::Semaphore], record: impl FnOnce(&Commands)) {
        let (commands, stages) = ([self.gpu.record(record)], [vk::PipelineStageFlags::ALL_COMMANDS]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1][..gate.len()]);
        let info = vk::SubmitInfo::default().command_buffers(&commands).wait_dst_stage_mask(&stages);
        let info = info.wait_semaphores(gate).push_next(&mut values);
        // SAFETY: the submit info is valid.
        unsafe { self.gpu.device.queue_submit(self.queue(queue), &[info], vk::Fence::null()) }.unwrap();
    }

    fn marks_once_idle(&self, queues: &[u32]) -> Vec<u32> {
        // SAFETY: the queues are live.
        queues.iter().for_each(|&queue| unsafe { self.gpu.device.queue_wait_idle(self.queue(queue)) }.unwrap());
        let log = self.log.read::<u32>();
        log[1..=log[0] as usize].to_vec()
    }
}

#[test]
fn ready_batches_run_in_the_order_of_submission() {
    isolated(|| {
        let queues = Queues::new();
        for mark in 0..100 {
            let delay = if mark % 10 == 0 { 100_000 } else { 0 };
            queues.submit((mark + mark / 3) % 4, &[], |commands| queues.mark(commands, mark, delay));
        }
        assert_eq!(queues.marks_once_idle(&[0, 1, 2, 3]), Vec::from_iter(0..100));
    })
    .succeed();
}

#[test]
fn a_blocked_batch_holds_up_only_its_own_queue() {
    isolated(|| {
        let queues = Queues::new();
        let (gpu, device) = (&queues.gpu, &queues.gpu.device);
        let (host, all) = (vk::PipelineStageFlags::HOST, vk::PipelineStageFlags::ALL_COMMANDS);
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        // SAFETY: the objects are live, and each is signalled once.
        unsafe {
            let gate = device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None);
            let gate = gpu.own(gate, Device::destroy_semaphore);
            let event = gpu.own(device.create_event(&Default::default(), None), Device::destroy_event);
            queues.submit(3, &[gate], |commands| queues.mark(commands, 1, 0));
            queues.submit(0, &[gate], |commands| queues.mark(commands, 2, 0));
            queues.submit(3, &[], |commands| queues.mark(commands, 3, 0));
            queues.submit(1, &[], |commands| {
                queues.mark(commands, 4, 0);
                device.cmd_wait_events(commands.handle, &[event], host, all, &[], &[], &[]);
                queues.mark(commands, 5, 0);
            });
            queues.submit(2, &[], |commands| queues.mark(commands, 6, 0));
            assert_eq!(queues.marks_once_idle(&[2]), [4, 6]);

            device.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(gate).value(1)).unwrap();
            assert_eq!(queues.marks_once_idle(&[0, 3]), [4, 6, 1, 2, 3]);
            device.set_event(event).unwrap();
            assert_eq!(queues.marks_once_idle(&[1]), [4, 6, 1, 2, 3, 5]);
        }
    })
    .succeed();
}
