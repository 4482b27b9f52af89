//! The interpreter's accesses with an address for each lane.

use std::ptr;
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64, Ordering::SeqCst};

use super::registers::{Registers, address, sign_bits};
use crate::ir::{Atomic, AtomicOp, Visibility};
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
            Action::Load { at, bytes: 4 } if let Some(from) = contiguous(regs, at, args) => {
                regs.set(results[0], from.read_unaligned());
            }
            Action::Store { at, bytes: 4 } if let Some(to) = contiguous(regs, at, args) => {
                to.write_unaligned(*regs.get(args[3]));
            }
            Action::Load { at, bytes } => LaneAddresses::lanes(regs, at, args).load(regs, bytes, results),
            Action::LoadPixels { bytes } => LaneAddresses::pixels(regs, bytes, args).load(regs, bytes, results),
            Action::Store { at, bytes } => LaneAddresses::lanes(regs, at, args).store(regs, bytes, &args[3..]),
            Action::StorePixels { bytes } => LaneAddresses::pixels(regs, bytes, args).store(regs, bytes, &args[2..]),
            Action::Atomic(atomic) => {
                let places = LaneAddresses::lanes(regs, Lanewise { disp: 0, stride: None }, args);
                places.update(regs, atomic, &args[3..], results);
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
unsafe fn read_once<T: Copy>(from: *const u8) -> T {
    #[repr(C, packed)]
    struct Unaligned<T>(T);
    // SAFETY: `Unaligned<T>` has the size of `T` and an alignment of one.
    unsafe { from.cast::<Unaligned<T>>().read_volatile().0 }
}

/// One, two or four bytes, extended with zeros.
///
/// # Safety
/// They are readable at `from`.
#[inline(always)]
pub unsafe fn read_word(from: *const u8, bytes: u8) -> u32 {
    // SAFETY: each arm reads `bytes` bytes.
    unsafe {
        match bytes {
            1 => read_once::<u8>(from).into(),
            2 => read_once::<u16>(from).into(),
            _ => read_once(from),
        }
    }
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
            self.for_each(|lane, from| lanes[lane] = unsafe { read_word(from.add(4 * word), bytes) });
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

    /// `operands` has the operand's words, and then the expected ones.
    ///
    /// # Safety
    /// Each lane that is on has a writable number of the atomic's type, which is aligned if other threads see it.
    unsafe fn update(self, regs: &mut Registers, atomic: Atomic, operands: &[Reg], results: &[Reg]) {
        let (operands, expected) = operands.split_at(results.len());
        let number = |words: &[Reg], lane: usize| {
            words.iter().rfold(0, |bits, &reg| bits << 32 | u64::from(regs.get(reg)[lane]))
        };
        let mut old: [u64; LANES] = std::array::from_fn(|lane| number(operands, lane));
        self.for_each(|lane, at| {
            let change = |old| atomic.eval(old, number(operands, lane), number(expected, lane));
            // SAFETY: `for_each` visits only lanes that are on, which have such a number.
            old[lane] = unsafe { update(atomic, at, change) };
        });
        for (word, &reg) in results.iter().enumerate() {
            regs.set(reg, old.map(|bits| (bits >> (32 * word)) as u32));
        }
    }
}

/// Changes a number, and gives what it was.
///
/// # Safety
/// A number of the atomic's type is writable at `at`, which is aligned if other threads see it.
unsafe fn update(atomic: Atomic, at: *mut u8, change: impl Fn(u64) -> u64) -> u64 {
    macro_rules! update_as {
        ($plain:ty, $shared:ty) => {
            if atomic.visibility == Visibility::ThisThread {
                let old = at.cast::<$plain>().read_unaligned().into();
                at.cast::<$plain>().write_unaligned(change(old) as $plain);
                old
            } else {
                let new = |old: $plain| (atomic.op != AtomicOp::Load).then(|| change(old.into()) as $plain);
                let (Ok(old) | Err(old)) = <$shared>::from_ptr(at.cast()).fetch_update(SeqCst, SeqCst, new);
                old.into()
            }
        };
    }
    // SAFETY: each arm accesses as many bytes as the type has, and needs alignment only if other threads see them.
    unsafe {
        match atomic.ty.bits {
            16 => update_as!(u16, AtomicU16),
            32 => update_as!(u32, AtomicU32),
            _ => update_as!(u64, AtomicU64),
        }
    }
}
