//! The portable back end: the reference for the JIT, and what runs where the JIT cannot.

use std::ptr;
use std::sync::atomic::{Ordering, fence};

use crate::ir::Op;
use crate::linear::{Action, Code, Content, Lanewise, Reg, Regs, Step, pixel_of};
use crate::routine::{Host, Slot, Status};
use crate::{LANES, Lanes};

/// A frame holds the private arrays, then a slot for each register. A scalar takes the first two words of its slot.
pub struct Program {
    steps: Vec<Step>,
    /// The position of each label and loop.
    targets: Vec<usize>,
    constants: Vec<(Reg, Lanes)>,
    private_slots: usize,
    frame_slots: usize,
}

impl Program {
    pub fn new(Code { mut steps, regs, targets, private_slots }: Code) -> Self {
        let mut program = Program {
            steps: Vec::new(),
            targets: vec![0; targets],
            constants: Vec::new(),
            private_slots,
            frame_slots: 0,
        };
        let (mut renamed, mut count) = (vec![None; regs.len()], 0);
        for (position, step) in steps.iter_mut().enumerate() {
            if let Action::Label(target) | Action::Loop(target) = step.action {
                program.targets[target.index()] = position;
            }
            for reg in step.args.iter_mut().chain(&mut step.results) {
                *reg = *renamed[reg.index()].get_or_insert_with(|| {
                    let slot = Reg(count);
                    count += 1;
                    match regs[reg.index()] {
                        Content::VectorConstant(lanes) => program.constants.push((slot, lanes)),
                        Content::ScalarConstant(bits) => program.constants.push((slot, scalar(bits))),
                        Content::Vector | Content::Scalar => {}
                    }
                    slot
                });
            }
        }
        Program { steps, frame_slots: private_slots + count as usize, ..program }
    }
}

fn scalar(bits: u64) -> Lanes {
    [bits as u32, (bits >> 32) as u32, 0, 0, 0, 0, 0, 0]
}

fn wide(scalar: &Lanes) -> u64 {
    u64::from(scalar[1]) << 32 | u64::from(scalar[0])
}

fn address(base: &Lanes, offset: u32, disp: i32) -> *mut u8 {
    let address = wide(base).wrapping_add_signed(i64::from(offset as i32) + i64::from(disp));
    ptr::with_exposed_provenance_mut(address as usize)
}

struct Machine<'a> {
    regs: &'a mut [Slot],
    private: usize,
}

impl Program {
    pub fn frame_slots(&self) -> usize {
        self.frame_slots
    }

    /// # Safety
    /// As for [`Routine::resume`](crate::Routine::resume).
    pub unsafe fn run(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        // Without these extensions, each lane's fused multiply-add or rounding is a call. The bits are the same.
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            #[target_feature(enable = "avx2,fma")]
            unsafe fn with_avx2(program: &Program, slots: &mut [Slot], host: &mut Host) -> Status {
                // SAFETY: by the caller's word.
                unsafe { program.interpret(slots, host) }
            }
            // SAFETY: the processor has the extensions, and the caller vouches for the rest.
            return unsafe { with_avx2(self, slots, host) };
        }
        // SAFETY: by the caller's word.
        unsafe { self.interpret(slots, host) }
    }

    /// # Safety
    /// As for [`Program::run`].
    #[inline(always)]
    unsafe fn interpret(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        let (private, regs) = slots.split_at_mut(self.private_slots);
        let mut machine = Machine { regs, private: private.as_mut_ptr().expose_provenance() };
        if host.resume == 0 {
            self.constants.iter().for_each(|&(reg, lanes)| machine.set(reg, lanes));
        }
        let mut position = host.resume;
        let mut io: Vec<Lanes> = Vec::new();
        while let Some(step) = self.steps.get(position) {
            position += 1;
            match step.action {
                Action::Nop | Action::Label(_) | Action::Prefetch => {}
                Action::Vector(op) => {
                    let arg = |index: usize| machine.get(step.args[index.min(step.args.len() - 1)]);
                    machine.set(step.results[0], op.eval_lanes(arg(0), arg(1), arg(2)));
                }
                Action::Jump(to) => position = self.targets[to.index()],
                Action::Branch { compare, when, to } => {
                    if (compare.eval(machine.get(step.args[0])[0], machine.get(step.args[1])[0], 0) != 0) == when {
                        position = self.targets[to.index()];
                    }
                }
                Action::Loop(_) => machine.carry(&step.results, &step.args, &mut io),
                Action::Repeat(head) => {
                    position = self.targets[head.index()] + 1;
                    machine.carry(&self.steps[position - 1].results, &step.args, &mut io);
                    host.fuel -= 1;
                    if host.fuel == 0 && !host.refuel() {
                        return Status::TimedOut;
                    }
                }
                Action::Barrier => {
                    host.resume = position;
                    return Status::Barrier;
                }
                Action::Call { function } => {
                    machine.gather(&step.args, &mut io);
                    io.resize(step.io_len(), [0; LANES]);
                    // SAFETY: the builder took `function` as a `HostFn`, with these arguments.
                    if !unsafe { host.call(function, &mut io) } {
                        return Status::TimedOut;
                    }
                    step.results.iter().zip(&io[1..]).for_each(|(&reg, &lanes)| machine.set(reg, lanes));
                }
                Action::Fence => fence(Ordering::SeqCst),
                Action::Argument => machine.set(step.results[0], scalar(host.argument.expose_provenance() as u64)),
                // SAFETY: the caller vouches for every address.
                _ => unsafe { machine.step(step) },
            }
        }
        Status::Done
    }
}

