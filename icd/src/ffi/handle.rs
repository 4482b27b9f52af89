//! Typed handles, and the memory behind them.

use std::alloc::{self, Layout};
use std::cell::UnsafeCell;
use std::ffi::c_void;
use std::hash::{Hash, Hasher};
use std::mem::MaybeUninit;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::Mutex;

use ash::vk::{self, Handle as _};

use super::guard::{Result, check_heap, guard};

/// What the loader expects in the first word of a dispatchable object, before it puts its table there.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

/// A `pAllocator` parameter.
pub type Callbacks<'a> = Option<&'a vk::AllocationCallbacks<'a>>;

/// A parameter that the driver only writes.
pub type Out<'a, T> = &'a mut MaybeUninit<T>;

/// An object's private data: values, each with the id of its slot.
pub type PrivateData = Mutex<Vec<(u64, u64)>>;

/// Something that the application holds by a handle.
pub trait Object: Sized {
    type Vk: vk::Handle + Copy;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::OBJECT;
}

/// Where objects get their memory: the application's callbacks or, by default, the process's heap.
#[derive(Clone, Copy, Default)]
pub struct Allocator {
    user_data: usize,
    allocate: vk::PFN_vkAllocationFunction,
    free: vk::PFN_vkFreeFunction,
}

impl Allocator {
    /// The callbacks given to a command, or else those of the parent object, which `self` is.
    pub fn with(self, callbacks: Callbacks) -> Self {
        callbacks.map_or(self, |callbacks| Self {
            user_data: callbacks.p_user_data.expose_provenance(),
            allocate: callbacks.pfn_allocation,
            free: callbacks.pfn_free,
        })
    }

    /// Gives `value` a handle. If there is no memory, it is dropped.
    pub fn create<T: Object>(self, value: T) -> Result<Handle<T>> {
        let block = self.allocate(Layout::new::<Block<T>>(), T::SCOPE)?.cast();
        let header = Header { loader: LOADER_MAGIC.into(), allocator: self, private_data: PrivateData::default() };
        // SAFETY: the memory is new and has the block's layout.
        unsafe { block.write(Block { header, value }) };
        let handle = Handle(block);
        // SAFETY: no one has seen the object yet.
        check_heap().map(|()| handle).inspect_err(|_| unsafe { handle.destroy(None) })
    }

    pub fn allocate(self, layout: Layout, scope: vk::SystemAllocationScope) -> Result<NonNull<u8>> {
        assert!(layout.size() > 0);
        // SAFETY: the callback follows VkAllocationCallbacks' rules, and the size is not zero.
        let memory = unsafe {
            match self.allocate {
                Some(allocate) => allocate(self.user_data(), layout.size(), layout.align(), scope).cast(),
                None => alloc::alloc(layout),
            }
        };
        NonNull::new(memory).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
    }

    /// # Safety
    /// A compatible allocator gave `memory` for `layout`, nothing uses it again, and this is the thread of a running
    /// API command.
    pub unsafe fn free(self, memory: NonNull<u8>, layout: Layout) {
        // SAFETY: `memory` goes back to the kind of allocator that gave it, on the thread of an API command.
        unsafe {
            match self.free {
                Some(free) => free(self.user_data(), memory.as_ptr().cast()),
                None => alloc::dealloc(memory.as_ptr(), layout),
            }
        }
    }

    fn user_data(self) -> *mut c_void {
        ptr::with_exposed_provenance_mut(self.user_data)
    }
}

#[repr(C)]
struct Header {
    loader: UnsafeCell<usize>,
    allocator: Allocator,
    private_data: PrivateData,
}

#[repr(C)]
struct Block<T> {
    header: Header,
    value: T,
}

/// A live object. It has the bits of the Vulkan handle, so an entry point takes it as a parameter, or an `Option` of it
/// where the handle may be null.
///
/// It owns nothing: it may be used only while the object lives. For those from the
/// application, that is the "Object Lifetime" section of the specification.
#[repr(transparent)]
pub struct Handle<T>(NonNull<Block<T>>);

// SAFETY: a handle is a shared reference to a `T`; only the loader touches the word before it.
unsafe impl<T: Sync> Send for Handle<T> {}
// SAFETY: sharing a handle shares only a `&T`.
unsafe impl<T: Sync> Sync for Handle<T> {}

impl<T: Object> Handle<T> {
    /// # Safety
    /// `handle` names an object that outlives every use of the result.
    pub unsafe fn from_vk(handle: T::Vk) -> Self {
        // SAFETY: `handle` names a live object.
        unsafe { Self::optional(handle) }.expect("a required handle is null")
    }

    /// # Safety
    /// `handle` is null, or valid as for [`Self::from_vk`].
    pub unsafe fn optional(handle: T::Vk) -> Option<Self> {
        NonNull::new(ptr::with_exposed_provenance_mut(handle.as_raw() as usize)).map(Self)
    }

    pub fn to_vk(self) -> T::Vk {
        T::Vk::from_raw(self.0.as_ptr().expose_provenance() as u64)
    }

    /// Drops the object and frees its memory, with `callbacks` or else with those that it was made with.
    ///
    /// # Safety
    /// The object is not used again, and this is the thread of a running API command.
    pub unsafe fn destroy(self, callbacks: Callbacks) {
        let allocator = self.header().allocator.with(callbacks);
        // SAFETY: `create` made the block with a compatible allocator, and this is its last use.
        unsafe {
            self.0.drop_in_place();
            allocator.free(self.0.cast(), Layout::new::<Block<T>>());
        }
    }
}

impl<T> Handle<T> {
    /// What the object's own memory came from, and so what its children's comes from by default.
    pub fn allocator(self) -> Allocator {
        self.header().allocator
    }

    /// Makes a child of this object.
    pub fn create<C: Object>(self, callbacks: Callbacks, child: C) -> Result<Handle<C>> {
        self.allocator().with(callbacks).create(child)
    }

    /// The body of a `vkCreate*` entry point, with the panic guard.
    pub fn create_into<C: Object>(
        self,
        callbacks: Callbacks,
        out: Out<Handle<C>>,
        make: impl FnOnce() -> Result<C>,
    ) -> vk::Result {
        guard(|| {
            out.write(self.create(callbacks, make()?)?);
            Ok(())
        })
    }

    pub fn private_data(&self) -> &PrivateData {
        &self.header().private_data
    }

    fn header(&self) -> &Header {
        // SAFETY: the object is alive, by the type's contract.
        unsafe { &(*self.0.as_ptr()).header }
    }
}

impl<T> Deref for Handle<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the object is alive, by the type's contract.
        unsafe { &(*self.0.as_ptr()).value }
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Handle<T> {}

impl<T> PartialEq for Handle<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Handle<T> {}

impl<T> Hash for Handle<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// The `vkDestroy*` entry point of any child of a device or an instance that needs nothing but its `Drop`.
pub unsafe extern "system" fn destroy<T: Object>(_parent: Handle<()>, object: Option<Handle<T>>, callbacks: Callbacks) {
    // SAFETY: the application has finished with what it destroys.
    guard(|| object.into_iter().for_each(|object| unsafe { object.destroy(callbacks) }));
}
