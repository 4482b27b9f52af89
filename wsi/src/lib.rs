//! The presentation engine and its window-system backends.
