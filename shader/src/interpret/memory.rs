//! The interpreter's accesses with an address for each lane.

use std::ptr;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use super::registers::{Registers, address, sign_bits};
use crate::ir::{Op, Update};
use crate::linear::{Action, Lanewise, Reg, Step, pixel_of};
use crate::{LANES, Lanes};

const ALL_ON: u32 = (1 << LANES) - 1;

/// The address of each lane, and a bit for each lane that is on.
struct LaneAddresses {
    addresses: [*mut u8; LANES],
    on: u32,
}

/// # Safety
/// The addresses that the step uses are valid.
#[inline(always)]
pub unsafe fn access(regs: &mut Registers, Step { action, results, args }: &Step) {
    // SAFETY: each arm touches only the bytes that its step names, in the lanes that are on.
    unsafe {
        match *action {
            Action::Load(at) if let (Some(from), &[to]) = (contiguous(regs, at, args), &results[..]) => {
                regs.set(to, from.read_unaligned());
            }
            Action::Store { at, bytes: 4 } if let Some(to) = contiguous(regs, at, args) => {
                to.write_unaligned(*regs.get(args[3]));
            }
            Action::Load(at) => LaneAddresses::lanes(regs, at, args).load(regs, 4, results),
            Action::LoadPixels { bytes } => LaneAddresses::pixels(regs, bytes, args).load(regs, bytes, results),
            Action::Store { at, bytes } => LaneAddresses::lanes(regs, at, args).store(regs, bytes, &args[3..]),
            Action::StorePixels { bytes } => LaneAddresses::pixels(regs, bytes, args).store(regs, bytes, &args[2..]),
            Action::Atomic(atomic) => {
                let places = LaneAddresses::lanes(regs, Lanewise { disp: 0, stride: None }, args);
                regs.set(results[0], places.update(atomic.update, *regs.get(args[3]), regs.get(args[4])));
            }
            _ => unreachable!("{action:?} is not an access"),
        }
    }
}

/// Another thread may be writing, so Rust's compiler must neither repeat the load nor split it.
///
/// # Safety
/// A `T` is readable at `from`, which need not be aligned.
#[inline(always)]
pub unsafe fn read_once<T: Copy>(from: *const u8) -> T {
    #[repr(C, packed)]
    struct Unaligned<T>(T);
    // SAFETY: `Unaligned<T>` has the size of `T` and an alignment of one.
    unsafe { from.cast::<Unaligned<T>>().read_volatile().0 }
}

/// The address of the lanes' words, if all are on and lie side by side.
#[inline(always)]
fn contiguous(regs: &Registers, at: Lanewise, args: &[Reg]) -> Option<*mut Lanes> {
    let [base, offset, mask] = regs.three([args[0], args[1], args[2]]);
    (at.stride == Some(4) && sign_bits(mask) == ALL_ON).then(|| address(base, offset[0], at.disp).cast())
}

impl LaneAddresses {
    /// A plain loop is inlined into each variant of the interpreter, which `array::from_fn` is not.
    #[inline(always)]
    fn new(on: u32, address: impl Fn(usize) -> *mut u8) -> Self {
        let mut addresses = [ptr::null_mut(); LANES];
        for (lane, place) in addresses.iter_mut().enumerate() {
            *place = address(lane);
        }
        Self { addresses, on }
    }

    #[inline(always)]
    fn lanes(regs: &Registers, Lanewise { disp, stride }: Lanewise, args: &[Reg]) -> Self {
        let [base, offsets, mask] = regs.three([args[0], args[1], args[2]]);
        match stride {
            Some(stride) => Self::new(sign_bits(mask), |lane| address(base, offsets[0], disp + stride * lane as i32)),
            None => Self::new(sign_bits(mask), |lane| address(base, offsets[lane], disp)),
        }
    }

    #[inline(always)]
    fn pixels(regs: &Registers, bytes: u8, rows: &[Reg]) -> Self {
        let pixel = |lane| {
            let (row, column) = pixel_of(lane);
            address(regs.get(rows[row]), column as u32 * u32::from(bytes), 0)
        };
        Self::new(ALL_ON, pixel)
    }

    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize, *mut u8)) {
        for (lane, &address) in self.addresses.iter().enumerate() {
            if self.on >> lane & 1 != 0 {
                visit(lane, address);
            }
        }
    }

    /// # Safety
    /// Each lane that is on has `bytes` readable bytes if that is one or two, and otherwise a word for each register.
    #[inline(always)]
    unsafe fn load(self, regs: &mut Registers, bytes: u8, words: &[Reg]) {
        for (word, &reg) in words.iter().enumerate() {
            let mut lanes = [0; LANES];
            // SAFETY: `for_each` visits only lanes that are on, which have these bytes to read.
            unsafe {
                match bytes {
                    1 => self.for_each(|lane, from| lanes[lane] = read_once::<u8>(from).into()),
                    2 => self.for_each(|lane, from| lanes[lane] = read_once::<u16>(from).into()),
                    _ => self.for_each(|lane, from| lanes[lane] = read_once(from.add(4 * word))),
                }
            }
            regs.set(reg, lanes);
        }
    }

    /// # Safety
    /// Each lane that is on has `bytes` writable bytes.
    #[inline(always)]
    unsafe fn store(self, regs: &Registers, bytes: u8, words: &[Reg]) {
        self.for_each(|lane, to| {
            for (word, value) in words.iter().map(|&reg| regs.get(reg)[lane]).enumerate() {
                // SAFETY: `for_each` visits only lanes that are on, which have these bytes to write.
                unsafe {
                    match bytes {
                        1 => to.write(value as u8),
                        2 => to.cast::<u16>().write_unaligned(value as u16),
                        _ => to.cast::<u32>().add(word).write_unaligned(value),
                    }
                }
            }
        });
    }

    /// Gives the old words in place of the operands.
    ///
    /// # Safety
    /// Each lane that is on has an aligned, writable word.
    unsafe fn update(self, update: Update, mut operands: Lanes, expected: &Lanes) -> Lanes {
        self.for_each(|lane, at| {
            // SAFETY: `for_each` visits only lanes that are on, which have an aligned word.
            let (word, operand) = (unsafe { AtomicU32::from_ptr(at.cast()) }, operands[lane]);
            let (Ok(old) | Err(old)) = match update {
                Update::Combine(Op::IAdd) => Ok(word.fetch_add(operand, SeqCst)),
                Update::Combine(op) => word.fetch_update(SeqCst, SeqCst, |old| Some(op.eval(old, operand, 0))),
                Update::Exchange => Ok(word.swap(operand, SeqCst)),
                Update::CompareExchange => word.compare_exchange(expected[lane], operand, SeqCst, SeqCst),
            };
            operands[lane] = old;
        });
        operands
    }
}
