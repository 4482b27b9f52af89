//! Operations on descriptors that are picked at run time. The shader calls the host, which looks at their key and runs
//! a routine made for that key and that kind of operation.

use std::cell::RefCell;
use std::ptr;
use std::sync::Mutex;

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use vblank_guest::lock;
use vblank_shader::ir::{AtomicUpdate, Builder, Memory, Value};
use vblank_shader::spirv::{ImageOp, Lod};
use vblank_shader::{Backend, Lanes, Routine};

use super::{Access, Descriptors, join_address};
use crate::binding::TextureKey;
use crate::utility::{self, UtilityRoutines};

/// The indices of a call's arguments. The first three are addresses, which take two each. The sampler's is zero if
/// there is none.
const SIGNATURE: usize = 1;
const IMAGE: usize = 3;
const SAMPLER: usize = 5;
const OPERANDS: usize = 7;

/// An operation without its operands: each is replaced by the same placeholder.
#[derive(PartialEq, Eq, Hash)]
struct Signature {
    access: Access,
    backend: Backend,
}

pub(crate) fn emit_indirect(b: &Builder, access: &Access, descriptors: Descriptors, backend: Backend) -> [Value; 4] {
    let (mut access, mut operands) = (*access, Vec::new());
    let blank = Builder::new().word(0);
    access.visit_operands(|operand| operands.push(std::mem::replace(operand, blank)));
    let has_sampler = matches!(access.op, ImageOp::Sample { .. } | ImageOp::Gather { .. } | ImageOp::QueryLod);
    let sampler = if has_sampler { b.ptr_split(descriptors.sampler) } else { [b.word(0); 2] };
    let signature = b.ptr_split(b.static_ptr(Signature { access, backend }.intern()));
    let args = [&signature[..], &b.ptr_split(descriptors.image), &sampler, &operands].concat();
    let results = match access.op {
        // These keep the order that they have with one set of lanes.
        ImageOp::Write { .. } | ImageOp::Atomic { .. } => b.call(dispatch::<1>, &args, 4),
        _ => b.call_for_subgroups([dispatch::<1>, dispatch::<2>], &args, 4),
    };
    std::array::from_fn(|index| results[index])
}

thread_local! {
    static THREAD_CACHE: RefCell<FxHashMap<(usize, TextureKey, usize), &'static Routine>> = RefCell::default();
}

pub(crate) fn prepare_thread() {
    THREAD_CACHE.with(|_| ());
}

/// # Safety
/// `io` is what [`emit_indirect`] passes for so many subgroups, and the descriptors and their images are alive.
unsafe fn dispatch<const SUBGROUPS: usize>(io: &mut [Lanes]) {
    let address = |at: usize| join_address(&io[SUBGROUPS * at], &io[SUBGROUPS * (at + 1)]);
    // SAFETY: the signature is interned, and the descriptors lie in sets that outlive the shader.
    let (signature, key) = unsafe {
        let sampler = Some(address(SAMPLER)).filter(|&sampler| sampler != 0);
        (&*ptr::with_exposed_provenance::<Signature>(address(SIGNATURE)), TextureKey::read(address(IMAGE), sampler))
    };
    let routine = THREAD_CACHE.with_borrow_mut(|cache| {
        *cache.entry((address(SIGNATURE), key, SUBGROUPS)).or_insert_with(|| signature.routine(key, SUBGROUPS))
    });
    // SAFETY: the routine touches only `io` and the image, and is made for the key that the descriptors have.
    unsafe { utility::run(routine, io.as_mut_ptr()) };
}

/// The offset of an argument's vectors.
fn start(index: usize, subgroups: usize) -> u32 {
    (index * subgroups * size_of::<Lanes>()) as u32
}

impl Signature {
    fn intern(self) -> &'static Self {
        static SIGNATURES: Mutex<FxHashSet<&'static Signature>> = Mutex::new(FxHashSet::with_hasher(FxBuildHasher));
        let mut signatures = lock(&SIGNATURES);
        let signature = signatures.get(&self).copied().unwrap_or_else(|| Box::leak(Box::new(self)));
        signatures.insert(signature);
        signature
    }

    fn routine(&self, key: TextureKey, subgroups: usize) -> &'static Routine {
        static ROUTINES: UtilityRoutines<(Access, TextureKey, usize)> = UtilityRoutines::new("image operation");
        ROUTINES.get((self.access, key, subgroups), self.backend, |b| {
            let word = |at: usize| b.load(Memory::Private, b.argument(), start(at, subgroups));
            let [image, sampler] = [IMAGE, SAMPLER].map(|at| b.ptr_join(word(at), word(at + 1)));
            let descriptors = Descriptors { image, sampler };
            let (own, together) = if subgroups > 1 { b.interleave() } else { (b.word(0), b.word(1)) };
            b.count_to(subgroups as u32, together, |first| {
                self.emit(b, descriptors, key, subgroups, b.iadd(first, own))
            });
        })
    }

    /// The operation for one of the subgroups of a call.
    fn emit(&self, b: &Builder, descriptors: Descriptors, key: TextureKey, subgroups: usize, subgroup: Value) {
        let (io, all) = (b.argument(), b.boolean(true));
        let own = b.iadd(b.imul(subgroup, size_of::<Lanes>() as u32), b.shl(b.lane_index(), 2));
        let lanes = |at: usize| b.iadd(own, start(at, subgroups));
        let (mut access, mut next) = (self.access, OPERANDS);
        access.visit_operands(|operand| {
            *operand = b.load(Memory::Private, io, lanes(next));
            next += 1;
        });
        if let ImageOp::Write { condition, .. } | ImageOp::Atomic { condition, .. } = &mut access.op {
            *condition = b.and(*condition, b.load(Memory::Private, io, lanes(0)));
        }
        let results = super::emit(b, &access, descriptors, key);
        (1..).zip(results).for_each(|(at, result)| b.store_words(io, lanes(at), &[result], all));
    }
}

impl Access {
    fn visit_operands(&mut self, mut visit: impl FnMut(&mut Value)) {
        self.coordinates.iter_mut().chain(self.offset.iter_mut().flatten()).for_each(&mut visit);
        match &mut self.op {
            ImageOp::Sample { lod, min_lod, dref } => {
                min_lod.iter_mut().chain(dref).for_each(&mut visit);
                match lod {
                    Lod::Implicit { bias } => bias.iter_mut().for_each(visit),
                    Lod::Explicit(lod) => visit(lod),
                    Lod::Gradient(x, y) => x.iter_mut().chain(y).for_each(visit),
                }
            }
            ImageOp::Gather { dref, .. } => dref.iter_mut().for_each(visit),
            ImageOp::Fetch { lod, sample } => [lod, sample].into_iter().for_each(visit),
            ImageOp::Read { sample } | ImageOp::ReadAttachment { sample, .. } => visit(sample),
            ImageOp::Write { sample, texel, condition } => texel.iter_mut().chain([sample, condition]).for_each(visit),
            ImageOp::Atomic { update: AtomicUpdate { operand, expected, .. }, sample, condition } => {
                let words = [&mut operand.low, &mut operand.high, &mut expected.low, &mut expected.high];
                words.into_iter().chain([sample, condition]).for_each(visit);
            }
            ImageOp::Size { lod } => visit(lod),
            ImageOp::Levels | ImageOp::Samples | ImageOp::QueryLod => {}
        }
    }
}