impl Machine<'_> {
    fn get(&self, reg: Reg) -> &Lanes {
        &self.regs[reg.index()].0
    }

    fn set(&mut self, reg: Reg, lanes: Lanes) {
        self.regs[reg.index()].0 = lanes;
    }

    fn gather(&self, regs: &Regs, into: &mut Vec<Lanes>) {
        into.clear();
        into.extend(regs.iter().map(|&reg| self.get(reg)));
    }

    /// Reads all of `values` before it writes any register, since they may overlap.
    fn carry(&mut self, regs: &Regs, values: &Regs, buffer: &mut Vec<Lanes>) {
        self.gather(values, buffer);
        regs.iter().zip(buffer).for_each(|(&reg, lanes)| self.set(reg, *lanes));
    }

    /// # Safety
    /// The addresses that the step uses are valid.
    #[inline(always)]
    unsafe fn step(&mut self, Step { action, results, args }: &Step) {
        let arg = |index: usize| args.get(index).map_or(&[0; LANES], |&reg| self.get(reg));
        let (a, b, c) = (arg(0), arg(1), arg(2));
        let lane_address = |at: Lanewise, lane: usize| match at.stride {
            _ if (c[lane] as i32) >= 0 => None,
            Some(stride) => Some(address(a, b[0], at.disp + stride * lane as i32)),
            None => Some(address(a, b[lane], at.disp)),
        };
        let pixel_address = |bytes: u8, lane: usize| {
            let (row, column) = pixel_of(lane);
            Some(address([a, b][row], column as u32 * u32::from(bytes), 0))
        };
        // SAFETY: by the caller's word.
        let word_at = |disp| unsafe { address(a, b[0], disp).cast::<u32>().read_unaligned() };
        let result = match *action {
            Action::Scalar(Op::Select) => *if (a[0] as i32) < 0 { b } else { c },
            Action::Scalar(op) => scalar(op.eval(a[0], b[0], c[0]).into()),
            Action::Move => *a,
            Action::Splat => [a[0]; LANES],
            Action::FirstLane => scalar(a[0].into()),
            Action::SignBits => scalar((0..LANES).map(|lane| u64::from(a[lane] >> 31) << lane).sum()),
            Action::LowestBit => scalar(a[0].trailing_zeros().into()),
            Action::Swizzle(from) => from.map(|lane| a[usize::from(lane)]),
            Action::Shuffle => b.map(|lane| a[lane as usize % LANES]),
            Action::PrivateBase(slot) => scalar((self.private + slot as usize * size_of::<Slot>()) as u64),
            Action::Pointer(op) => scalar(op.eval(wide(a), wide(b))),
            Action::LoadScalar { disp } => scalar(word_at(disp).into()),
            Action::LoadPointer { disp } => {
                // SAFETY: by the caller's word.
                scalar(unsafe { address(a, b[0], disp).cast::<usize>().read_unaligned() } as u64)
            }
            Action::LoadSplat { disp } => [word_at(disp); LANES],
            Action::Load(at) => {
                let addresses = std::array::from_fn(|lane| lane_address(at, lane));
                // SAFETY: by the caller's word.
                return unsafe { self.load(addresses, 4 * results.len(), results) };
            }
            Action::LoadPixels { bytes } => {
                let addresses = std::array::from_fn(|lane| pixel_address(bytes, lane));
                // SAFETY: by the caller's word.
                return unsafe { self.load(addresses, bytes.into(), results) };
            }
            Action::Store { at, bytes } => {
                // SAFETY: by the caller's word.
                return unsafe { self.store(|lane| lane_address(at, lane), bytes, &args[3..]) };
            }
            Action::StorePixels { bytes } => {
                // SAFETY: by the caller's word.
                return unsafe { self.store(|lane| pixel_address(bytes, lane), bytes, &args[2..]) };
            }
            _ => unreachable!("{action:?} is run by the caller"),
        };
        self.set(results[0], result);
    }

    /// # Safety
    /// Each address has `bytes` readable bytes.
    unsafe fn load(&mut self, addresses: [Option<*mut u8>; LANES], bytes: usize, words: &[Reg]) {
        for (word, &reg) in words.iter().enumerate() {
            // SAFETY: by the caller's word.
            let read = |address: *mut u8| unsafe {
                match bytes {
                    1 => address.read().into(),
                    2 => address.cast::<u16>().read_unaligned().into(),
                    _ => address.cast::<u32>().add(word).read_unaligned(),
                }
            };
            self.set(reg, addresses.map(|address| address.map_or(0, read)));
        }
    }

    /// # Safety
    /// Each address has `bytes` writable bytes.
    unsafe fn store(&self, address: impl Fn(usize) -> Option<*mut u8>, bytes: u8, words: &[Reg]) {
        for (lane, address) in (0..LANES).filter_map(|lane| Some((lane, address(lane)?))) {
            for (word, value) in words.iter().map(|&reg| self.get(reg)[lane]).enumerate() {
                // SAFETY: by the caller's word.
                unsafe {
                    match bytes {
                        1 => address.write(value as u8),
                        2 => address.cast::<u16>().write_unaligned(value as u16),
                        _ => address.cast::<u32>().add(word).write_unaligned(value),
                    }
                }
            }
        }
    }
}
